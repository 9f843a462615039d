"""Ranks from scores. Rank 1 is the highest score, and ties share the lowest rank (1, 2, 2, 4)."""

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask

NOISE = 1e-12  # scores closer than this share of the largest are equal: the order of a sum must not split a tie


def rank(scores: Floats) -> Floats:
    """The rank of each score; an unknown score has none."""
    order, ordered = rank_order(scores)
    ranks = np.empty(len(scores))
    ranks[order] = ordered
    return ranks


def rank_order(scores: Floats) -> tuple[Ints, Floats]:
    """Positions from the highest score down, and their ranks. Unknowns come last; they and ties keep their order."""
    unknown = np.isnan(scores)
    size = len(scores)
    known = size - np.count_nonzero(unknown)
    order, descending = _sort(scores if known == size else np.where(unknown, -np.inf, scores))
    ranks = np.arange(1.0, size + 1)
    descending = descending[:known]
    if known < size or not _steps(descending).all():
        ranks[:known] = sorted_ranks(descending)
        ranks[known:] = size + 1
        offsets = ranks.astype(np.intp) * size
        order = np.sort(offsets + order) - offsets
    ranks[known:] = np.nan
    return order, ranks


def _sort(scores: Floats) -> tuple[Ints, Floats]:
    """Positions and scores, from the highest.

    NumPy sorts three times as fast as it argsorts, so each position rides in the last bits of its score. That can swap
    scores that are all but equal, and only then is the slow way needed.
    """
    tail = (1 << len(scores).bit_length()) - 1
    order = np.asarray(scores, float).view(np.int64) | tail
    np.subtract(np.arange(-1, len(scores) - 1), order, out=order)  # the score's bits inverted, and the position
    order.sort()
    order &= tail
    descending = scores.take(order)
    if (descending[1:] > descending[:-1]).any():
        order = np.argsort(-scores)
        descending = scores.take(order)
    return order, descending


def sorted_ranks(descending: Floats) -> Floats:
    """Ranks along the last axis of scores that are already sorted from the highest."""
    starts = np.ones(descending.shape, bool)
    starts[..., 1:] = _steps(descending)
    return np.maximum.accumulate(starts * np.arange(1.0, descending.shape[-1] + 1), axis=-1)


def _steps(descending: Floats) -> Mask:
    """Whether each score lies clearly above the next."""
    largest = np.maximum(np.abs(descending[..., :1]), np.abs(descending[..., -1:]))
    return descending[..., :-1] - descending[..., 1:] > NOISE * largest
