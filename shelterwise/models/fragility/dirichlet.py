"""The equations of Selva, Argyroudis and Pitilakis's Bayesian combined model. States lie along the first axis."""

from functools import cache

import numpy as np
from scipy.special import digamma, expit, gammaincinv, gammaln, logit

from shelterwise.arrays import Floats, Ints
from shelterwise.models.fragility.curves import exceedance_from, shares_from

FLOOR = 1e-5  # of the highest share that any model gives a state, as in the paper
CERTAIN = 1e9  # the concentration where the models agree, and the fit has no finite answer
_TINY = 1e-30
_LOG_SHAPES = np.linspace(-18, 22, 201)
_LOGITS = np.linspace(-16, 16, 161)


def _inverse_digamma(target: Floats, guess: Floats, steps: int) -> Floats:
    """Newton's method, with a quick stand-in for the derivative."""
    for _ in range(steps):
        guess = guess - (digamma(guess) - target) / (1 / guess**2 + 1 / (guess + 1) ** 2 + 1 / (guess + 1.5))
    return guess


def _minka_start(target: Floats) -> Floats:
    return np.where(target >= -2.22, np.exp(target) + 0.5, -1 / (np.minimum(target, -1) - digamma(1)))


def fit(models: Floats, weights: Floats) -> Floats:
    """The Dirichlet parameters that maximise Π Dirichlet(model)^weight (Eq. 9 and 10), by (state, level).

    `models` holds shares by (model, state, level), and `weights` sum to 1. A state that no model gives gets 0.
    """
    highest = models.max(axis=0)
    given = highest > _TINY
    floored = np.maximum(models, np.maximum(FLOOR * highest, _TINY))
    mean_log = np.tensordot(weights, np.log(floored / floored.sum(axis=1, keepdims=True)), 1)
    geometric = (np.exp(mean_log) * given).sum(axis=0)
    found = CERTAIN * np.tensordot(weights, models, 1)
    # The optimum has ψ(a) = ψ(A) + mean_log and Σa = A. Σa exceeds A·geometric by an amount that hardly varies with A.
    at = np.flatnonzero((1 - geometric > 1 / CERTAIN) & (given.sum(axis=0) > 1))
    total = 0.5 / (1 - geometric[at])
    for _ in range(500):
        target = digamma(total) + mean_log[:, at]
        found[:, at] = _inverse_digamma(target, _minka_start(target), 4) * given[:, at]
        better = (found[:, at].sum(axis=0) - total * geometric[at]) / (1 - geometric[at])
        moving = np.abs(better / total - 1) > 1e-8 + 1e-14 * total
        at = at[moving]
        total = better[moving]
        if not len(at):
            break
    return found


def within_models(parameters: Floats, models: Floats) -> Floats:
    """Ours: the same concentration, with the mean held between the lowest and the highest model.

    Unheld, the fit gives each rare state about a tenth of a building in A. Models that differ over light damage and
    agree on one collapse in a million would then yield one in a few hundred, and deaths far from the earthquake.
    """
    total = parameters.sum(axis=0)
    reached = exceedance_from(models.swapaxes(0, 1))
    return total * shares_from(np.clip(exceedance_from(parameters / total), reached.min(axis=1), reached.max(axis=1)))


@cache
def _gamma_table() -> Floats:
    """ln(quantile) − ln(u)/a by (logit u, ln a), which is smooth even where the quantile underflows."""
    shape, uniform = np.exp(_LOG_SHAPES), expit(_LOGITS)[:, None]
    quantile = gammaincinv(shape, uniform)
    exact = np.log(np.maximum(quantile, _TINY)) - np.log(uniform) / shape
    return np.where(quantile > _TINY, exact, gammaln(1 + shape) / shape)


def _between(grid: Floats, values: Floats) -> tuple[Ints, Floats]:
    position = np.clip((values - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1 - 1e-9)
    with np.errstate(invalid="ignore"):  # NaN takes any place, and comes back through the fraction
        at = position.astype(np.intp)
    return at, position - at


def draw(log_parameters: Floats, draws: Floats) -> Floats:
    """Dirichlet shares by (state, realisation, site), from uniform `draws` by (realisation, state).

    Each state's gamma variable takes the same quantile at every site, so a realisation that is harsh in one place is
    harsh in all. The paper leaves that link open: it is ours.
    """
    table = _gamma_table()
    uniform = np.clip(draws.T, expit(_LOGITS[0]), expit(_LOGITS[-1]))
    starts = np.arange(len(draws))[:, None] * len(_LOG_SHAPES)
    shares = np.empty(log_parameters.shape)
    for state, (log_shape, quantile) in enumerate(zip(log_parameters, uniform, strict=True)):
        row, part = _between(_LOGITS, logit(quantile))
        rows = table[row] + part[:, None] * (table[row + 1] - table[row])
        at, part = _between(_LOG_SHAPES, log_shape)
        at += starts
        low = rows.take(at, mode="clip")
        log_gamma = low + part * (rows.ravel()[1:].take(at, mode="clip") - low)
        log_gamma += np.log(quantile)[:, None] * np.exp(-log_shape)
        np.exp(np.maximum(log_gamma, -600), out=shares[state])  # an underflow is slow, and could leave no state at all
    shares /= shares.sum(axis=0)
    return shares
