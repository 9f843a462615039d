"""`[districts.revised]`: residents that are replaced, and districts that are added."""

import shutil

import numpy as np
import pytest

import shelterwise as sw
from shelterwise.io.study import examples
from tests.messages import notice, refused
from tests.town import Town

REVISED = """
[districts.revised."monday.xlsx"]
012 = 3000
110 = 500
Riverside = 800
Camp = nan

[districts.revised."tuesday.xlsx"]
Riverside = 900
007 = nan
"""


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "town").append("study.toml", REVISED)


def test_each_source_applies_in_turn_and_says_what_it_changed(town):
    study = town.load()
    assert study.name_index.ids.tolist() == ["007", "012", "NA", "110", "Riverside", "Camp"]
    assert study.name_index.names.tolist()[4:] == ["Riverside", "Camp"]
    assert study.population.tolist() == pytest.approx([1000, 3000, 4000, 500, 900, np.nan], nan_ok=True)
    assert notice(study, "study_file.revised", source="monday.xlsx").districts == ("012", "Riverside", "Camp")
    (change,) = notice(study, "study_file.revised", source="tuesday.xlsx").fields["changes"].fields["items"]
    assert change.fields == {"name": "Riverside", "before": 800, "after": 900}
    assert study.indicators["displacement.elderly"]["012"] == 250 / 2500


def test_a_new_district_is_matched_by_its_id_and_ranked_without_a_place(town):
    town.write("damage.csv", "name,homes,damaged,collapsed,dead,no_water\nHarbour,10,0,1,0,0\nRiverside,10,0,5,0,0\n")
    town.edit("study.toml", 'file = "damage.csv"\nkey = "code"', 'file = "damage.csv"\nkey = "name"\nmatch = "name"')
    model = town.assess()
    assert model.result.scenario.damage[[1, 4], -1].tolist() == [0.1, 0.5]
    assert model.table.index[0] == "Riverside"
    assert np.isnan(model.table["displaced"]["Camp"])
    notice(model, "study_file.no_polygon", districts=["Riverside", "Camp"])


@pytest.mark.parametrize("line", ["Camp = -1", 'Camp = "many"', '"" = 5', "Camp = inf"])
def test_residents_must_be_a_number_of_people(town, line):
    with refused("spec.bad_value", key="revised"):
        town.edit("study.toml", "Camp = nan", line).load()


def test_a_simulation_leaves_a_district_without_a_place_unknown(tmp_path):
    folder = shutil.copytree(examples()["demo-city"].parent, tmp_path / "city")
    with (folder / "study.toml").open("a", encoding="utf-8") as study:
        study.write('\n[districts.revised."a letter"]\nRiverside = 800\n')
    study = sw.load_study(folder)
    name = next(name for name, scenario in study.scenarios.items() if scenario.simulation)
    model = sw.Assessment(study, scenario=name)
    assert np.isnan(model.table["displaced"]["Riverside"])
    assert model.totals.unassessed_residents >= 800
