"""From shaking to damage, by building class."""
