"""Rows laid out for the eye: in blocks under a name, or as several tables on one sheet."""
