"""MIGRATION: tests/models/hospitals/test_health_care.py still imports this."""

from shelterwise.models.hazard.measures import CONVERSIONS

__all__ = ["CONVERSIONS"]
