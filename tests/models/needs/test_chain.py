"""Indices, head counts, ranks and totals, worked by hand."""

import math

import pytest

import shelterwise as sw
from tests.messages import notice, says
from tests.town import column, study_of

NAN = math.nan
ON_X = {tree: {"x": {"column": "x", "bounds": [0, 1]}} for tree in ("displacement", "shelter_seeking", "health")}
# UBI is 0.48 in both districts. With scores of 0.5 and 1, m is 1.125 and 2, and its mean by population 1.78125.
PAIR = {"x": [0.5, 1], "population": [1000, 3000], "dead": [10, 30]}


def pair(settings=None, **scenario):
    scenario = {"damage": {"collapse": 0.5}, "deaths": "dead", "injured": 90} | scenario
    return sw.Assessment(study_of(PAIR, scenario, ON_X), **settings or {})


def test_equations_4_3_to_4_10():
    row = pair(evacuation_factor=2, shelter_access=0.4, care_barrier=3).table.loc["A"]
    expected = {
        "uninhabitable_index": 0.48,
        "displaced": 480,
        "evacuation_index": 1,
        "displaced_index": 0.96,
        "shelter_seeking_index": 0.2,
        "shelter_needs_index": 0.96 * 0.6,
        "impact_factor": 1.5,
        "health_impact_index": 0.025,
        "shelter_seekers": 480 * 0.25 * 1.5 / 1.78125,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "need"),
    [
        ({"rule": "sum"}, 0.61),
        ({"rule": "sum", "weights": {"displacement": 3}}, 0.665),
        ({"weights": {"shelter_seeking": 0}}, 0.72),
        ({"weights": {"displacement": 0}}, 0.36),
    ],
)
def test_rules_and_tree_weights(settings, need):
    assert column(pair(settings), "shelter_needs_index")[0] == pytest.approx(need)


def test_only_the_sum_rule_finds_need_where_no_home_was_lost():
    model = pair(damage={"collapse": 0}, deaths=0)
    assert column(model, "shelter_needs_index") == [0, 0]
    assert column(model.copy(rule="sum"), "shelter_needs_index") == [0.25, 0.5]


def test_the_injured_may_count_in_the_health_impact():
    assert column(pair({"count_injured": True}), "health_impact_index")[0] == pytest.approx(0.15)


def test_the_rate_sets_the_total_and_weights_only_move_it():
    for weights in ({}, {"shelter_seeking": 9}):
        totals = pair({"weights": weights}).totals
        found = totals.shelter_seekers_low, totals.shelter_seekers, totals.shelter_seekers_high
        assert found == pytest.approx((1920 * 0.05, 1920 * 0.25, 1920 * 0.62))
    notice(pair(), "needs.shelter_rate", caveat="needs.range_observed")


def test_seekers_never_outnumber_the_displaced_and_the_range_holds_the_rate():
    model = pair({"shelter_rate": 1})
    assert column(model, "shelter_seekers") == pytest.approx([480 * 1.125 / 1.78125, 1440])
    assert column(model, "shelter_seekers_high") == column(model, "shelter_seekers")


def test_poor_access_lowers_no_head_count():
    assert column(pair(shelter_access=0), "shelter_seekers") == column(pair(), "shelter_seekers")


def test_without_criteria_trees_score_0_and_the_rate_applies_evenly():
    model = sw.Assessment(study_of({"population": [1000]}, {"deaths": 0}), weights={"displacement": 0})
    assert column(model, "shelter_seekers") == pytest.approx([24.5])
    assert column(model, "impact_factor") == [0]
    assert notice(model, "needs.tree_without_criteria", tree="health").kind == "missing"


def test_coverage_is_averaged_over_the_trees_that_have_criteria():
    criteria = {"health": {"x": {"column": "x"}, "y": {"column": "y", "weight": 3}}, "displacement": {"column": "x"}}
    model = sw.Assessment(study_of({"x": [1, 2, NAN], "y": [NAN, 1, 2]}, criteria=criteria))
    assert column(model, "coverage") == pytest.approx([0.625, 1, 0.375])


def test_a_tree_without_data_scores_0_and_unassesses_nobody():
    model = sw.Assessment(study_of({"x": [NAN, NAN]}, criteria=ON_X))
    assert (column(model, "impact_factor"), column(model, "coverage"), column(model, "rank")) == (
        [0, 0],
        [0, 0],
        [1, 1],
    )
    assert notice(model, "needs.tree_without_data", tree="health").kind == "missing"


@pytest.mark.parametrize("rule", ["product", "sum"])
def test_a_population_of_0_overrides_everything(rule):
    columns = {"population": [0, 0, 100], "x": [1, 1, 0], "lost": [1, NAN, 0.1], "dead": [5, 0, 0]}
    model = sw.Assessment(study_of(columns, {"damage": {"collapse": "lost"}, "deaths": "dead"}, ON_X), rule=rule)
    names = ["deaths", "injured", "displaced", "shelter_seekers", "uninhabitable_index", "displaced_index"]
    assert (model.table.loc[["A", "B"], [*names, "shelter_needs_index", "health_impact_index"]] == 0).all(axis=None)
    assert notice(model, "casualties.in_uninhabited").districts == ("A",)


@pytest.fixture
def patchy():
    columns = {
        "parent": ["n", "n", "n", "s", "s", "w", None],
        "population": [1000, 3000, 700, 200, NAN, 0, 100],
        "lost": [0.5, 0.1, NAN, NAN, 1, 0, 0],
    }
    return sw.Assessment(study_of(columns, {"damage": {"collapse": "lost"}, "deaths": 0}))


def test_unassessed_districts_come_last_without_figures(patchy):
    assert patchy.table.index.tolist() == list("ABFGCDE")
    assert patchy.table["rank"].head(4).tolist() == [1, 2, 3, 3]
    assert patchy.table.tail(3).drop(columns=["name", "parent", "population"]).isna().all(axis=None)
    counts = {
        "unassessed": ("count.unassessed_district", {"count": 3}),
        "residents": ("count.resident", {"count": 900}),
    }
    assert says(patchy.totals.left_out, "result.left_out_at_least", **counts)
    assert "displaced: at least 784" in repr(patchy)


def test_parents_add_counts_and_average_indices_over_the_assessed(patchy):
    patchy.level = "parent"
    assert patchy.table.index.tolist() == ["n", "w", "(no parent)", "s"]
    assert patchy.table.loc["n", ["population", "displaced", "uninhabitable_index"]].tolist() == pytest.approx(
        [4000, 784, 0.196]
    )
    assert patchy.table.loc["s", ["rank", "displaced", "shelter_needs_index"]].isna().all()
    assert patchy.details.loc["n", ["unassessed", "unassessed_residents"]].tolist() == [1, 700]
    assert notice(patchy, "result.partial_parents").districts == ("n",)


def test_ranking_by_casualties_counts_the_dead_and_the_injured():
    study = study_of({"dead": [5, 1], "hurt": [0, 9]}, {"deaths": "dead", "injured": "hurt"})
    assert [column(sw.Assessment(study, by=by), "rank") for by in ("deaths", "casualties")] == [[1, 2], [2, 1]]
