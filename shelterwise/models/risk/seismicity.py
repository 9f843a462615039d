"""A study's `[risk]`, and the endless, numbered list of earthquakes that a seed draws from it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.models.hazard.rupture import Ruptures
from shelterwise.models.memo import Memo
from shelterwise.models.risk.sources import SeismicSource, magnitude_quantile, mean_growth

SAMPLINGS = ("plain", "importance")
MOST_EVENTS = 1_000_000
# Ours. Importance sampling makes each whole magnitude ten times as likely, which levels a law with b = 1. A share of
# the events is drawn plainly all the same, so that none weighs over 1 / _PLAIN_SHARE.
_TILT = float(np.log(10))
_PLAIN_SHARE = 0.25
_STREAM = 11  # among the seed's streams
_BLOCK = 1000  # events, which share a random generator


class EventSet(NamedTuple):
    """Sampled earthquakes. `weight` is the true density over the one that was sampled (SYNER-G book, Eq. 2.13)."""

    source: Ints
    weight: Floats
    ruptures: Ruptures


@dataclass(frozen=True, eq=False)
class Seismicity:
    """The seismic sources of a study. `time` and `casualty_model` are those of every event."""

    sources: tuple[SeismicSource, ...]
    time: str | None = None
    casualty_model: str | None = None
    memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    @property
    def rate(self) -> float:
        """λ0: earthquakes a year, from all sources."""
        return float(sum(source.rate for source in self.sources))

    @cached_property
    def _laws(self) -> Floats:
        """By source: its share of the rate, beta, and the lowest and highest magnitude."""
        laws = [(source.rate / self.rate, source.b * np.log(10), source.low, source.high) for source in self.sources]
        return np.array(laws).T

    def draw(self, first: int, count: int, seed: int, sampling: str) -> EventSet:
        """An event depends on its number, the seed and the sampling, and never on which others are asked for."""
        blocks = range(first // _BLOCK, (first + count - 1) // _BLOCK + 1)
        wanted = slice(first % _BLOCK, first % _BLOCK + count)
        source, weight, ruptures = (
            np.concatenate(parts, axis=-1)[..., wanted]
            for parts in zip(*(self._block(block, seed, sampling) for block in blocks), strict=True)
        )
        return EventSet(source, weight, Ruptures(*ruptures))

    def _block(self, block: int, seed: int, sampling: str) -> tuple[Ints, Floats, Floats]:
        shares, beta, low, high = self._laws
        way, which, size = np.random.default_rng([seed, _STREAM, block]).random((3, _BLOCK))
        tilted = (way >= _PLAIN_SHARE) & (sampling == "importance")
        growth = shares * mean_growth(_TILT, beta, low, high)
        source = np.where(tilted, _pick(growth, which), _pick(shares, which))
        magnitude = magnitude_quantile(size, beta[source] - _TILT * tilted, low[source], high[source])
        weight = np.ones(_BLOCK)
        if sampling == "importance":
            weight /= _PLAIN_SHARE + (1 - _PLAIN_SHARE) * np.exp(_TILT * magnitude) / growth.sum()
        ruptures = np.empty((len(Ruptures._fields), _BLOCK))
        for at in np.unique(source).tolist():
            random = np.random.default_rng([seed, _STREAM, block, 1 + at])
            geometry, rake = self.sources[at].geometry, self.sources[at].rake
            ruptures[:, source == at] = geometry.ruptures(magnitude[source == at], rake, random)
        return source, weight, ruptures


def _pick(weights: Floats, uniform: Floats) -> Ints:
    ends = np.cumsum(weights)
    return np.minimum(np.searchsorted(ends, uniform * ends[-1], side="right"), len(ends) - 1)
