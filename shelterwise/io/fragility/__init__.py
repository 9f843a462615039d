"""Reading fragility curves, and the [fragility] sections of a study."""
