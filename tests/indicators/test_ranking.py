import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shelterwise.indicators.ranking import rank, rank_order, sorted_ranks


def test_ties_share_the_lowest_rank():
    assert rank(np.array([0.5, 0.9, 0.1, 0.5])).tolist() == [2, 1, 4, 2]


def test_rounding_noise_is_a_tie_and_a_small_real_gap_is_not():
    assert rank(np.array([0.1 + 0.2, 0.3, 0.3 - 1e-9])).tolist() == [1, 1, 3]
    assert rank(np.array([1e-20, 2e-20])).tolist() == [2, 1]


def test_scores_that_differ_only_in_their_last_bits_are_still_ordered():
    scores = 1 + 2e-12 * np.random.default_rng(0).permutation(100_000)
    assert (np.diff(scores[rank_order(scores)[0]]) < 0).all()


def test_samples_are_ranked_each_on_its_own():
    assert sorted_ranks(np.array([[3.0, 3, 1], [3, 2, 2]])).tolist() == [[1, 1, 3], [1, 2, 2]]


@given(st.lists(st.none() | st.integers(-4, 4), max_size=40))
def test_a_rank_is_one_more_than_the_number_of_higher_scores(scores):
    known = [score for score in scores if score is not None]
    expected = [np.nan if score is None else 1 + sum(other > score for other in known) for score in scores]
    assert rank(np.array(scores, float)).tolist() == pytest.approx(expected, nan_ok=True)
    order = sorted(range(len(scores)), key=lambda at: 99 if scores[at] is None else -scores[at])
    assert rank_order(np.array(scores, float))[0].tolist() == order
