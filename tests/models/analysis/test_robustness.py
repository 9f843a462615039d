import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pymcdm.methods import WSM
from scipy.stats import rankdata

import shelterwise as sw
from shelterwise.indicators.acceptability import draw_weights, rank_draws, rank_quantiles
from shelterwise.indicators.diagnostics import principal_shares
from shelterwise.models.analysis.draws import active_groups
from shelterwise.models.analysis.robustness import chance
from shelterwise.models.analysis.sensitivity import influences
from shelterwise.models.analysis.soundness import alternatives, index_notices, verdict
from shelterwise.models.impact import Impact
from shelterwise.models.result import RANKABLE


def flat(rows, lost=10, bounds=(0, 1)):
    """Districts A, B, … with one flat tree, so that with equal damage the ranking is a plain weighted sum's."""
    table = pd.DataFrame(rows).add_prefix("x")
    criteria = {name: {"column": name} | ({"bounds": bounds} if bounds else {}) for name in table}
    table = table.assign(id=[chr(65 + at) for at in range(len(rows))], lost=lost)
    spec = {
        "districts": {"file": "t", "id": "id", "population": 1000},
        "scenarios": {"s": {"scale": "syner-g", "total": 100, "damage": {"collapse": "lost"}}},
        "criteria": {"displacement": criteria},
    }
    return sw.Assessment(sw.build_study(spec, {"t": table}))


@pytest.fixture(scope="module")
def city():
    return sw.load_study("demo-city")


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
    with pytest.raises(sw.StudyError, match=f"`{name}` cannot be {value!r}. (Give|Choose)"):
        flat([(1, 0), (0, 1)]).robustness(**{name: value})


@given(arrays(float, (5, 9), elements=st.integers(0, 6).map(lambda n: n / 10)))
def test_ranks_of_draws_match_scipy_whatever_the_noise(scores):
    ranks = np.empty(scores.shape, np.uint8)
    rank_draws(scores * (1 + 2e-16 * np.arange(9)), ranks)
    assert ranks.tolist() == rankdata(-scores, "min", axis=1).tolist()
    assert rank_quantiles(ranks, [0.5])[0].tolist() == np.median(ranks, axis=0).tolist()


def test_a_sweep_finds_the_crossings_worked_out_by_hand():
    ranks = flat([(1, 0), (0, 1), (0.6, 0.6)]).sweep("displacement.x0")
    assert ranks.iloc[[39, 41, 59, 61]].idxmin(axis=1).tolist() == ["B", "C", "C", "A"]
    with pytest.raises(sw.StudyError, match="not a weight that can move this ranking"):
        flat([(1, 0), (0, 1)]).sweep("health")


def test_the_weight_that_can_replace_the_leader_comes_first():
    table = flat([(0.9, 0.9, 0.5), (0.1, 0.1, 0.6), (0, 0, 0)]).influence(top=1)
    assert table.index[0] == "displacement.x2"
    assert table["replaced"].tolist() == [1, 0, 0]


def test_a_chance_is_never_rounded_up_to_a_tier_that_it_misses():
    shares = (0.046, 0.0499, 0.05, 0.5, 0.946, 0.9499, 0.95)
    assert [chance(share) for share in shares] == ["4.6%", "4.9%", "5%", "50%", "94.6%", "94.9%", "95%"]


def test_the_verdict_says_when_damage_decides():
    def say(model):
        return verdict(model.result, 1, influences(model.result, 1), alternatives(model, 1))

    assert "weights hardly matter" in say(flat([(1, 0), (0, 1)], lost=[90, 10]))
    assert "Weights matter here" in say(flat([(1, 0), (0, 0.9)], lost=[11, 10]))
    assert "no weight can change it" in say(flat([(1, 0), (0, 1)]).copy(by="displaced"))


