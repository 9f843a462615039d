"""The people counted at each site, by date."""

from dataclasses import dataclass

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The rows of a table of counts, oldest first.

    `day` is a date's ordinal, and `second` the time on it, or 0. `people` is NaN where a row has no usable number.
    """

    site: Ints
    day: Ints
    second: Ints
    people: Floats

    def until(self, day: int, second: float = np.inf) -> "Occupancy":
        kept = (self.day < day) | ((self.day == day) & (self.second <= second))
        return Occupancy(self.site[kept], self.day[kept], self.second[kept], self.people[kept])

    def last_counts(self, sites: int) -> tuple[Floats, Floats]:
        """Each site's last count and its day, or NaN."""
        last = self._last_rows(sites, ~np.isnan(self.people))
        return np.append(self.people, np.nan)[last], np.append(self.day, np.nan)[last]

    def has_dropped_out(self, sites: int) -> Mask:
        """Whether a site that once had a row is missing from a later full list.

        A list is full if it has counts for half of the one before, so that a few sites reporting alone close no others.
        """
        cuts = np.flatnonzero(np.diff(self.day)) + 1
        lists = np.split(self.site, cuts)
        counted = np.split(np.where(np.isnan(self.people), -1, self.site), cuts)
        days = np.unique(self.day)
        last_day = np.append(self.day, np.nan)[self._last_rows(sites, np.ones(len(self.day), bool))]
        for at in reversed(range(1, len(lists))):
            if np.isin(np.unique(lists[at - 1]), counted[at]).mean() >= 0.5:
                return last_day < days[at]
        return np.zeros(sites, bool)

    def _last_rows(self, sites: int, among: Mask) -> Ints:
        last = np.full(sites, -1)
        np.maximum.at(last, self.site[among], np.flatnonzero(among))
        return last
