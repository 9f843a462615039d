"""Reading a study's shelters."""
