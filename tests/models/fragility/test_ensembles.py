"""Selva's Bayesian combined model, on the paper's tunnels. The expected values come from two other optimisers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from shelterwise.models.fragility import dirichlet
from shelterwise.models.fragility.classes import MixtureModel, PlacedEntry
from shelterwise.models.fragility.ensembles import combine
from shelterwise.models.fragility.index import IndexCurves
from shelterwise.models.fragility.library import library_set
from shelterwise.models.fragility.sets import CurveEntry

COST = 500 * np.array([0, 0.1, 0.25, 0.75])
EVEN = np.array([0.5, 0.5])


def near(expected, within):
    return pytest.approx(np.array(expected), abs=within)


def tunnels(soil):
    return [library_set("tunnels").entries[f"{model}_{soil}"] for model in ("M1", "M2")]


def shares(soil, *pga):
    return np.array([entry.curves.shares(np.array(pga)) for entry in tunnels(soil)])


def combined(entries, weights=EVEN):
    """On the first states of EMS-98, whatever their own."""
    members = [PlacedEntry(entry, "ems98", np.eye(len(entry.curves.states) + 1, 6)) for entry in entries]
    return combine([MixtureModel([member], [1], "ems98") for member in members], list(weights))


def indices(*values):
    return combined([CurveEntry(IndexCurves.of(value), "degrees") for value in values], np.ones(len(values)))


def drawn(model, shaking, count):
    draws = stats.qmc.Sobol(6, seed=1).random(count)
    return model.damage({model.measures[0]: np.tile(shaking, (count, 1))}, draws)


def test_the_two_models_alone():
    c, d = shares("C", 0.6)[..., 0], shares("D", 0.78)[..., 0]
    assert c == near([[0.4505, 0.2218, 0.1157, 0.2120], [0.3974, 0.3022, 0.2371, 0.0633]], 6e-5)
    assert d == near([[0.2497, 0.1622, 0.1211, 0.4670], [0.1419, 0.3913, 0.3990, 0.0678]], 6e-5)
    assert np.vstack([c, d]) @ COST == near([105.05, 68.50, 198.37, 94.86], 0.006)


@pytest.mark.parametrize(
    ("soil", "first", "parameters", "best", "mean", "band"),
    [
        ("C", 0.5, [17.639, 10.983, 7.204, 5.185], 82.76, 86.78, [60.3, 81.0, 107.3]),
        ("C", 0.7, [20.753, 11.856, 7.192, 7.382], 90.29, 94.09, [67.3, 88.9, 115.1]),
        ("C", 0.9, [47.330, 24.573, 13.581, 20.274], 99.56, 101.40, [82.5, 99.0, 117.3]),
        ("C", 0.1, [48.615, 35.531, 26.892, 9.039], 71.02, 72.15, [60.0, 70.5, 82.8]),
        ("D", 0.5, [2.118, 2.680, 2.398, 2.027], 129.44, 146.61, [77.9, 124.4, 188.5]),
    ],
)
def test_the_fit_and_the_band_of_its_draws(soil, first, parameters, best, mean, band):
    pga, weights = {"C": 0.6, "D": 0.78}[soil], np.array([first, 1 - first])
    found = dirichlet.fit(shares(soil, pga), weights)[:, 0]
    assert found == near(parameters, 6e-4)
    assert COST @ found / found.sum() == near(best, 0.006)
    model = combined(tunnels(soil), 10 * weights)
    assert COST @ model.mean.shares({"PGA": np.array(pga)})[:4] == near(mean, 0.006)
    losses = COST @ drawn(model, [pga], 2**15)[:4, :, 0]
    assert losses.mean() == near(best, 0.1)
    assert np.percentile(losses, [10, 50, 90]) == near(band, 0.5)


def test_the_concentration_the_loss_curve_and_an_update():
    found = dirichlet.fit(shares("C", 0.1, 0.2, 0.3, 0.6, 1.0), EVEN)
    assert found.sum(axis=0) == near([842.9, 285.0, 145.5, 41.0, 30.5], 0.06)
    prior = found[:, 3]
    assert 1 - np.cumsum(prior / prior.sum())[:3] == near([0.5699, 0.3021, 0.1264], 6e-5)
    after = prior + np.array([10, 6, 3, 1])
    assert after / after.sum() == near([0.4530, 0.2784, 0.1673, 0.1014], 6e-5)
    assert (after.sum(), COST @ after / after.sum()) == near([61.01, 72.84], 0.006)


def test_ten_elements_share_one_draw():
    found = drawn(combined(tunnels("C")), [0.6] * 10, 2**13)[:4]
    means, squares = np.tensordot(COST, found, 1), np.tensordot(COST**2, found, 1)
    within = (squares - means**2).sum(axis=1).mean()
    assert means.sum(axis=1).mean() == near(827.6, 0.5)
    assert (within + means.sum(axis=1).var()) ** 0.5 == near(417.3, 0.5)
    assert (within + means.var(axis=0).sum()) ** 0.5 == near(378.7, 0.5)  # were each to have its own


@pytest.mark.parametrize("seed", range(4))
def test_the_fit_is_the_optimum_that_scipy_finds(seed):
    random = np.random.default_rng(seed)
    models, weights = random.dirichlet(np.full(5, 0.7 + seed**2), 3), random.dirichlet(np.full(3, 4))
    best = optimize.minimize(lambda log: -weights @ stats.dirichlet.logpdf(models.T, np.exp(log)), np.zeros(5))
    assert dirichlet.fit(models[..., None], weights)[:, 0] == pytest.approx(np.exp(best.x), rel=1e-3)


def test_quick_draws_are_the_exact_gamma_quantiles():
    random = np.random.default_rng(0)
    parameters, draws = np.exp(random.uniform(-8, 10, (4, 300, 20))), random.random((300, 4))
    parameters[0] += 0.3
    exact = stats.gamma.ppf(draws.T[..., None], parameters)
    assert np.abs(dirichlet.draw(np.log(parameters), draws) - exact / exact.sum(axis=0)).max() < 1e-3


def test_a_state_that_one_model_lacks_is_floored_and_one_that_all_lack_stays_empty():
    found = dirichlet.fit(np.array([[0.5, 0, 0.3, 0.2], [0.6, 0, 0.4, 0]])[..., None], EVEN)[:, 0]
    floored = dirichlet.fit(np.array([[0.5, 0.3, 0.2], [0.6, 0.4, 2e-6]])[..., None], EVEN)[:, 0]
    assert found == pytest.approx(np.insert(floored, 1, 0))


def test_weak_shaking_does_not_collapse_what_no_model_collapses():
    models = np.array([IndexCurves.of(value).shares(np.array([6.0])) for value in (0.8, 0.5)])
    plain = dirichlet.fit(models, EVEN)
    held = dirichlet.within_models(plain, models)
    assert plain[-1] / plain.sum() > 100 * models[:, -1].max()
    assert held[-1, 0] / held.sum() == pytest.approx(models[:, -1].max())
    assert held.sum() == pytest.approx(plain.sum())
    assert drawn(indices(0.8, 0.5), [6.0], 2**14)[-1].mean() < 1e-4


def test_identical_models_need_no_draw_and_disagreement_widens_the_result():
    same = indices(0.7, 0.7)
    assert not same.is_random
    assert drawn(same, [8.0], 1)[:, 0, 0] == pytest.approx(IndexCurves.of(0.7).shares(8))
    spreads = [drawn(indices(0.7 - gap, 0.7 + gap), [8.0], 512)[3:].sum(axis=0).std() for gap in (0.01, 0.05, 0.1)]
    assert 0 < 2 * spreads[0] < spreads[1] < spreads[2]


@given(st.floats(0, 1.1), st.floats(0, 1.1), st.sampled_from([0, 1e-9, 0.3, 0.999, 1 - 1e-16]))
def test_any_draw_gives_shares(first, second, uniform):
    intensity = np.array([[0, 1, 4.5, 8, 12, 20, np.nan]])
    found = indices(first, second).damage({"intensity": intensity}, np.full((1, 6), uniform))[:, 0]
    assert found[:, :-1].min() >= 0
    assert found[:, :-1].sum(axis=0) == pytest.approx(1)
    assert np.isnan(found[:, -1]).all()


def test_models_on_different_measures_take_turns_by_weight():
    masonry, method = library_set("patras-masonry").entries["A_L"], CurveEntry(IndexCurves.of(0.8), "degrees")
    draws = np.tile(np.linspace(0.05, 0.95, 10)[:, None], 6)
    shaking = {"PGA": np.full((10, 1), 0.25), "intensity": np.full((10, 1), 8.0)}
    found = combined([masonry, method], [3, 7]).damage(shaking, draws)[..., 0].T
    assert found == pytest.approx(np.array([masonry.curves.shares(0.25)] * 3 + [method.curves.shares(8)] * 7))
