"""Faults that other builders of indices, rankings and district maps have reported in public."""

import math

import pytest
import shapely

import shelterwise as sw
from tests.messages import notice, refused
from tests.town import column, geojson, square, study_of

NAN = math.nan


def index(columns, weights=None, population=1000, **keys):
    """An assessment whose `impact_factor` is the weighted sum of these columns."""
    tree = {name: {"column": name, **keys} for name in columns}
    study = study_of(columns | {"population": population}, criteria={"health": tree})
    changes = {f"health.{name}": weight for name, weight in zip(columns, weights, strict=True)} if weights else {}
    return sw.Assessment(study, by="impact_factor", weights=changes)


def scores(model):
    return column(model, "impact_factor")


def test_a_constant_indicator_spoils_no_score():
    model = index({"x": [1, 2, 3], "y": [4, 4, 4]})
    assert (scores(model), column(model, "rank")) == ([0.25, 0.5, 0.75], [3, 2, 1])
    notice(model, "criterion.constant", criterion=("criterion.named_in_health", {"path": "health.y"}))


def test_damage_that_is_0_everywhere_adds_no_need():
    study = study_of({"x": [1, 2], "lost": [0, 0]}, {"damage": {"collapse": "lost"}}, {"displacement": {"column": "x"}})
    assert column(sw.Assessment(study), "shelter_needs_index") == [0, 0]


def test_a_no_data_code_is_not_a_number():
    model = index({"poverty": [10, 20, 30, -999]})
    assert (scores(model)[:3], column(model, "coverage")) == ([0, 0.5, 1], [1, 1, 1, 0])
    assert notice(model.study, "cell.no_data_code").districts == ("D",)


def test_missing_is_not_zero():
    model = index({"x": [0.8], "y": [NAN], "z": [0.4]}, (0.5, 0.3, 0.2), bounds=[0, 1])
    assert scores(model) + column(model, "coverage") == pytest.approx([0.685714, 0.7], abs=5e-7)


def test_a_district_without_any_value_gets_the_mean_by_population():
    model = index({"x": [0, 1, NAN]}, population=[1000, 3000, 500])
    assert (scores(model)[2], column(model, "rank")) == (0.75, [3, 1, 2])
    assert notice(model, "needs.mean_score").districts == ("C",)


def test_leading_zeros_are_kept_and_their_loss_is_reported(town):
    assert [source.join[:6] for source in town.load().sources[2:]] == ["4 of 4"] * 3
    study = town.edit("census.csv", "007", "7").load()
    assert notice(study, "join.no_row", file="census.csv").districts == ("007",)
    notice(study, "join.spare_keys", keys=["7"], advice=("join.lost_zeros", {"aliases": '"7" = "007"'}))


def test_a_table_and_boundaries_that_disagree_lose_no_district(town):
    model = town.edit("map.geojson", '"NA"', '"D"').assess()
    assert model.table.loc["NA", "rank"] == 2
    assert notice(model, "study_file.no_polygon").districts == ("NA",)
    assert list(model.study.boundaries.strays) == ["D"]
    with refused("table.repeated_key", file="census.csv", keys=["012"]):
        town.append("census.csv", "012,1,1,1").load()


@pytest.mark.parametrize(
    ("weights", "code", "fields"),
    [
        ((0, 0), "weights.all_zero", {"members": ["health.x", "health.y"]}),
        *(((weight, 1), "weights.not_a_weight", {"path": "health.x"}) for weight in (NAN, -1, math.inf)),
    ],
)
def test_unusable_weights_are_refused_by_name(weights, code, fields):
    with refused(code, **fields):
        index({"x": [1, 0], "y": [0, 1]}, weights)


@pytest.mark.parametrize(("weights", "shares"), [((30, 10), [0.75, 0.25]), ((0, 5), [0, 1])])
def test_weights_need_not_sum_to_1(weights, shares):
    assert scores(index({"x": [1, 0], "y": [0, 1]}, weights)) == pytest.approx(shares)


def test_sort_order_is_not_rank():
    assert column(index({"x": [0.2, 0.9, 0.5]}), "rank") == [3, 1, 2]


@pytest.mark.parametrize("order", ["xyz", "zyx", "yxz"])
def test_the_order_of_a_sum_splits_no_tie(order):
    columns = {"x": [0.1, 0.3], "y": [0.2, 0.2], "z": [0.3, 0.1]}
    assert column(index({name: columns[name] for name in order}, bounds=[0, 1]), "rank") == [1, 1]


def test_a_direction_on_a_group_is_refused(town):
    town.append("study.toml", '[criteria.displacement]\ndirection = "lower"')
    with refused("study_file.not_for_a_group", places=["[criteria.displacement]"], keys=["direction"]):
        town.load()


def test_metres_are_never_taken_for_degrees(town):
    rings = {"007": square(368_000, 4_690_000, 1000)}
    town.write("map.geojson", geojson(rings, crs={"type": "name", "properties": {"name": "EPSG:32633"}}))
    assert shapely.get_coordinates(town.load().boundaries.shapes[0])[0] == pytest.approx([13.3973, 42.3511], abs=5e-5)
    with refused("geometry.wrong_crs", file="map.geojson", advice="geometry.name_crs"):
        town.write("map.geojson", geojson(rings)).load()


def test_an_invalid_polygon_is_repaired_whole(town):
    expected = town.assess().table
    model = town.write("map.geojson", geojson({"012": [[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]})).assess()
    assert [part.area for part in model.study.boundaries.shapes[1].geoms] == [1, 1]
    assert notice(model, "study_file.polygons_repaired").districts == ("012",)
    assert model.table.equals(expected)


def test_small_districts_add_up():
    study = study_of({"population": [4] * 10, "parent": "all"}, {"damage": {"collapse": 0}, "evacuated": 0.1})
    model = sw.Assessment(study, level="parent")
    assert [model.totals.displaced, *column(model, "displaced")] == pytest.approx([4, 4])


@pytest.mark.parametrize("weights", [(1, 1), (1, 0), (1, 99)])
def test_a_district_may_lead_on_everything(weights):
    model = index({"x": [9, 5, 1], "y": [9, 4, 1]}, weights)
    assert column(model, "rank") == [1, 2, 3]
    assert scores(model.copy(weights={})) == [1, 0.4375, 0]


def test_residents_are_not_occupants():
    totals = sw.Assessment(study_of({"population": [1000]}, {"damage": {"collapse": 1}, "occupancy": 0.4})).totals
    assert (totals.deaths, totals.displaced) == pytest.approx((3, 977))
