"""Shelters, roads and hospitals in one study: towns A, B and C, 10 km apart on a road driven at 60 km/h."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.cli import main
from shelterwise.cli.hospitals.command import summary
from shelterwise.io.study import locate
from tests.hospitals import region
from tests.messages import codes, notice
from tests.roads import AT, line, points, road_study

TOWNS = {"A": (0, 0), "B": (10, 0), "C": (20, 0)}
WEST, EAST = ({"id": "west", "WKT": line((0, 0), (10, 0)).wkt}, {"id": "east", "WKT": line((10, 0), (20, 0)).wkt})


def model_of(roads=(WEST, EAST), keys=None, towns=TOWNS, sites=None, **more):
    """Each of the `sites` is both a shelter and a hospital."""
    listed = {"file": "sites", **AT}
    study = road_study(
        list(roads),
        {"speed": 60, **(keys or {})},
        towns,
        scenario={"injured": 13},
        tables={"sites": points(sites or {"S": (0, 0)})},
        shelters=listed | {"capacity": 10**7},
        hospitals=listed | {"beds": 1000, "theatres": 10},
        **more,
    )
    return sw.Assessment(study)


def care_of(model):
    return model.health_care().districts.sort_index()


def test_a_later_report_keeps_closures_until_it_opens_them(tmp_path):
    study = shutil.copytree(locate("demo-city").parent, tmp_path / "city") / "study.toml"
    text = study.read_text("utf-8")
    for name, line_ in {
        "modelled": 'closed = { roads = ["B1", "B2"] }',
        "updated": 'open = { roads = ["B2"] }',
    }.items():
        text = text.replace(f"[scenarios.{name}]\n", f"[scenarios.{name}]\n{line_}\n")
    study.write_text(text, "utf-8")
    later = sw.load_study(study).scenarios["updated"].changes
    assert (later.ids("roads", "closed"), later.ids("roads", "open")) == (["B1"], ["B2"])
    assert "homes_on_power" in later.switched_off


def test_closing_a_road_never_shortens_the_way_to_care():
    """With a hospital at each end, B has 5 minutes to one or, when that road is lost, 20 to the other."""
    roads = [WEST | {"v": 120, "p": 0.7}, EAST | {"v": 30, "p": 0}]
    model = model_of(roads, {"speed": "v", "closure": "p"}, sites={"S": (0, 0), "T": (20, 0)})
    assert care_of(model).loc["B", "minutes_after"] == pytest.approx(20, abs=0.01)
    model.changes = {"closed": {"roads": ["east"]}}
    assert care_of(model).loc["B", "minutes_after"] == np.inf
    assert care_of(model)["minutes_after"].tolist() == model.travel_to_care()["minutes_after"].tolist()
    assert "no way" in summary(model, model.health_care(), False)


def test_a_parent_does_not_gain_by_losing_its_far_district():
    districts = {"file": "districts", "population": "population", "parent": "collapsed", **AT}  # one parent for all
    model = model_of(districts=districts)
    model.level, found = "parent", []
    for closed in [], ["east"], ["west"]:
        model.changes = {"closed": {"roads": closed}}
        found.append(care_of(model)["minutes_after"].item())
    assert found == pytest.approx([10, 10, np.inf], abs=0.01)


@pytest.mark.parametrize("collapsed", [[np.nan, 0, 0], [0, np.nan, 0], [0, 0, np.nan]])
def test_an_unassessed_district_is_not_shown_as_within_reach(collapsed):
    model = model_of(collapsed=collapsed)
    for table in care_of(model), model.travel_to_care():
        for column in "p_cut_off", "minutes_after":
            assert table[column].isna().tolist() == np.isnan(collapsed).tolist()


def test_figures_over_an_uninspected_bridge_say_so():
    model = model_of([WEST | {"bridge": "yes"}, EAST | {"bridge": "no"}])
    for opened, unsure in ([], True), (["west"], False):
        model.changes = {"open": {"hospitals": ["S"], "roads": opened}}
        assert model.health_care().totals["without_care"].lower_bound is unsure
        assert ("may be higher" in summary(model, model.health_care(), False)) is unsure
        assert ("roads.unknown_as_open" in codes(model.allocation().travel.fields["parts"])) is unsure


def test_nobody_walks_for_hours_where_the_map_of_roads_ends():
    model = model_of(towns={"A": (0, 0), "Far": (61, 0)})
    expected = 12 + 40 * 3 + 20  # 1 km on foot, 40 km in a straight line, and the road
    allocation = pickle.loads(pickle.dumps(model)).allocation()
    assert allocation.districts.loc["Far", "nearest_minutes"] == pytest.approx(expected, abs=0.1)
    assert care_of(model).loc["Far", "minutes_before"] == pytest.approx(expected, abs=0.1)
    assert "roads.beyond_the_map" in codes(allocation.travel.fields["parts"])
    assert "roads.beyond_the_map" not in codes(model_of().allocation().travel.fields["parts"])


def test_with_every_shelter_closed_none_is_called_full():
    model = model_of(towns=TOWNS | {"Lost": (np.nan, np.nan)}, collapsed=0.01, keys={"debris": False})
    model.changes = {"closed": {"shelters": ["S"]}}
    districts = model.allocation().districts.sort_index()
    assert districts["cause"].tolist() == ["no site is open"] * 3 + ["no known place"]
    assert districts["cut_off"].isna().tolist() == [False, False, False, True]
    assert districts["cut_off"].all()


def test_a_site_listed_twice_is_named():
    model = model_of(sites={"S": (0, 0), "Again": (0, 0), "T": (1, 0)})
    notice(model, "facilities.same_place", file="sites", rows="Again")


def test_a_journey_longer_than_surgery_can_wait_gets_a_notice():
    for speed, late in (60, False), (1, True):
        notices = (
            model_of([{"WKT": line((0, 0), (30, 0)).wkt}], {"speed": speed}, {"A": (0, 0), "B": (30, 0)})
            .health_care()
            .notices
        )
        assert ("hospitals.long_journey" in codes(notices)) is late


def test_without_roads_nobody_is_said_to_have_a_route():
    model = sw.Assessment(region())
    text = summary(model, model.health_care(), False)
    assert "for lack of a route unknown" in text
    assert "cut off" not in text


def test_no_way_can_be_written_to_a_workbook(tmp_path):
    out = tmp_path / "care.xlsx"
    assert main(["care", "demo-city", "--set", 'changes={closed={roads=["B4"]}}', "--out", str(out)]) == 0
    islet = pd.read_excel(out, index_col="id", engine="calamine").loc["D60"]
    assert (np.isnan(islet["minutes_after"]), islet["p_cut_off"]) == (True, 1)


def test_a_map_holds_no_way_as_empty_and_cut_off_as_a_number(tmp_path):
    def islet(*command):
        options = ["--set", 'changes={closed={roads=["B4"]}}', "--out", str(tmp_path / "out.geojson")]
        assert main([*command, "demo-city", *options]) == 0
        features = json.loads((tmp_path / "out.geojson").read_text())["features"]
        return next(each["properties"] for each in features if each["properties"]["id"] == "D60")

    assert islet("care")["minutes_after"] is None
    assert islet("allocate", "--table", "districts")["cut_off"] == 1


def test_notices_record_the_system_that_they_are_about():
    notices = model_of(towns={"A": (0, 0), "Far": (61, 0)}, sites={"S": (0, 30)}).notices
    assert notice(notices, "roads_file.debris_model").topic == "roads"
    assert notice(notices, "roads.far", what="shelters").topic == "shelters"
    assert notice(notices, "hospitals.no_shaking").topic == "hospitals"
    assert notice(notices, "needs.shelter_rate").topic == ""
