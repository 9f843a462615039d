"""Who sleeps where: the sites, the allocation of people to them, and the choice of new ones."""

DEPENDS_ON = ("roads",)
