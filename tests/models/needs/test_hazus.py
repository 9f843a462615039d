"""A made-up tract, worked by hand through the Hazus equations and the Sphere minimums."""

import math

import pytest

import shelterwise as sw
from tests.messages import notice, refused
from tests.town import study_of

HAZUS = {
    "single_family": 1200,
    "multi_family": 800,
    "income": {"classes": [0.10, 0.15, 0.25, 0.20, 0.30]},
    "ethnicity": {"classes": [2500, 750, 1250, 400, 100]},
}
BY_KIND = {"single_family_damage": {"complete": 0.05}, "multi_family_damage": {"extensive": 0.15, "complete": 0.08}}


def tract(scenario=BY_KIND, hazus=HAZUS):
    return sw.Assessment(study_of({"population": [5000, 5000], "parent": "p"}, scenario, hazus=hazus))


def opinion(model):
    return model.second_opinion.iloc[0][["hazus_displaced", "hazus_shelter_seekers"]].tolist()


def test_the_worked_example_at_both_levels():
    assert opinion(tract()) == pytest.approx([580, 171.303])
    assert opinion(tract().copy(level="parent")) == pytest.approx([1160, 342.606])


def test_both_kinds_of_dwelling_may_take_the_districts_damage():
    model = tract({"scale": "hazus", "damage": {"moderate": 0.3, "extensive": 0.1, "complete": 0.05}})
    assert opinion(model)[0] == pytest.approx(5000 * (0.6 * 0.05 + 0.4 * 0.14))


def test_own_coefficients():
    own = {"multi_family_emptied": [0, 0, 1], "income": {"classes": [1, 3], "factors": [0.6, 0.2], "weight": 0.27}}
    assert opinion(tract(hazus=HAZUS | own)) == pytest.approx([310, 310 * (0.3 + 0.3355) / 2])


def test_a_missing_category_passes_on_its_weight_and_none_gives_no_figure():
    model = tract(hazus={key: value for key, value in HAZUS.items() if key != "ethnicity"})
    assert opinion(model)[1] == pytest.approx(580 * 0.2805)
    notice(model, "study_file.hazus_category_absent", categories=["ethnicity"])
    assert math.isnan(opinion(tract(hazus={"single_family": 1, "multi_family": 1}))[1])


@pytest.mark.parametrize(
    ("attempt", "code", "fields"),
    [
        (lambda: sw.Assessment(study_of({"x": [1]})).second_opinion, "needs.no_hazus_inputs", {}),
        (lambda: tract({}).second_opinion, "needs.not_hazus_scale", {"scale": "syner-g"}),
        (
            lambda: tract(hazus=HAZUS | {"income": {"classes": [1, 2]}}),
            "study_file.hazus_factors_differ",
            {"classes": 2, "factors": 5},
        ),
        (lambda: tract(hazus=HAZUS | {"multi_family": -1}), "study.negative", {}),
        (lambda: tract({"single_family_damage": {"complete": 5}}), "study.share_too_large", {"most": 1}),
    ],
)
def test_refusals(attempt, code, fields):
    with refused(code, **fields):
        attempt()


def test_supplies_for_the_worked_example_and_none_for_the_unassessed():
    study = study_of({"population": [580, math.nan]}, {"damage": {"collapse": 0}, "evacuated": 1})
    supplies = sw.Assessment(study, shelter_rate=0.29535).supplies.drop(columns=["name", "parent"])
    expected = {
        "shelter_seekers": 171.303,
        "covered_area_m2": 599.5605,
        "water_litres_a_day": 2569.545,
        "water_points": 0.685212,
        "toilets": 8.56515,
        "food_kcal_a_day": 359_736.3,
    }
    assert supplies.loc["A", list(expected)].to_dict() == pytest.approx(expected)
    assert supplies.loc["B"].isna().all()
