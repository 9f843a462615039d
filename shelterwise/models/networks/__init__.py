"""Power, water and gas, by connectivity (SYNER-G book, Sect. 5.3.2, level I)."""

DEPENDS_ON: tuple[str, ...] = ()
