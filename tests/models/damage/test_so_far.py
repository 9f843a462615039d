"""Damage so far is a lower bound: ungraded homes count, and it raises a simulation without wiping it."""

from statistics import NormalDist

import numpy as np
import pytest

import shelterwise as sw
from shelterwise.models.damage.so_far import USUAL_MIX, common_factor, with_ungraded
from tests.messages import codes, notice
from tests.reports import with_reports
from tests.town import column, study_of

USUAL = np.array(USUAL_MIX["syner-g"])


def test_ungraded_homes_take_the_districts_mix_or_else_the_studys_or_else_the_usual():
    damage = np.array([[0.6, 0.3, 0.1], [1, 0, 0], [np.nan] * 3])
    found = with_ungraded(damage, np.array([0.4, 0.8, np.nan]), USUAL)
    assert found == pytest.approx(np.array([[0.2, 0.6, 0.2], [0.2, 0.6, 0.2], [np.nan] * 3]), nan_ok=True)
    assert with_ungraded(damage[1:2], np.array([0.5]), USUAL)[0] == pytest.approx([0.705, 0.205, 0.09])


def test_where_fewer_homes_are_damaged_fewer_of_them_are_ruined():
    found = with_ungraded(np.array([[0.6, 0.3, 0.1], [1, 0, 0]]), np.array([0.1, 0.05]), USUAL)
    normal = NormalDist()
    gap = normal.inv_cdf(0.5) - normal.inv_cdf(0.5 * 0.25)
    ruined = normal.cdf(normal.inv_cdf(0.05) - gap)
    assert found[1] == pytest.approx([0.95, 0.05 - ruined, ruined])
    assert ruined < 0.05 * 0.25 / 4


def test_one_graded_ruin_does_not_ruin_thousands_of_ungraded_homes():
    found = with_ungraded(np.array([[0.9999, 0, 0.0001]]), np.array([0.5]), USUAL)
    assert found[0, 2] == pytest.approx(0.09, abs=0.002)


def test_ungraded_homes_displace_people_and_the_result_says_that_it_is_a_lower_bound():
    report = {"damage": [[0.9, 0, 0.1]] * 2, "ungraded": [0.1, 0], "deaths": 0}
    model = sw.Assessment(with_reports(study_of({"population": [1000] * 2}), {4: report}))
    assert column(model, "displaced") == pytest.approx([196, 98])
    notice(model, "response.ungraded", districts=["A"])
    assert "response.so_far" in codes(model)
    assert "result.provisional" not in codes(model)


def test_only_an_excess_corrects_the_common_level():
    modelled = np.full(3, 0.1)
    assert common_factor(np.array([0.4, 0.4, np.nan]), modelled) == pytest.approx(2)
    assert common_factor(np.array([0.01, 0, np.nan]), modelled) == 1


@pytest.fixture(scope="module")
def city():
    return sw.load_study("demo-city")


def updated(city, shares, scale="syner-g"):
    damage = np.full((60, 3), np.nan)
    damage[:4] = shares
    simulation = city.scenarios["modelled"].simulation
    return sw.Assessment(
        with_reports(city, {3: {"damage": damage}}, simulation=simulation, scale=scale, lifelines=None)
    )


def test_a_little_reported_damage_leaves_the_simulation_and_its_range(city):
    model = updated(city, [1 - 2e-9, 1e-9, 1e-9])
    alone = sw.Assessment(city, "modelled").totals
    assert model.totals.displaced_by_damage == pytest.approx(alone.displaced_by_damage, rel=1e-4)
    low, high = model.totals.intervals["displaced"]
    assert high > 2 * low
    assert model.details["basis"].value_counts().to_dict() == {"modelled": 56, "updated": 4}


@pytest.mark.parametrize(("scale", "least_unusable"), [("syner-g", 0.6 * 0.98), ("tags", 0.6)])
def test_more_damage_than_modelled_is_a_floor_in_every_realisation_and_raises_the_rest(city, scale, least_unusable):
    model = updated(city, [0.1, 0.3, 0.6], scale)
    losses = model.result.losses.realised
    out = (losses["displaced"] + losses["deaths"])[:, :4] / city.population[:4]
    assert out.min() >= least_unusable - 1e-9
    assert model.result.impact.damage.sum(axis=-1) == pytest.approx(1)
    alone = sw.Assessment(city, "modelled").result.losses.mean["displaced_by_damage"]
    assert (model.result.losses.mean["displaced_by_damage"][4:] >= alone[4:]).all()
    assert notice(model, "response.model_raised").fields["factor"] > 1
