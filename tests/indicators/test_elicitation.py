"""Published examples first, then cases worked out independently."""

from fractions import Fraction

import numpy as np
import pytest

import shelterwise as sw
from tests.messages import refused


def ahp(triangle):
    return sw.pairwise_weights([float(Fraction(word)) for word in triangle.replace(";", " ").split()])


@pytest.mark.parametrize(
    ("triangle", "weights", "ratio"),
    [
        pytest.param(
            "9 5 2 1 1 1/2; 1/3 1/9 1/9 1/9 1/9; 1/3 1/4 1/3 1/9; 1/2 1 1/3; 2 1/2; 1/3",
            [0.177, 0.019, 0.042, 0.116, 0.190, 0.129, 0.327],
            0.022,
            id="Saaty 2008, drinks",
        ),
        pytest.param("1/5 3 1/2 5; 7 1 7; 1/4 3; 7", [0.152, 0.433, 0.072, 0.305, 0.038], 0.050, id="Saaty 2004, city"),
        pytest.param(
            "5 3 7 6 6 1/3 1/4; 1/3 5 3 3 1/5 1/7; 6 3 4 6 1/5; 1/3 1/4 1/7 1/8; 1/2 1/5 1/6; 1/5 1/6; 1/2",
            [0.173, 0.054, 0.188, 0.018, 0.031, 0.036, 0.167, 0.333],
            0.169,
            id="Saaty 1990, house",
        ),
    ],
)
def test_published_ahp_examples(triangle, weights, ratio):
    found = ahp(triangle)
    assert [*found.weights, found.consistency_ratio] == pytest.approx([*weights, ratio], abs=0.0005)
    assert bool(found.rethink) == (ratio > 0.1)


def test_wikipedias_two_level_choice_of_a_leader():
    candidates = np.array([ahp(triangle).weights for triangle in ("1/4 4; 9", "3 1/5; 1/7", "5 9; 4", "1/3 5; 9")])
    assert ahp("4 3 7; 1/3 3; 5").weights @ candidates == pytest.approx([0.358, 0.493, 0.150], abs=0.001)


def test_orientation_divisor_size_and_circles():
    assert ahp("3").weights == pytest.approx([0.75, 0.25])
    assert sw.pairwise_weights([[1, 3], [1 / 3, 1]]).weights == pytest.approx([0.75, 0.25])
    assert ahp("2 1/2 1; 2 1/2; 2").consistency_index == pytest.approx(0.194393, abs=1e-6)
    for size in (12, 20):
        found = sw.pairwise_weights(np.ones((size, size)))
        assert [*found.weights, found.consistency_ratio] == pytest.approx([1 / size] * size + [0])
    assert (ahp("9 1/9; 9").eigenvalue, ahp("9 1/9; 9").consistency_ratio) == pytest.approx((91 / 9, 6.13), abs=0.005)


def test_the_one_reversed_answer_is_the_one_to_rethink():
    weights = np.array([8, 4, 2, 1, 1.0])
    matrix = weights[:, None] / weights
    matrix[0, 3], matrix[3, 0] = 1 / 8, 8
    assert sw.pairwise_weights(matrix).rethink[0] == (0, 3)


def test_centroids_of_barron_and_barrett_and_swing_points():
    assert sw.centroid_weights([1, 2, 3, 4]) * 48 == pytest.approx([25, 13, 7, 3])
    assert sw.centroid_weights([3, 1, 2]) * 18 == pytest.approx([2, 11, 5])
    assert sw.centroid_weights([1, 1, 3]) * 18 == pytest.approx([8, 8, 2])
    assert sw.swing_weights([100, 60, 40]) == pytest.approx([0.5, 0.3, 0.2])
    assert sw.swing_weights([10] + [5] * 10)[:2] * 60 == pytest.approx([10, 5])  # the OECD's Better Life Index


@pytest.mark.parametrize(
    ("function", "arguments", "code"),
    [
        (sw.swing_weights, [[0, 0]], "weights.no_points"),
        (sw.swing_weights, [[1, np.nan]], "weights.points_not_numbers"),
        (sw.centroid_weights, [[0, 1]], "weights.rank_out_of_range"),
        (sw.pairwise_weights, [[1, 2]], "weights.no_triangle"),
        (sw.pairwise_weights, [[0]], "weights.zero_judgement"),
        (sw.pairwise_weights, [[[1, 3], [3, 1]]], "weights.not_reciprocal"),
    ],
)
def test_bad_answers_are_explained(function, arguments, code):
    with refused(code):
        function(*arguments)
