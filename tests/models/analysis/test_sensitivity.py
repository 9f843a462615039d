import numpy as np
import pytest

import shelterwise as sw
from tests.messages import refused
from tests.models.analysis.flat import flat


def test_a_sweep_finds_the_crossings_worked_out_by_hand():
    ranks = flat([(1, 0), (0, 1), (0.6, 0.6)]).sweep("displacement.x0")
    assert ranks.iloc[[39, 41, 59, 61]].idxmin(axis=1).tolist() == ["B", "C", "C", "A"]
    with refused("analysis.weight_has_no_effect", path="health"):
        flat([(1, 0), (0, 1)]).sweep("health")


def test_the_weight_that_can_replace_the_leader_comes_first():
    table = flat([(0.9, 0.9, 0.5), (0.1, 0.1, 0.6), (0, 0, 0)]).influence(top=1)
    assert table.index[0] == "displacement.x2"
    assert table["replaced"].tolist() == [1, 0, 0]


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
    ("key", "past", "code"),
    [("D60", None, "analysis.unassessed"), (7, None, "analysis.no_district"), ("D01", "D01", "analysis.past_itself")],
)
def test_what_it_takes_refuses_what_has_no_answer(city, key, past, code):
    with refused(code):
        sw.Assessment(city, "morning").what_it_takes(key, past=past)
