"""How hard the ground shakes: from a map, from given fields, or from an earthquake."""
