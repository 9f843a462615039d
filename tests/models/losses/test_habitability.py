"""Damage, usability and outages. Expected values are worked by hand from the book's tables."""

import math

import pytest

import shelterwise as sw
from tests.messages import codes, notice
from tests.reports import with_reports
from tests.town import column, study_of

UNDAMAGED = {"collapse": 0}


def assess(settings=None, **scenario):
    return sw.Assessment(study_of({"blank": [math.nan]}, {"deaths": 0} | scenario), **settings or {})


@pytest.mark.parametrize(
    ("scale", "displaced"),
    [
        ("syner-g", {"none": 0, "yield": 530, "collapse": 980}),
        ("ems98", {"D0": 0, "D1": 0, "D2": 530, "D3": 530, "D4": 980, "D5": 980}),
        ("hazus", {"none": 0, "slight": 0, "moderate": 530, "extensive": 755, "complete": 980}),
    ],
)
def test_table_4_1_on_each_state_of_each_scale(scale, displaced):
    found = {state: assess(scale=scale, damage={state: 1}).totals.displaced for state in displaced}
    assert found == pytest.approx(displaced)


@pytest.mark.parametrize(
    ("outage", "settings", "displaced"),
    [
        ({"water": 1, "power": 1}, {}, 1000),
        ({"water": 1}, {}, 0),
        ({"water": 1}, {"weather": "bad"}, 1000),
        ({"gas": 1}, {"weather": "bad"}, 0),
        ({"water": 0.6, "power": 0.2}, {}, 200),
        ({"water": 0.2, "power": 0.6}, {"weather": "bad"}, 600),
        ({"water": 0.9, "power": 0.8}, {"outage_rule": "district"}, 130),
        ({"water": 0.95, "power": 0.85}, {"outage_rule": "district"}, 1000),
        ({"water": 0.7, "power": 0.1}, {"outage_rule": "district", "weather": "bad"}, 1000),
        ({"water": 0.5, "power": 0.1}, {"outage_rule": "district", "weather": "bad"}, 130),
        ({"water": 0.5, "power": 0.09}, {"outage_rule": "district", "weather": "bad"}, 0),
        # 20% lack one service of three, which empties the 13% of partly usable homes; 30% lack two or more.
        ({"water": 0.5, "power": 0.3, "gas": 0.1}, {"weather": "bad", "gas_weight": 0.5}, 326),
    ],
)
def test_table_7_2_outages_in_undamaged_homes(outage, settings, displaced):
    assert assess(settings, damage=UNDAMAGED, outage=outage).totals.displaced == pytest.approx(displaced)


def test_an_unknown_outage_is_none_and_one_above_1_is_1():
    model = assess({"weather": "bad"}, damage=UNDAMAGED, outage={"water": 1.4, "power": "blank"})
    assert model.totals.displaced == pytest.approx(1000)
    assert notice(model, "habitability.outage_unknown", utility="power").districts == ("A",)
    notice(model, "habitability.outage_above_one", utility="water", districts="A has 1.4")


def test_the_displaced_are_kept_apart_by_cause():
    totals = assess(damage={"yield": 1}, outage={"water": 0.5, "power": 0.5}, evacuated=0.2, deaths=30).totals
    causes = totals.displaced_by_damage, totals.displaced_by_outage, totals.displaced_by_order
    assert causes == pytest.approx((530 - 30, 235, 47))
    assert totals.displaced == pytest.approx(782)


def test_more_dead_than_homeless_displaces_nobody_and_is_doubted():
    model = assess(damage={"collapse": 0.01}, deaths=50)
    assert column(model, "uninhabitable_index") == [0]
    assert notice(model, "casualties.more_than_homeless").districts == ("A",)


@pytest.mark.parametrize(
    ("scenario", "displaced", "code"),
    [
        ({"total": None, "damage": {"none": 300, "collapse": 100}}, 245, None),
        ({"total": None, "damage": {"none": 0.75, "collapse": 0.25}}, 245, None),
        ({"total": None, "damage": {"none": 0.6, "collapse": 0.2}}, 245, "scenario_file.shares_off_one"),
        ({"total": 403, "damage": {"none": 300, "collapse": 100}}, 245, None),
        ({"total": 500, "damage": {"none": 300, "collapse": 100}}, 245, "scenario_file.states_off_total"),
        ({"total": None, "inspected": 40, "damage": {"collapse": 10}}, 245, "result.provisional"),
        ({"total": 400, "inspected": 40, "damage": {"collapse": 10}}, 245, "result.provisional"),
        ({"total": 40, "inspected": 40, "damage": {"collapse": 10}}, 245, None),
    ],
)
def test_ways_to_give_damage(scenario, displaced, code):
    model = assess(**scenario)
    assert model.totals.displaced == pytest.approx(displaced)
    assert [item.code for item in model.notices if item.districts] == ([code] if code else [])
    assert model.details["provisional"].tolist() == [code == "result.provisional"]


@pytest.mark.parametrize(
    "scenario",
    [
        {"total": None, "inspected": 0, "damage": UNDAMAGED},
        {"total": None, "inspected": 0, "damage": {"none": 400, "collapse": 0}},
        {"total": None, "inspected": "blank", "damage": {"none": 400, "collapse": 0}},
        {"total": 0, "damage": UNDAMAGED},
        {"total": "blank", "damage": UNDAMAGED},
        {"damage": {"yield": 0, "collapse": "blank"}},
    ],
)
def test_unknown_damage_is_unassessed_and_not_undamaged(scenario):
    model = assess(**scenario)
    assert model.table.iloc[0].drop(["name", "population"]).isna().all()
    assert math.isnan(model.totals.displaced)
    assert notice(model, "result.unknown_damage").districts == ("A",)


def without_water(**settings):
    columns = {"water": [1, 0.5, 0]}
    scenario = {"damage": {"collapse": 0}, "outage": {"water": "water", "power": 0}}
    return sw.Assessment(study_of(columns, scenario), **settings)


@pytest.mark.parametrize(("weather", "expected"), [("good", [250, 125, 0]), ("bad", [400, 200, 0])])
def test_under_the_graded_rule_any_outage_displaces_some(weather, expected):
    model = without_water(outage_rule="graded", weather=weather)
    assert column(model, "displaced") == pytest.approx(expected)
    assert not [code for code in codes(model) if code.startswith("habitability.threshold")]


def test_the_books_threshold_stays_the_default_and_says_what_it_does():
    model = without_water()
    assert column(model, "displaced") == [0, 0, 0]
    notice(model, "habitability.threshold_hides", districts=["A", "B"])
    model.weather = "bad"
    assert column(model, "displaced") == pytest.approx([1000, 500, 0])
    notice(model, "habitability.threshold_empties", districts=["A", "B"])


def test_the_rule_follows_the_scenario_until_it_is_chosen():
    plain = without_water().study
    study = plain.replace(scenarios={**with_reports(plain, {1: {"water": 1}}).scenarios, **plain.scenarios})
    model = sw.Assessment(study)
    assert model.habitability.outage_rule == "graded"
    model.scenario = "main"
    assert (model.habitability.outage_rule, model.totals.displaced) == ("households", 0)
    assert model.copy(scenario="2027-03-03").settings["outage_rule"] == "graded"
    model.habitability.outage_rule = "district"
    model.scenario = "2027-03-03"
    assert model.settings["outage_rule"] == "district"
    asked = study.replace(settings={"outage_rule": "households"})
    assert sw.Assessment(asked).settings["outage_rule"] == "households"
