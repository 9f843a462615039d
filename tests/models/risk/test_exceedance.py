import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from shelterwise.models.risk.exceedance import Exceedance, annual_mean, events_needed, score_interval


def test_the_books_rule_for_the_number_of_runs():
    assert events_needed(np.array([0.01, 0.001])) == pytest.approx([990, 9990])


@pytest.mark.parametrize(("hits", "count"), [(0, 50), (10, 4000), (700, 1000)])
def test_the_band_of_a_rate_is_wilsons(hits, count):
    expected = stats.binomtest(hits, count).proportion_ci(0.9, "wilson")
    assert score_interval(np.array(hits / count), count) == pytest.approx(tuple(expected), abs=1e-12)


def test_levels_worked_out_by_hand():
    own = Exceedance(np.random.default_rng(0).permutation(1000) + 1.0, np.ones(1000), 0.5)  # 2,000 years of events
    assert own.levels([1, 2, 10, 100, 202, 204])[0] == pytest.approx(
        [np.nan, np.nan, 800, 980, 991, np.nan], nan_ok=True
    )
    assert own.values[own.event(100)] == 980
    assert own.event(2) is None
    assert own.needed([2, 100, 204]).tolist() == [0, 490, 1010]
    rate, _, _, supported = own.rates([0, 980, 990, 991, 1000])
    assert (rate.tolist(), supported.tolist()) == ([0.5, 0.01, 0.005, 0.0045, 0], [True, True, True, False, False])


@pytest.mark.parametrize("scale", [1, 2], ids=["plain", "importance"])
def test_nine_bands_in_ten_hold_the_truth(scale):
    """Losses are exponential, so the level for a return period T is ln(rate·T)."""
    random, periods, held = np.random.default_rng(0), np.array([10, 100, 400]), []
    truth = np.log(0.6 * periods)
    for _ in range(500):
        values = random.exponential(scale, 3000)
        own = Exceedance(values, stats.expon.pdf(values) / stats.expon.pdf(values, scale=scale), 0.6)
        (_, low, high), (_, least, most, _) = own.levels(periods), own.rates(truth)
        mean, error = annual_mean(own.values, own.weights, 0.6)
        held.append([*(low <= truth) & (truth <= high), *(least <= 1 / periods) & (1 / periods <= most)])
        held[-1].append(abs(mean - 0.6) <= 1.645 * error)
    assert np.mean(held, axis=0) == pytest.approx(0.9, abs=0.045)


@given(st.integers(0, 1000), st.integers(1, 400), st.floats(0.01, 5))
def test_levels_rise_with_the_period_and_lie_in_their_bands(seed, count, rate):
    random = np.random.default_rng(seed)
    own = Exceedance(random.poisson(2, count).astype(float), random.uniform(0.1, 2, count), rate)
    value, low, high = (ends[~np.isnan(ends)] for ends in own.levels([1, 5, 10, 50, 100, 1000]))
    assert (np.diff(value) >= 0).all()
    assert ((low <= value) & (value <= high)).all()


@given(st.integers(0, 1000))
def test_no_gap_is_followed_by_a_figure_whatever_the_weights(seed):
    random = np.random.default_rng(seed)
    values = random.exponential(size=400)
    own = Exceedance(values, np.where(random.random(400) < 0.03, 4, np.exp(-values)), 1)
    assert (np.diff(np.isnan(own.levels(np.geomspace(5, 5000, 200))[0]).astype(int)) >= 0).all()


def test_a_band_that_reaches_past_every_earthquake_starts_at_0_though_the_weights_add_up_to_more():
    value, low, _ = Exceedance(np.arange(1.0, 101), np.full(100, 1.5), 0.101).levels([10])
    assert value[0] > low[0] == 0
