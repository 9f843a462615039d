"""Ways of writing a figure other than as a plain number."""
