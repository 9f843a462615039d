"""What damage costs: repairs, non-structural damage, and the deaths of models that give their own."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincc, expit

from shelterwise.arrays import Floats
from shelterwise.models.damage.scales import SCALES, state_mapping
from shelterwise.models.fragility.curves import Curves, LookupTable, lognormal, published_rows, shares_from

MATERIALS = ("masonry", "concrete")
_LOSS_BANDS = (0.01, 0.075, 0.2, 0.6)  # where D2 to D5 begin; D1 is any loss at all
_FITTED_ABOVE = 0.05
_CHIMNEYS_ALL_DOWN = 0.75
_STEPS = 8192


def published_repair_cost(material: str) -> Floats:
    """Shares of the replacement cost by EMS-98 grade (TURNkey D4.2, Table 3.17)."""
    row = next(row for row in published_rows("repair-cost") if row["material"] == material)
    return np.array([float(row.get(grade, 0)) for grade in SCALES["ems98"]])


def non_structural_factors(scale: str) -> dict[str, Floats]:
    """KnowRISK B3 maps D2 and D3, where such damage is concentrated. That share falls again in severe shaking.

    Ours: `non_structural` counts D4 and D5 too, so that a district never looks better for being hit harder.
    """
    coarse = state_mapping(scale, "syner-g")
    return {"non_structural": coarse[:, 1] + coarse[:, 2], "mostly_non_structural": coarse[:, 1]}


@dataclass(frozen=True, eq=False)
class ZeroInflatedBeta(Curves):
    """Iceland's loss model (Bessason et al. 2020; TURNkey D4.2, Eq. 3.8 to 3.20). Its states are bands of cost."""

    b0: float
    b1: float
    theta0: float
    theta1: float
    theta0_precision: float

    @property
    def precision(self) -> float:
        return float(np.exp(self.theta0_precision))

    def chance_of_loss(self, pga: ArrayLike) -> Floats:
        """Ours: none below the shaking that the model was fitted to, where it would stay at 3 to 5 per cent."""
        pga = np.asarray(pga, float)
        return expit(self.b0 + self.b1 * pga) * (pga >= _FITTED_ABOVE)

    def mean_if_loss(self, pga: ArrayLike) -> Floats:
        return expit(self.theta0 + self.theta1 * np.log(np.maximum(pga, _FITTED_ABOVE)))

    def mean_loss(self, pga: ArrayLike) -> Floats:
        return self.chance_of_loss(pga) * self.mean_if_loss(pga)

    @cached_property
    def _by_mean(self) -> LookupTable:
        first = np.linspace(1e-12, 1 - 1e-12, _STEPS + 1) * self.precision
        above = [betaincc(first, self.precision - first, band) for band in _LOSS_BANDS]
        return LookupTable(np.array([np.ones_like(first), *above]))

    def _shares(self, shaking: Floats) -> Floats:
        return shares_from(self.chance_of_loss(shaking) * self._by_mean(self.mean_if_loss(shaking) * _STEPS))


class DeathCurve(NamedTuple):
    """A lognormal curve of the chance of death by PGA, which rises to `highest`."""

    median: float
    beta: float
    highest: float = 1.0

    def at(self, pga: ArrayLike) -> Floats:
        return self.highest * lognormal(pga, self.median, self.beta)


class Fatality(NamedTuple):
    """Groningen's chance of death inside a building and just outside it (TURNkey D4.2, Eq. 3.31 to 3.35)."""

    inside: DeathCurve
    outside: DeathCurve
    d4: DeathCurve
    chimney: DeathCurve | None = None

    def rates(self, pga: ArrayLike) -> dict[str, Floats]:
        outside = self.outside.at(pga)
        if self.chimney:  # it falls by itself only from a building that still stands
            outside = outside + (1 - self.d4.at(pga)) * self.chimney.at(np.minimum(pga, _CHIMNEYS_ALL_DOWN))
        return {"death_rate_inside": self.inside.at(pga), "death_rate_outside": outside}
