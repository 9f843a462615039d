"""Shelter seekers placed at sites: the flows, each site's fill, and each district's shortfall with its cause."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, ratio
from shelterwise.formatting import about, figure
from shelterwise.messages import Notice, counted
from shelterwise.models.levels import Level
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.result import Result
from shelterwise.models.shelters.placing import NOISE, Placing, place
from shelterwise.models.shelters.situation import Situation
from shelterwise.progress import Progress, no_progress

NO_PLACE, NO_WAY, TOO_FAR = "no known place", "no way to any site", "too far"
NO_KNOWN_ROOM, NO_ROOM, UNASSESSED = "no known room", "no room", "unassessed"
NONE_OPEN = "no site is open"
# Each cause of a shortfall, and the code of its notice.
CAUSES = {
    NO_PLACE: "shelters.short_unplaced",
    NONE_OPEN: "shelters.short_none_open",
    NO_WAY: "shelters.short_no_way",
    TOO_FAR: "shelters.short_too_far",
    NO_KNOWN_ROOM: "shelters.short_unknown_room",
    NO_ROOM: "shelters.short_no_room",
}


@dataclass(frozen=True)
class AllocationTotals:
    """An allocation's sums.

    Over the assessed districts. `capacity` leaves out the `uncounted` open sites, of unknown capacity or place.
    """

    shelter_seekers: float
    placed: float
    shortfall: float
    shortfall_by_cause: Mapping[str, float]
    capacity: float
    spare: float
    mean_minutes: float
    longest_minutes: float
    open_sites: int
    uncounted: int
    unassessed: int

    def in_words(self, name: str) -> str:
        """`shelter_seekers`, `placed`, `shortfall` or `capacity` for display, which says when it is a bound."""
        value = getattr(self, name)
        if np.isnan(value) or (name == "capacity" and self.uncounted and not value):
            return "unknown"
        short = bool(self.uncounted and self.shortfall)
        unassessed = bool(self.unassessed)
        if name == "shortfall" and short:
            return f"at most {about(value)} in the assessed districts" if unassessed else f"at most {about(value)}"
        least = {"capacity": self.uncounted, "placed": short}.get(name, unassessed)
        return f"at least {about(value)}" if least else about(value)


@dataclass(frozen=True, eq=False)
class Allocation:
    """Who is placed at which shelter.

    `flows` and `districts` run from the highest need down, by district id; an unassessed one has empty figures. A flow
    without a `shelter` holds those left without a place. `sites` is in the study's order. `parents` sums the districts,
    and is None without any. `travel` says how the minutes were found.
    """

    figure: str
    by: str
    by_road: bool
    travel: str
    flows: pd.DataFrame
    districts: pd.DataFrame
    parents: pd.DataFrame | None
    sites: pd.DataFrame
    totals: AllocationTotals
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        totals = self.totals
        lines = [
            f"<Allocation of {totals.in_words('shelter_seekers')} shelter seekers, the {self.figure} figure",
            f"  placed: {totals.in_words('placed')}; without a place: {totals.in_words('shortfall')}",
            f"  mean trip: {figure(totals.mean_minutes, 2)} minutes, {self.travel}",
            f"  {counted(len(self.notices), 'count.notice')} in .notices; tables in .flows, .districts and .sites>",
        ]
        return "\n".join(lines)


def allocate(
    result: Result,
    figure: str = "central",
    longest_trip: float | None = None,
    changes: Changes | None = None,
    progress: Progress = no_progress,
) -> Allocation:
    """Place the `central`, `low` or `high` number of shelter seekers. Raises StudyError if the study has no shelters.

    `longest_trip`, in minutes, replaces the study's. `changes` to the shelters come on top of the scenario's.
    """
    situation = Situation.of(result, figure, longest_trip, changes)
    placing = place(situation.demand, situation.room, progress)
    progress(1.0)
    order = np.argsort(situation.ranks, kind="stable")
    causes = _causes(situation, placing)
    districts = _district_table(situation, placing, causes)
    notices = list(situation.notices())
    for cause, code in CAUSES.items():
        notices += situation.districts.name_index.notice("missing", code, causes == cause)
    return Allocation(
        figure,
        result.by,
        situation.travel.by_road,
        situation.travel.description,
        _flow_table(situation, placing, np.argsort(order)),
        districts.iloc[order],
        None if result.study.parents is None else _parent_table(result, districts),
        _site_table(situation, placing),
        _totals(situation, placing, causes),
        tuple(notices),
    )


def _nearest(situation: Situation) -> Floats:
    """Minutes to the nearest open site: infinite with no way, and NaN if a place is unknown."""
    if not situation.open.any():
        return np.where(situation.districts.placed, np.inf, np.nan)
    return np.fmin.reduce(situation.minutes[:, situation.open], axis=1, initial=np.nan)


def _causes(situation: Situation, placing: Placing) -> np.ndarray:
    nearest = _nearest(situation)
    unknown = situation.open & np.isnan(situation.capacity)
    tests = {
        UNASSESSED: np.isnan(situation.people),
        None: placing.shortfall == 0,
        NO_PLACE: ~situation.districts.placed,
        NONE_OPEN: np.full(len(nearest), not situation.open.any()),
        NO_WAY: np.isinf(nearest),
        TOO_FAR: nearest > situation.longest_trip,
        NO_KNOWN_ROOM: np.isfinite(situation.demand.minutes[:, unknown]).any(axis=1),
    }
    return np.array([*tests, NO_ROOM], object)[np.select(list(tests.values()), range(len(tests)), len(tests))]


def _flow_table(situation: Situation, placing: Placing, turn: np.ndarray) -> pd.DataFrame:
    left = np.where(np.isnan(situation.people), np.nan, placing.shortfall)
    short = np.flatnonzero(left != 0)
    district = np.r_[placing.district, short]
    minutes = np.r_[placing.minutes, np.full(len(short), np.nan)]
    shelter = np.r_[situation.shelters.name_index.ids.to_numpy(object)[placing.site], np.full(len(short), None)]
    columns = {"shelter": shelter, "people": np.r_[placing.people, left[short]], "minutes": minutes}
    flows = pd.DataFrame(columns, situation.districts.name_index.ids[district].rename("district"))
    return flows.iloc[np.lexsort((minutes, turn[district]))]


def _district_table(situation: Situation, placing: Placing, causes: np.ndarray) -> pd.DataFrame:
    places = situation.districts
    parents = situation.result.study.parents
    nearest = _nearest(situation)
    unknown = situation.people * 0
    travelled = np.bincount(placing.district, placing.people * placing.minutes, len(places))
    columns = {
        "name": places.name_index.names,
        "parent": None if parents is None else parents.array,
        "priority": pd.array(situation.ranks, "Int64"),
        "shelter_seekers": situation.people,
        "placed": placing.placed + unknown,
        "shortfall": placing.shortfall + unknown,
        "cause": causes,
        "minutes": ratio(travelled, placing.placed),
        "nearest_minutes": np.where(np.isinf(nearest), np.nan, nearest),
        "cut_off": pd.arrays.BooleanArray(np.isinf(nearest), np.isnan(nearest)),
        "longitude": places.longitude,
        "latitude": places.latitude,
    }
    return pd.DataFrame(columns, places.name_index.ids.rename("id"))


def _parent_table(result: Result, districts: pd.DataFrame) -> pd.DataFrame:
    level = Level(result.study, "parent", result.losses.assessed)
    sums = {name: level.total(districts[name].to_numpy()) for name in ("shelter_seekers", "placed", "shortfall")}
    columns = {
        "name": level.name_index.names,
        **sums,
        "minutes": ratio(level.tally((districts["minutes"] * districts["placed"]).to_numpy()), sums["placed"]),
        "unassessed": level.tally(~result.losses.assessed).astype(int),
    }
    return pd.DataFrame(columns, level.name_index.ids).sort_values("shortfall", ascending=False, kind="stable")


def _site_table(situation: Situation, placing: Placing) -> pd.DataFrame:
    places = situation.shelters.places
    capacity = situation.capacity
    full = placing.guests >= capacity - NOISE
    in_use = situation.open & situation.countable
    people = np.where(situation.open & ~in_use, np.nan, np.where(in_use & full, capacity, placing.guests))
    tests = {
        "closed": situation.closed,
        "candidate": situation.shelters.candidate,
        NO_PLACE: ~places.placed,
        "capacity unknown": np.isnan(capacity),
        "full": full,
        "in use": people > 0,
    }
    columns = {
        "name": places.name_index.names,
        "status": np.select(list(tests.values()), list(tests), "empty"),
        "capacity": capacity,
        "people": people,
        "spare": np.where(in_use, capacity - people, np.nan),
        "fill": np.where(in_use, ratio(people, capacity, otherwise=1.0), np.nan),
        "minutes": ratio(np.bincount(placing.site, placing.people * placing.minutes, len(places)), placing.guests),
        "longitude": places.longitude,
        "latitude": places.latitude,
    }
    return pd.DataFrame(columns, places.name_index.ids.rename("id"))


def _totals(situation: Situation, placing: Placing, causes: np.ndarray) -> AllocationTotals:
    unknown = 0 * situation.result.totals.shelter_seekers  # NaN if nobody is assessed
    placed, capacity = float(placing.people.sum()), float(situation.room.sum())
    return AllocationTotals(
        shelter_seekers=float(np.nansum(situation.people)) + unknown,
        placed=placed + unknown,
        shortfall=float(placing.shortfall.sum()) + unknown,
        shortfall_by_cause={name: float(placing.shortfall[causes == name].sum()) for name in CAUSES if name in causes},
        capacity=capacity,
        spare=(capacity - placed if capacity - placed > NOISE else 0.0) + unknown,
        mean_minutes=float(ratio(placing.travelled, placed)),
        longest_minutes=float(np.fmax.reduce(placing.minutes, initial=np.nan)),
        open_sites=int(situation.open.sum()),
        uncounted=int((situation.open & ~situation.countable).sum()),
        unassessed=int(np.isnan(situation.people).sum()),
    )
