"""How much of the districts' reach to one another is lost (SYNER-G book, Eq. 5.18 to 5.20)."""

import numpy as np

from shelterwise.arrays import Floats

_SHORTEST = 0.01  # minutes, for two districts that start from one spot


def reach(minutes: Floats) -> tuple[Floats, Floats]:
    """From minutes by (…, origin, destination): how many others reach each district, and its W of Eq. 5.20."""
    joined = np.isfinite(minutes) & ~np.eye(minutes.shape[-1], dtype=bool)
    return joined.sum(axis=-2).astype(float), np.where(joined, 1 / np.maximum(minutes, _SHORTEST), 0).sum(axis=-2)


def connectivity_loss(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """The simple and the weighted loss in each state of `after`. A district that nobody could reach is left out."""
    (count, weight), (count_after, weight_after) = reach(before), reach(after)
    if not (own := count > 0).any():
        return np.full(len(after), np.nan), np.full(len(after), np.nan)
    left = count_after[:, own] / count[own]
    return 1 - left.mean(axis=1), 1 - (left * weight_after[:, own] / weight[own]).mean(axis=1)
