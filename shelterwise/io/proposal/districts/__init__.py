"""Proposing the districts, their residents, and how each other file finds them."""
