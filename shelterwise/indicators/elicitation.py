"""From one person's answers to weights that sum to 1."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from shelterwise.arrays import Floats
from shelterwise.messages import StudyError

# Saaty's random index (1980) for 3 to 10 criteria, then his later table's for 11 to 15.
RANDOM_INDEX = (0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49, 1.52, 1.54, 1.56, 1.58, 1.59)
ACCEPTABLE_INCONSISTENCY = 0.1


def checked_numbers(values: ArrayLike, code: str, dimensions: tuple[int, ...] = (1,)) -> Floats:
    """The values as an array of numbers of 0 or more. Anything else raises the problem `code`."""
    try:
        array = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    if array.ndim not in dimensions or not array.size or not np.isfinite(array).all() or (array < 0).any():
        raise StudyError.of(code)
    return array


def swing_weights(points: ArrayLike) -> Floats:
    """Swing weighting, or direct rating: each criterion's share of the points given."""
    given = checked_numbers(points, "weights.points_not_numbers")
    if not given.any():
        raise StudyError.of("weights.no_points")
    return given / given.max() / (given / given.max()).sum()


def centroid_weights(ranks: ArrayLike) -> Floats:
    """Rank-order centroid (Barron and Barrett 1996): rank i of n weighs (1/n)·Σ 1/k for k = i…n.

    `ranks` gives each criterion's place, from 1 for the most important. Ours: ties share their places' weights.
    """
    given = checked_numbers(ranks, "weights.ranks_not_numbers")
    size = len(given)
    if given.min() < 1 or given.max() > size:
        raise StudyError.of("weights.rank_out_of_range", most=size)
    by_place = np.cumsum(1 / np.arange(size, 0, -1))[::-1] / size
    return np.array([by_place[np.sort(given) == rank].mean() for rank in given])


@dataclass(frozen=True, eq=False)
class Pairwise:
    """The weights that pairwise judgements give, and how consistent those judgements are.

    `rethink` holds up to three pairs of positions, worst first, if `consistency_ratio` is above 0.1.
    """

    weights: Floats
    eigenvalue: float
    consistency_index: float
    consistency_ratio: float
    rethink: list[tuple[int, int]]


def pairs(size: int) -> list[tuple[int, int]]:
    """The upper triangle, row by row."""
    return list(combinations(range(size), 2))


def pairwise_weights(judgements: ArrayLike) -> Pairwise:
    """The analytic hierarchy process (Saaty 1980): the principal eigenvector, with CR = (λ − n) / (n − 1) / RI.

    Entry (i, j) says how many times as much criterion i matters as j. Give the matrix, or its upper triangle row by
    row. Past 15 criteria, RI is Alonso and Lamata's fit.
    """
    matrix = _matrix(checked_numbers(judgements, "weights.judgements_not_numbers", (1, 2)))
    size = len(matrix)
    eigenvalues, vectors = np.linalg.eig(matrix)
    principal = np.argmax(eigenvalues.real)
    weights = np.abs(vectors[:, principal]) / np.abs(vectors[:, principal]).sum()
    eigenvalue = float(eigenvalues[principal].real)
    if size <= 2:
        return Pairwise(weights, eigenvalue, 0.0, 0.0, [])
    index = max(0.0, round((eigenvalue - size) / (size - 1), 12))
    random_index = RANDOM_INDEX[size - 3] if size <= 15 else (1.7699 * size - 4.3513) / (size - 1)
    # How far each answer is from what the weights, and so the other answers, imply.
    misfit = np.abs(np.log(matrix * weights[None, :] / weights[:, None])).round(9)
    worst = sorted(pairs(size), key=lambda pair: -misfit[pair])[:3]
    worst = [pair for pair in worst if misfit[pair] >= 0.6 * misfit[worst[0]]]
    ratio = index / random_index
    return Pairwise(weights, eigenvalue, index, ratio, worst if ratio > ACCEPTABLE_INCONSISTENCY else [])


def _matrix(given: Floats) -> Floats:
    if not (given > 0).all():
        raise StudyError.of("weights.zero_judgement")
    if given.ndim == 2:
        if given.shape != given.T.shape or not np.allclose(given * given.T, 1, atol=0.05):
            raise StudyError.of("weights.not_reciprocal")
        return np.sqrt(given / given.T)
    size = round((1 + np.sqrt(1 + 8 * len(given))) / 2)
    if len(pairs(size)) != len(given):
        raise StudyError.of("weights.no_triangle", count=len(given))
    matrix = np.ones((size, size))
    upper = np.triu_indices(size, 1)
    matrix[upper] = given
    matrix.T[upper] = 1 / given
    return matrix
