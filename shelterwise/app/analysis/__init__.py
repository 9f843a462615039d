"""Comparisons and robustness, as the page and the report show them."""
