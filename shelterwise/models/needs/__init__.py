"""From losses, indicators and weights to shelter need, health impact and supplies."""
