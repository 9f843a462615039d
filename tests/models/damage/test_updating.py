"""Field reports on modelled damage, and where to inspect next."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import shelterwise as sw
from shelterwise.models.damage.updating import prior_strength, updated
from tests.messages import notice, refused
from tests.models.simulated import Curves, binomial, reports, scattered, simulated, stock
from tests.town import column, study_of

NOTHING = [0] * 6
PGA = scattered([0.2, 0.3, 0.25])


def mean_damage(study):
    impact = study.scenarios["main"].impact
    return impact.mean(impact.damage)


def test_selvas_tunnel_is_updated_as_in_the_papers_equations():
    """The prior for soil C at 0.6 g, with counts 10, 6, 3 and 1. Worked out apart from this code."""
    alpha, counts, size = np.array([17.639, 10.983, 7.204, 5.185]), np.array([[10.0, 6, 3, 1]]), 40_000
    prior, weights = np.random.default_rng(0).dirichlet(alpha, (size, 1)), np.full(size, 1 / size)
    strength = prior_strength(prior, weights)
    assert strength == pytest.approx(41.01, rel=0.02)
    posterior = updated(prior, weights, strength, counts, np.zeros(1), seed=0)
    assert posterior.mean(axis=0)[0] == pytest.approx([0.4530, 0.2784, 0.1673, 0.1014], abs=1e-3)
    assert 500 * posterior.mean(axis=0)[0] @ [0, 0.1, 0.25, 0.75] == pytest.approx(72.84, abs=0.2)
    assert prior_strength(posterior, weights, np.inf) == pytest.approx(61.01, rel=0.03)
    assert stats.kstest(posterior[:, 0, 3], stats.beta(6.185, 61.01 - 6.185).cdf).statistic < 0.015


@given(
    st.lists(st.floats(0, 1.2), min_size=1, max_size=5),
    st.lists(st.sampled_from([0, 0, 1e-3, 1, 7, 40]), min_size=6, max_size=6),
    st.sampled_from([0.01, 50, 1e6]),
)
def test_any_report_gives_shares_whose_mean_is_the_posteriors(pga, counts, most):
    pga, counts = np.array(pga * 40)[:, None], np.array(counts)
    prior = binomial(np.minimum(pga[:, 0], 1), 6).T
    mean, spread = prior.mean(axis=0), prior.var(axis=0).sum()
    strength = min(max((mean * (1 - mean)).sum() / spread - 1, 0.5), most) if spread > 1e-15 else most
    posterior = (strength * mean + counts) / (strength + counts.sum())
    expected = (counts + max(200 - counts.sum(), 0) * posterior) / max(200, counts.sum())
    damage = simulated(pga, prior_strength=most, **reports([counts])).scenarios["main"].impact.damage
    assert (damage >= 0).all()
    np.testing.assert_allclose(damage.sum(axis=-1), 1)
    np.testing.assert_allclose(damage.mean(axis=0)[0], expected, atol=2e-3)


def test_no_inspection_leaves_the_model_and_a_full_one_leaves_the_survey():
    survey = [100, 40, 30, 10, 15, 5]
    model = sw.Assessment(simulated(PGA, **reports([NOTHING, [5, 2, 2, 1, 0, 0], survey])))
    before, table = sw.Assessment(simulated(PGA)).intervals, model.intervals
    assert table["basis"].sort_index().tolist() == ["modelled", "updated", "surveyed"]
    figures = ["displaced", "displaced_p05", "displaced_p95", "deaths"]
    assert table.loc["A", figures].tolist() == pytest.approx(before.loc["A", figures].tolist())
    counted = {"scale": "ems98", "total": None, "damage": {f"D{grade}": n for grade, n in enumerate(survey)}}
    totals = sw.Assessment(study_of({"x": [0]}, counted)).totals
    assert table.loc["C", figures].tolist() == pytest.approx([totals.displaced] * 3 + [totals.deaths])
    assert notice(model, "simulation.part_inspected").districts == ("B",)


def test_more_inspections_narrow_the_interval_and_draw_the_mean_to_them():
    found, widths, misses = np.array([0.1, 0.1, 0.2, 0.2, 0.2, 0.2]), [], []
    for seen in (0, 10, 50, 150, 199):
        study = simulated(PGA, **reports([seen * found, NOTHING, NOTHING]))
        row = sw.Assessment(study).intervals.loc["A"]
        widths.append(row["displaced_p95"] - row["displaced_p05"])
        misses.append(np.abs(mean_damage(study)[0] - found).sum())
    assert widths[1:] == sorted(widths[1:], reverse=True)
    assert widths[-1] < widths[0] / 50
    assert misses == sorted(misses, reverse=True)


def test_updated_districts_still_fare_badly_together_and_only_if_they_did():
    def correlation(pga, counts=(2, 1, 1, 0, 0, 0)):
        study = simulated(pga, **reports([counts] * 3))
        return np.corrcoef(study.scenarios["main"].impact.damage[:, :2] @ np.arange(6), rowvar=False)[0, 1]

    assert correlation(PGA) == pytest.approx(correlation(PGA, NOTHING), abs=0.05)
    assert correlation(PGA) > 0.3
    assert correlation([[0.2, 0.3, 0.25]]) == pytest.approx(0, abs=0.12)


def test_a_model_without_scatter_does_not_look_surest_where_nobody_has_been():
    model = sw.Assessment(simulated([[0.3, 0.3]], **reports([NOTHING, 100 * binomial(0.3, 6)])))
    widths = (model.intervals["displaced_p95"] - model.intervals["displaced_p05"]).sort_index()
    assert widths["A"] > 2 * widths["B"] > 0
    assert column(model, "displaced") == pytest.approx([sw.Assessment(simulated([[0.3]])).totals.displaced] * 2)
    notice(model, "simulation.prior_assumed")


@pytest.mark.parametrize(("scale", "counts"), [("tags", [120, 30, 50]), ("aedes", [120, 20, 10, 0, 45, 5])])
def test_tags_on_an_ems98_model_settle_usability_in_their_own_district_alone(scale, counts):
    settings = {"unusable_if_yielded": 0.3, "partly_usable_if_yielded": 0.5}
    study = simulated(PGA, scale=scale, **reports([counts, [0] * len(counts), np.array(counts) / 20]))
    model, before = sw.Assessment(study, **settings), sw.Assessment(simulated(PGA), **settings)
    surveyed = model.intervals.loc["A"]
    assert surveyed["displaced"] + surveyed["deaths"] == pytest.approx(250)
    assert model.table.at["B", "displaced"] == pytest.approx(before.table.at["B", "displaced"])

    # Bayes' rule by hand: a red tag is a collapse or a yield, as the model and the book's Table 4.1 weigh them.
    prior = mean_damage(simulated(PGA))[0]
    none, damaged, collapsed = prior[:2].sum(), prior[2:4].sum(), prior[4:].sum()
    of_red = 0.98 * collapsed / (0.98 * collapsed + 0.53 * damaged)
    of_yellow = 0.02 * collapsed / (0.02 * collapsed + 0.25 * damaged + 0.13 * none)
    assert mean_damage(study)[0, 4:].sum() == pytest.approx((50 * of_red + 30 * of_yellow) / 200, rel=1e-5)


@pytest.mark.parametrize("own", ["hazus", "ems98", "syner-g"])
@pytest.mark.parametrize(
    ("scale", "counts", "unusable"),
    [
        ("syner-g", [100, 60, 40], 0.53 * 0.3 + 0.98 * 0.2),
        ("ems98", [50, 50, 20, 40, 30, 10], 0.53 * 0.3 + 0.98 * 0.2),
        ("hazus", [50, 50, 40, 40, 20], 0.53 * 0.3 + 0.98 * 0.2),
    ],
)
def test_a_full_survey_on_any_scale_gives_its_own_homeless(own, scale, counts, unusable):
    totals = sw.Assessment(simulated(PGA[:, :1], curves=Curves(own), scale=scale, **reports([counts]))).totals
    assert totals.displaced + totals.deaths == pytest.approx(1000 * unusable)


def test_a_report_counts_where_the_model_saw_no_damage_or_nothing_at_all():
    study = simulated([[0, np.nan]] * 2, scale="tags", **reports([[0, 0, 200], [10, 0, 10]]))
    model = sw.Assessment(study)
    assert np.add(column(model, "displaced"), column(model, "deaths")) == pytest.approx([1000, 500])
    assert mean_damage(study)[0, 4:].sum() == pytest.approx(0.18, abs=0.02)  # as tags alone would be read
    assert model.details["provisional"].sort_index().tolist() == [False, True]


def test_a_report_sets_stale_consequences_aside_and_updates_those_indoors():
    buildings = stock([0, 1], [0, 0], [1000] * 2, number=[200] * 2, day=[500] * 2)
    curves = Curves(rates={"repair_cost": 1, "death_rate_inside": 1})
    model = sw.Assessment(
        simulated([[0.9, 0.9]], buildings, curves, time="day", **reports([[200, *NOTHING[1:]], NOTHING]))
    )
    assert column(model, "deaths") == pytest.approx([0, 500 * 0.9**5])
    assert model.details["repair_cost"].sort_index().tolist() == pytest.approx([np.nan, 0.9**5], nan_ok=True)


def test_the_total_may_be_given_and_an_excess_is_doubted():
    counts = reports([[300, *NOTHING[1:]]] * 2)
    model = sw.Assessment(simulated(PGA[:, :2], total=np.array([600, np.nan]), **counts))
    assert model.details["basis"].sort_index().tolist() == ["updated", "surveyed"]
    assert notice(model, "simulation.over_inspected").districts == ("B",)
    uncounted = sw.Assessment(simulated(PGA[:, :2], stock([0, 1], [0, 0], [1, 1]), **counts))
    assert notice(uncounted, "simulation.no_total").districts == ("A", "B")


def test_inspections_go_where_the_top_is_in_doubt():
    # A is always worst, and D always spared. B is second on average, but falls under C's mean in 3 of 10 realisations.
    # C passes B's mean in 1 of 10. E is unknown.
    pga = np.array([[0.9] * 10, [0.6] * 7 + [0.1] * 3, [0.3] * 9 + [0.8], [0.01] * 10, [np.nan] * 10]).T
    advice = sw.Assessment(simulated(pga)).inspections(top=2)
    assert advice.index.tolist() == ["E", "B", "C", "A", "D"]
    assert advice["p_change"].tolist() == pytest.approx([np.nan, 0.3, 0.1, 0, 0], nan_ok=True)
    assert advice["in_top"].tolist() == [False, True, False, True, False]

    surveyed = reports([NOTHING, 200 * binomial(0.5, 6), NOTHING, NOTHING, NOTHING])
    assert sw.Assessment(simulated(pga, **surveyed)).inspections(top=2).at["B", "p_change"] == 0
    assert sw.Assessment(simulated(pga)).inspections(top=99)["p_change"].max() == 0


def test_a_model_without_scatter_still_says_where_to_inspect():
    chances = sw.Assessment(simulated([[0.8, 0.301, 0.3, 0.05]])).inspections(top=2)["p_change"]
    assert chances.sort_index().tolist() == pytest.approx([0, 0.5, 0.5, 0], abs=0.08)


def test_given_damage_has_no_advice():
    with refused("analysis.inspections_unmodelled"):
        sw.Assessment(study_of({"x": [1]})).inspections()
