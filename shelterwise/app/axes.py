"""What the charts' axes share."""

import math

import numpy as np

from shelterwise.arrays import Floats


def round_steps(top: float) -> Floats:
    """Round numbers from 0 to `top` or just past it."""
    power = 10.0 ** math.floor(math.log10(top / 4))
    step = next(size * power for size in (1, 2, 5, 10) if 5 * size * power >= top)
    return step * np.arange(math.ceil(top / step - 1e-9) + 1, dtype=np.float64)
