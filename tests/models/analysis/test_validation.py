"""Predicted against observed, on invented counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import spearmanr

import shelterwise as sw
from shelterwise.models.analysis.validation import fitted_rates
from tests.messages import refused
from tests.town import study_of

# With no indicators and no deaths, 98% of those in collapsed homes are displaced, and a quarter of them seek shelter.
COLUMNS = {"lost": [0.1, 0.2, 0.3, 0.4, 0.5], "counted": [50, 30, 120, None, 200], "poor": [9, 0, 5, 1, 3]}
SCENARIO = {"damage": {"collapse": "lost"}, "deaths": 0, "observed": "counted"}


def validation(columns=None, scenario=None, criteria=None, **settings):
    study = study_of(COLUMNS | (columns or {}), SCENARIO | (scenario or {}), criteria)
    return sw.Assessment(study, **settings).validation()


def test_the_figures_are_those_worked_out_by_hand():
    found = validation()
    displaced, counted = 980 * np.array([0.1, 0.2, 0.3, 0.5]), np.array([50, 30, 120, 200])
    assert list(found.table.index) == ["E", "C", "A", "B"]
    assert found.ratio == pytest.approx(0.25 * 1078 / 400)
    assert found.fitted_rate == pytest.approx(400 / 1078)
    assert found.correlation == pytest.approx(0.8)
    held_out = displaced * (400 - counted) / (1078 - displaced)
    assert found.leave_one_out_error == pytest.approx(np.abs(held_out - counted).sum() / 400)
    summary = " ".join(found.summary())
    assert [part for part in ("4 districts", "400 counted", "0.67", "37.1%") if part not in summary] == []


def test_the_social_factors_are_set_against_damage_alone_and_the_fitted_rate_fits():
    criteria = {"shelter_seeking": {"weight": 20, "poor": {"column": "poor"}}}
    found = validation(criteria=criteria)
    assert found.correlation == pytest.approx(spearmanr(found.table["shelter_seekers"], found.table["observed"])[0])
    assert (found.correlation, found.damage_correlation) == pytest.approx((1, 0.8))
    assert validation(criteria=criteria, shelter_rate=found.fitted_rate).ratio == pytest.approx(1)


def test_one_number_is_the_whole_studys_count():
    found = validation(scenario={"observed": 735})
    assert (found.districts, found.fitted_rate, found.ratio) == pytest.approx((5, 0.5, 0.5))
    assert np.isnan([found.correlation, found.leave_one_out_error]).all()


def test_a_count_in_an_unassessed_district_is_not_set_against_nothing():
    assert list(validation({"lost": [None, 0.2, 0.3, 0.4, 0.5]}).table.index) == ["E", "C", "B"]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"counted": [900] * 5}, "Even a shelter rate of 100% falls short"),
        ({"lost": [0] * 5}, "no shelter rate fits"),
        ({"counted": [0] * 5}, "rate of 0.0%"),
        ({"counted": [5, 6, None, None, None]}, "too few"),
    ],
)
def test_what_cannot_be_said_is_not(columns, words):
    summary = " ".join(validation(columns).summary())
    assert words in summary
    assert "nan" not in summary


def test_bad_counts_are_refused():
    with refused("analysis.nothing_observed"):
        validation(scenario={"observed": None})
    with refused("cell.negative", places=["[scenarios.main] `observed`"], cases="'-2' for B in row 2"):
        validation({"counted": [1, -2, 3, 4, 5]})


@given(st.integers(0, 10**6))
def test_each_rate_is_the_root_that_a_general_solver_finds(seed):
    random = np.random.default_rng(seed)
    displaced, propensity = random.uniform(1, 100, 6), random.uniform(1, 5, 6)
    observed = displaced * random.uniform(0.05, 0.95, 6)
    overall, without = fitted_rates(displaced, propensity, observed)
    for rate, used in zip([*without, overall], ~np.eye(7, 6, dtype=bool), strict=True):
        root = brentq(
            lambda rate, used=used: (displaced * np.minimum(1, rate * propensity) - observed)[used].sum(), 0, 1
        )
        assert rate == pytest.approx(root)
