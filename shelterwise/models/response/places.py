"""The places needed in shelters: the count where there is one, or else the model, corrected by counts elsewhere."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask, ratio
from shelterwise.indicators.name_index import NameIndex
from shelterwise.messages import Notice
from shelterwise.models.response import decay
from shelterwise.models.response.groups import Groups, ReportModel
from shelterwise.models.response.series import Report

COUNTED, CARRIED, ESTIMATED = "counted", "carried forward", "estimated"
PART_CARRIED, PART_ESTIMATED = "part counted, part carried forward", "part counted, part estimated"
# The model's error, as standard deviations of its logarithm: for a whole earthquake, and among its districts.
EVENT_SD, DISTRICT_SD = 1.3, 0.9
COMMON_SHARE = 0.3  # of the variance of a forecast from counts, the part that districts share
FULL = 0.95  # of the capacity
# A count of 0 is doubted where the model has this share of the residents, and this many people.
DOUBTED_SHARE, DOUBTED_PEOPLE = 0.01, 10
LEAST_UNREPORTED = 0.001  # of the residents: what the high figure allows for where no damage is reported yet


class Estimate(NamedTuple):
    """People, with a range that holds 8 in 10. NaN is unknown.

    The logarithm of the range's factor has a part that is `common` to all districts, and each one's `local` part.
    """

    central: Floats
    low: Floats
    high: Floats
    common: Floats
    local: Floats

    def summed(self, row_of: Ints, rows: int) -> "Estimate":
        """Over the known districts of each row. Local errors partly cancel, so this range is the narrower for it."""

        def total(values: Floats | Mask) -> Floats:
            return np.bincount(row_of, np.nan_to_num(values), rows).astype(float)

        central = np.where(total(~np.isnan(self.central)) > 0, total(self.central), np.nan)
        common = ratio(total(self.central * self.common), central, otherwise=0.0)
        local = ratio(np.sqrt(total((self.central * self.local) ** 2)), central, otherwise=0.0)
        factor = np.exp(np.hypot(common, local))
        # Whatever was added to a high figure for a doubt of its own stays in the sum.
        added = total(np.maximum(self.high - self.central * np.exp(np.hypot(self.common, self.local)), 0))
        low = np.maximum(central / factor, total(self.low))
        high = np.minimum(central * factor + added, total(self.high))
        return Estimate(central, low, high, common, local)


@dataclass(frozen=True, eq=False)
class Counts:
    """Each district's last count of people in shelters, up to a report, and its `position` in the series (or −1)."""

    people: Floats
    position: Ints
    day: Floats
    pace: Floats
    is_recount: Mask
    has_wound_down: Mask

    @classmethod
    def up_to(cls, report: Report, observed: Floats | float | None) -> "Counts":
        counts = report.counts(observed)
        days = report.days
        position = decay.last_known(counts)[-1]
        before, day_before = (values[-1] for values in decay.steps(days, counts))
        last_occupied = decay.at_positions(counts, decay.last_known(np.where(counts > 0, counts, np.nan))[-1])
        return cls(
            people=decay.at_positions(counts, position),
            position=position,
            day=np.where(position < 0, np.nan, days[position]),
            pace=decay.learnt_pace(days, counts),
            is_recount=decay.is_recount(day_before, before, days[-1], counts[-1]),
            has_wound_down=last_occupied <= np.nan_to_num(counts).max(axis=0) / 4,
        )

    @classmethod
    def none(cls, size: int) -> "Counts":
        unknown = np.full(size, np.nan)
        never = np.zeros(size, bool)
        return cls(unknown, np.full(size, -1), unknown, np.ones(size), never, never)


def summed_bases(bases: np.ndarray, row_of: Ints, rows: int) -> np.ndarray:
    """What each row's sum of districts rests on, and None where all of them are unknown."""
    counted, carried, estimated = (
        np.bincount(row_of, bases == basis, rows) > 0 for basis in (COUNTED, CARRIED, ESTIMATED)
    )
    choices = {
        PART_ESTIMATED: estimated & (counted | carried),
        PART_CARRIED: counted & carried,
        COUNTED: counted,
        CARRIED: carried,
        ESTIMATED: estimated,
    }
    return np.array([*choices, None], object)[np.select(list(choices.values()), range(len(choices)), -1)]


def correction(counted: Floats, modelled: Floats) -> tuple[float, float]:
    """The factor by which these counts correct the model, and the standard deviation left in its logarithm."""
    usable = (modelled >= 1) & (counted >= 0)
    precision = 1 / (DISTRICT_SD**2 + decay.SMALL_COUNT / modelled[usable])
    variance = 1 / (1 / EVENT_SD**2 + precision.sum())
    misses = np.log((counted[usable] + 1) / (modelled[usable] + 1))
    return float(np.exp(variance * precision @ misses)), float(np.sqrt(variance))


