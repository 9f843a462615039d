"""Seismic sources: their magnitudes, and where each puts its ruptures (SYNER-G book, Sect. 2.3.1 and 3.5.1).

Magnitudes follow the truncated Gutenberg–Richter law, whose `beta` is b·ln 10.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtri

from shelterwise.arrays import Floats
from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.rupture import AREA, Ruptures, style_of, typical_area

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
