"""What the pages of every system share."""
