"""Rank acceptability (SMAA; Lahdelma and Salminen 2001): draw weights, rank under each draw, and count."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from shelterwise.arrays import Floats
from shelterwise.indicators.tree import Criterion
from shelterwise.indicators.weights import Weights, sibling_shares

Ranks = NDArray[np.unsignedinteger]


def concentration(spread: float) -> float:
    """The Dirichlet's Σα at which a share of one half has the standard deviation `spread`: 1 / (4·spread²) − 1."""
    return 0.25 / spread**2 - 1


def draw_weights(
    groups: Sequence[Criterion], weights: Weights, samples: int, spread: float | None, random: np.random.Generator
) -> dict[str, Floats]:
    """Each group's shares from a Dirichlet around its weights, in which a 0 stays 0; without `spread`, uniformly.

    Dividing uniform numbers by their sum would not be uniform on the simplex: it favours equal weights.
    """
    drawn: dict[str, Floats] = {}
    for group in groups:
        shares = sibling_shares(group, weights)
        alpha = np.ones(len(shares)) if spread is None else concentration(spread) * shares
        draws = np.zeros((len(shares), samples))
        draws[alpha > 0] = random.dirichlet(alpha[alpha > 0], samples).T
        drawn |= zip((child.path for child in group.children), draws, strict=True)
    return drawn


def rank_draws(scores: Floats, out: Ranks) -> None:
    """Rank each row of `scores` (known and not negative) into the matching row of `out`, which is contiguous.

    Such floats sort as their bits do. Each carries its column in its last bits, since sorting is some three times as
    fast as argsort. Scores that differ in those bits alone, by about one part in 10¹¹, are ties.
    """
    draws, size = scores.shape
    span = 1 << max(12, size.bit_length())
    keys = np.ascontiguousarray(scores).view(np.int64) | (span - 1)
    np.subtract(np.arange(size), keys, out=keys)  # negated, so that the highest score comes first
    keys.sort(axis=1)
    ranks = np.arange(1, size + 1, dtype=out.dtype)
    distinct = keys[:, 1:] - keys[:, :-1] >= 2 * span
    if not distinct.all():
        ranks = np.tile(ranks, (draws, 1))
        ranks[:, 1:] *= distinct
        np.maximum.accumulate(ranks, axis=1, out=ranks)
    keys -= 1
    keys &= span - 1
    keys += np.arange(0, draws * size, size)[:, None]
    out.reshape(-1)[keys] = ranks


def rank_quantiles(ranks: Ranks, shares: Sequence[float]) -> Floats:
    """For each share, each column's best rank that at least that share of the draws reach or better."""
    positions = np.maximum(np.ceil(np.multiply(shares, len(ranks)) - 1e-9).astype(int) - 1, 0)
    found = np.empty((len(shares), ranks.shape[1]))
    for start in range(0, ranks.shape[1], 64):  # a few columns at a time, to stay in the cache
        block = ranks[:, start : start + 64].T.astype(np.int32, order="C")
        block.sort(axis=1)
        found[:, start : start + 64] = block[:, positions].T
    return found


def standard_error(share: Floats, samples: int) -> Floats:
    """Of a share of independent draws: √(p·(1 − p) / n)."""
    return np.sqrt(share * (1 - share) / samples)
