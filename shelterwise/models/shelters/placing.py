"""People to sites, as arrays: the highest need first, as many as possible, and then the least travel. Ours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.models.shelters.priority import CRUMB, serve_in_turn
from shelterwise.models.shelters.transport import cheapest
from shelterwise.progress import Progress, no_progress

NOISE = 1e-6  # of a person: ten times the solver's tolerance


@dataclass(frozen=True, eq=False)
class Demand:
    """The people to be placed, and their trips.

    `minutes` are by (district, site), and infinite where nobody may be sent. Rank 1 is served first.
    """

    people: Floats
    ranks: Floats
    minutes: Floats


@dataclass(frozen=True, eq=False)
class Placing:
    """People placed at sites.

    One entry for each flow of `people`. `prices` are the minutes that one more place at each site would save.
    """

    demand: Demand
    district: Ints
    site: Ints
    people: Floats
    prices: Floats

    @property
    def minutes(self) -> Floats:
        return self.demand.minutes[self.district, self.site]

    @property
    def travelled(self) -> float:
        return float(self.people @ self.minutes)

    @cached_property
    def placed(self) -> Floats:
        return np.bincount(self.district, self.people, len(self.demand.people)).astype(float)

    @property
    def shortfall(self) -> Floats:
        left = self.demand.people - self.placed
        return np.where((left > NOISE) | (self.placed == 0), left, 0.0)

    @property
    def guests(self) -> Floats:
        return np.bincount(self.site, self.people, len(self.prices)).astype(float)


def place(demand: Demand, room: Floats, progress: Progress = no_progress) -> Placing:
    """Districts of equal rank are served together, and the least travel decides among them."""
    sites = np.flatnonzero(room > 0)
    prices = np.zeros(len(room))
    districts = np.flatnonzero(demand.people > CRUMB)
    districts = districts[np.argsort(demand.ranks[districts], kind="stable")]
    minutes = demand.minutes[np.ix_(districts, sites)]
    people = demand.people[districts]
    first = serve_in_turn(minutes, people, room[sites])
    tier = np.unique(demand.ranks[districts], return_inverse=True)[1]
    served = first.sum(axis=1)
    kept = (np.bincount(tier, served) > CRUMB)[tier]
    if not kept.any():
        return Placing(demand, districts[:0], sites[:0], people[:0], prices)
    # Equals who go short get a column of their own, as large as their shortfall, so that they can trade it.
    shared = np.flatnonzero((np.bincount(tier, people - served) > NOISE) & (np.bincount(tier, kept) > 1))
    kept &= (served > CRUMB) | np.isin(tier, shared)
    without = tier[kept, None] == shared
    supply = np.where(without.any(axis=1), people[kept], served[kept])
    rows, columns, amounts, dual = cheapest(
        np.hstack([minutes[kept], np.where(without, 0, np.inf)]),
        supply,
        np.r_[room[sites], (supply - served[kept]) @ without],
        np.hstack([first[kept] > 0, without]),
        progress,
    )
    prices[sites] = dual[: len(sites)]
    real = (columns < len(sites)) & (amounts > CRUMB)
    return Placing(demand, districts[kept][rows[real]], sites[columns[real]], amounts[real], prices)
