"""A million assets by 1,000 fields of shaking, and the memory that takes. Run: python benchmarks/simulation.py"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import shelterwise as sw

ASSETS, FIELDS, ACROSS, SIDE = 1_000_000, 1000, 32, 0.02
MOST_MB = 2000
STUDY = f"""\
format = 1
districts = {{ file = "districts.csv", id = "id", population = "population" }}
fragility.homes = {{ library = "ems98-index" }}

[buildings]
file = "buildings.csv"
key = "district"
class = "class"
number = "buildings"
residents = "residents"
night = "night"
longitude = "lon"
latitude = "lat"
vs30 = "vs30"

[scenarios.main]
time = "night"
realisations = {FIELDS}
earthquake = {{ magnitude = 6.5, longitude = -134.7, latitude = 0.3, strike = 40 }}
"""


def write_study(folder):
    """Invented assets, each at a place of its own, which is the most that the shaking can cost."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, ACROSS * SIDE, (2, ASSETS))
    residents = random.integers(1, 40, ASSETS)
    table = pd.DataFrame(
        {
            "district": (y // SIDE * ACROSS + x // SIDE).astype(int),
            "class": random.choice(list("ABCDEF"), ASSETS),
            "buildings": random.integers(1, 5, ASSETS),
            "residents": residents,
            "night": random.binomial(residents, 0.95),
            "lon": (x - 135).round(6),
            "lat": y.round(6),
            "vs30": random.integers(200, 900, ASSETS),
        }
    )
    table.to_csv(folder / "buildings.csv", index=False)
    table.groupby("district")["residents"].sum().rename("population").rename_axis("id").to_csv(folder / "districts.csv")
    (folder / "study.toml").write_text(STUDY)


def main():
    with tempfile.TemporaryDirectory() as name:
        # Written by another process, so that this one's peak is that of the study alone.
        writer = multiprocessing.Process(target=write_study, args=(Path(name),))
        writer.start()
        writer.join()
        start = time.perf_counter()
        study = sw.load_study(name)
        loaded = time.perf_counter()
        model = sw.Assessment(study)
        done = time.perf_counter()
    assert (len(study.buildings), model.result.impact.realisations, model.totals.unassessed) == (ASSETS, FIELDS, 0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{ASSETS:,} assets at {len(study.buildings.sites):,} sites in {ACROSS**2:,} districts, by {FIELDS:,} fields")
    print(f"Loading {loaded - start:.1f} s; simulating and ranking {done - loaded:.0f} s")
    print(f"The process peaks at {peak:,.0f} MB; the limit is {MOST_MB:,}")
    return 0 if peak < MOST_MB else 1


if __name__ == "__main__":
    sys.exit(main())
