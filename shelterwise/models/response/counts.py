"""What the counts of people in shelters say: of their own districts, and of the model for the others. Ours."""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.models.response import decay
from shelterwise.models.response.series import Report, Series

# The model's error, as standard deviations of its logarithm: for a whole earthquake, and among its districts.
EVENT_SD_ABOVE, EVENT_SD_BELOW, DISTRICT_SD = 1.2, 1.75, 0.9
UNEXPLAINED = 0.01  # of the residents: about how many may be in shelters at the peak for causes that no report shows
RISING = 1.1  # a count is said to be rising at so many times the one before


@dataclass(frozen=True, eq=False)
class Counts:
    """Each district's last count of people in shelters, up to a report, and its `position` in the series (or −1).

    `rise` is the rate a day at which its logarithm last rose, or 0. `occupied` is the last count above 0.
    """

    people: Floats
    position: Ints
    day: Floats
    pace: Floats
    rise: Floats
    is_rising: Mask
    is_recount: Mask
    occupied: Floats
    occupied_day: Floats
    has_wound_down: Mask

    @classmethod
    def up_to(cls, report: Report, observed: Floats | float | None) -> "Counts":
        series = report.series
        if observed is None or not np.array_equal(observed, series.counts[report.position], equal_nan=True):
            return CountHistory(report.days, report.counts(observed)).at(report.position)
        if series not in _HISTORIES:
            _HISTORIES[series] = CountHistory(series.days, series.counts)
        return _HISTORIES[series].at(report.position)

    @classmethod
    def none(cls, size: int) -> "Counts":
        return CountHistory(np.zeros(1), np.full((1, size), np.nan)).at(0)


class CountHistory:
    """Counts by (report, district), gone through once for all the reports. Each row rests on none after it."""

    def __init__(self, days: Floats, counts: Floats) -> None:
        self._days = days
        self._counts = counts
        self._positions = decay.last_known(counts)
        self._steps = decay.steps(days, counts)
        self._paces = decay.learnt_paces(days, counts)
        self._occupied = decay.last_known(np.where(counts > 0, counts, np.nan))
        self._peaks = np.fmax.accumulate(counts)

    def at(self, report: int) -> Counts:
        """As the report at this position saw them."""
        position = self._positions[report]
        people = decay.at_positions(self._counts, position)
        day = np.where(position < 0, np.nan, self._days[position])
        before, day_before = (decay.at_positions(values, position) for values in self._steps)
        last_occupied = self._occupied[report]
        occupied = decay.at_positions(self._counts, last_occupied)
        return Counts(
            people=people,
            position=position,
            day=day,
            pace=self._paces[report],
            rise=decay.rise(day_before, before, day, people),
            is_rising=(people >= RISING * before) & (people - before >= decay.SMALL_COUNT),
            is_recount=decay.is_recount(day_before, before, day, people) & (position == report),
            occupied=occupied,
            occupied_day=np.where(last_occupied < 0, np.nan, self._days[last_occupied]),
            has_wound_down=occupied <= self._peaks[report] / 4,
        )


_HISTORIES: WeakKeyDictionary[Series, CountHistory] = WeakKeyDictionary()


class Correction(NamedTuple):
    """How counts correct the model in each district: by a `factor`, and by people added `per_resident`.

    `trust` is the share of the variance of the model's common error that they settle.
    """

    factor: Floats
    per_resident: float
    trust: Floats


def correction(counted: Floats, modelled: Floats, population: Floats, day: int) -> Correction:
    """By the ratio of the sums, which keeps the total right, shrunk as far as few or small districts leave doubt.

    An excess that so little modelled need can hardly explain is added by resident. And counts say the less about a
    district, the more its modelled need exceeds all of theirs: a ruined town is not like its lightly hit neighbours.
    """
    usable = (counted >= 0) & (modelled >= 0) & (population > 0)
    if not usable.any():
        return Correction(np.ones(len(modelled)), 0.0, np.zeros(len(modelled)))
    people, expected, residents = (float(values[usable].sum()) for values in (counted, modelled, population))
    shares = (modelled[usable] + 1) / (expected + usable.sum())
    noise = (shares**2).sum() * DISTRICT_SD**2 + decay.SMALL_COUNT / max(people, expected)
    trust = EVENT_SD_ABOVE**2 / (EVENT_SD_ABOVE**2 + noise)

    by_resident = (UNEXPLAINED * residents * decay.still_sheltered(day)) ** 2
    by_factor = (expected * np.expm1(EVENT_SD_ABOVE)) ** 2
    unexplained = max(people - expected, 0) * by_resident / (by_resident + by_factor)
    likeness = (expected + 1) / (expected + 1 + np.nan_to_num(modelled))
    factor = ((people - unexplained + 1) / (expected + 1)) ** (trust * likeness)
    return Correction(factor, float(trust * unexplained / residents), trust * likeness)
