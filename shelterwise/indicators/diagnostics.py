"""Is an index sound? Checks on scaled indicators, which lie along the first axis."""

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Mask
from shelterwise.indicators.scaling import is_constant
from shelterwise.indicators.scoring import ScaledTree

# All three are ours.
TWINS = 0.9  # the correlation from which two indicators count as one
FEWEST_PAIRS = 8  # with fewer districts, chance alone gives such correlations
FLAT = 0.05  # an indicator is flat if the middle nine tenths of districts lie within this much of its scale


def correlations(scaled: Floats, fewest: int = FEWEST_PAIRS) -> Floats:
    """Pearson's r over the districts that have both values; NaN for a constant or too few districts."""
    varying = np.array([np.full(len(row), np.nan) if is_constant(row) else row for row in scaled])
    return pd.DataFrame(varying.reshape(scaled.shape).T).corr(min_periods=fewest).to_numpy()


def twins(scaled: Floats) -> list[tuple[int, int, float]]:
    """Pairs that move together, or exactly against each other, with their correlation. The closest come first."""
    matrix = correlations(scaled)
    pairs = [(int(a), int(b), float(matrix[a, b])) for a, b in np.argwhere(np.triu(np.abs(matrix) >= TWINS, 1))]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))


def flat(scaled: Floats) -> Mask:
    """Which indicators tell almost no districts apart, or have no data."""
    known = (row[~np.isnan(row)] for row in scaled)
    return np.array([not row.size or np.ptp(np.quantile(row, [0.05, 0.95])) < FLAT for row in known], bool)


def principal_shares(scaled: Floats) -> Floats:
    """Each indicator's share of the variance that the principal components explain.

    The book (Sect. 4.3) weighs by explanatory power and gives no formula. Ours: keep the components of the
    correlation matrix whose eigenvalue is 1 or more, and sum each indicator's squared loadings on them. Rotating the
    components would not change that sum. A constant gets 0; if nothing varies, the shares are equal.
    """
    eigenvalues, vectors = np.linalg.eigh(np.nan_to_num(correlations(scaled, fewest=3)))
    kept = eigenvalues >= 1 - 1e-9
    explained = (vectors[:, kept] ** 2 @ eigenvalues[kept]).round(12)
    return explained / explained.sum() if explained.any() else np.full(len(scaled), 1 / len(scaled))


def principal_weights(tree: ScaledTree) -> dict[str, float]:
    """The weights below a tree's root, from `principal_shares`. A group weighs as much as its indicators together."""
    if not tree.root.children:
        return {}
    shares = dict(zip(tree.leaves, principal_shares(tree.values).tolist(), strict=True))
    weights: dict[str, float] = {}
    for group in tree.root.groups:
        sums = {child.path: sum(shares[leaf] for leaf in child.leaves) for child in group.children}
        mean = sum(sums.values()) / len(sums)
        weights |= {path: round(share / mean, 4) if mean else 1.0 for path, share in sums.items()}
    return weights
