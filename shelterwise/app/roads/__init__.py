"""Roads on the page."""
