"""Seismic sources and hazard curves from files, and long-term runs with their store."""
