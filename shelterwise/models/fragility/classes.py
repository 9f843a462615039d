"""How a class of buildings fares on the study's scale: by one set of curves, or as a mixture of several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.models.damage.scales import state_mapping
from shelterwise.models.fragility.consequences import ZeroInflatedBeta, non_structural_factors
from shelterwise.models.fragility.sets import CurveEntry

Motion = Mapping[str, Floats]


def by_state(factors: Floats, shares: Floats) -> Floats:
    """Σ factor·share over the states, which lie along the first axis of `shares` and the last of `factors`."""
    return np.tensordot(factors, shares, 1)


@dataclass(frozen=True, eq=False)
class PlacedEntry:
    """A set's entry, placed on a damage `scale`. `placing` leads from its states to the scale's, which `cost` is by."""

    entry: CurveEntry
    scale: str
    placing: Floats
    cost: Floats | None = None

    def repair_cost(self, shaking: Motion) -> Floats | None:
        curves = self.entry.curves
        if self.cost is not None:
            return by_state(self.placing @ self.cost, curves.shares(shaking[curves.measure]))
        return curves.mean_loss(shaking[curves.measure]) if isinstance(curves, ZeroInflatedBeta) else None


@dataclass(frozen=True, eq=False)
class MixtureModel:
    """The model of a class whose buildings are known shares of one or several `members`. Nothing in it is random."""

    members: Sequence[PlacedEntry]
    weights: Sequence[float]
    scale: str

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(member.entry.curves.measure for member in self.members))

    @property
    def is_random(self) -> bool:
        return False

    @cached_property
    def _matrices(self) -> list[Floats]:
        pairs = zip(self.members, self.weights, strict=True)
        return [(weight * member.placing @ state_mapping(member.scale, self.scale)).T for member, weight in pairs]

    def shares(self, shaking: Motion) -> Floats:
        total = None
        for member, matrix in zip(self.members, self._matrices, strict=True):
            shares = member.entry.curves.shares(shaking[member.entry.curves.measure])
            if not np.array_equal(matrix, np.eye(len(matrix))):
                shares = by_state(matrix, shares)
            total = shares if total is None else np.add(total, shares, out=total)
        assert total is not None
        return total

    def damage(self, shaking: Motion, draws: Floats) -> Floats:
        return self.shares(shaking)

    @cached_property
    def cost(self) -> Floats | None:
        """The repair cost of each of the study's states, if it is the same for every member."""
        first = self.members[0].cost
        alike = all(m.scale == self.scale and np.array_equal(m.cost, first) for m in self.members)  # type: ignore[arg-type]
        return first if alike else None

    def consequences(self, shaking: Motion, damage: Floats) -> dict[str, Floats]:
        factors = non_structural_factors(self.scale) | ({} if self.cost is None else {"repair_cost": self.cost})
        found = dict(zip(factors, by_state(np.array(list(factors.values())), damage), strict=True))
        parts = [
            member.entry.fatality.rates(shaking["PGA"]) if member.entry.fatality else {} for member in self.members
        ]
        for part, member in zip(parts, self.members, strict=True):
            if self.cost is None and (cost := member.repair_cost(shaking)) is not None:
                part["repair_cost"] = cost
        for name in (name for name in parts[0] if all(name in part for part in parts)):
            found[name] = sum(
                (weight * part[name] for weight, part in zip(self.weights, parts, strict=True)), np.zeros(())
            )
        return found


def averaged(models: Sequence[MixtureModel], weights: Sequence[float]) -> MixtureModel:
    members = [member for model in models for member in model.members]
    shares = [weight * share for model, weight in zip(models, weights, strict=True) for share in model.weights]
    return MixtureModel(members, shares, models[0].scale)
