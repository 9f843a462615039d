"""Which district and parent each site belongs to, and so which trips cross a border."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.models.study import Study


@dataclass(frozen=True, eq=False)
class Borders:
    """Each site's `home` district, or −1, and each district's `parent`. A district without one is its own."""

    home: Ints
    parent: Ints
    has_parents: bool = True

    @classmethod
    def of(cls, study: Study, home: Ints) -> "Borders":
        size = len(study.name_index)
        codes = np.full(size, -1) if study.parents is None else pd.factorize(study.parents)[0]
        parent = np.unique(np.where(codes < 0, size + np.arange(size), codes), return_inverse=True)[1]
        return cls(home, parent, study.parents is not None)

    @property
    def site_parent(self) -> Ints:
        return np.where(self.home < 0, -1, self.parent[self.home])

    @property
    def shares_parent(self) -> Mask:
        """By (district, site)."""
        return self.parent[:, None] == self.site_parent

    def crossed(self, district: Ints, site: Ints) -> tuple[Mask, Mask]:
        """Whether each trip leaves its district, and its parent."""
        return self.home[site] != district, self.site_parent[site] != self.parent[district]

    def by_district(self, values: Floats | Mask) -> Floats:
        """The sum over each district's own sites, counting an unknown as 0."""
        return np.bincount(self.home + 1, np.nan_to_num(values), len(self.parent) + 1)[1:].astype(float)

    def at_sites(self, where: Mask) -> Mask:
        """Whether each site is in one of these districts."""
        return where[self.home] & (self.home >= 0)

    def crossings(self, district: Ints, site: Ints) -> np.ndarray:
        """The widest border that each trip crosses, "parent" or "district"; or None."""
        of_district, of_parent = self.crossed(district, site)
        return np.array([None, "district", "parent"], object)[of_district.astype(int) + (of_parent & self.has_parents)]
