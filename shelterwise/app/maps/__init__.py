"""Choropleth maps: their colour classes and outlines, drawn live by GeoViews or as SVG for paper."""
