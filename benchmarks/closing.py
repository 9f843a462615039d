"""Which of 3,000 sites can close, for 1,000 districts with counts: in parents, each alone, and all together."""

import datetime
import sys
import time

import numpy as np
import pandas as pd

import shelterwise as sw

DISTRICTS, SITES, SECONDS = 1_000, 3_000, 10
START = datetime.date(2027, 3, 2)
# The number of parents, further keys of [shelters], and the places for each person.
CASES = {
    "40 parents": (40, {}, 4),
    "40 parents, tight": (40, {}, 1.3),
    "no parents": (0, {}, 4),
    "all together": (0, {"prefer_own": False}, 4),
    "all together, 20 minutes": (0, {"prefer_own": False, "longest_trip": 20}, 4),
}


def made_up_response(parents, keys, plenty):
    """A fifth of the sites have a closing date, on any of 60 days."""
    random = np.random.default_rng(0)
    x, y = random.random((2, DISTRICTS)) * [[0.54], [0.27]]
    districts = pd.DataFrame({"id": np.arange(DISTRICTS), "lon": x - 135, "lat": y})
    districts["parent"] = (x / 0.54 * parents).astype(int)
    home = random.integers(0, DISTRICTS, SITES)
    places = np.ceil(random.lognormal(5, 0.8, SITES))
    people = np.floor(places / plenty * random.uniform(0.7, 1.2, SITES))
    today = START + datetime.timedelta(days=10)
    closes = [
        str(today + datetime.timedelta(days=int(day))) if day <= 60 else "" for day in random.integers(1, 300, SITES)
    ]
    sites = pd.DataFrame({"id": np.arange(SITES), "in": home, "places": places, "closes": closes, "people": people})
    counts = districts.assign(people=np.bincount(home, people, DISTRICTS), date=str(today))
    place = {"longitude": "lon", "latitude": "lat"} | ({"parent": "parent"} if parents else {})
    occupancy = {"file": "sites", "key": "id", "date": "date", "people": "people"}
    listed = {"id": "id", "key": "in", "capacity": "places", "closes": "closes", "occupancy": occupancy}
    spec = {
        "districts": {"file": "districts", "id": "id", "population": 20_000, **place},
        "reports": {"start": str(START), "file": "counts", "key": "id", "date": "date", "observed": "people"},
        "shelters": {"file": "sites", **listed, **keys},
    }
    tables = {"districts": districts, "sites": sites.assign(date=str(today)), "counts": counts}
    return sw.Assessment(sw.build_study(spec, tables))


def measure(name, *case):
    model = made_up_response(*case)
    start = time.perf_counter()
    model.allocation("high")
    placed = time.perf_counter()
    plan = model.closable_sites(START + datetime.timedelta(days=24))
    seconds = time.perf_counter() - placed
    proof = "exact" if plan.optimal else "not proven"
    print(f"{name}: {len(plan.sites):,} can close, {proof}, in {seconds:.1f} s; placing takes {placed - start:.1f} s")
    return seconds <= SECONDS


def main():
    print(f"{DISTRICTS:,} districts and {SITES:,} sites (target: {SECONDS} s)")
    met = [measure(name, *case) for name, case in CASES.items()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
