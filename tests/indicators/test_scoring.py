import numpy as np
import pytest

from shelterwise.indicators.scoring import ScaledTree
from shelterwise.indicators.tree import Criterion, Indicator

NAN = np.nan
WEIGHTS = {"a": 1.0, "group": 3.0, "b": 1.0, "c": 4.0}


def leaf(path):
    return Criterion(path, path, indicator=Indicator())


@pytest.fixture
def tree():
    root = Criterion("root", "", children=(leaf("a"), Criterion("group", "", children=(leaf("b"), leaf("c")))))
    values = {"a": [0.2, 0.2, 0.2, NAN, NAN], "b": [1, 1, NAN, NAN, NAN], "c": [0.5, NAN, NAN, 0.5, NAN]}
    return ScaledTree(root, {path: np.array(row) for path, row in values.items()}, 5)


def test_a_gap_passes_its_weight_to_its_siblings_only(tree):
    assert tree.score(WEIGHTS) == pytest.approx([0.5, 0.8, 0.2, 0.5, NAN], nan_ok=True)


def test_coverage_is_the_share_of_effective_weight_with_data(tree):
    assert tree.coverage(WEIGHTS) == pytest.approx([1, 0.4, 0.25, 0.6, 0])


def test_a_group_whose_known_children_weigh_nothing_has_no_value(tree):
    assert tree.score(WEIGHTS | {"b": 0.0})[1] == pytest.approx(0.2)


def test_contributions_add_up_to_the_score(tree):
    parts = tree.contributions(WEIGHTS)
    assert parts[:, 0] == pytest.approx([0.05, 0.15, 0.3])
    assert parts.sum(axis=0) == pytest.approx([0.5, 0.8, 0.2, 0.5, 0])


@pytest.mark.parametrize("sampled", [["a"], ["b"], list(WEIGHTS)])
def test_sampled_weights_give_one_row_a_sample(tree, sampled):
    samples = {path: np.random.default_rng(at).random(7) for at, path in enumerate(sampled)}
    rows = [tree.score(WEIGHTS | {path: draws[at] for path, draws in samples.items()}) for at in range(7)]
    assert tree.score(WEIGHTS | samples) == pytest.approx(np.array(rows), nan_ok=True)


@pytest.mark.parametrize("factor", [4e307, 1e-310])
def test_only_the_ratios_of_weights_matter(tree, factor):
    assert tree.score({path: weight * factor for path, weight in WEIGHTS.items()})[0] == pytest.approx(0.5)


def test_a_wide_tree_with_many_patterns_of_gaps():
    random = np.random.default_rng(0)
    values = np.ma.masked_where(random.random((70, 200)) < 0.3, random.random((70, 200)))
    weights = {str(at): weight for at, weight in enumerate(random.random(70))}
    root = Criterion("root", "", children=tuple(map(leaf, weights)))
    tree = ScaledTree(root, dict(zip(weights, values.filled(NAN), strict=True)), 200)
    assert tree.score(weights) == pytest.approx(np.ma.average(values, axis=0, weights=list(weights.values())).data)
