"""Shelters, roads and hospitals, on the same realisations as the buildings."""
