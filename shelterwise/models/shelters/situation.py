"""What an allocation starts from: who seeks shelter, in what order, and the sites as they now stand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shelterwise.arrays import Floats, Mask, is_number
from shelterwise.indicators.ranking import rank
from shelterwise.messages import Notice, NoticeKind, StudyError, suggestion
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
NO_SHELTERS = """The study has no shelters. List them in a table, and add a section like this to the study file:

[shelters]
file = "sites.csv"
name = "name"
capacity = "places"     # or area = "floor_m2"
longitude = "lon"
latitude = "lat\""""


@dataclass(frozen=True, eq=False)
class Situation:
    """`people` and `ranks` are NaN for an unassessed district. `minutes` are as `Travel.planned` gives them."""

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
            raise StudyError(NO_SHELTERS)
        if not isinstance(figure, str) or figure not in FIGURES:
            raise StudyError(f"There is no figure {figure!r}. {suggestion(figure, list(FIGURES))}")
        if longest_trip not in (None, np.inf) and not (is_number(longest_trip) and (longest_trip or 0) > 0):
            raise StudyError(f"The longest trip cannot be {longest_trip!r}. Give a number of minutes above 0.")
        changes, districts = aftermath.changes.then(changes or Changes()), aftermath.lifelines.districts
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
        result, given = self.result, self.result.chain.given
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

    def about_sites(self, kind: NoticeKind, message: str, where: Mask) -> list[Notice]:
        return [Notice(kind, f"{message}: {self.shelters.name_index.listing(where)}.")] if where.any() else []

    def notices(self) -> Iterator[Notice]:
        shelters, name_index, given = self.shelters, self.districts.name_index, self.result.chain.given
        limit = f" No trip is over {self.longest_trip:g} minutes." if np.isfinite(self.longest_trip) else ""
        yield Notice(
            "assumed",
            f"We place the districts in order of {self.result.by}, and then at the least total travel time, "
            f"{self.travel.description}.{limit} A district's people all start from one point, and a site is taken "
            "to be usable unless it is closed.",
        )
        if (given.shelter_access != 1).any() and self.result.by in ("shelter_needs_index", "shelter_seeking_index"):
            message = "The order for places leaves out access to shelters, so it may differ from the ranking."
            yield Notice("assumed", message)
        for covered, kind, each in (
            (1, "covered floor", self.result.settings["area_per_person"]),
            (0, "open ground", shelters.ground_per_person),
        ):
            message = f"These capacities come from the area, at {each:g} m² of {kind} a person"
            yield from self.about_sites("assumed", message, shelters.by_area & (shelters.covered == covered))
        yield from self.about_sites("assumed", "These shelters are closed", self.closed)
        for lack, where in (("capacity", np.isnan(self.capacity)), ("place", ~shelters.places.placed)):
            message = (
                f"These shelters have no known {lack}, so nobody is counted as placed there, "
                "and any shortfall is an upper bound"
            )
            yield from self.about_sites("missing", message, self.open & where)
        message = "These districts are unassessed, so their need is unknown and no places are kept for it"
        yield from name_index.notice("missing", message, np.isnan(self.people))
