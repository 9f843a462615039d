"""Ways to bring an indicator to 0…1, where 1 is its highest value. Unknown values stay unknown."""

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats
from shelterwise.indicators.ranking import NOISE, rank

Bounds = tuple[float, float] | None
SCALINGS = ("minmax", "percentile", "log")


def value_range(values: Floats) -> tuple[float, float]:
    known = values[~np.isnan(values)]
    return (float(known.min()), float(known.max())) if known.size else (np.nan, np.nan)


def is_constant(values: Floats) -> bool:
    low, high = value_range(values)
    return high - low <= NOISE * max(abs(low), abs(high))


def min_max(values: Floats, bounds: Bounds = None) -> Floats:
    """(x − low) / (high − low), between `bounds` or the values' own ends. A constant scores 0.5 (ours)."""
    if bounds is None and is_constant(values):
        return np.where(np.isnan(values), np.nan, 0.5)
    low, high = bounds or value_range(values)
    return np.clip((values - low) / (high - low), 0.0, 1.0)


def percentile_rank(values: Floats) -> Floats:
    """(rank − 1) / (N − 1) with ascending ranks, ties taking the lowest, as in CDC's Social Vulnerability Index."""
    if is_constant(values):
        return min_max(values)
    return (rank(-values) - 1) / (np.count_nonzero(~np.isnan(values)) - 1)


def log_min_max(values: Floats, bounds: Bounds = None) -> Floats:
    """Min–max of ln x. If the range reaches 0 or below, of ln(x − low + 0.01·(high − low)), as in COINr."""
    if bounds is None and is_constant(values):
        return min_max(values)
    low, high = bounds or value_range(values)
    shift = 0.0 if low > 0 else 0.01 * (high - low) - low
    return min_max(np.log(np.clip(values, low, high) + shift), (np.log(low + shift), np.log(high + shift)))


def scale(values: Floats, method: str = "minmax", direction: str = "higher", bounds: Bounds = None) -> Floats:
    """An indicator on 0…1, where 1 means more need."""
    if method == "percentile":
        return percentile_rank(values if direction == "higher" else -values)
    scaled = log_min_max(values, bounds) if method == "log" else min_max(values, bounds)
    return scaled if direction == "higher" else 1 - scaled


def cap_outliers(values: Floats, most: int = 5) -> Floats:
    """Pull the extreme values in to the next one, until the tail is mild or `most` are capped.

    COINr's rule (1.1.14): a column passes when |skewness| < 2 or excess kurtosis < 3.5, both sample-adjusted.
    Where COINr would go on to take logarithms we stop, since `scaling = "log"` is the user's to choose (ours).
    """
    capped = values
    while np.count_nonzero(np.abs(capped - values) > 0) < most:
        side = heavy_tail(capped)
        if not side:
            break
        levels = np.unique(side * capped[~np.isnan(capped)])
        pulled = side * np.minimum(side * capped, levels[-2])
        if len(levels) == 2 or np.count_nonzero(np.abs(pulled - values) > 0) > most:
            break
        capped = pulled
    return capped


def heavy_tail(values: Floats) -> int:
    """+1 or −1 for the side on which a column fails COINr's rule, and 0 if it passes."""
    if is_constant(values):
        return 0
    column = pd.Series(min_max(values))
    skewness = column.skew()
    return int(np.sign(skewness)) if abs(skewness) >= 2 and column.kurt() >= 3.5 else 0


def fill_by_group_mean(values: Floats, groups: pd.Index) -> Floats:
    """Each unknown value replaced by the plain mean of its group, where that has any value."""
    column = pd.Series(values)
    return column.fillna(column.groupby(groups.to_numpy()).transform("mean")).to_numpy()
