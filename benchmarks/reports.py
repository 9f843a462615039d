"""Loading situation reports, from one long table and from a file a day. The figures are invented."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from loading import peak_megabytes
from timing import best_seconds

import shelterwise as sw

DISTRICTS = 1_000
REPORTS = (50, 200)
MOST_SECONDS = 5
MOST_MEGABYTES = 600
MOST_GROWTH = 5.5  # for four times the reports
ROUNDS = 3
GAPS = 0.1
STUDY = """format = 1
districts = {{ file = "districts.csv", id = "id", population = "people" }}

[reports]
start = 2027-03-02
{file}
key = "id"
scale = "syner-g"
total = "homes"
damage = {{ yield = "damaged", collapse = "collapsed" }}
ungraded = "ungraded"
deaths = "dead"
injured = "injured"
observed = "in_shelters"
outage.water = {{ column = "no_water", per = "homes" }}
outage.power = {{ column = "no_power", per = "homes" }}
"""
# The most that each column holds, as a share of a district's homes.
COLUMNS = {"damaged": 0.3, "collapsed": 0.1, "ungraded": 0.2, "dead": 0.01, "injured": 0.05, "in_shelters": 0.5}
COLUMNS |= {"no_water": 1, "no_power": 1}


def write_study(folder, reports, daily):
    random = np.random.default_rng(0)
    (folder / "reports").mkdir(parents=True)
    ids = [f"{number:05}" for number in range(DISTRICTS)]
    homes = random.integers(100, 5000, DISTRICTS)
    pd.DataFrame({"id": ids, "people": 3 * homes, "homes": homes}).to_csv(folder / "districts.csv", index=False)
    dates = pd.date_range("2027-03-03", periods=reports).strftime("%Y-%m-%d")
    table = pd.DataFrame({"date": np.repeat(dates, DISTRICTS), "id": np.tile(ids, reports)})
    for column, most in COLUMNS.items():
        values = pd.Series(random.integers(0, 1 + most * np.tile(homes, reports)), dtype="Int64")
        table[column] = values.mask(random.random(len(table)) < GAPS)
    if daily:
        for date, rows in table.groupby("date"):
            rows.drop(columns="date").to_csv(folder / "reports" / f"sitrep_{date}.csv", index=False)
    else:
        table.to_csv(folder / "reports" / "all.csv", index=False)
    file = 'file = "reports/*.csv"' if daily else 'file = "reports/all.csv"\ndate = "date"'
    (folder / "study.toml").write_text(STUDY.format(file=file))
    return folder


def load(folder):
    return sw.Assessment(sw.load_study(folder)).table


def read_plainly(folder):
    return [pd.read_csv(file) for file in (folder / "reports").iterdir()]


def main():
    print(f"{DISTRICTS:,} districts and {len(COLUMNS)} columns, to the latest report's ranking; best of {ROUNDS}")
    passed = True
    for daily, kind in ((False, "one table"), (True, "a file a day")):
        with tempfile.TemporaryDirectory() as scratch:
            folders = [write_study(Path(scratch, str(reports)), reports, daily) for reports in REPORTS]
            tasks = [partial(task, folder) for task in (load, read_plainly) for folder in folders]
            seconds, plainly = np.reshape(best_seconds(tasks, ROUNDS), (2, -1))
            megabytes = [peak_megabytes(partial(load, folder)) for folder in folders]
        for reports, time, plain, memory in zip(REPORTS, seconds, plainly, megabytes, strict=True):
            print(f"{reports:>4} reports, {kind:<12} {time:5.2f} s {memory:4.0f} MB {time / plain:5.1f} × read_csv")
        growth = max(seconds[1] / seconds[0], megabytes[1] / megabytes[0])
        passed &= seconds[1] <= MOST_SECONDS and megabytes[1] <= MOST_MEGABYTES and growth <= MOST_GROWTH
    print(
        f"The limits are {MOST_SECONDS} s, {MOST_MEGABYTES} MB, and {MOST_GROWTH} times either for four times as many"
    )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
