"""Joins by place, on invented squares near the equator."""

from itertools import pairwise

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

import shelterwise as sw
from shelterwise.io.joins.by_place import containing
from tests.messages import notice, refused

NAN = np.nan


def strips(*edges, **columns):
    """Polygons side by side, between these hundredths of a degree."""
    spans = edges if isinstance(edges[0], tuple) else pairwise(edges)
    boxes = [shapely.box(10 + west / 100, 0, 10 + east / 100, 0.01) for west, east in spans]
    return geopandas.GeoDataFrame(columns, geometry=boxes, crs=4326)


def joined(other, districts=None, **keys):
    """A study whose one indicator is the column `x` of `other`."""
    districts = strips(0, 1, 2, 3, id=list("ABC"), people=[100, 300, 600]) if districts is None else districts
    spec = {
        "districts": {"file": "districts", "id": "id", "population": "people"},
        "tables": {"other": {"file": "other", **keys}},
        "scenarios": {"main": {"scale": "syner-g", "total": 1, "damage": {"collapse": 0.1}}},
        "criteria": {"health": {"x": {"column": "x"}}},
    }
    return sw.build_study(spec, {"districts": districts, "other": other})


def values(study):
    return pytest.approx(np.ravel(study.indicator_values["health.x"]).tolist(), nan_ok=True)


POINTS = {"join": "points", "longitude": "lon", "latitude": "lat"}
HOUSES = pd.DataFrame({"lon": [10.002, 10.008, 10.015], "lat": 0.005, "x": [1, 2, 4]})


def test_points_are_summed_and_a_district_without_any_is_unknown():
    study = joined(HOUSES, **POINTS)
    assert values(study) == [3, 4, NAN]
    assert notice(study, "join.no_row").districts == ("C",)


def test_a_point_on_a_border_counts_once_in_the_first_district():
    border = pd.DataFrame({"lon": [10.01, 10.02, 10.03, 10], "lat": [0.005, 0.01, 0.01, 0], "x": [1, 2, 4, 8]})
    assert values(joined(border, **POINTS)) == [9, 2, 4]


def test_points_outside_or_without_a_position_are_named():
    study = joined(pd.concat([HOUSES, pd.DataFrame({"lon": [11, NAN], "lat": 0.005, "x": 100})]), **POINTS)
    assert values(study) == [3, 4, NAN]
    notice(study, "join.points_outside", count=2, rows="4, 5")


def test_swapped_coordinates():
    with refused("join.swapped_coordinates"):
        joined(HOUSES.rename(columns={"lon": "lat", "lat": "lon"}), **POINTS)


def test_projected_coordinates_need_their_system():
    east, north = Transformer.from_crs(4326, 32632, always_xy=True).transform(HOUSES["lon"], HOUSES["lat"])
    projected = HOUSES.assign(lon=east, lat=north)
    with refused("join.no_point_inside"):
        joined(projected, **POINTS)
    assert values(joined(projected, **POINTS, crs="EPSG:32632")) == [3, 4, NAN]


def test_a_footprint_counts_where_its_middle_is():
    assert values(joined(strips((0.9, 1.5), (2.1, 2.2), x=[1, 2]).to_crs(3857), join="points")) == [NAN, 1, 2]


def test_points_need_positions_and_districts_need_polygons():
    with refused("join.no_positions"):
        joined(HOUSES, join="points")
    with refused("join.no_district_polygons"):
        joined(HOUSES, pd.DataFrame({"id": ["A"], "people": 1}), **POINTS)
    with refused("join.no_polygons"):
        joined(HOUSES, join="area")


def test_the_grid_search_agrees_with_testing_every_shape():
    random = np.random.default_rng(0)
    discs = shapely.buffer(shapely.points(random.uniform(0, 10, (40, 2))), random.uniform(0.01, 2, 40))
    shapes = np.array([None, *shapely.difference(discs, shapely.buffer(shapely.centroid(discs), 0.005))])
    x, y = np.vstack([random.uniform(-3, 13, (5000, 2)), shapely.get_coordinates(shapes), [[NAN, 1]]]).T
    holds = shapely.intersects_xy(shapes[:, None], x, y)
    assert containing(shapes, x, y).tolist() == np.where(holds.any(axis=0), holds.argmax(axis=0), -1).tolist()


