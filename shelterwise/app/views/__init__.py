"""One module for each view. Its template has the same name."""
