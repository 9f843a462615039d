"""MIGRATION: import Aftermath from lifelines.systems, and remove this module."""

from shelterwise.models.lifelines.systems import Aftermath

__all__ = ["Aftermath"]
