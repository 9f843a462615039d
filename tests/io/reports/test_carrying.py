"""`carry`: a morning's sheet that lists only what has changed."""

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.models.analysis.shelter_counts import carried_from
from tests.messages import codes, notice, refused

TOWNS = pd.DataFrame({"town": ["Alder", "Birch", "Cedar", "Dale"], "people": 1000, "homes": 100})
DAMAGE = {"key": "town", "scale": "syner-g", "total": "homes", "damage": {"collapse": "ruined"}}
TABLES = {
    "mon": pd.DataFrame({"town": ["Alder", "Birch", "Cedar"], "ruined": [5, 20, 30], "seen": [50, 100, 100], "n": 4}),
    "tue": pd.DataFrame({"town": ["Birch"], "ruined": [25], "n": [6]}),
    "wed": pd.DataFrame({"town": ["Cedar"], "ruined": [35], "n": [None]}),
}
MONDAY = {"inspected": "seen", "deaths": "n", "observed": "n", "outage": {"water": 0.5}}


def build(scenarios):
    districts = {"file": "towns", "id": "town", "population": "people"}
    return sw.build_study({"districts": districts, "scenarios": scenarios}, TABLES | {"towns": TOWNS})


def mornings(**wednesday):
    return {
        "wed": DAMAGE | {"file": "wed", "carry": "tue", "deaths": "n"} | wednesday,
        "tue": DAMAGE | {"file": "tue", "carry": "mon", "deaths": "n", "label": "Tuesday"},
        "mon": DAMAGE | {"file": "mon", "as_of": "2027-03-01"} | MONDAY,
    }


def test_what_is_unknown_or_absent_is_taken_through_the_chain():
    today = build(mornings()).scenarios["wed"]
    assert today.damage[:, -1] == pytest.approx([0.1, 0.25, 0.35, np.nan], nan_ok=True)
    assert today.provisional.tolist() == [True, False, False, False]
    assert today.deaths == pytest.approx([4, 6, 4, np.nan], nan_ok=True)
    assert today.outage["water"].tolist() == [0.5] * 4
    assert today.observed is None


def test_each_figure_is_dated_by_the_scenario_that_it_first_came_from():
    scenarios = mornings()
    del scenarios["mon"]["outage"]
    model = sw.Assessment(build(scenarios))
    carried = notice(model, "scenario_file.carried")
    assert carried.districts == ("Alder", "Birch", "Cedar")
    assert [(each.fields["date"], each.fields["names"]) for each in carried.fields["clauses"]] == [
        ("2027-03-01", ["Alder"]),
        ("Tuesday", ["Birch"]),
        ("2027-03-01", ["Alder", "Cedar"]),
    ]
    notice(model, "join.no_row", districts=["Dale"])
    origin = model.result.scenario.origins["damage.collapse"]
    assert origin.fields["own"] == "'ruined' in wed"
    assert [each.fields["origin"] for each in origin.fields["older"]] == ["'ruined' in mon", "'ruined' in tue"]
    dates = [carried_from(model.result, "damage", row) for row in range(4)]
    assert [date and date.fields["date"] for date in dates] == ["1 Mar", "Tuesday", None, None]


def test_a_morning_may_give_no_damage_at_all():
    study = build(mornings() | {"thu": {"carry": "wed", "injured": 7}})
    assert study.scenarios["thu"].damage == pytest.approx(study.scenarios["wed"].damage, nan_ok=True)


def test_a_long_chain_says_no_more_than_a_short_one():
    later = {f"m{day}": DAMAGE | {"file": "tue", "carry": f"m{day - 1}"} for day in range(200, 0, -1)}
    study = build(later | {"m0": mornings()["mon"]})
    first, last = study.scenarios["m1"], study.scenarios["m200"]
    assert last.origins == first.origins
    assert last.notices == first.notices
    assert codes(last) == ["scenario_file.carried"]


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"carry": "tues"}, "scenario_file.carry_unknown"),
        ({"carry": "wed"}, "scenario_file.carry_in_a_circle"),
        ({"scale": "ems98", "damage": {"D5": "ruined"}}, "scenario_file.carry_other_scale"),
    ],
)
def test_what_cannot_be_carried_is_refused(keys, code):
    with refused(code, places=["[scenarios.wed]"]):
        build(mornings(**keys))


def test_a_longer_circle_is_named():
    scenarios = mornings()
    scenarios["mon"]["carry"] = "tue"
    with refused("scenario_file.carry_in_a_circle", names=["tue", "mon"]):
        build(scenarios)
