"""Shelters on the page and in the report."""
