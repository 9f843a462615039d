"""Slips in a simulated study that would otherwise pass for a result, most often for low need."""

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from tests.messages import codes, notice, refused

VILLAGES = {
    "name": ["Harbour", "Hillside", "Mills"],
    "people": [4200, 2600, 900],
    "lon": [-135.0, -135.12, -135.25],
    "lat": [0.5, 0.58, 0.41],
    "stone": [600, 150, 200],
    "brick": [450, 400, 100],
}
DISTRICTS = {"file": "villages", "id": "name", "population": "people"}
PLACES = {"longitude": "lon", "latitude": "lat"}
CLASSES = {"classes": {"A": "stone", "B": "brick"}}
QUAKE = {"earthquake": {"magnitude": 6.2, "longitude": -135.03, "latitude": 0.52}, "realisations": 50}
TAGS = {"scale": "tags", "damage": {"red": "red"}}
MASONRY = {"library": "patras-masonry", "classes": {"A": "A_L", "B": "B_L"}}


def assess(columns=None, scenario=QUAKE, curves=None, **sections):
    spec = {
        "districts": DISTRICTS,
        "buildings": CLASSES | PLACES,
        "fragility": {"homes": {"library": "ems98-index"}},
        "scenarios": {"first": scenario},
    }
    tables = {"villages": pd.DataFrame(VILLAGES | (columns or {}))}
    if curves is not None:
        tables["curves"] = pd.DataFrame(curves)
        spec["fragility"] = {"own": {"file": "curves", "classes": {"*": "stone"}}}
    return sw.Assessment(sw.build_study(spec | sections, tables))


def doubts_of_curves(model):
    reasons = [item.fields["reason"] for item in model.notices if item.code == "fragility.suspect"]
    return [part.code for reason in reasons for part in reason.fields["parts"]]


@pytest.mark.parametrize("base", ["inspected", "total"])
@pytest.mark.parametrize("red", [[0.3, 0, 0.9], ["30%", "0%", "90%"]])
def test_a_report_of_shares_does_not_pass_for_counts(base, red):
    with refused("study.shares_for_counts", key=base):
        assess({"seen": [40, 10, 300], "red": red}, QUAKE | TAGS | {base: "seen"})


def test_the_advice_on_shares_gives_the_result_of_counts():
    columns, report = {"seen": [40, 10, 300]}, QUAKE | TAGS | {"inspected": "seen"}
    counted = assess(columns | {"red": [12, 0, 270]}, report)
    report["damage"] = {"green": "green", "red": "red"}
    shared = assess(columns | {"red": [0.3, 0, 0.9], "green": [0.7, 1, 0.1]}, report)
    assert shared.totals.displaced == pytest.approx(counted.totals.displaced)


def test_given_shares_beside_a_count_of_homes_are_doubted():
    given = {"scale": "syner-g", "total": "stone", "damage": {"collapse": "red"}}
    assert "study.shares_for_counts" in codes(assess({"red": [0.3, 0, 0.9]}, given))
    assert "study.shares_for_counts" not in codes(assess({"red": [1, 0, 1]}, given))
    assert "study.shares_for_counts" not in codes(assess({"red": [0.3, 0, 0.9]}, given | {"total": 1}))


def test_a_sample_given_as_the_total_is_doubted():
    model = assess({"seen": [40, 550, 300], "red": [4, 0, 30]}, QUAKE | TAGS | {"total": "seen"})
    assert notice(model, "simulation.small_total").districts == ("Harbour",)
    assert "casualties.more_than_homeless" not in codes(model)  # in Hillside, a fraction of one


@pytest.mark.parametrize(
    ("night", "doubted"), [([4000, 2500, 850], True), ([0.9] * 3, True), ([1500, 900, 300], False)]
)
def test_occupants_in_another_unit_than_the_residents_are_doubted(night, doubted):
    buildings = CLASSES | PLACES | {"residents": "dwellings", "night": "night"}
    model = assess({"dwellings": [1600, 1000, 350], "night": night}, QUAKE | {"time": "night"}, buildings=buildings)
    assert ("buildings.occupants_off_residents" in codes(model)) == doubted


