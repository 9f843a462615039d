"""The truncated Gutenberg–Richter law (SYNER-G book, Sect. 2.3.1 and 3.5.1). `beta` is b·ln 10."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from shelterwise.arrays import Floats


def magnitude_quantile(share: Floats, beta: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """The inverse of F(m) = [1 − exp(−β(m − low))] / [1 − exp(−β(high − low))]. Any β will do, and 0 is uniform."""
    span = np.subtract(high, low)
    slope = np.multiply(beta, span)
    slope = np.where(np.abs(slope) < 1e-9, 1e-9, slope)
    return low - span * np.log1p(share * np.expm1(-slope)) / slope


def rate_from_a(a: float, b: float, low: float, high: float) -> float:
    """Events a year between two magnitudes, where log10 N(≥ m) = a − b·m."""
    return 10 ** (a - b * low) - 10 ** (a - b * high)


def mean_growth(tilt: float, beta: Floats, low: Floats, high: Floats) -> Floats:
    """The mean of exp(tilt·M) under the law."""
    return np.exp(tilt * low) * exprel((tilt - beta) * (high - low)) / exprel(-beta * (high - low))
