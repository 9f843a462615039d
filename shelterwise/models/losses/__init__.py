"""From damage and outages to the dead, the injured and the displaced."""
