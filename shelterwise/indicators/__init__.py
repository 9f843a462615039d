"""Criteria trees, scaling, weights and ranking. Nothing here knows of earthquakes."""
