"""Several credible models of one class. Each realisation takes one view, so that disagreement widens the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.models.fragility import dirichlet
from shelterwise.models.fragility.classes import MixtureModel, Motion, averaged, by_state
from shelterwise.models.fragility.curves import LookupTable
from shelterwise.models.fragility.measures import levels

_LEVELS = 2048
# Ours: collapse is "well below" the models' weighted mean under this ratio, where that mean is at least this share.
_WELL_BELOW = 0.75
_MATTERS_FROM = 0.01


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Several credible models of one class of buildings, with `weights` that sum to 1."""

    models: Sequence[MixtureModel]
    weights: Sequence[float]

    @cached_property
    def mean(self) -> MixtureModel:
        return averaged(self.models, self.weights)

    @property
    def measures(self) -> tuple[str, ...]:
        return self.mean.measures

    @property
    def is_random(self) -> bool:
        return True

    def consequences(self, shaking: Motion, damage: Floats) -> dict[str, Floats]:
        """Death rates are the models' weighted mean. Repair cost follows the draw if it goes by the study's states."""
        found = self.mean.consequences(shaking, damage)
        costs = [model.cost for model in self.models]
        if self.mean.cost is None and all(cost is not None for cost in costs):
            found["repair_cost"] = by_state(np.asarray(self.weights) @ np.array(costs), damage)
        return found


class LogicTree(Ensemble):
    """An ensemble in which each realisation takes one model, chosen by weight. Ours, for models on unlike measures."""

    def damage(self, shaking: Motion, draws: Floats) -> Floats:
        chosen = np.digitize(draws[:, 0], np.cumsum(self.weights)[:-1])
        found = np.empty((draws.shape[1], *shaking[self.measures[0]].shape))
        for at, model in enumerate(self.models):
            found[:, chosen == at] = model.shares({name: shaking[name][chosen == at] for name in model.measures})
        return found


class CombinedModel(Ensemble):
    """Selva's Bayesian combined model, for models that share a measure. It is fitted once, at many levels."""

    @cached_property
    def _levels(self) -> Floats:
        return levels(self.measures[0], _LEVELS)

    @cached_property
    def _shares(self) -> Floats:
        return np.array([model.shares({self.measures[0]: self._levels}) for model in self.models])

    @cached_property
    def _parameters(self) -> Floats:
        return dirichlet.within_models(dirichlet.fit(self._shares, np.array(self.weights)), self._shares)

    @cached_property
    def _log_parameters(self) -> LookupTable:
        return LookupTable(np.log(np.maximum(self._parameters, 1e-30)))

    @property
    def agree(self) -> bool:
        return bool(np.ptp(self._shares, axis=0).max() < 1e-9)

    def damage(self, shaking: Motion, draws: Floats) -> Floats:
        low, high = self._levels[[0, -1]]
        position = np.log(np.clip(shaking[self.measures[0]], low, high) / low) * ((_LEVELS - 1) / np.log(high / low))
        return dirichlet.draw(self._log_parameters(position), draws)

    def shortfall(self) -> tuple[float, float, float] | None:
        """The level at which collapse falls furthest below the weighted mean, and both shares, if it is well below."""
        fitted = self._parameters[-1] / self._parameters.sum(axis=0)
        mean = np.asarray(self.weights) @ self._shares[:, -1]
        kept = np.where(mean >= _MATTERS_FROM, fitted / np.maximum(mean, _MATTERS_FROM), 1)
        at = kept.argmin()
        return (self._levels[at], fitted[at], mean[at]) if kept[at] < _WELL_BELOW else None


def combine(models: Sequence[MixtureModel], weights: Sequence[float]) -> MixtureModel | LogicTree | CombinedModel:
    """One model for a class that all these cover. Models that agree need no draw."""
    if len(models) == 1:
        return models[0]
    shares = [weight / max(weights) for weight in weights]
    combined = CombinedModel(models, [share / sum(shares) for share in shares])
    if len(combined.measures) > 1:
        return LogicTree(models, combined.weights)
    return combined.mean if combined.agree else combined
