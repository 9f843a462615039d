"""First come, first served, in many realisations at once.

A queue of events would take one arrival at a time. Here every party of patients moves at once, and a hospital holds
the earliest that it has room for until earlier ones turn up (deferred acceptance). The outcome is the queue's, since
who is admitted at any moment depends only on what happened before it.
"""

from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.models.hospitals.itineraries import Itineraries

NEGLIGIBLE = 1e-9  # of a patient: what rounding leaves over


class Parties(NamedTuple):
    """Patients of one `home` who reach one `ward` at one `time`: those who `came`, and those who are `held` there.

    Homes are numbered over (realisation, district), wards over (realisation, hospital), and each `stop` over
    `Itineraries.stops`.
    """

    home: Ints
    stop: Ints
    ward: Ints
    time: Floats
    came: Floats
    held: Floats

    def take(self, which: Mask | Ints) -> "Parties":
        at = np.flatnonzero(which) if which.dtype == bool else which
        return Parties._make(field[at] for field in self)

    def joined(self, *others: "Parties") -> "Parties":
        return Parties._make(map(np.concatenate, zip(self, *others, strict=True)))


def first_stops(plans: Itineraries) -> Ints:
    """Each home's first place in the flattened `stops`."""
    count, hospitals, steps = plans.stops.shape
    return ((plans.first + hospitals * np.arange(count)[:, None]) * steps).ravel()


def admit(demand: Floats, stock: Floats, plans: Itineraries) -> tuple[Parties, Floats]:
    """The parties admitted, and by realisation the tick at which the last place went: infinite if some are left."""
    count, districts = demand.shape
    hospitals = stock.shape[1]
    room = stock.ravel()
    start = plans.start.ravel()
    elapsed = plans.elapsed.ravel()
    stops = plans.stops.ravel()
    full_at = np.where(room > 0, np.inf, -1)
    offered = np.zeros(room.size)
    last = full_at.reshape(count, -1).max(axis=1)

    home = np.flatnonzero(demand > 0)
    stop = first_stops(plans)[home]
    people = demand.ravel()[home]
    held = Parties(home[:0], home[:0], home[:0], people[:0], people[:0], people[:0])
    while len(home):
        run = home // districts
        time = start[home] + elapsed[stop]
        moving = Parties(home, stop, run * hospitals + stops[stop], time, people, people)
        hopeful = np.isfinite(time) & (time <= last[run])
        in_time = time <= full_at[moving.ward]
        come = moving.take(hopeful & in_time)
        late = np.flatnonzero(hopeful & ~in_time)
        home = home[late]
        stop = stop[late] + 1
        people = people[late]
        if not len(come.home):
            continue
        more = np.bincount(come.ward, come.came, room.size)
        offered += more
        crowded = (more > 0) & (offered >= room - NEGLIGIBLE)
        held = held.joined(come)
        if crowded.any():
            contested = crowded[held.ward]
            before = _in_order(held.take(contested), districts)
            after = before._replace(held=_share_out(before, room, full_at))
            held = held.take(~contested).joined(after.take(after.held > 0))
            last = full_at.reshape(count, -1).max(axis=1)
            turned = before.held - after.held
            out = np.flatnonzero(turned > NEGLIGIBLE)
            home = np.append(home, after.home[out])
            stop = np.append(stop, after.stop[out] + 1)
            people = np.append(people, turned[out])
    return held, last


def _starts(*keys: np.ndarray) -> Mask:
    """Where a run of equal keys starts."""
    return np.append(True, np.any([key[1:] != key[:-1] for key in keys], axis=0))


def _in_order(parties: Parties, districts: int) -> Parties:
    """By ward and then time, with those of one home at one ward as one party."""
    time = parties.time.astype(np.int64)
    parties = parties.take(np.argsort((parties.ward * (time.max() + 1) + time) * districts + parties.home % districts))
    firsts = np.flatnonzero(_starts(parties.ward, parties.home))
    came, held = np.add.reduceat(parties.came, firsts), np.add.reduceat(parties.held, firsts)
    return parties.take(firsts)._replace(came=came, held=held)


def _share_out(parties: Parties, room: Floats, full_at: Floats) -> Floats:
    """How many of each party get a place, pro rata among those who come together. Brings `full_at` up to date."""
    together = _starts(parties.ward, parties.time)
    firsts = np.flatnonzero(together)
    ward = parties.ward[firsts]
    time = parties.time[firsts]
    came = np.add.reduceat(parties.came, firsts)
    left = room[ward] - (running_totals(came, _starts(ward)) - came)
    fills = came >= left - NEGLIGIBLE
    np.minimum.at(full_at, ward[fills], time[fills])
    share = np.where(time > full_at[ward], 0, np.clip(left, 0, came) / came)
    return parties.came * share[np.cumsum(together) - 1]


def running_totals(values: Floats, starts: Mask) -> Floats:
    """Cumulative sums that begin again at each of `starts`. One run's rounding does not pass into the next."""
    firsts = np.flatnonzero(starts)
    steps = values.copy()
    steps[firsts[1:]] -= np.add.reduceat(values, firsts)[:-1]
    totals = np.cumsum(steps)
    return totals - (totals - values)[firsts][np.cumsum(starts) - 1]
