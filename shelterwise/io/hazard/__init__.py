"""Readers of what a study says about shaking: its hazard models, earthquakes, maps and fields."""