def test_classes_that_fall_short_of_the_buildings_are_doubted():
    model = assess({"all": [1050, 900, 301]}, buildings=CLASSES | PLACES | {"number": "all"})
    assert notice(model, "buildings.classes_off_number").districts == ("Hillside",)


def test_a_share_among_counts_is_refused():
    with refused("buildings.counts_and_shares"):
        assess(buildings=PLACES | {"classes": {"A": 0.5, "B": "brick"}})


def test_buildings_stand_where_their_district_is_said_to():
    model = assess(districts=DISTRICTS | PLACES, buildings=CLASSES)
    pd.testing.assert_frame_equal(model.table, assess().table)
    notice(model, "buildings.assumed_at_middle")
    with refused("buildings.districts_not_degrees"):
        assess(districts=DISTRICTS | {"longitude": "lat", "latitude": "lon"}, buildings=CLASSES)


def test_a_lost_sign_leaves_a_district_unknown_and_not_unshaken():
    model = assess({"lon": [-135.0, 135.12, -135.25]})
    assert notice(model, "buildings.slipped").districts == ("Hillside",)
    assert np.isnan(model.table.displaced["Hillside"])


@pytest.mark.parametrize("lon", [[179.9, -179.9, 179.8], [179.9, 160.0, 179.8]])
def test_places_over_the_antimeridian_or_merely_far_are_kept(lon):
    scenario = QUAKE | {"earthquake": QUAKE["earthquake"] | {"longitude": 179.9}}
    assert assess({"lon": lon}, scenario).totals.unassessed == 0


def test_no_shaking_at_all_is_doubted():
    model = assess({"pga": [0.3, 0, 0.1]}, {"shaking": {"pga": "pga", "unit": "g"}})
    assert notice(model, "shaking.zero").districts == ("Hillside",)


@pytest.mark.parametrize(("last", "doubted"), [(0.05, True), (0.5, False)])
def test_curves_that_end_in_weak_shaking_are_doubted(last, doubted):
    curves = {"class": "stone", "PGA (g)": [0.01, last], "yield": [0, 0.6], "collapse": [0, 0.1]}
    assert ("curves.end_early" in doubts_of_curves(assess(curves=curves))) == doubted


@pytest.mark.parametrize(("unit", "doubted"), [("g", True), ("m/s2", False)])
def test_medians_in_metres_taken_for_g_are_doubted(unit, doubted):
    curves = {"class": "stone", "state": ["yield", "collapse"], "median": [1.5, 5], "beta": 0.6}
    assert (
        "curves.undamaged_at_1g" in doubts_of_curves(assess(curves=curves | {"measure": "PGA", "unit": unit}))
    ) == doubted


def test_a_misspelt_class_does_not_slip_through_to_a_pattern():
    model = assess(fragility={"homes": MASONRY | {"classes": {"a": "A_L", "spare": "B_L", "*": "C_L"}}})
    notice(model, "fragility.class_misspelt", keys=["'a' for 'A'"])


def test_a_capped_intensity_is_named_in_round_figures():
    model = assess({"mmi": [9.87654, 7, 7]}, {"shaking": {"intensity": "mmi"}, "casualty_model": "syner-g-italy"})
    notice(model, "casualties.intensity_capped", districts="Harbour has 9.9")


def test_the_median_pga_is_kept():
    """With this scatter, the mean would be 38% above it."""
    scenario = {"shaking": {"pga": "pga", "unit": "%g", "sigma": 0.8}, "realisations": 4000}
    pga = assess({"pga": [30, None, 10]}, scenario, fragility={"homes": MASONRY}).details.pga
    assert pga[VILLAGES["name"]].tolist() == pytest.approx([0.3, np.nan, 0.1], rel=0.05, nan_ok=True)
