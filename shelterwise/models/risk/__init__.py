"""Long-term risk: many sampled earthquakes, and what follows from their rates."""

DEPENDS_ON = ("shelters", "roads", "hospitals", "networks")
