"""Streets blocked by collapsed buildings. The book names the inputs and the three states, and gives no equation.

This stand-in is ours, and so are all its defaults. A street is a row of plots, each facing another. Debris reaches
k·H from a collapsed building of height H, with k lognormal, and takes what lies beyond the setback from the street.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from shelterwise.arrays import Floats, Ints, Mask, ratio

_QUANTILES = ndtri((np.arange(200) + 0.5) / 200)


@dataclass(frozen=True)
class Rubble:
    """The parameters of the debris model.

    `reach` is the median of k, and `scatter` the deviation of its logarithm. Widths are in metres.
    """

    spilling: float = 0.5  # of collapsed buildings: the others (most of D4) stay up, or fall away from the street
    reach: float = 0.4
    scatter: float = 0.4
    frontage: float = 15.0
    residents: float = 10.0  # in one building
    open_width: float = 4.0
    emergency_width: float = 2.5


HEIGHT, SETBACK = 9.0, 2.0  # metres


def too_narrow(spare: Floats, height: Floats, setback: Floats, rubble: Rubble) -> Floats:
    """The chance that debris takes more than the `spare` width: of one building (first row), and of two that face."""
    cases, case_of = np.unique(np.column_stack([np.maximum(spare, 0), height, setback]), axis=0, return_inverse=True)
    spare, height, setback = cases.T

    def takes_over(width: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            beyond = ndtr(np.log(rubble.reach * height / (np.maximum(width, 0) + setback)) / rubble.scatter)
        return np.where(width < 0, 1, np.nan_to_num(beyond))

    opposite = (np.maximum(rubble.reach * np.exp(rubble.scatter * z) * height - setback, 0) for z in _QUANTILES)
    both = sum(takes_over(spare - taken) for taken in opposite) / len(_QUANTILES)
    return np.array([takes_over(spare), both])[:, case_of.ravel()]


def blockage(fallen: Floats, plots: Floats, by_one: Floats, by_two: Floats) -> Floats:
    """The chance that a street is too narrow at any of its pairs of plots, if each holds a ruin by chance `fallen`."""
    at_one_pair = fallen * (2 * (1 - fallen) * by_one + fallen * by_two)
    return 1 - (1 - at_one_pair) ** plots


@dataclass(frozen=True, eq=False)
class Debris:
    """The streets' exposure to debris.

    By link. `district` is −1 where no building lines it. A share `built` of its plots could spill debris.
    """

    district: Ints
    plots: Floats
    built: Floats
    restricting: Floats
    closing: Floats

    @classmethod
    def along(
        cls, district: Ints, km: Floats, sizes: tuple[Floats, Floats, Floats], population: Floats, rubble: Rubble
    ) -> "Debris":
        """`sizes` are the streets' widths and the buildings' heights and setbacks.

        A district has only so many buildings, so a country road is not lined as a town's street is.
        """
        width, height, setback = sizes
        lined = district >= 0
        plots = np.where(lined, 1000 * km / rubble.frontage, 0)
        room = 2 * np.bincount(district[lined], plots[lined], len(population))
        built = rubble.spilling * np.fmin(ratio(population / rubble.residents, room), 1)[district]
        restricting, closing = (
            too_narrow(width - needed, height, setback, rubble)
            for needed in (rubble.open_width, rubble.emergency_width)
        )
        return cls(district, plots, built, restricting, closing)

    def chances(self, collapsed: Floats) -> tuple[Floats, Floats]:
        """From shares by (realisation, district): each link's chance of not being open to all, and of being closed."""
        fallen = np.nan_to_num(collapsed)[:, self.district] * self.built
        return blockage(fallen, self.plots, *self.restricting), blockage(fallen, self.plots, *self.closing)

    def unknown(self, assessed: Mask) -> Mask:
        return (self.district >= 0) & ~assessed[self.district]

    def severity(self, collapsed: Floats) -> Floats:
        """Roughly, the number of blockages in each realisation."""
        each = 2 * self.plots * self.built * self.closing[0]
        return np.nan_to_num(collapsed) @ np.bincount(np.maximum(self.district, 0), each, collapsed.shape[1])