ZONES = strips(0, 1.5, 3, x=[30, 60])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"join": "area"}, [20, 10 + 20, 40]),
        ({"join": "population"}, [30 * 100 / 250, 30 * 150 / 250 + 60 * 150 / 750, 60 * 600 / 750]),
        ({"join": "area", "rates": "X"}, [30, 45, 60]),
        ({"join": "population", "rates": ["x"]}, [30, 45, 60]),
    ],
)
def test_counts_are_split_and_rates_averaged(keys, expected):
    study = joined(ZONES.to_crs(3857), **keys)
    assert values(study) == expected
    code = "join.split_by_area" if keys["join"] == "area" else "join.split_by_population"
    assert notice(study, code).kind == "assumed"


def test_areas_are_true_far_from_the_equator():
    boxes = [shapely.box(0, 0, 1, 30), shapely.box(0, 30, 1, 90)]  # half of a hemisphere lies below 30°
    districts = geopandas.GeoDataFrame({"id": ["A", "B"], "people": 1}, geometry=boxes, crs=4326)
    whole = geopandas.GeoDataFrame({"x": [100]}, geometry=[shapely.box(0, 0, 1, 90)], crs=4326)
    assert values(joined(whole, districts, join="area")) == [50, 50]


EDGES = st.sets(st.integers(1, 999), max_size=6).map(lambda cuts: [0, *sorted(cut / 10 for cut in cuts), 100])


@given(EDGES, EDGES, st.sampled_from(["area", "population"]), st.data())
def test_moving_counts_keeps_their_total(ours, theirs, way, data):
    people = [1, *(data.draw(st.sampled_from([0, 7, 5000, NAN])) for _ in ours[2:])]
    counts = [data.draw(st.integers(0, 10**6)) for _ in theirs[1:]]
    study = joined(strips(*theirs, x=counts), strips(*ours, id=range(len(people)), people=people), join=way)
    moved = np.ravel(study.indicator_values["health.x"])
    assert moved.sum() == pytest.approx(sum(counts))
    assert moved.min() >= 0


def test_a_district_of_unknown_population_does_not_hand_its_part_to_the_others():
    districts = strips(0, 1, 2, 3, id=list("ABC"), people=[NAN, 300, 600])
    assert values(joined(ZONES, districts, join="population")) == [20, 10 + 12, 48]


def test_partial_cover_gives_no_count_and_a_rate_only_from_half():
    study = joined(strips(0, 1.7, x=[34]), join="area")
    assert values(study) == [20, NAN, NAN]
    assert notice(study, "join.partly_covered").districts == ("B",)
    assert notice(study, "join.under_half_covered").districts == ("C",)
    assert values(joined(strips(0, 1.7, x=[34]), join="area", rates="x")) == [34, 34, NAN]
    assert values(joined(strips(0, 1.3, x=[34]), join="area", rates="x")) == [34, NAN, NAN]


def test_an_unknown_polygon_makes_its_districts_unknown_but_a_sliver_does_not():
    assert values(joined(strips(0, 1.5, 3, x=[30, NAN]), join="area")) == [20, NAN, NAN]
    assert values(joined(strips(0, 0.999, 3, x=[30, NAN]), join="area")) == [30, NAN, NAN]


def test_what_lies_outside_the_districts_is_left_out():
    study = joined(strips(0, 6, x=[60]), join="area")
    assert values(study) == [10, 10, 10]
    notice(study, "join.reaches_outside", rows=[1])
    with refused("join.no_overlap"):
        joined(strips(50, 60, x=[1]), join="area")


def test_a_share_that_is_split_as_a_count_is_doubted():
    notice(joined(ZONES.assign(x=[0.3, 0.6]), join="area"), "join.share_split_as_count", column="x")


def test_a_region_beside_its_parts_is_not_counted_twice():
    nested = strips((0, 1.5), (1.5, 3), (0, 3), x=[30, 60, 90], level=["part", "part", "region"])
    with refused("join.nested_polygons"):
        joined(nested, join="area")
    assert values(joined(nested, join="area", where={"level": "part"})) == [20, 30, 40]


def test_keys_that_would_have_no_effect_are_refused():
    with refused("join.no_effect_unless", key="rates", other="join"):
        joined(HOUSES, **POINTS, rates="x")
    with refused("join.no_effect_with", key="key", other="join"):
        joined(ZONES, join="area", key="x")
    with refused("table.no_column", column="y"):
        joined(ZONES, join="area", rates="y")


@pytest.mark.parametrize("mark", ".,")
def test_degrees_with_three_decimals_are_not_thousands(tmp_path, mark):
    HOUSES.to_csv(tmp_path / "houses.csv", sep=";", decimal=mark, index=False)
    assert values(joined(tmp_path / "houses.csv", **POINTS)) == [3, 4, NAN]
