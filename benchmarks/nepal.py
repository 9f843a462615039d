"""OpenQuake's Nepal demo from files to a ranking, beside pandas reading them. Run: python benchmarks/nepal.py [FOLDER]

FOLDER holds the engine's ScenarioDamage demo in inputs/, and the exports of its hazard job in hazard/.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds

import shelterwise as sw

DEMO = Path(__file__).resolve().parents[2] / "shared" / "data" / "formats" / "openquake-nepal-demo"
FIELDS = {"fields": "gmf-data_10.csv.gz", "sites": "sitemesh_10.csv", "events": "events_10.csv"}
FIELDS |= {"realizations": "realizations_10.csv"}
DISPLACED = 4_094_061  # from the engine's own mean damage
MOST_RATIO, ROUNDS = 4, 30


def rank(demo, districts):
    states = {"slight": "slight", "moderate": "moderate", "extreme": "extensive", "complete": "complete"}
    spec = {
        "districts": {"file": districts.name, "id": "NAME_3", "population": "night"},
        "buildings": {"file": "exposure_model.xml", "key": "NAME_3"},
        "fragility": {"demo": {"file": "structural_fragility_model.xml", "states": states}},
        "scenarios": {"demo": {"shaking": FIELDS | {"beyond": "unshaken", "distance": 0.1}}},
    }
    return sw.Assessment(sw.build_study(spec, {path.name: path for path in (districts, *demo.glob("*/*"))})).table


def read(demo, districts):
    tables = [pd.read_csv(demo / "hazard" / name, skiprows=1) for name in FIELDS.values()]
    return [*tables, pd.read_csv(demo / "inputs" / "exposure_model.csv"), pd.read_csv(districts)]


def main():
    demo = Path(sys.argv[1]) if sys.argv[1:] else DEMO
    if not demo.is_dir():
        print(f"Skipped: the demo is not in {demo}. Give its folder.")
        return 0
    with tempfile.TemporaryDirectory() as folder:
        districts = Path(folder, "districts.csv")
        pd.read_csv(demo / "inputs" / "exposure_model.csv").groupby("NAME_3")["night"].sum().to_csv(districts)
        np.testing.assert_allclose(rank(demo, districts)["displaced"].sum(), DISPLACED, rtol=1e-5)
        peer, ours = best_seconds([lambda: read(demo, districts), lambda: rank(demo, districts)], ROUNDS)
    print(f"9,063 assets, of which 5,662 are shaken, by 200 fields, into 75 districts; best of {ROUNDS}")
    print(f"pandas.read_csv     {peer:5.3f} s")
    print(f"files to a ranking  {ours:5.3f} s  {ours / peer:.1f} times as long; the limit is {MOST_RATIO}")
    return 0 if ours <= MOST_RATIO * peer else 1


if __name__ == "__main__":
    sys.exit(main())
