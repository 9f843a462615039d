"""Where one class of patients ends up: first come, first served (SYNER-G book, Sect. 11.2.4)."""

from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Mask, ratio
from shelterwise.models.hospitals.admission import NEGLIGIBLE, Parties, admit, first_stops, running_totals
from shelterwise.models.hospitals.itineraries import TICKS, Itineraries, Trips, distinct_rows, plan_itineraries
from shelterwise.progress import Progress, no_progress

BLOCK = 4_000_000  # cells of (realisation, district, hospital) to work on at once
FEW = 0.5  # ours: fewer patients than this neither overwhelm a hospital nor set the longest journey


class Routed(NamedTuple):
    """Where one class of patients ends up.

    By realisation, and then by hospital or by district. `arrivals` count those turned away too. `no_route` is the part
    of those `left` who reach no working hospital, or for whom places are left out of reach. `minutes` is the sum over a
    district's admitted patients. `longest` is NaN where nobody is admitted.
    """

    first_arrivals: Floats
    arrivals: Floats
    admitted: Floats
    left: Floats
    no_route: Floats
    minutes: Floats
    longest: Floats


def route(
    demand: Floats,
    stock: Floats,
    working: Mask,
    trips: Trips,
    informed: bool = False,
    progress: Progress = no_progress,
) -> tuple[Routed, Routed]:
    """The best and the worst case: a `stock` of NaN takes all who come, or none. If all are known, both are one object.

    `demand` is by (realisation or 1, district); `stock` and `working` are by (realisation, hospital). More stock
    anywhere leaves nobody worse off, so the two cases bound each district's outcome.
    """
    stock = np.where(working, stock, 0.0)
    firsts = inverse = np.arange(len(stock))
    if len(demand) == 1:
        firsts, inverse = distinct_rows(np.column_stack([trips.state, stock, working]))
    demand = np.broadcast_to(demand, (len(stock), demand.shape[1]))
    stand_ins = (np.inf, 0.0) if np.isnan(stock).any() else (0.0,)
    size = max(1, BLOCK // (stock.shape[1] * max(demand.shape[1], stock.shape[1])))

    blocks = []
    for at in range(0, len(firsts), size):
        runs = firsts[at : at + size]
        block = trips._replace(state=trips.state[runs])
        places = stock[runs]
        plans = plan_itineraries(block, places != 0, informed)
        reached = (np.isfinite(trips.to_hospitals[block.state]) & working[runs][:, None]).any(axis=2)
        cut_off = np.logical_and(~reached, working[runs].any(axis=1, keepdims=True))
        cases = (np.where(np.isnan(places), stand_in, places) for stand_in in stand_ins)
        blocks.append([_routed(demand[runs], case, plans, cut_off) for case in cases])
        progress(min(1, (at + size) / len(firsts)))
    found = [
        Routed._make(np.concatenate(field)[inverse] for field in zip(*case, strict=True))
        for case in zip(*blocks, strict=True)
    ]
    return found[0], found[-1]


def _routed(demand: Floats, stock: Floats, plans: Itineraries, cut_off: Mask) -> Routed:
    parties, last = admit(demand, stock, plans)
    admitted = np.minimum(_sums(parties.ward, parties.held, stock.shape), stock)
    left = demand - _sums(parties.home, parties.held, demand.shape)
    left[left < 100 * NEGLIGIBLE] = 0

    stranded = left * cut_off
    spare = np.maximum((stock - admitted).sum(axis=1) - stranded.sum(axis=1), 0)
    kept_out = np.minimum(ratio(np.where(np.isinf(last), spare, 0), (left - stranded).sum(axis=1), 0), 1)
    wards = plans.first + stock.shape[1] * np.arange(len(stock))[:, None]
    return Routed(
        first_arrivals=_sums(wards.ravel(), (demand * np.isfinite(plans.start)).ravel(), stock.shape),
        arrivals=_arrivals(parties, left, last, plans),
        admitted=admitted,
        left=left,
        no_route=stranded + (left - stranded) * kept_out[:, None],
        minutes=_sums(parties.home, parties.held * parties.time / TICKS, demand.shape),
        longest=_longest(parties, *demand.shape),
    )


def _sums(cells: np.ndarray, values: Floats, shape: tuple[int, ...]) -> Floats:
    return np.bincount(cells, values, int(np.prod(shape))).reshape(shape).astype(float, copy=False)


def _arrivals(parties: Parties, left: Floats, last: Floats, plans: Itineraries) -> Floats:
    """Everyone calls at each stop up to their last. Once the last place has gone, nobody sets out again."""
    count, hospitals, steps = plans.stops.shape
    home = np.flatnonzero((left > 0) & np.isfinite(plans.start))
    first = first_stops(plans)[home]
    times = plans.elapsed.reshape(-1, steps)[first // steps]
    until = last[home // left.shape[1]] - plans.start.ravel()[home]
    legs = ((times[:, :-1] < until[:, None]) & np.isfinite(times[:, 1:])).sum(axis=1)
    ends = _sums(np.append(parties.stop, first + legs), np.append(parties.held, left.ravel()[home]), plans.stops.shape)
    calling = np.cumsum(ends[..., ::-1], axis=2)[..., ::-1]
    wards = plans.stops + hospitals * np.arange(count)[:, None, None]
    return _sums(wards.ravel(), calling.ravel(), (count, hospitals))


def _longest(parties: Parties, count: int, districts: int) -> Floats:
    """The minutes by which all but FEW of the admitted have arrived."""
    longest = np.full(count, np.nan)
    if len(parties.home):
        run = parties.home // districts
        order = np.argsort(run * (parties.time.max() + 1) - parties.time)
        run = run[order]
        time = parties.time[order]
        counted = running_totals(parties.held[order], np.append(True, run[1:] != run[:-1])) >= FEW - NEGLIGIBLE
        np.fmax.at(longest, run[counted], time[counted] / TICKS)
    return longest
