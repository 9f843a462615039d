"""`shelterwise init` on 10,000 districts and 100 columns, beside pandas. Run: python benchmarks/proposal.py"""

import contextlib
import io
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds

import shelterwise as sw
from shelterwise.cli import main as shelterwise

DISTRICTS = 10_000
COLUMNS = 100
MOST_SECONDS = 3
ROUNDS = 3
OF_DAMAGE = ["Homes", "Damaged", "Destroyed", "Deaths", "Injured"]


def made_up_table(seed):
    """Beside the damage, a census: counts of people, per cents and some columns of text."""
    random = np.random.default_rng(seed)
    homes = random.integers(100, 5000, DISTRICTS)
    residents = (homes * random.uniform(2, 4, DISTRICTS)).astype(int)
    destroyed = random.integers(0, homes // 4)
    columns = {
        "Code": [f"D{number:05}" for number in range(DISTRICTS)],
        "District": [f"District {number}" for number in range(DISTRICTS)],
        "Population": residents,
        "Homes": homes,
        "Damaged": random.integers(0, homes // 2),
        "Destroyed": destroyed,
        "Deaths": random.binomial(destroyed, 0.02),
        "Injured": random.binomial(destroyed, 0.1),
    }
    for at in range(COLUMNS - len(columns)):
        if at % 10 == 0:
            columns[f"Class {at}"] = random.choice(["urban", "rural", "mixed"], DISTRICTS)
        elif at % 3 == 0:
            columns[f"Rate {at}"] = (100 * random.random(DISTRICTS)).round(1)
        else:
            columns[f"Count {at}"] = random.integers(0, residents // 2)
    return pd.DataFrame(columns)


def write_files(folder, table, suffix, is_split):
    folder.mkdir()
    parts = {"districts": table}
    if is_split:
        damage = table[["Code", *OF_DAMAGE]].sample(frac=1, random_state=0)
        parts = {"damage": damage, "census": table.drop(columns=OF_DAMAGE)}
    paths = [folder / f"{name}.{suffix}" for name in parts]
    for path, part in zip(paths, parts.values(), strict=True):
        if suffix == "csv":
            part.to_csv(path, index=False)
        else:
            part.to_excel(path, index=False, engine="xlsxwriter")
    return paths


def propose(paths):
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        status = shelterwise(["init", *map(str, paths), "--out", str(paths[0].with_name("study.toml")), "--force"])
    assert status == 0, said.getvalue()


def read_with_pandas(paths):
    return [pd.read_csv(path) if path.suffix == ".csv" else pd.read_excel(path, engine="calamine") for path in paths]


def check(folder, table):
    """A quick proposal counts only if it is right."""
    study = sw.load_study(folder)
    collapsed = next(iter(study.scenarios.values())).damage[:, -1]
    assert study.population.sum() == table["Population"].sum()
    assert np.isclose(collapsed.sum(), (table["Destroyed"] / table["Homes"]).sum())


def timed(folder, table, suffix, is_split):
    paths = write_files(folder, table, suffix, is_split)
    seconds = best_seconds([partial(propose, paths), partial(read_with_pandas, paths)], rounds=1)
    check(folder, table)
    return seconds


def main():
    # Each round has figures of its own, since a workbook that was read before is not read again.
    tables = [made_up_table(seed) for seed in range(ROUNDS)]
    print(f"{DISTRICTS:,} districts and {COLUMNS} columns, from the files to a checked study file; best of {ROUNDS}")
    slowest = 0
    for suffix in ("csv", "xlsx"):
        for is_split, layout in enumerate(("one file", "damage and census")):
            with tempfile.TemporaryDirectory() as scratch:
                rounds = [timed(Path(scratch, str(at)), table, suffix, is_split) for at, table in enumerate(tables)]
            ours, theirs = np.min(rounds, axis=0)
            print(f"{suffix:<5}{layout:<18}{ours:5.2f} s, or {ours / theirs:4.1f} times pandas' {theirs:.2f} s")
            slowest = max(slowest, ours)
    print(f"The limit is {MOST_SECONDS} s")
    return 0 if slowest <= MOST_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
