"""Taking in files: their sheets, their shape, and the rows that repeat or add up others."""
