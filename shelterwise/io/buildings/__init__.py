"""The `[buildings]` section of a study file."""
