"""What shelters, roads, networks and other systems share: their places, their shaking and changes to them."""
