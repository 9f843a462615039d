"""Field reports sharpen modelled damage: the Dirichlet–multinomial update of Selva, Argyroudis and Pitilakis, Eq. 11.

Ours: the prior is fitted to a district's own realisations, and a report changes only its own district.
"""

import numpy as np

from shelterwise.arrays import Floats, ratio

BASES = ("modelled", "updated", "surveyed")
PRIOR_STRENGTH = 50.0  # ours: the most inspected buildings that a model is worth
_LEAST_STRENGTH = 0.5


def prior_strength(shares: Floats, weights: Floats, most: float = PRIOR_STRENGTH) -> Floats:
    """The Dirichlet's sum A that has the realisations' spread, from Var = m(1 − m) / (A + 1) summed over the states."""
    mean = np.tensordot(weights, shares, 1)
    variance = np.tensordot(weights, (shares - mean) ** 2, 1).sum(axis=-1)
    strength = ratio((mean * (1 - mean)).sum(axis=-1), variance, otherwise=np.inf) - 1
    return np.minimum(np.maximum(np.where(variance < 1e-15, np.inf, strength), _LEAST_STRENGTH), most)


def counts_by_state(counts: Floats, prior: Floats, mapping: Floats) -> Floats:
    """Counts on another scale, shared among the model's states by Bayes' rule. `mapping` is P(reported | state)."""
    joint = (prior[..., None] + 1e-12) * mapping
    return (ratio(joint, joint.sum(axis=-2, keepdims=True), otherwise=0.0) * counts[..., None, :]).sum(axis=-1)


def updated(shares: Floats, weights: Floats, counts: Floats, seen: Floats, most: float, seed: int) -> Floats:
    """Shares by (realisation, district, state), given `counts` in the share `seen` of each district's buildings.

    Those are taken as reported, and the others are drawn from Dirichlet(A·mean + counts).
    """
    alpha = prior_strength(shares, weights, most)[:, None] * np.tensordot(weights, shares, 1) + counts
    draws = np.random.default_rng([seed, 2]).standard_gamma(alpha, shares.shape)
    # The worst draw goes to the worst realisation, so districts still fare badly together.
    severity = np.arange(shares.shape[-1])
    places = np.argsort(np.argsort(shares @ severity, axis=0, kind="stable"), axis=0)
    draws = np.take_along_axis(draws, np.argsort(_unit(draws) @ severity, axis=0)[..., None], axis=0)
    draws = _unit(np.take_along_axis(draws, places[..., None], axis=0))
    for _ in range(20):  # the exact mean is known, so the noise of sampling is taken out of it
        draws = _unit(draws * ratio(_unit(alpha), np.tensordot(weights, draws, 1), otherwise=0.0))
    return seen[:, None] * _unit(counts) + (1 - seen[:, None]) * draws


def _unit(values: Floats) -> Floats:
    return values / values.sum(axis=-1, keepdims=True)
