"""Between peak ground acceleration, in g, and macroseismic intensity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shelterwise.arrays import Floats
from shelterwise.models.hazard.measures import G

DEGREES = (1.0, 12.0)


class Conversion(NamedTuple):
    """Intensity is the highest of some lines, each a + b log10(PGA in cm/s²). The last is that of damaging shaking."""

    label: str
    lines: tuple[tuple[float, float], ...]

    def intensity(self, pga: ArrayLike) -> Floats:
        level = np.log10(np.maximum(pga, 1e-12)) + np.log10(G)
        degrees = np.asarray(DEGREES[0])
        for a, b in self.lines:
            degrees = np.maximum(degrees, a + b * level)
        return np.minimum(degrees, DEGREES[1])

    def pga(self, intensity: ArrayLike) -> Floats:
        return 10 ** np.min([np.subtract(intensity, a) / b for a, b in self.lines], axis=0) / G

    @property
    def slope(self) -> float:
        """Degrees for each unit of ln PGA."""
        return self.lines[-1][1] / float(np.log(10))


CONVERSIONS = {
    "faenza-michelini": Conversion("Faenza and Michelini (2010)", ((1.68, 2.58),)),
    "wald": Conversion("Wald et al. (1999)", ((1.00, 2.20), (-1.66, 3.66))),
}
