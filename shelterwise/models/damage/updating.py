"""Field reports sharpen modelled damage: the Dirichlet–multinomial update of Selva, Argyroudis and Pitilakis, Eq. 11.

Ours: the prior is fitted to a district's own realisations, and a report changes only its own district.
"""

import numpy as np

from shelterwise.arrays import Floats, ratio

BASES = ("modelled", "updated", "surveyed")
PRIOR_STRENGTH = 50.0  # ours: the most inspected buildings that a model is worth
_LEAST_STRENGTH = 0.5
_MOST_STEPS = 500


def prior_strength(shares: Floats, weights: Floats, most: float = PRIOR_STRENGTH) -> Floats:
    """The Dirichlet's sum A that has the realisations' spread, from Var = m(1 − m) / (A + 1) summed over the states."""
    mean = np.tensordot(weights, shares, 1)
    variance = np.tensordot(weights, (shares - mean) ** 2, 1).sum(axis=-1)
    strength = ratio((mean * (1 - mean)).sum(axis=-1), variance, otherwise=np.inf) - 1
    return np.minimum(np.maximum(np.where(variance < 1e-15, np.inf, strength), _LEAST_STRENGTH), most)


def counts_by_state(counts: Floats, prior: Floats, mapping: Floats) -> Floats:
    """Counts on another scale, shared among the model's states by Bayes' rule. `mapping` is P(reported | state).

    Ours: where the model is silent, or rules out what was seen, each EMS-98 grade is a third as likely as the last.
    """
    floor = 1e-9 * 3 ** -np.linspace(0, 5, len(mapping))
    joint = (np.nan_to_num(prior) + floor)[..., None] * mapping
    return (ratio(joint, joint.sum(axis=-2, keepdims=True), otherwise=0.0) * counts[..., None, :]).sum(axis=-1)


def updated(shares: Floats, weights: Floats, strength: Floats, counts: Floats, seen: Floats, seed: int) -> Floats:
    """Shares by (realisation, district, state), given `counts` in the share `seen` of each district's buildings.

    Those are taken as reported, and the others are drawn from Dirichlet(strength·mean + counts).
    """
    alpha = strength[:, None] * np.tensordot(weights, shares, 1) + counts
    random = np.random.default_rng([seed, 2])
    # The worst draw goes to the worst realisation, so districts still fare badly together. Ties fall by chance.
    severity = np.arange(shares.shape[-1])
    places = np.argsort(np.argsort(shares @ severity + 1e-12 * random.random(shares.shape[:2]), axis=0), axis=0)
    draws = _unit(random.standard_gamma(alpha, shares.shape) + 1e-30)  # the gamma of a rare state underflows
    order = np.take_along_axis(np.argsort(draws @ severity, axis=0), places, axis=0)
    draws = _with_mean(np.take_along_axis(draws, order[..., None], axis=0), weights, _unit(alpha))
    return seen[:, None] * _unit(counts) + (1 - seen[:, None]) * draws


def _with_mean(draws: Floats, weights: Floats, mean: Floats) -> Floats:
    """The exact mean is known, so the noise of sampling is scaled out of it, by iterative proportional fitting."""
    off = np.arange(len(mean))
    for _ in range(_MOST_STEPS):
        found = np.tensordot(weights, draws[:, off], 1)
        unsettled = np.abs(found - mean[off]).max(axis=-1) > 1e-9
        off = off[unsettled]
        if not len(off):
            break
        draws[:, off] = _unit(draws[:, off] * ratio(mean[off], found[unsettled], otherwise=0.0))
    return draws


def _unit(values: Floats) -> Floats:
    return ratio(values, values.sum(axis=-1, keepdims=True), otherwise=0.0)
