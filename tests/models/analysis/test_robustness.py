import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pymcdm.methods import WSM
from scipy.stats import rankdata

import shelterwise as sw
from shelterwise.indicators.acceptability import draw_weights, rank_draws, rank_quantiles
from shelterwise.models.analysis.draws import active_groups
from shelterwise.models.analysis.robustness import chance
from shelterwise.models.impact import Impact
from shelterwise.models.result import RANKABLE
from tests.messages import refused
from tests.models.analysis.flat import flat


@pytest.mark.parametrize(("top", "exact"), [(1, [0.4, 0.4, 0.2]), (2, [0.5, 0.5, 1])])
def test_the_exact_acceptabilities_of_two_criteria(top, exact):
    table = flat([(1, 0), (0, 1), (0.6, 0.6)]).robustness(top=top, vary="any").sort_index()
    assert table["p_top"].tolist() == pytest.approx(exact, abs=0.02)
    assert table[["rank_p05", "rank_p95"]].to_numpy().tolist() == [[1, 3], [1, 3], [1, 2]]
    assert table["p_top_error"].tolist() == pytest.approx([(p * (1 - p)) ** 0.5 / 100 for p in exact], abs=2e-4)
    assert table["tier"].tolist() == ["possibly", "possibly", "certainly" if top == 2 else "possibly"]


def test_the_exact_acceptabilities_of_three_criteria():
    table = flat([(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.5, 0.5, 0.5)]).robustness(top=1, vary="any")
    assert table["p_top"].tolist() == pytest.approx([0.25] * 4, abs=0.02)


def test_ranks_agree_with_pymcdm_under_the_same_draws():
    matrix = np.random.default_rng(1).random((20, 5))
    model = flat(matrix)
    drawn = draw_weights(active_groups(model.result), model.result.weights, 200, None, np.random.default_rng(3))
    peer = WSM(normalization_function=lambda column, cost=False: column)
    weights = np.column_stack([drawn[f"displacement.x{at}"] for at in range(5)])
    ranks = np.array([peer.rank(peer(matrix, row, np.ones(5), validation=False)) for row in weights])
    table = model.robustness(samples=200, top=5, seed=3, vary="any").sort_index()
    assert table["p_top"].tolist() == pytest.approx((ranks <= 5).mean(axis=0))
    theirs = np.quantile(ranks, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf").T
    assert table[["rank_p05", "rank_median", "rank_p95"]].to_numpy().tolist() == theirs.tolist()


@pytest.mark.parametrize("level", ["district", "parent"])
@pytest.mark.parametrize("by", RANKABLE)
def test_a_draw_is_ranked_as_the_model_would_rank_it(city, by, level):
    model = sw.Assessment(city, "morning", by=by, level=level)
    drawn = draw_weights(active_groups(model.result), model.result.weights, 1, None, np.random.default_rng(5))
    expected = model.copy(weights={path: float(share[0]) for path, share in drawn.items()}).table["rank"]
    assert model.robustness(samples=1, seed=5, vary="any")["rank_median"].to_dict() == expected.to_dict()


def test_near_has_the_stated_spread_and_keeps_a_zero():
    model = flat([(1, 0, 0), (0, 1, 1)]).copy(weights={"displacement.x2": 0})
    drawn = draw_weights(active_groups(model.result), model.result.weights, 20_000, 0.15, np.random.default_rng(0))
    assert (drawn["displacement.x0"].mean(), drawn["displacement.x0"].std()) == pytest.approx((0.5, 0.15), abs=0.004)
    assert not drawn["displacement.x2"].any()


def test_a_seed_repeats_and_a_wider_spread_widens(city):
    model = sw.Assessment(city)
    narrow, again, other, wide = (
        model.robustness(500, seed=seed, spread=spread) for seed, spread in ((1, 0.05), (1, 0.05), (2, 0.05), (1, 0.3))
    )
    assert narrow.equals(again)
    assert not narrow.equals(other)
    assert (wide["rank_p95"] - wide["rank_p05"]).sum() > 2 * (narrow["rank_p95"] - narrow["rank_p05"]).sum()


def test_the_unassessed_get_no_tier_and_no_need_is_not_the_top():
    table = flat([(1, 0), (0, 1), (1, 1)], lost=[10, 0, None]).robustness(100)
    assert table["tier"].fillna("").to_dict() == {"A": "certainly", "B": "not", "C": ""}
    assert table.loc["C"].drop("name").isna().all()
    assert flat([(1, 0), (0, 1)], lost=None).robustness(10)["p_top"].isna().all()


def test_each_draw_takes_one_realisation():
    study = flat([(0.5,), (0.5,)]).study
    scenario = study.scenarios["s"].replace()
    collapsed = np.array([[0.9, 0.1], [0.0, 0.1], [0.0, 0.1], [0.0, 0.1]])  # A leads on average, and in one of four
    damage = np.stack([1 - collapsed, 0 * collapsed, collapsed], axis=-1)
    vars(scenario)["impact"] = Impact("syner-g", damage, {}, {}, np.zeros(2, bool), {})
    for by in ("shelter_needs_index", "displaced", "health_impact_index"):
        table = sw.Assessment(study.replace(scenarios={"s": scenario}), by=by).robustness(top=1)
        assert table["p_top"].to_dict() == pytest.approx({"A": 0.25, "B": 0.75}, abs=0.02)
        assert table.index[0] == "A"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("samples", value) for value in (0, -1, 2.5, "9", True, 10**9)),
        *(("top", value) for value in (0, 1.5, None)),
        *(("spread", value) for value in (0, -0.1, 0.5, np.nan, "wide")),
        ("seed", -1),
        ("vary", "all"),
    ],
)
def test_a_bad_option_is_named(name, value):
    code = {"spread": "analysis.bad_spread", "vary": "analysis.bad_vary"}.get(name, "analysis.not_a_whole_number")
    fields = {} if name in ("spread", "vary") else {"key": name}
    with refused(code, **fields) as caught:
        flat([(1, 0), (0, 1)]).robustness(**{name: value})
    assert caught.value.message.fields["value"] is value


@given(arrays(float, (5, 9), elements=st.integers(0, 6).map(lambda n: n / 10)))
def test_ranks_of_draws_match_scipy_whatever_the_noise(scores):
    ranks = np.empty(scores.shape, np.uint8)
    rank_draws(scores * (1 + 2e-16 * np.arange(9)), ranks)
    assert ranks.tolist() == rankdata(-scores, "min", axis=1).tolist()
    assert rank_quantiles(ranks, [0.5])[0].tolist() == np.median(ranks, axis=0).tolist()


def test_a_chance_is_never_rounded_up_to_a_tier_that_it_misses():
    shares = (0.046, 0.0499, 0.05, 0.5, 0.946, 0.9499, 0.95)
    assert [chance(share) for share in shares] == ["4.6%", "4.9%", "5%", "50%", "94.6%", "94.9%", "95%"]
