"""The physical outcome of a scenario, which no weight or setting touches."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shelterwise.arrays import Floats, Mask

UTILITIES = ("water", "power", "gas")


@dataclass(frozen=True, eq=False)
class Impact:
    """Arrays run over (realisation, district); a table of damage is one realisation. NaN is unknown.

    `damage` has a last axis of shares by state of `scale`. `outage` holds the share of households without each
    utility that the scenario knows of. `quantities` holds whichever of the scenario's other values it gives (see
    `checks.QUANTITIES`). `origins` says, in words, where each of them came from.
    """

    scale: str
    damage: Floats
    outage: Mapping[str, Floats]
    quantities: Mapping[str, Floats]
    provisional: Mask
    origins: Mapping[str, str]

    @property
    def realisations(self) -> int:
        return len(self.damage)

    @property
    def damage_known(self) -> Mask:
        return np.logical_not(np.isnan(self.damage).any(axis=(0, 2)))

    def quantity(self, name: str, default: float = np.nan) -> Floats:
        """A quantity by realisation and district, with `default` wherever the scenario does not give it."""
        given = self.quantities.get(name, np.nan)
        return np.broadcast_to(np.where(np.isnan(given), default, given), self.damage.shape[:2])

    def blanks(self, name: str) -> Mask:
        """The districts for which a quantity that the scenario does give is unknown."""
        if name not in self.quantities:
            return np.zeros(self.damage.shape[1], bool)
        return np.isnan(self.quantities[name].sum(axis=0))
