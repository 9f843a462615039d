"""A study's building stock: assets, each some buildings of one class at one site."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.models.hazard.shaking import Sites

TIMES = ("night", "day", "transit")


@dataclass(frozen=True, eq=False)
class Buildings:
    """Arrays run over the assets, and hold each one's total. NaN is unknown, and makes its district's figure so.

    `residents` needs only to be in proportion within a district: the study's population sets the level. `occupants`
    holds, for some of TIMES, the people indoors in the same unit.
    """

    sites: Sites
    classes: tuple[str, ...]
    site_of: Ints
    class_of: Ints
    residents: Floats
    number: Floats | None = None
    occupants: Mapping[str, Floats] = field(default_factory=dict)
    value: Floats | None = None
    description: str = ""

    def __len__(self) -> int:
        return len(self.site_of)

    @property
    def district_of(self) -> Ints:
        return self.sites.district[self.site_of]

    def by_district(self, values: Floats, size: int) -> Floats:
        return np.bincount(self.district_of, values, size).astype(float)
