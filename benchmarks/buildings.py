"""A million building rows, summed into districts, beside pandas reading them. Run: python benchmarks/buildings.py"""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds

import shelterwise as sw

BUILDINGS, ACROSS, SIDE = 1_000_000, 30, 0.01
GRADES = ["D0", "D1", "D2", "D3", "D4", "D5"]
MOST_RATIO = 3
ROUNDS = 7
JOINS = {
    "by key": {"key": "district"},
    "by points": {"join": "points", "longitude": "lon", "latitude": "lat"},
}


def write_buildings(path):
    """Invented buildings, in no order. Gives each district's share in the worst grade."""
    random = np.random.default_rng(0)
    x, y = (random.integers(0, ACROSS, (2, BUILDINGS)) + random.uniform(0.01, 0.99, (2, BUILDINGS))) * SIDE
    table = pd.DataFrame(
        {
            "building": np.arange(BUILDINGS),
            "district": [f"{number:04}" for number in (y // SIDE * ACROSS + x // SIDE).astype(int)],
            "lon": x.round(6),
            "lat": y.round(6),
            "storeys": random.integers(1, 12, BUILDINGS),
            "material": random.choice(["masonry", "concrete", "timber"], BUILDINGS),
            "grade": random.choice(GRADES, BUILDINGS),
        }
    )
    table.to_csv(path, index=False)
    return (table["grade"] == GRADES[-1]).groupby(table["district"]).mean().to_numpy()


def write_districts(path):
    features = []
    for number in range(ACROSS**2):
        x, y = number % ACROSS * SIDE, number // ACROSS * SIDE
        ring = [[x, y], [x + SIDE, y], [x + SIDE, y + SIDE], [x, y + SIDE], [x, y]]
        properties = {"id": f"{number:04}", "population": 10_000}
        features.append(
            {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        )
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    pd.DataFrame(feature["properties"] for feature in features).to_csv(path.with_suffix(".csv"), index=False)


def load(folder, join):
    damage = {grade: f"grade={grade}" for grade in GRADES}
    spec = {
        "districts": {
            "file": "districts.csv" if "key" in join else "districts.geojson",
            "id": "id",
            "population": "population",
        },
        "scenarios": {"main": {"file": "buildings.csv", "tally": "grade", "scale": "ems98", "damage": damage, **join}},
    }
    return sw.build_study(spec, {path.name: path for path in folder.iterdir()})


def read(path, strings):
    with pd.option_context("mode.string_storage", strings):
        return pd.read_csv(path)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        worst = write_buildings(folder / "buildings.csv")
        write_districts(folder / "districts.geojson")
        tasks = [partial(load, folder, join) for join in JOINS.values()]
        for task in tasks:
            np.testing.assert_allclose(task().scenarios["main"].damage[:, -1], worst)
        peers = [partial(read, folder / "buildings.csv", strings) for strings in ("python", "pyarrow")]
        peer, with_arrow, *seconds = best_seconds([*peers, *tasks], ROUNDS)
    print(f"{BUILDINGS:,} rows of 7 columns into {ACROSS**2} districts; best of {ROUNDS}")
    print(f"pandas.read_csv  {peer:5.2f} s, as a plain install has it; {with_arrow:.2f} s with PyArrow's strings")
    for way, time in zip(JOINS, seconds, strict=True):
        print(f"{way:<15}  {time:5.2f} s  {time / peer:.1f} times as long; {time / with_arrow:.1f} times")
    print(f"The limit by key is {MOST_RATIO} times the first. By points, each building must also be placed.")
    return 0 if seconds[0] <= MOST_RATIO * peer else 1


if __name__ == "__main__":
    sys.exit(main())
