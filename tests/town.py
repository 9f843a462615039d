"""Made-up studies, small enough to work out by hand."""

import json
from pathlib import Path

import pandas as pd
import pytest

import shelterwise as sw

IDS = ["007", "012", "NA", "110"]
DISTRICTS = """\
code,name,borough,residents
007,Çarşı,Old Town,1000
012,Harbour,Old Town,2500
NA,Mill Lane,Hills,4000
110,Gündoğdu,Hills,500
"""
CENSUS = """\
code,elderly,income,renting
007,300,12.5,0.5
012,250,20.25,0.1
NA,800,43.5,0.3
110,200,28,0.2
"""
DAMAGE = """\
code,homes,damaged,collapsed,dead,no_water
007,400,200,100,10,0.5
012,1000,100,0,0,0.25
NA,1600,400,160,20,0
110,200,0,0,0,0
"""
STUDY = """\
format = 1
title = "Town"

[districts]
file = "districts.csv"
id = "code"
name = "name"
parent = "borough"
population = "residents"

[tables.census]
file = "census.csv"
key = "code"

[tables.map]
file = "map.geojson"
key = "code"

[scenarios.night]
file = "damage.csv"
key = "code"
scale = "syner-g"
total = "homes"
deaths = "dead"
damage = { yield = "damaged", collapse = "collapsed" }
outage = { water = "no_water" }

[criteria.displacement.elderly]
column = "elderly"
per = "residents"

[criteria.displacement.renting]
column = "renting"

[criteria.shelter_seeking.income]
column = "income"
direction = "lower"

[criteria.health.elderly]
column = "elderly"
per = "residents"
"""


def square(x, y, side=0.01):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def geojson(rings, **members):
    """A feature collection, from each district's id and ring."""
    features = [
        {"type": "Feature", "properties": {"code": code}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for code, ring in (rings.items() if isinstance(rings, dict) else rings)
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


class Town:
    """Four districts in two boroughs, in a file of each kind."""

    def __init__(self, folder: Path):
        self.folder = folder
        folder.mkdir(parents=True)
        self.write("study.toml", STUDY).write("districts.csv", DISTRICTS)
        self.write("census.csv", CENSUS).write("damage.csv", DAMAGE)
        self.write("map.geojson", geojson({code: square(13 + at / 100, 42) for at, code in enumerate(IDS)}))

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def edit(self, name, old, new):
        assert old in self.read(name), f"{name} does not hold {old!r}"
        return self.write(name, self.read(name).replace(old, new, 1))

    def append(self, name, lines):
        return self.write(name, f"{self.read(name)}{lines}\n")

    def option(self, file, lines):
        """Add keys beside a `file` in the study."""
        return self.edit("study.toml", f'file = "{file}"', f'file = "{file}"\n{lines}')

    def load(self):
        return sw.load_study(self.folder)

    def assess(self, **settings):
        return sw.Assessment(self.load(), **settings)

    def refusal(self):
        with pytest.raises(sw.StudyError) as caught:
            self.load()
        return str(caught.value)


def study_of(columns, scenario=None, criteria=None, **sections):
    """A study from one table. Unless given: districts A, B, … of 1,000 residents, with a tenth of homes collapsed."""
    frame = pd.DataFrame(columns)
    frame = pd.DataFrame(
        {"id": [chr(65 + at % 26) * (1 + at // 26) for at in range(len(frame))], "population": 1000}
        | dict(frame.items())
    )
    districts = {"file": "table", "id": "id", "population": "population"}
    usual = {"scale": "syner-g", "total": 1, "damage": {"collapse": 0.1}}
    spec = {
        "districts": districts | ({"parent": "parent"} if "parent" in frame else {}),
        "scenarios": {"main": {key: value for key, value in (usual | (scenario or {})).items() if value is not None}},
        "criteria": criteria or {},
    }
    return sw.build_study(spec | sections, {"table": frame})


def column(model, name):
    """A column of the table in the study's order, with NaN for the unknown."""
    return model.table[name].reindex(model.result.level.name_index.ids).astype(float).tolist()


def notice(source, words):
    """The one notice of a study or an assessment that holds these words."""
    found = [item for item in source.notices if words in item.message]
    assert len(found) == 1, f"{words!r} is in {len(found)} of {[str(item) for item in source.notices]}"
    return found[0]


def assert_mentions(message, *parts):
    assert not [part for part in parts if part not in str(message)], str(message)
