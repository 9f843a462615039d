"""Seismic sources, and the endless, numbered list of earthquakes that a seed draws from them.

Magnitudes follow the truncated Gutenberg–Richter law, whose `beta` is b·ln 10 (SYNER-G book, Sect. 2.3.1 and 3.5.1).
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtri

from shelterwise.arrays import Floats, Ints
from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.rupture import AREA, Ruptures, style_of, typical_area
from shelterwise.models.memo import Memo

SAMPLINGS = ("plain", "importance")
MOST_EVENTS = 1_000_000
# Ours. Importance sampling makes each whole magnitude ten times as likely, which levels a law with b = 1. A share of
# the events is drawn plainly all the same, so that none weighs over 1 / _PLAIN_SHARE.
_TILT = float(np.log(10))
_PLAIN_SHARE = 0.25
_STREAM = 11  # among the seed's streams
_BLOCK = 1000  # events, which share a random generator
_TRIED_AT_ONCE = 4096


def magnitude_quantile(share: Floats, beta: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """The inverse of F(m) = [1 − exp(−β(m − low))] / [1 − exp(−β(high − low))]. Any β will do, and 0 is uniform."""
    span = np.subtract(high, low)
    slope = np.multiply(beta, span)
    slope = np.where(np.abs(slope) < 1e-9, 1e-9, slope)
    return low - span * np.log1p(share * np.expm1(-slope)) / slope


def rate_from_a(a: float, b: float, low: float, high: float) -> float:
    """Events a year between two magnitudes, where log10 N(≥ m) = a − b·m."""
    return 10 ** (a - b * low) - 10 ** (a - b * high)


def mean_growth(tilt: float, beta: Floats, low: Floats, high: Floats) -> Floats:
    """The mean of exp(tilt·M) under the law."""
    return np.exp(tilt * low) * exprel((tilt - beta) * (high - low)) / exprel(-beta * (high - low))


@dataclass(frozen=True, eq=False)
class Area:
    """A polygon or a point in WGS 84. Ours, as the book fixes no rule: its ruptures are points, all at one depth."""

    shape: Any
    depth: float

    def ruptures(self, magnitude: Floats, rake: float, random: np.random.Generator) -> Ruptures:
        west, south, east, north = shapely.bounds(self.shape)
        if not shapely.area(self.shape):
            return Ruptures.of(magnitude, west, south, self.depth, rake)
        lowest, highest = np.sin(np.radians([south, north]))  # even over the sphere
        found = np.empty((2, 0))
        while found.shape[1] < len(magnitude):
            x = random.uniform(west, east, _TRIED_AT_ONCE)
            y = np.degrees(np.arcsin(random.uniform(lowest, highest, _TRIED_AT_ONCE)))
            found = np.hstack([found, np.array([x, y])[:, shapely.contains_xy(self.shape, x, y)]])
        longitude, latitude = found[:, : len(magnitude)]
        return Ruptures.of(magnitude, (longitude + 180) % 360 - 180, latitude, self.depth, rake)


@dataclass(frozen=True, eq=False)
class Fault:
    """A fault plane, from `top` to `bottom` km deep. It dips to the right of `shape`, its trace on the ground."""

    shape: Any
    dip: float
    top: float
    bottom: float

    @cached_property
    def _flat(self) -> tuple[tuple[float, float], Floats, Floats]:
        """The trace's centre, its vertices in km north and east of that, and the km along it to each."""
        places = sphere.unit_vectors(*shapely.get_coordinates(self.shape).T)
        centre = sphere.centre_of(places)
        vertices = np.array(sphere.offsets(places, *centre))
        return centre, vertices, np.append(0, np.cumsum(np.hypot(*np.diff(vertices))))

    @property
    def length(self) -> float:
        return float(self._flat[2][-1])

    @property
    def width(self) -> float:
        return float((self.bottom - self.top) / np.sin(np.radians(self.dip)))

    def ruptures(self, magnitude: Floats, rake: float, random: np.random.Generator) -> Ruptures:
        """Each spreads evenly from a random point, within the fault's edges, to an area by Wells and Coppersmith.

        Ours: on a bent trace it is the rectangle between its two ends.
        """
        centre, vertices, marks = self._flat
        dip = np.radians(self.dip)
        scatter, along, down = random.random((3, len(magnitude)))
        area = typical_area(magnitude, rake) * 10 ** (AREA[style_of(rake), 2] * ndtri(np.maximum(scatter, 1e-12)))
        length = np.minimum(area / np.minimum(np.sqrt(area), self.width), self.length)
        width = np.minimum(area / length, self.width)
        along = np.clip(along * self.length, length / 2, self.length - length / 2)
        depth = self.top + np.clip(down * self.width, width / 2, self.width - width / 2) * np.sin(dip)

        start, end = (
            np.array([np.interp(along + side * length / 2, marks, axis) for axis in vertices]) for side in (-1, 1)
        )
        chord = np.maximum(np.hypot(*(end - start)), 1e-9)
        ahead = (end - start) / chord
        middle = (start + end) / 2 + np.array([-ahead[1], ahead[0]]) * depth / np.tan(dip)
        longitude, latitude = sphere.reached(*centre, 0, *middle)
        further = sphere.unit_vectors(*sphere.reached(*centre, 0, *(middle + ahead)))
        north, east = sphere.offsets(further, longitude, latitude)
        strike = np.degrees(np.arctan2(east, north)) % 360
        return Ruptures.of(magnitude, longitude, latitude, depth, rake, strike, self.dip, chord, width)


@dataclass(frozen=True, eq=False)
class SeismicSource:
    """A source of `rate` earthquakes a year, of magnitudes from `low` to `high`. A rake of NaN is unknown."""

    name: str
    rate: float
    b: float
    low: float
    high: float
    rake: float
    geometry: Area | Fault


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
