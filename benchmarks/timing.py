"""What the benchmarks share: a made-up study of any size, and a clock that a busy machine does not fool."""

import time

import numpy as np
import pandas as pd

TREES = ("displacement", "shelter_seeking", "health")
# Three trees of three groups of three indicators.
INDICATORS = {f"{tree}_{group}{leaf}": (tree, group, leaf) for tree in TREES for group in "abc" for leaf in "xyz"}
GAPS = 0.05


def made_up_study(size):
    """A study's sections, and the three tables that they name, each in an order of its own."""
    random = np.random.default_rng(0)
    ids = np.array([f"{number:07}" for number in range(size)])
    homes = random.integers(100, 5000, size)
    values = np.where(random.random((len(INDICATORS), size)) < GAPS, np.nan, random.random((len(INDICATORS), size)))
    tables = {
        "districts.csv": {
            "name": [f"District {number}" for number in range(size)],
            "parent": [f"Borough {number // 25}" for number in range(size)],
            "population": 3 * homes,
        },
        "census.csv": dict(zip(INDICATORS, values.round(6), strict=True)),
        "damage.csv": {
            "homes": homes,
            "damaged": random.integers(0, homes // 2),
            "collapsed": random.integers(0, homes // 4),
        },
    }
    criteria = {}
    for column, (tree, group, leaf) in INDICATORS.items():
        criteria.setdefault(tree, {}).setdefault(group, {})[leaf] = {"column": column}
    spec = {
        "format": 1,
        "districts": {
            "file": "districts.csv",
            "id": "id",
            "name": "name",
            "parent": "parent",
            "population": "population",
        },
        "tables": {"census": {"file": "census.csv", "key": "id"}},
        "scenarios": {
            "main": {
                "file": "damage.csv",
                "key": "id",
                "scale": "syner-g",
                "total": "homes",
                "damage": {"yield": "damaged", "collapse": "collapsed"},
            }
        },
        "criteria": criteria,
    }
    return spec, {
        name: pd.DataFrame({"id": ids} | columns).iloc[random.permutation(size)] for name, columns in tables.items()
    }


def best_seconds(tasks, rounds, repeats=1):
    """The least time that each task took. They take turns, so that a busy spell slows them alike."""
    best = [np.inf] * len(tasks)
    for _ in range(rounds):
        for at, task in enumerate(tasks):
            for _ in range(repeats):
                start = time.perf_counter()
                task()
                best[at] = min(best[at], time.perf_counter() - start)
    return best
