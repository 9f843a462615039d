"""From sampled events to annual rates, return periods and their sampling errors (SYNER-G book, Sect. 2.3.2, 10.1.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from shelterwise.arrays import Floats, Ints, Mask

DEVIATIONS = 1.6448536269514722  # either side of a 90% band
LEAST_EXCEEDANCES = 10  # Eq. 2.12, which leaves a rate with a coefficient of variation of 0.32


def events_needed(chance: Floats, weight: Floats | float = 1) -> Floats:
    """Eq. 2.12, N ≥ 10(1 − p)/p. Ours: where the events that count have another `weight`, the same precision."""
    return LEAST_EXCEEDANCES * (weight - chance) / chance


def score_interval(chance: Floats, count: int, weight: Floats | float = 1) -> tuple[Floats, Floats]:
    """Wilson's interval, for an estimate whose variance is p(weight − p)/count."""
    spread = DEVIATIONS**2 / count
    middle = (chance + spread * weight / 2) / (1 + spread)
    half = np.sqrt(np.maximum(middle**2 - chance**2 / (1 + spread), 0))
    return np.maximum(middle - half, 0), middle + half


def annual_mean(values: Floats, weights: Floats, rate: float) -> tuple[Floats, Floats]:
    """The mean for a year and its standard error, from values with the events along the first axis."""
    count = len(weights)
    mean = np.zeros(values.shape[1:])
    square = np.zeros(values.shape[1:])
    for start in range(0, count, 1000):  # in double precision, without a copy of the whole
        weighed = values[start : start + 1000].T * weights[start : start + 1000]
        mean = mean + weighed.sum(axis=-1) / count
        square = square + np.square(weighed).sum(axis=-1) / count
    return rate * mean, rate * np.sqrt(np.maximum(square - mean**2, 0) / (count - 1 or np.nan))


@dataclass(frozen=True, eq=False)
class Exceedance:
    """A figure's exceedance curve, from its `values` and `weights` by event. `rate` earthquakes happen in a year."""

    values: Floats
    weights: Floats
    rate: float

    @cached_property
    def order(self) -> Ints:
        """The worst event first."""
        return np.argsort(-self.values, kind="stable")

    @cached_property
    def _tail(self) -> tuple[Floats, Floats]:
        """With none, one, two… of the worst events: their chance (Eq. 2.13), and the weight that sets its variance."""
        weights = self.weights[self.order]
        total = np.cumsum(weights)
        # A rarer level is never surer than a commoner one: it only seems so when no heavy event happened to pass it.
        typical = total * np.maximum.accumulate((np.cumsum(weights**2) / total**2)[::-1])[::-1]
        return np.append(0, total) / len(weights), np.append(typical[0], typical)

    def rates(self, levels: ArrayLike) -> tuple[Floats, Floats, Floats, Mask]:
        """Eq. 10.3: how often a year each level is passed, the ends of its band, and whether the sample supports it."""
        passing = np.searchsorted(-self.values[self.order], -np.asarray(levels, float))
        count = len(self.values)
        chance, weight = (column[passing] for column in self._tail)
        low, high = score_interval(chance, count, np.where(passing, weight, max(weight.max(initial=1), 1)))
        supported = (passing > 0) & (count >= events_needed(np.maximum(chance, 1e-300), weight) - 1e-6)
        return self.rate * chance, self.rate * low, self.rate * np.minimum(high, 1), supported

    def _places(self, chance: Floats) -> Ints:
        """In `order`: the worst event that is itself passed with no more than this chance."""
        return np.searchsorted(self._tail[0][1:], chance * (1 + 1e-12), side="right")

    def _levels(self, chance: Floats) -> Floats:
        """A band's lower end may have a chance of 1 or more. Its level is 0, even if the weights add up to more."""
        return np.append(self.values[self.order], 0)[np.where(chance < 1, self._places(chance), -1)]

    def _weight(self, chance: Floats) -> Floats:
        return np.interp(chance, *self._tail)

    def _chances(self, periods: ArrayLike) -> Floats:
        return 1 / (self.rate * np.asarray(periods, float))

    def needed(self, periods: ArrayLike) -> Floats:
        """The events that each return period calls for. One that is shorter than the time between events needs none."""
        chance = self._chances(periods)
        needed = np.maximum(events_needed(chance, self._weight(chance)), LEAST_EXCEEDANCES)
        return np.where(chance < 1, np.ceil(needed - 1e-6), 0)

    def levels(self, periods: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The level that is passed once in each period, and the ends of its band.

        NaN if the sample is too small, or if no earthquake comes that often: smaller ones are not in the sources.
        """
        chance = self._chances(periods)
        weight = self._weight(chance)
        count = len(self.values)
        # Woodruff's interval: the levels at the chances that a sample of this size might have found.
        half = DEVIATIONS * np.sqrt(np.maximum(chance * (weight - chance), 0) / count)
        known = np.where((self.needed(periods) <= count) & (chance < 1), 1, np.nan)
        low = self._levels(chance + half)
        high = self._levels(np.maximum(chance - half, 0))
        return known * self._levels(chance), known * low, known * high

    def event(self, period: float) -> int | None:
        """The number of the event that gives a return period's level, or None if no event is that common."""
        chance = self._chances([period])
        place = int(self._places(chance)[0])
        return int(self.order[place]) if place < len(self.values) and chance[0] < 1 else None
