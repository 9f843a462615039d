"""Fragility curves for anything that shakes: homes, bridges, substations. Their states may have any names.

Shaking comes in the measure's own unit (see hazard/shaking.py), in an array of any shape. Results gain a first axis
for the states. Unknown shaking gives unknown damage.
"""

import csv
import io
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from shelterwise.arrays import Floats

_BLOCK = 16_384  # values at a time, so that the steps between stay in the processor's cache
_REACH = 8.0  # standard deviations either way, in the table of Φ
_STEPS = 16_384


def published_text(file: str) -> str:
    """A bundled file of coefficients. data/fragility/SOURCE.md gives their origin."""
    return files("shelterwise").joinpath("data", "fragility", file).read_text(encoding="utf-8")


@cache
def published_rows(name: str) -> tuple[dict[str, str], ...]:
    return tuple(csv.DictReader(io.StringIO(published_text(f"{name}.csv"))))


def lognormal(shaking: ArrayLike, median: float, beta: float) -> Floats:
    """Φ(ln(x / median) / β) (TURNkey D4.2, Eq. 3.23)."""
    with np.errstate(divide="ignore"):
        return ndtr(np.log(np.maximum(shaking, 0) / median) / beta)


def from_moments(mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """The median and β of a lognormal law with this arithmetic mean and standard deviation, as NRML gives them."""
    spread = 1 + (deviation / mean) ** 2
    return mean / np.sqrt(spread), np.sqrt(np.log(spread))


def shares_from(exceedance: Floats) -> Floats:
    """From the chance of reaching each state to the share in each (Eq. 3.26). A curve is held under the one before."""
    shares = np.empty((len(exceedance) + 1, *exceedance.shape[1:]))
    above = np.float64(1)
    for state, reached in enumerate(exceedance):
        reached = np.minimum(reached, above)
        np.subtract(above, reached, out=shares[state, ...])
        above = reached
    shares[-1] = above
    return shares


def openquake_shares_from(exceedance: Floats) -> Floats:
    """Where curves cross, OpenQuake keeps the heavier one, empties the state below, and leaves the rest undamaged."""
    damaged = np.maximum(-np.diff(exceedance, axis=0, append=0), 0)
    total = damaged.sum(axis=0, keepdims=True)
    return np.concatenate([np.maximum(1 - total, 0), damaged / np.maximum(total, 1)])


# Curves hold the name of their rule, since a digest cannot be taken of a function.
_TO_SHARES = {"held": shares_from, "openquake": openquake_shares_from}


def exceedance_from(shares: Floats) -> Floats:
    return np.minimum(np.cumsum(shares[:0:-1], axis=0)[::-1], 1)


class LookupTable:
    """A table whose rows are interpolated at fractional column numbers, which must lie within it."""

    def __init__(self, table: Floats) -> None:
        self.table = np.ascontiguousarray(table)
        self.steps = np.diff(self.table, append=self.table[:, -1:])

    def __call__(self, position: ArrayLike, out: Floats | None = None) -> Floats:
        whole = np.floor(position)
        with np.errstate(invalid="ignore"):  # NaN takes any column, and comes back through `part`
            at = whole.astype(np.intp)
            part = position - whole
        found = np.empty((len(self.table), *at.shape)) if out is None else out
        for row, (start, step) in enumerate(zip(self.table, self.steps, strict=True)):
            values = step.take(at, mode="clip", out=found[row, ...])
            values *= part
            values += start.take(at, mode="clip")
        return found


@cache
def _normal() -> LookupTable:
    """Φ to within 1e-7, which is quicker to look up than to work out."""
    return LookupTable(np.concatenate([[0], ndtr(np.linspace(-_REACH, _REACH, _STEPS + 1))[1:-1], [1]])[None])


@dataclass(frozen=True, eq=False)
class Curves(ABC):
    """The fragility curves of one class, in one `measure`. `states` are the damaged ones, from the lightest on."""

    measure: str
    states: tuple[str, ...]

    @abstractmethod
    def _shares(self, shaking: Floats) -> Floats:
        """For one block of values, in a row."""

    def shares(self, shaking: ArrayLike) -> Floats:
        """The share that is undamaged, and then that in each state."""
        values = np.asarray(shaking, float).ravel()
        found = np.empty((len(self.states) + 1, len(values)))
        for start in range(0, len(values), _BLOCK):
            found[:, start : start + _BLOCK] = self._shares(values[start : start + _BLOCK])
        return found.reshape(len(found), *np.shape(shaking))

    def exceedance(self, shaking: ArrayLike) -> Floats:
        """The chance of each state or a worse one."""
        return exceedance_from(self.shares(shaking))


@dataclass(frozen=True, eq=False)
class Lognormal(Curves):
    """Lognormal fragility curves, with a median and a β for each state.

    As in OpenQuake, shaking is first held within `bounds`, and then does no damage up to `harmless`.
    """

    medians: Floats
    betas: Floats
    bounds: tuple[float, float] = (0.0, np.inf)
    harmless: float = 0.0
    to_shares: str = "held"

    def _shares(self, shaking: Floats) -> Floats:
        felt = np.clip(shaking, *self.bounds)
        with np.errstate(divide="ignore"):
            log = np.log(np.where((felt <= self.harmless) | np.equal(shaking, 0), 0, felt))
        reached = np.empty((len(self.states), *log.shape))
        per_score = _STEPS / (2 * _REACH)
        for state, (median, beta) in enumerate(zip(self.medians, self.betas, strict=True)):
            position = log * (per_score / beta) + per_score * (_REACH - np.log(median) / beta)
            _normal()(np.clip(position, 0, _STEPS), out=reached[state : state + 1])
        return _TO_SHARES[self.to_shares](reached)


@dataclass(frozen=True, eq=False)
class Tabulated(Curves):
    """Discrete fragility curves. `chances` of exceedance, by (state, level), run straight between the `levels`.

    They stay level beyond the ends. As in OpenQuake, there is no damage below `harmless`, and if that is under the
    first level the curves start there.
    """

    levels: Floats
    chances: Floats
    harmless: float = 0.0
    to_shares: str = "held"

    @cached_property
    def _table(self) -> tuple[Floats, LookupTable, bool]:
        start = max(self.harmless, 1e-30)
        from_nothing = 0 < self.harmless < self.levels[0]
        first = [0 if from_nothing else np.interp(start, self.levels, row) for row in self.chances]
        above = self.levels > start
        knots = np.concatenate([[np.nextafter(start, 0), start], self.levels[above]])
        chances = np.column_stack([np.zeros(len(first)), first, self.chances[:, above]])
        # Unless the curves cross, the shares themselves run straight, which saves a pass.
        cross = bool((np.diff(chances, axis=0) > 0).any())
        return knots, LookupTable(chances if cross else shares_from(chances)), cross

    def _shares(self, shaking: Floats) -> Floats:
        knots, lookup, cross = self._table
        found = lookup(np.interp(shaking, knots, np.arange(len(knots))))
        return _TO_SHARES[self.to_shares](found) if cross else found
