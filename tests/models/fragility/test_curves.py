"""Lognormal and tabulated curves and their units, against values worked out apart from this code."""

import numpy as np
import pytest
from scipy import stats

from shelterwise.models.fragility.curves import Lognormal, Tabulated, from_moments
from shelterwise.models.fragility.measures import measure_named, unit_named, unit_size
from tests.models.fragility.published import near


def test_lognormal_curves_are_accurate_far_into_their_tails():
    shaking, medians = np.geomspace(0.004, 40, 40_000), np.array([0.2, 0.5])
    found = Lognormal("PGA", ("a", "b"), medians, np.full(2, 0.7)).exceedance(shaking)
    exact = stats.lognorm.cdf(shaking, 0.7, scale=medians[:, None])
    assert np.abs(found - exact).max() < 1e-7
    assert np.abs(found / exact - 1).max() < 1e-5


def test_crossing_curves_give_no_negative_share():
    crossing = Lognormal("PGA", ("a", "b"), np.array([0.3, 0.4]), np.array([0.2, 0.9]))
    first = stats.lognorm.cdf(0.2, 0.2, scale=0.3)
    assert stats.lognorm.cdf(0.2, 0.9, scale=0.4) > first
    assert crossing.shares(0.2) == near([1 - first, 0, first], 1e-7)


def test_shaking_is_held_in_bounds_and_harmless_up_to_the_limit():
    def chances(**limits):
        return Lognormal("PGA", ("a",), np.array([0.3]), np.array([0.8]), **limits).exceedance([0, 0.05, 0.2, 3])[0]

    law = stats.lognorm(0.8, scale=0.3).cdf
    assert chances(bounds=(0.1, 1)) == near([0, *law([0.1, 0.2, 1])], 1e-7)
    assert chances(harmless=0.2) == near([0, 0, 0, law(3)], 1e-7)


@pytest.mark.parametrize(
    ("harmless", "expected"),
    [
        (0, [0, 0.2, 0.2, 0.2, 0.3, 0.5, 0.6]),
        (0.05, [0, 0, 0.1, 0.2, 0.3, 0.5, 0.6]),
        (0.1, [0, 0, 0, 0.2, 0.3, 0.5, 0.6]),
        (0.15, [0, 0, 0, 0, 0.3, 0.5, 0.6]),
    ],
)
def test_a_table_is_interpolated_as_openquake_does(harmless, expected):
    table = Tabulated("PGA", ("a",), np.array([0.1, 0.3]), np.array([[0.2, 0.6]]), harmless)
    assert table.exceedance([0, 0.04, 0.075, 0.1, 0.15, 0.25, 9])[0] == near(expected, 1e-12)


def test_moments_give_the_law_that_has_them():
    median, beta = from_moments(np.array(0.381), np.array(0.334))
    assert (median, beta) == near([0.2865, 0.7551])
    law = stats.lognorm(beta, scale=median)
    assert (law.mean(), law.std()) == near([0.381, 0.334], 1e-12)


@pytest.mark.parametrize(
    ("typed", "unit", "measure", "size"),
    [
        ("pga", "m/s²", "PGA", 1 / 9.80665),
        ("Sa (1,0 s)", "% g", "SA(1.0)", 0.01),
        ("SA0.30", "gal", "SA(0.3)", 1 / 980.665),
        ("AvgSA(0.5)", "g", "SAavg(0.5)", 1),
        ("PGV", "m/sec", "PGV", 100),
        ("Sd(0.4)", "cm", "SD(0.4)", 0.01),
        ("EMS-98", "", "intensity", 1),
    ],
)
def test_measures_and_units_as_people_type_them(typed, unit, measure, size):
    assert measure_named(typed) == measure
    assert unit_size(measure, unit_named(measure, unit)) == pytest.approx(size)
