"""Damage to buildings: its scales, its simulation from shaking, and its update by field reports."""
