"""A study's building stock: assets, each some buildings of one class at one site."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.messages import Notice
from shelterwise.models.hazard.shaking import Sites

TIMES = ("night", "day", "transit")


@dataclass(frozen=True, eq=False)
class Buildings:
    """A building stock, as assets: each is some buildings of one class at one site.

    Arrays run over the assets, and hold each one's total. NaN is unknown, and makes its district's figure so.

    `residents` needs only to be in proportion within a district: the study's population sets the level. `occupants`
    holds, for some of TIMES, the people indoors in the same unit. `origins` says where each of these came from, and
    `notices` what was assumed of them.
    """

    sites: Sites
    classes: tuple[str, ...]
    site_of: Ints
    class_of: Ints
    residents: Floats
    number: Floats | None = None
    occupants: Mapping[str, Floats] = field(default_factory=dict)
    value: Floats | None = None
    origins: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.site_of)

    @cached_property
    def district_of(self) -> Ints:
        return self.sites.district[self.site_of]

    @cached_property
    def main_sites(self) -> tuple[Ints, Ints]:
        """The districts that have buildings with a place, and the site of each where most people live."""
        order = np.argsort(-np.nan_to_num(np.bincount(self.site_of, self.residents)), kind="stable")
        order = order[self.sites.placed[order]]
        districts, firsts = np.unique(self.sites.district[order], return_index=True)
        return districts, order[firsts]

    def by_district(self, values: Floats | Mask, size: int) -> Floats:
        return np.bincount(self.district_of, values, size).astype(float)


def distinct_sites(district: Ints, longitude: Floats, latitude: Floats, vs30: Floats) -> tuple[Sites, Ints]:
    """The sites, and each row's. They are sorted, so that the order of a file's rows changes no random draw."""
    site_of = np.unique(district, return_inverse=True)[1]
    for values in (longitude, latitude, vs30):
        distinct, codes = np.unique(values, return_inverse=True)
        if len(distinct) > 1:
            site_of = np.unique(site_of * len(distinct) + codes, return_inverse=True)[1]
    example = np.zeros(site_of.max(initial=-1) + 1, np.intp)
    example[site_of] = np.arange(len(site_of))
    return Sites(district[example], longitude[example], latitude[example], vs30[example]), site_of
