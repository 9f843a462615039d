"""One earthquake's situation reports. Each is a scenario, whose `report` says where it stands among them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from shelterwise.arrays import Floats, Ints, read_only
from shelterwise.models.frozen import Frozen


@dataclass(frozen=True, eq=False)
class Series(Frozen):
    """The reports' scenario `names` and `dates`, oldest first, and what they say by (report, district).

    `counts` holds the people counted in shelters by that very report, and NaN elsewhere. `outage` holds each utility's
    share of households without it, carried forward. Read them through a Report, which sees no later one.
    """

    start: datetime.date
    is_start_assumed: bool
    names: tuple[str, ...]
    dates: tuple[datetime.date, ...]
    counts: Floats
    outage: Mapping[str, Floats] = field(default_factory=dict)

    @cached_property
    def days(self) -> Floats:
        """Each report's days since the earthquake."""
        return read_only(np.array([self.day_of(date) for date in self.dates], float))

    def day_of(self, date: datetime.date) -> int:
        return (date - self.start).days

    def date_of(self, day: int) -> datetime.date:
        return self.start + datetime.timedelta(days=day)


@dataclass(frozen=True, eq=False)
class Report(Frozen):
    """What makes a scenario the report at `position` of a series. Its `observed` holds that report's own counts.

    If `is_so_far`, the scenario's damage is a lower bound, and `ungraded` is the share of homes that are damaged
    beyond it, with no grade yet. `capacity` is the places in each district's open shelters, where reports give it.
    `taken_from` has, for each figure such as `damage`, `deaths` or `outage.water`, the position of the report that
    each district's value comes from, or −1 if it is unknown.
    """

    series: Series
    position: int
    is_so_far: bool = True
    ungraded: Floats | None = None
    capacity: Floats | None = None
    taken_from: Mapping[str, Ints] = field(default_factory=dict)

    @property
    def date(self) -> datetime.date:
        return self.series.dates[self.position]

    @property
    def day(self) -> int:
        """Days since the earthquake."""
        return self.series.day_of(self.date)

    @property
    def days(self) -> Floats:
        """Those of the reports up to and with this one."""
        return self.series.days[: self.position + 1]

    @property
    def day_before(self) -> str | None:
        """The name of the last report of an earlier day, if there is one."""
        earlier = np.flatnonzero(self.days < self.day)
        return self.series.names[earlier[-1]] if len(earlier) else None

    def counts(self, observed: Floats | float | None) -> Floats:
        """By (report so far, district), with the scenario's `observed` as the last."""
        counts = self.series.counts[: self.position + 1].copy()
        counts[-1] = observed if isinstance(observed, np.ndarray) else np.nan  # one number is the whole study's count
        return counts

    def outages(self, utility: str) -> Floats | None:
        """By (report so far, district)."""
        shares = self.series.outage.get(utility)
        return None if shares is None else shares[: self.position + 1]
