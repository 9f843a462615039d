"""What an allocation starts from: who seeks shelter, in what order, and the sites as they now stand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Mask, is_number
from shelterwise.indicators.ranking import rank
from shelterwise.messages import Message, Notice, NoticeKind, StudyError, suggestion
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.lifelines.places import Places
from shelterwise.models.lifelines.systems import check_changes
from shelterwise.models.lifelines.travel import Travel
from shelterwise.models.needs.chain import Chain
from shelterwise.models.result import Result
from shelterwise.models.shelters.placing import Demand
from shelterwise.models.shelters.sites import Shelters
from shelterwise.models.shelters.system import shelters_of

FIGURES = {"central": "shelter_seekers", "low": "shelter_seekers_low", "high": "shelter_seekers_high"}


@dataclass(frozen=True, eq=False)
class Situation:
    """All that an allocation starts from.

    `people` and `ranks` are NaN for an unassessed district. `minutes` are as `Travel.planned` gives them.
    """

    result: Result
    figure: str
    districts: Places
    shelters: Shelters
    closed: Mask
    travel: Travel
    longest_trip: float

    @classmethod
    def of(cls, result: Result, figure: str, longest_trip: float | None, changes: Changes | None) -> "Situation":
        aftermath = result.scenario.aftermath
        listed = shelters_of(result.study)
        if aftermath is None or listed is None:
            raise StudyError.of("shelters.none")
        if not isinstance(figure, str) or figure not in FIGURES:
            raise StudyError.of("shelters.no_figure", value=figure, suggestion=suggestion(figure, list(FIGURES)))
        if longest_trip not in (None, np.inf) and not (is_number(longest_trip) and (longest_trip or 0) > 0):
            raise StudyError.of("shelters.longest_trip", value=longest_trip)
        changes = aftermath.changes.then(changes or Changes())
        districts = aftermath.lifelines.districts
        check_changes(changes, aftermath.lifelines)
        shelters = listed.changed(changes, districts)
        closed = changes.mask("shelters", "closed", shelters.name_index.ids)
        return cls(result, figure, districts, shelters, closed, aftermath.travel, longest_trip or shelters.longest_trip)

    @cached_property
    def people(self) -> Floats:
        return np.where(self.result.losses.assessed, self.result.of_districts(FIGURES[self.figure]), np.nan)

    @cached_property
    def ranks(self) -> Floats:
        """By the result's `by`, at full access: being far from a shelter must not cost a district its turn."""
        result = self.result
        given = self.result.chain.given
        chain = Chain(replace(given, shelter_access=np.ones_like(given.shelter_access)), result.weights)
        return rank(np.where(result.losses.assessed, result.of_districts(result.by, chain), np.nan))

    @cached_property
    def minutes(self) -> Floats:
        return self.travel.planned(self.districts, self.shelters.places)

    @cached_property
    def demand(self) -> Demand:
        allowed = np.where(self.minutes <= self.longest_trip, self.minutes, np.inf)
        return Demand(np.nan_to_num(self.people), np.nan_to_num(self.ranks, nan=len(self.ranks) + 1), allowed)

    @cached_property
    def capacity(self) -> Floats:
        return self.shelters.capacities(self.result.settings["area_per_person"])

    @property
    def open(self) -> Mask:
        return ~self.closed & ~self.shelters.candidate

    @property
    def countable(self) -> Mask:
        return ~np.isnan(self.capacity) & self.shelters.places.placed

    @property
    def room(self) -> Floats:
        return np.where(self.open & self.countable, self.capacity, 0.0)

    def about_sites(self, kind: NoticeKind, code: str, where: Mask, **fields: Any) -> list[Notice]:
        """A notice whose field `sites` names those of `where`; or none if there are none."""
        if not where.any():
            return []
        return [Notice(kind, Message(code, sites=self.shelters.name_index.listing(where), **fields))]

    def notices(self) -> Iterator[Notice]:
        shelters = self.shelters
        by = self.result.by
        limit = Message("shelters.trip_limit", minutes=self.longest_trip) if np.isfinite(self.longest_trip) else None
        travel = self.travel.description
        yield Notice.of("assumed", "shelters.order", by=by, by_words=by.replace("_", " "), travel=travel, limit=limit)
        has_access = (self.result.chain.given.shelter_access != 1).any()
        if has_access and by in ("shelter_needs_index", "shelter_seeking_index"):
            yield Notice.of("assumed", "shelters.order_without_access")
        by_floor, by_ground = (shelters.by_area & (shelters.covered == covered) for covered in (1, 0))
        floor = self.result.settings["area_per_person"]
        yield from self.about_sites("assumed", "shelters.from_floor", by_floor, area=floor)
        yield from self.about_sites("assumed", "shelters.from_ground", by_ground, area=shelters.ground_per_person)
        yield from self.about_sites("assumed", "shelters.closed", self.closed)
        yield from self.about_sites("missing", "shelters.unknown_capacity", self.open & np.isnan(self.capacity))
        yield from self.about_sites("missing", "shelters.unknown_place", self.open & ~shelters.places.placed)
        yield from self.districts.name_index.notice("missing", "shelters.unassessed", np.isnan(self.people))
