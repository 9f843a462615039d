"""The study file's shelters, roads and hospitals."""
