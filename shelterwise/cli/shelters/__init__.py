"""The `allocate` command."""
