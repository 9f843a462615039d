"""Hospitals on the page."""
