"""The `care` command."""
