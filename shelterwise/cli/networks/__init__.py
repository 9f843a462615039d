"""The `networks` command."""