@dataclass(frozen=True, eq=False)
class PlacesNeeded:
    """All that the places needed rest on but the weights, by district, on the day of `groups` and after.

    `least_high` is what the model's high figure must reach, whatever its scatter. `capacity` may be NaN.
    """

    groups: Groups
    counts: Counts
    population: Floats
    least_high: Floats
    capacity: Floats
    stale_after: float = np.inf

    @classmethod
    def of(cls, model: ReportModel) -> "PlacesNeeded":
        groups = model.groups()
        people = groups.people()
        population = model.population
        day = model.report.day
        least_high = model.rate * np.nan_to_num(model.losses.mean["displaced"]) * decay.not_rehoused(day)
        if model.report.is_so_far:
            known = ~np.isnan(people)
            usual = ratio(people[known].sum(), population[known].sum(), otherwise=0.0)
            least_high = np.maximum(least_high, max(usual, LEAST_UNREPORTED * decay.not_rehoused(day)) * population)
        lifelines = model.scenario.lifelines
        capacity = lifelines.places_open(model.report.date) if lifelines else np.full(len(population), np.nan)
        if model.report.capacity is not None:
            capacity = np.where(np.isnan(model.report.capacity), capacity, model.report.capacity)
        counts = Counts.up_to(model.report, model.scenario.observed)
        return cls(groups, counts, population, least_high, capacity, model.settings.stale_after_days)

    @cached_property
    def is_stale(self) -> Mask:
        return self.groups.day - self.counts.day > self.stale_after

    @cached_property
    def is_full(self) -> Mask:
        return (self.counts.people >= FULL * self.capacity) & (self.capacity > 0)

    @cached_property
    def is_doubted_zero(self) -> Mask:
        """Nobody is in a shelter where many should be, and not because the shelters have emptied by degrees."""
        is_ruined = self.groups.people() >= np.maximum(DOUBTED_SHARE * self.population, DOUBTED_PEOPLE)
        return (self.counts.people == 0) & is_ruined & ~self.counts.has_wound_down

    @cached_property
    def may_understate(self) -> Mask:
        return self.is_stale | self.is_full | self.is_doubted_zero

    @cached_property
    def correction(self) -> tuple[float, float]:
        """From the counts that are in no doubt."""
        return correction(np.where(self.may_understate, np.nan, self.counts.people), self.groups.people())

    @cached_property
    def _corrected(self) -> Floats:
        return self.correction[0] * self.groups.people()

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.counts.people) | ~np.isnan(self._corrected)

    @cached_property
    def bases(self) -> np.ndarray:
        """What each district's figure is, and None where it is unknown."""
        choices = [self.counts.day == self.groups.day, self.counts.position >= 0, self.known]
        return np.array([COUNTED, CARRIED, ESTIMATED, None], object)[np.select(choices, [0, 1, 2], 3)]

    def central(self, propensity: Floats) -> Floats:
        """On the day itself. Weights share out the modelled need, and never alter a count."""
        modelled = np.minimum(self._corrected * propensity, self.population)
        return np.where(self.counts.position >= 0, self.counts.people, modelled)

    def estimate(self, propensity: Floats, ahead: int = 0) -> Estimate:
        """With its range, so many days on."""
        modelled = self._modelled(propensity, ahead)
        if (self.counts.position < 0).all():
            return modelled
        counted = self._counted(ahead)
        uncorrected = np.minimum(self.groups.people(ahead) * propensity, self.population)
        raised = np.fmax(counted.high, np.fmax(modelled.high, uncorrected))
        counted = counted._replace(high=np.where(self.may_understate, raised, counted.high))
        return Estimate(*np.where(self.counts.position >= 0, counted, modelled))

    def _modelled(self, propensity: Floats, ahead: int) -> Estimate:
        day = self.groups.day
        factor, event_sd = self.correction
        central = np.minimum(factor * self.groups.people(ahead) * propensity, self.population)
        common = np.full(len(central), np.hypot(decay.Z_80 * event_sd, decay.half_width(day, day + ahead)))
        local = np.full(len(central), decay.Z_80 * DISTRICT_SD)
        spread = np.exp(np.hypot(common, local))
        least_high = self.least_high * decay.not_rehoused(day + ahead) / decay.not_rehoused(day)
        high = np.minimum(np.maximum(central * spread, least_high), self.population)
        return Estimate(central, central / spread, high, common, local)

    def _counted(self, ahead: int) -> Estimate:
        """A count stands until the next. Its range runs from the day of the count, as it may have fallen since."""
        counts = self.counts
        day = self.groups.day
        later = day + ahead
        central = counts.people * decay.remaining(day, later, counts.pace)
        expected = counts.people * decay.remaining(counts.day, later, counts.pace)
        width = decay.half_width(counts.day, later, counts.people)
        high = np.fmin(expected * np.exp(width), self.population)
        low = np.minimum(expected * np.exp(-width), central)
        spreads = np.sqrt(COMMON_SHARE) * width, np.sqrt(1 - COMMON_SHARE) * width
        return Estimate(central, low, np.maximum(high, central), *spreads)

    def notices(self, name_index: NameIndex) -> list[Notice]:
        bases = self.bases
        people = self.counts.people
        estimated = (bases == ESTIMATED) & (self.population > 0)
        notices = [
            *name_index.notice("doubtful", "response.zero_count", self.is_doubted_zero, urgent=True),
            *name_index.notice("doubtful", "response.at_capacity", self.is_full, people, urgent=True),
            *name_index.notice("doubtful", "response.stale_count", self.is_stale, urgent=True, days=self.stale_after),
            *name_index.notice("doubtful", "response.recount", self.counts.is_recount, people),
            *name_index.notice("missing", "response.unknown", ~self.known, urgent=True),
            *name_index.notice("assumed", "response.carried", (bases == CARRIED) & ~self.is_stale),
            *name_index.notice("assumed", "response.estimated", estimated),
        ]
        factor, event_sd = self.correction
        if estimated.any() and event_sd < EVENT_SD - 1e-9:
            notices.append(Notice.of("assumed", "response.corrected", factor=factor))
        return notices
