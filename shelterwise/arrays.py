"""Array types and the few array idioms that every layer shares."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """A copy that cannot be written to, for data that viewers share."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """numerator / denominator, and `otherwise` where the denominator is 0. Unknowns stay unknown."""
    top, bottom = np.broadcast_arrays(np.asarray(numerator, float), np.asarray(denominator, float))
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom != 0)


def known_mean(values: Floats, weights: Floats) -> float:
    """The weighted mean where both are known; the plain mean if no weight is left; NaN if no value is."""
    known = ~np.isnan(values)
    mass = np.where(known & ~np.isnan(weights), weights, 0.0)
    if not mass.any():
        mass = known.astype(float)
    return float(ratio(np.where(known, values, 0.0) @ mass, mass.sum()))
