"""Hospitals: what they can still do, who comes to them, and who is left without care (SYNER-G book, Ch. 11)."""

DEPENDS_ON = ("networks", "roads")
