"""Roads: which are lost, and how long it then takes to get from place to place."""

DEPENDS_ON: tuple[str, ...] = ()
