"""Ranks from scores. Rank 1 is the highest score, and ties share the lowest rank (1, 2, 2, 4)."""

import numpy as np

from shelterwise.arrays import Floats

NOISE = 1e-12  # scores closer than this share of the largest are equal: the order of a sum must not split a tie


def rank(scores: Floats) -> Floats:
    """The rank of each score; an unknown score has none."""
    known = np.flatnonzero(~np.isnan(scores))
    ranks = np.full(scores.shape, np.nan)
    if known.size:
        order = known[np.argsort(-scores[known])]
        ranks[order] = sorted_ranks(scores[order])
    return ranks


def sorted_ranks(descending: Floats) -> Floats:
    """Ranks along the last axis of scores that are already sorted from the highest."""
    largest = np.maximum(np.abs(descending[..., :1]), np.abs(descending[..., -1:]))
    starts = np.ones(descending.shape, bool)
    starts[..., 1:] = descending[..., :-1] - descending[..., 1:] > NOISE * largest
    return np.maximum.accumulate(starts * np.arange(1.0, descending.shape[-1] + 1), axis=-1)
