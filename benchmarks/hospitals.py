"""Routing patients first come, first served, against a plain queue of events that takes one realisation at a time."""

import sys
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist
from timing import best_seconds

from shelterwise.models.hospitals.itineraries import Trips
from shelterwise.models.hospitals.routing import route

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.hospitals import queue

# Realisations, districts, hospitals, and the realisations on which the queue is timed before it is scaled up.
SIZES = [(10_000, 130, 10, 100), (100, 959, 284, 1)]


def made_up(count, districts, hospitals):
    """Every realisation has roads and hospitals of its own, and most have more patients than places."""
    random = np.random.default_rng(0)
    homes, wards = random.uniform(0, 60, (districts, 2)), random.uniform(0, 60, (hospitals, 2))
    minutes = [cdist(own, wards) * random.uniform(1, 1.5, (count, len(own), 1)) for own in (homes, wards)]
    stock = random.uniform(5, 80, hospitals) * random.uniform(0.5, 1, (count, hospitals))
    demand = (
        random.lognormal(0, 1, (count, districts)) * random.lognormal(0, 0.7, (count, 1)) * 30 * hospitals / districts
    )
    return demand, stock, random.random(stock.shape) < 0.85, Trips(*minutes, np.arange(count), np.arange(hospitals))


def compare(count, districts, hospitals, looped):
    demand, stock, working, trips = made_up(count, districts, hospitals)
    plain = [[each[run].tolist() for each in (demand, stock, working, *trips[:2])] for run in range(looped)]
    ours, theirs = best_seconds(
        [lambda: route(demand, stock, working, trips), lambda: [queue(*run) for run in plain]], 2
    )
    theirs *= count / looped
    print(f"{count:,} realisations of {districts} districts and {hospitals} hospitals, one class: {ours:.1f} s")
    print(f"{theirs / ours:.0f} times as fast as a plain queue ({theirs:.0f} s; target: at least 10)")
    return theirs >= 10 * ours


if __name__ == "__main__":
    sys.exit(0 if all([compare(*size) for size in SIZES]) else 1)  # noqa: C419, so that every size runs
