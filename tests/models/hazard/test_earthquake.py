"""An earthquake's keys, and what it says of itself and of its model's range."""

import pickle

import numpy as np
import pytest

from shelterwise.models.hazard.earthquake import Earthquake
from shelterwise.models.hazard.settings import Hazard
from tests.messages import refused
from tests.shaking import WEST, drawn, east_by, nearest, quake, remark, sites_at
from tests.town import assert_mentions


def test_an_earthquake_says_what_it_is_and_is_made_again_from_its_keys():
    earthquake = quake(magnitude=np.float64(6.3), longitude=225, latitude=-0.5, strike=134, dip=56, rake=None)
    assert earthquake.title == "magnitude 6.3 at 0.50 S, 135.00 W"
    assert earthquake.epicentre == (-135, -0.5)
    assert_mentions(earthquake.description, "strike 134", "Akkar and Bommer", "European")
    for again in (Earthquake.from_keys(earthquake.keys, Hazard()), pickle.loads(pickle.dumps(earthquake))):
        assert (
            drawn(again, east_by([5, 9]), "PGA", count=3) == drawn(earthquake, east_by([5, 9]), "PGA", count=3)
        ).all()


@pytest.mark.parametrize(
    ("keys", "code", "fields"),
    [
        ({"magnitude": 63}, "hazard.key_out_of_range", {"low": 3, "high": 9.5, "hint": None}),
        ({"magnitude": "6.3"}, "hazard.not_a_number", {"value": "6.3"}),
        ({"magnitude": float("nan")}, "hazard.not_a_number", {"key": "magnitude"}),
        ({"magnitude": None}, "hazard.key_needed", {"key": "magnitude"}),
        ({"latitude": 135, "longitude": 0}, "hazard.key_out_of_range", {"hint": "hazard.may_be_swapped"}),
        ({"longitude": 350_000}, "hazard.key_out_of_range", {"hint": "hazard.looks_projected"}),
        ({"depth": 8200}, "hazard.key_out_of_range", {"hint": "hazard.looks_like_metres"}),
        ({"depth": -8}, "hazard.key_out_of_range", {"meaning": "hazard.meaning_depth"}),
        ({"dept": 8}, "hazard.unknown_key", {"suggestion": nearest("depth")}),
        ({"mechanism": "strike slip"}, "hazard.unknown_mechanism", {"suggestion": nearest("strike-slip")}),
        ({"mechanism": ["normal"]}, "hazard.unknown_mechanism", {}),
        ({"mechanism": "normal", "rake": 90}, "hazard.rake_and_mechanism", {}),
        ({"dip": 50}, "hazard.no_strike", {"keys": ["dip"]}),
        ({"strike": 0, "dip": 0}, "hazard.key_out_of_range", {"key": "dip"}),
    ],
)
def test_a_wrong_earthquake_is_refused(keys, code, fields):
    with refused(code, **fields):
        quake(**keys)


@pytest.mark.parametrize(
    ("place", "advice"),
    [
        ((-20, -60), "hazard.swapped"),
        ((60, -20), "hazard.longitude_sign"),
        ((-60, 20), "hazard.latitude_sign"),
        ((60, 20), "hazard.both_signs"),
        ((120, 20), "hazard.check_place"),
    ],
)
def test_an_earthquake_far_from_every_site_names_the_likely_slip(place, advice):
    with refused("hazard.far_earthquake", advice=advice, centre="20.00 S, 60.05 W"):
        drawn(quake(longitude=place[0], latitude=place[1]), sites_at([-60, -60.1], -20), "PGA")


def test_a_model_out_of_its_range_says_so():
    def fields(km, **keys):
        return quake(**keys).fields(east_by(km), ["PGA"], 2, 0)

    assert remark(fields([50, 150]), "hazard.distance_extrapolated").sites.tolist() == [False, True]
    assert remark(fields([250]), "hazard.far_earthquake", km=pytest.approx(250)).kind == "doubtful"
    assert remark(fields([5], magnitude=4.2), "hazard.magnitude_extrapolated", magnitude=4.2).kind == "doubtful"
    assert remark(fields([5], depth=120), "hazard.depth_ignored", depth=120).kind == "doubtful"
    assert remark(fields([5]), "hazard.point_source").kind == "doubtful"
    full = quake(strike=0, dip=80, length=20, width=9, depth=8, rake=0)
    assert not full.fields(east_by(5, vs30=400), ["PGA"], 2, 0).remarks


def test_a_site_without_a_place_is_unknown():
    fields = quake().fields(sites_at([WEST, np.nan]), ["PGA", "intensity"], 2, 0)
    assert fields.known.tolist() == [True, False]
    assert (fields.draw(0, 2)["PGA"][:, 0] > 0).all()
    assert remark(fields, "shaking.unplaced").sites.tolist() == [False, True]
    with refused("shaking.no_places", source="shaking.an_earthquake"):
        drawn(quake(), sites_at([np.nan]), "PGA")
