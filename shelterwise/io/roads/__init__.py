"""The study file's `[roads]`."""
