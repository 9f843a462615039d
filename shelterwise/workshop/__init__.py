"""Rooms, rounds and their store. Nothing here knows of pages."""
