"""The order in which a district's patients try the hospitals, and when they reach each (SYNER-G book, Sect. 11.2.4).

Patients do not know which hospitals have filled, so their whole round is fixed before anyone is admitted. And since
they always go on to the nearest one not yet tried, all who start at one hospital make the same round.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask

TICKS = 60_000  # in a minute. Whole ticks add up exactly, so arrivals that should tie do.


class Trips(NamedTuple):
    """Travel times to and between hospitals.

    Minutes by (state of the roads, district, hospital) and by (state, hospital, hospital); infinite if no way. `state`
    is each realisation's. Of hospitals that are equally near, patients take the first in `preferred`.
    """

    to_hospitals: Floats
    between: Floats
    state: Ints
    preferred: Ints


@dataclass(frozen=True, eq=False)
class Itineraries:
    """The order in which patients try the hospitals.

    `first` and `start` are by (realisation, district): the first hospital, and the ticks to it. `stops` and `elapsed`
    are by (realisation, first hospital, step), with the ticks since the first. A round is over at its first infinite
    time, and every round has one.
    """

    first: Ints
    start: Floats
    stops: Ints
    elapsed: Floats


def distinct_rows(rows: np.ndarray) -> tuple[Ints, Ints]:
    """Where each distinct row first stands, and which of them each row is."""
    packed = np.ascontiguousarray(rows).view(np.dtype((np.void, rows.dtype.itemsize * rows.shape[1])))
    _, firsts, inverse = np.unique(packed.ravel(), return_index=True, return_inverse=True)
    return firsts, inverse


def plan_itineraries(trips: Trips, available: Mask, informed: bool) -> Itineraries:
    """Later legs go only to hospitals `available` by (realisation, hospital). So does the first, if `informed`."""
    firsts, inverse = distinct_rows(np.column_stack([trips.state, available]))
    state = trips.state[firsts]
    order = trips.preferred
    barred = np.where(available[firsts][:, order], 0, np.inf)

    reach = _ticks(trips.to_hospitals[state][..., order])
    if informed:
        reach += barred[:, None]
    first = reach.argmin(axis=2)
    start = np.take_along_axis(reach, first[..., None], 2)[..., 0]

    # A leg takes at least a tick: of two hospitals on one site, the second is tried after the first.
    legs = np.maximum(_ticks(trips.between[state][:, order][..., order]), 1) + barred[:, None]
    stops, elapsed = _rounds(legs, first)
    back = np.argsort(order)
    return Itineraries(order[first][inverse], start[inverse], order[stops[:, back]][inverse], elapsed[:, back][inverse])


def _ticks(minutes: Floats) -> Floats:
    return np.where(np.isnan(minutes), np.inf, np.rint(minutes * TICKS))


def _rounds(legs: Floats, first: Ints) -> tuple[Ints, Floats]:
    """From each hospital that is somebody's `first`, always on to the nearest that is not yet tried."""
    cases, size = legs.shape[:2]
    rounds = np.unique(first + size * np.arange(cases)[:, None])
    stops, elapsed = np.zeros((cases * size, size + 1), np.intp), np.full((cases * size, size + 1), np.inf)
    legs = legs.reshape(-1, size)
    rough = legs.astype(np.float32)  # half the memory to search, and still exact for legs of four hours
    tried = np.zeros((len(rounds), size), np.float32)
    rows = np.arange(len(rounds))
    here = rounds % size
    offset = rounds - rounds % size
    time = np.zeros(len(rounds))
    for step in range(size):
        stops[rounds, step] = here
        elapsed[rounds, step] = time
        tried[rows, here] = np.inf
        options = rough[offset + here]
        options += tried
        onward = options.argmin(axis=1)
        time = time + legs[offset + here, onward] + tried[rows, onward]
        here = onward
        if np.isinf(time).all():
            break
    return stops.reshape(cases, size, -1), elapsed.reshape(cases, size, -1)
