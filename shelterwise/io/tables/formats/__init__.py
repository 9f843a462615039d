"""Formats of many parts: workbooks and their sheets, JSON records, and shapefiles."""
