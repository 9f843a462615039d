"""The `risk` and `design` commands."""
