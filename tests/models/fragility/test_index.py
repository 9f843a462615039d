"""The vulnerability-index method, against values worked out apart from this code."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from shelterwise.models.fragility import index
from tests.messages import refused
from tests.models.fragility.published import curves, near


def test_the_index_method():
    mean = index.mean_grade(8, 0.74)
    assert mean == near(1.9909)
    assert index.beta_shares(mean) == near([0.0552, 0.2699, 0.3596, 0.2381, 0.0726, 0.0046])
    assert index.beta_shares(mean) == near(np.diff(stats.beta.cdf(np.arange(7) / 6, 3.3563, 8 - 3.3563)), 2e-5)
    assert index.binomial_shares(mean) == near([0.0789, 0.2612, 0.3456, 0.2287, 0.0756, 0.0100])
    assert index.beta_shares(np.array([0, 5])) == near(np.eye(6)[:, [0, 5]], 1e-12)


def test_the_etna_variant_never_grows_as_shaking_drops():
    assert index.etna_mean_grade([8, 6], 0.74) == near([2.4250, 0.4855])
    means = index.etna_mean_grade(np.linspace(1, 12, 100), [[0.08], [0.4], [0.88]])
    assert (np.diff(means) >= 0).all()
    assert (means.min(), means.max()) == (0, 5)


@pytest.mark.parametrize("formula", index.MEAN_GRADES)
@pytest.mark.parametrize("distribution", index.DISTRIBUTIONS)
def test_the_lookup_is_within_a_millionth(formula, distribution):
    intensity = np.random.default_rng(0).uniform(0, 14, 3000)
    exact = index.DISTRIBUTIONS[distribution](index.MEAN_GRADES[formula](intensity, 0.8))
    found = index.IndexCurves("intensity", index.GRADES, 0.8, formula, distribution).shares(intensity)
    assert np.abs(found - exact).max() < 1e-6


@pytest.mark.parametrize(
    ("inventory", "total", "first", "second"),
    [("SERA", 344.9, 31.2, "CIERP"), ("INSEE", 351.6, 83.7, "BOUTX"), ("field", 162.0, 37.7, "MAMET")],
)
def test_heavy_damage_in_the_luchon_valley(shared_data, inventory, total, first, second):
    table = pd.read_csv(shared_data.parent / "methods" / "tables" / "turnkey_6_01_luchon_municipalities.csv")
    table = table[table["inventory"] == inventory].set_index("name")
    heavy = [index.IndexCurves.of(value).exceedance(8)[3] for value in table["vulnerability_index"]]
    buildings = (table["buildings_count"] * heavy).sort_values(ascending=False)
    assert len(buildings) == 53
    assert (buildings.sum(), buildings.iloc[0]) == near([total, first], 0.06)
    assert "BAGNERES" in buildings.index[0]
    assert second in buildings.index[1]


def test_patras_indices_add_modifiers_and_soil():
    features = {"irregular": 0.5, "adjacent": 1}
    assert index.patras_index("RC1", "high", features, "D") == near(0.644 + 0.08 + 0.02 + 0.04 + 0.26, 1e-12)
    assert curves("patras-index", "M6_L").index == near(0.616 - 0.04, 1e-12)
    assert [index.height_of("M3", n) for n in (2, 3, 5, 6)] == ["low", "medium", "medium", "high"]
    assert [index.height_of("RC2", n) for n in (3, 4, 7, 8)] == ["low", "medium", "medium", "high"]
    assert "".join(map(index.soil_class, (801, 800, 361, 360, 181, 180))) == "ABBCCD"
    with refused("fragility.modifier_unreadable", key="adjacent", type="RC2"):
        index.patras_index("RC2", "low", features)
