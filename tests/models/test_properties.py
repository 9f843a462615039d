"""What must hold of any study."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shelterwise as sw
from tests.models import plain_method
from tests.town import study_of

QUANTITIES = ("deaths", "occupancy", "evacuated", "evacuation_factor", "shelter_access", "care_barrier")


def tenths(most=10):
    return st.integers(0, most).map(lambda number: number / 10)


def mostly(known):
    return st.tuples(known, st.integers(0, 4)).map(lambda pair: None if pair[1] == 4 else pair[0])


DISTRICT = st.fixed_dictionaries(
    {
        "parent": st.sampled_from("ns"),
        "population": mostly(st.sampled_from([1000, 50, 0, 73_000])),
        "none": st.integers(1, 50),
        "yield": st.integers(0, 50),
        "collapse": mostly(st.integers(0, 50)),
        "deaths": mostly(st.integers(0, 50)),
        **dict.fromkeys(("water", "power"), mostly(tenths(12))),
        **dict.fromkeys(("occupancy", "evacuated", "shelter_access"), tenths()),
        **dict.fromkeys(("evacuation_factor", "care_barrier"), tenths(30)),
        **dict.fromkeys("abcd", mostly(st.integers(-20, 20))),
    }
)
LEAF = st.fixed_dictionaries({"column": st.sampled_from("abcd"), "direction": st.sampled_from(["higher", "lower"])})


def weighed(nodes, names):
    weights = st.lists(st.integers(0, 5), min_size=len(nodes), max_size=len(nodes)).filter(any)
    return weights.map(lambda drawn: {names[at]: node | {"weight": drawn[at]} for at, node in enumerate(nodes)})


TREE = st.recursive(
    LEAF, lambda node: st.lists(node, min_size=1, max_size=3).flatmap(lambda nodes: weighed(nodes, "pqr")), max_leaves=6
)
CRITERIA = (
    st.tuples(TREE, TREE, TREE)
    .flatmap(lambda trees: weighed(trees, plain_method.TREES))
    .filter(lambda trees: trees["displacement"]["weight"] or trees["shelter_seeking"]["weight"])
)
DISTRICTS = st.lists(DISTRICT, min_size=2, max_size=6)
WEATHER, RULE = st.sampled_from(["good", "bad"]), st.sampled_from(["product", "sum"])


def assess(districts, criteria, **settings):
    scenario = {name: name for name in QUANTITIES} | {
        "total": None,
        "damage": {state: state for state in plain_method.USABILITY},
        "outage": {"water": "water", "power": "power"},
    }
    return sw.Assessment(study_of(pd.DataFrame(districts), scenario, criteria), **settings)


@given(DISTRICTS, CRITERIA, WEATHER, RULE, st.floats(0.05, 0.62))
def test_the_table_equals_a_plain_implementation(districts, criteria, weather, rule, rate):
    table = assess(districts, criteria, weather=weather, rule=rule, shelter_rate=rate).table.sort_index()
    expected = plain_method.figures(districts, criteria, weather, rule, rate)
    needs = [row["shelter_needs_index"] for row in expected if row]
    for (_, row), figures in zip(table.iterrows(), expected, strict=True):
        if figures is None:
            assert row.drop(["name", "parent", "population"]).isna().all()
        else:
            assert row[list(figures)].to_dict() == pytest.approx(figures, abs=1e-9)
            assert row["rank"] == 1 + sum(need > figures["shelter_needs_index"] + 1e-11 for need in needs)


@given(DISTRICTS, CRITERIA, WEATHER, tenths())
def test_head_counts_nest_and_add_up_at_both_levels(districts, criteria, weather, rate):
    model = assess(districts, criteria, weather=weather, shelter_rate=rate)
    table = model.table.dropna(subset="rank").assign(none=0, living=lambda rows: rows["population"] - rows["deaths"])
    nested = table[["none", "shelter_seekers_low", "shelter_seekers", "shelter_seekers_high", "displaced", "living"]]
    assert (nested.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    by_cause = model.details.filter(like="displaced_by").sum(axis=1)
    assert by_cause[table.index].tolist() == pytest.approx(table["displaced"].tolist(), abs=1e-9)
    parents = model.copy(level="parent").table.dropna(subset="rank")
    assert parents["shelter_seekers"].to_dict() == pytest.approx(
        table.groupby("parent")["shelter_seekers"].sum().to_dict()
    )


@given(DISTRICTS, CRITERIA, st.floats(1e-6, 1e6), st.randoms(use_true_random=False))
def test_shuffling_rows_and_scaling_all_weights_changes_no_rank(districts, criteria, factor, random):
    districts = [district | {"id": f"d{at}"} for at, district in enumerate(districts)]
    model, shuffled = assess(districts, criteria), assess(random.sample(districts, len(districts)), criteria)
    shuffled.weights = {path: weight * factor for path, weight in model.study.weights.items()}
    pd.testing.assert_frame_equal(shuffled.table.sort_index(), model.table.sort_index())
