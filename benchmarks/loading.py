"""Time and memory from files to a first table, as districts grow tenfold. Run: python benchmarks/loading.py"""

import json
import sys
import tempfile
import tracemalloc
from functools import partial
from itertools import pairwise
from pathlib import Path

from timing import best_seconds, made_up_study

import shelterwise as sw

SIZES = (1_000, 10_000, 100_000)
MOST_GROWTH = 13  # "about ten": sorting is not linear, and large tables outgrow the processor's cache
ROUNDS = 3


def inline_toml(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{ " + ", ".join(f"{key} = {inline_toml(item)}" for key, item in value.items()) + " }"


def feature(number, district):
    x, y = number % 400 / 100, number // 400 / 100
    ring = [[x, y], [x + 0.01, y], [x + 0.01, y + 0.01], [x, y + 0.01], [x, y]]
    return {"type": "Feature", "properties": {"id": district}, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def write_study(folder, size):
    folder.mkdir()
    spec, tables = made_up_study(size)
    for name, table in tables.items():
        table.to_csv(folder / name, index=False)
    features = [feature(*pair) for pair in enumerate(tables["districts.csv"]["id"])]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    spec["tables"]["map"] = {"file": "map.geojson", "key": "id"}
    (folder / "study.toml").write_text("\n".join(f"{key} = {inline_toml(value)}" for key, value in spec.items()))
    return folder


def load(folder):
    return sw.Assessment(sw.load_study(folder)).table


def peak_megabytes(task):
    """Python's and NumPy's allocations. Those inside GDAL, GEOS and Arrow are not seen."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    with tempfile.TemporaryDirectory() as folder:
        tasks = [partial(load, write_study(Path(folder, str(size)), size)) for size in SIZES]
        seconds, megabytes = best_seconds(tasks, ROUNDS), [peak_megabytes(task) for task in tasks]
    print(f"Three CSV files with 27 indicators, and a GeoJSON map; best of {ROUNDS}")
    for size, time, memory in zip(SIZES, seconds, megabytes, strict=True):
        print(f"{size:>7,} districts  {time:6.2f} s  {memory:6.1f} MB")
    growth = [max(large / small for small, large in pairwise(figures)) for figures in (seconds, megabytes)]
    print(f"Tenfold: up to {growth[0]:.1f} times the time and {growth[1]:.1f} the memory; the limit is {MOST_GROWTH}")
    return 0 if max(growth) <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