def test_what_it_takes_worked_out_by_hand():
    model = flat([(1, 0), (0, 1), (0.6, 0.6), (0.1, 0.1)])
    assert model.what_it_takes("A", top=1).loc["displacement.x0", "share"] == pytest.approx(0.6, abs=0.0011)
    assert model.what_it_takes("D", past="A").loc["displacement.x0", "share"] == pytest.approx(0.1, abs=0.0011)
    assert model.what_it_takes("D", past="C").empty
    assert model.what_it_takes("C", top=1) is None


def test_what_it_takes_finds_a_window_narrower_than_its_grid():
    model = flat([(1, 0), (0, 0.98), (0.4955, 0.4955)]).copy(weights={"displacement.x0": 4})
    change = model.what_it_takes("C", top=1).loc["displacement.x0"]  # C leads from 0.4944 to 0.4955
    assert 0.4944 < change["share"] <= 0.4955


@pytest.mark.parametrize("by", ["shelter_needs_index", "shelter_seekers", "health_impact_index"])
def test_applying_an_answer_does_it_and_a_little_less_does_not(city, by):
    model, applied = sw.Assessment(city, "morning", by=by), 0
    for top, key in enumerate(model.table.index[6:12], 6):
        for path, change in model.what_it_takes(key, top).head(2).iterrows():
            assert model.copy(weights={path: change["weight"]}).table.loc[key, "rank"] <= top
            less = change["share"] - np.sign(change["share"] - change["share_now"]) * 0.002
            others = city.weights[path] * (1 / change["share_now"] - 1)
            assert model.copy(weights={path: others * less / (1 - less)}).table.loc[key, "rank"] > top
            applied += 1
    assert applied


@pytest.mark.parametrize(
    ("key", "past", "said"), [("D60", None, "unassessed"), (7, None, "no district"), ("D01", "D01", "itself")]
)
def test_what_it_takes_refuses_what_has_no_answer(city, key, past, said):
    with pytest.raises(sw.StudyError, match=said):
        sw.Assessment(city, "morning").what_it_takes(key, past=past)


def test_twins_opposites_and_flat_indicators_are_flagged():
    a, b = np.random.default_rng(0).random((2, 25))
    said = [str(notice) for notice in index_notices(flat(np.c_[a, b, 3 * a + b / 50, -b, 0 * a], bounds=None).result)]
    assert len(said) == 3
    assert "(displacement.x1) and 'X3' (displacement.x3) largely cancel each other out (r = -1.00)" in said[0]
    assert "(displacement.x0) and 'X2' (displacement.x2) count much the same thing twice" in said[1]
    assert "(displacement.x4) separates next to nothing" in said[2]


def test_principal_weights_against_a_case_solved_by_hand():
    # Two indicators correlate at 0.6 and a third with neither: eigenvalues 1.6, 1 and 0.4, so 0.8, 0.8 and 1 are kept.
    u, v, w = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], float)
    columns = np.array([u, 0.6 * u + 0.8 * v, w, 0 * u])
    assert principal_shares(columns) == pytest.approx(np.array([0.8, 0.8, 1, 0]) / 2.6)
    weights = flat(columns.T, bounds=None).starting_weights("principal")
    assert weights["displacement.x0"] / weights["displacement.x2"] == pytest.approx(0.8, abs=1e-3)


def test_alternatives_count_what_each_variant_keeps(city):
    model = sw.Assessment(city, weights={"shelter_seeking": 3})
    kept = {other.label: other.kept for other in alternatives(model, 10)}
    for label, changes in {
        "The sum rule: adding social factors to damage": {"rule": "sum"},
        "Scaling: percentile rank": {"scaling": "percentile"},
        "Scaling: logarithmic": {"scaling": "log"},
        "Equal weights": {"weights": model.starting_weights("equal")},
        "Damage alone, without social factors": {"by": "uninhabitable_index"},
    }.items():
        assert kept[label] == len(set(model.table.index[:10]) & set(model.copy(**changes).table.index[:10]))
