"""Reading a study's hospitals."""
