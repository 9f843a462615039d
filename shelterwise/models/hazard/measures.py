"""Measures of shaking: their names, periods and units."""

import re
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats

G = 980.665  # cm/s²
# What one of each unit comes to in ours: g, and cm/s.
ACCELERATIONS = {"g": 1.0, "%g": 0.01, "m/s2": 100 / G, "cm/s2": 1 / G, "mg": 0.001}
VELOCITIES = {"cm/s": 1.0, "m/s": 100.0, "mm/s": 0.1, "in/s": 2.54}
_SPELLINGS = {"pctg": "%g", "gal": "cm/s2", "cms": "cm/s", "cm/s/s": "cm/s2", "m/s/s": "m/s2"}
_KINDS = {kind.casefold(): kind for kind in ("PGA", "PGV", "SA", "SD", "SAavg", "intensity")}
_KINDS |= {"mmi": "intensity", "avgsa": "SAavg"}
_NAME = re.compile(r"([a-z]+)\s*(?:\(\s*(\d+\.?\d*|\.\d+)\s*s?\s*\))?")
_AVERAGED = np.linspace(0.2, 1.5, 10)


class Measure(NamedTuple):
    """`period` is in seconds, and 0 where there is none or it is not stated."""

    kind: str
    period: float = 0.0

    def __str__(self) -> str:
        return f"{self.kind}({self.period})" if self.period else self.kind

    @property
    def lacks_period(self) -> bool:
        return self.kind in ("SA", "SD", "SAavg") and not self.period

    @property
    def periods(self) -> Floats:
        """SAavg is the geometric mean of SA from 0.2 T to 1.5 T (TURNkey D4.2). Ours: at ten even steps."""
        return self.period * _AVERAGED if self.kind == "SAavg" else np.array([self.period])


PGA, PGV, INTENSITY = Measure("PGA"), Measure("PGV"), Measure("intensity")


def parse_measure(name: str) -> Measure | None:
    """`SA(1)`, `sa(1.00)` and `SA(1.0)` are one measure. None if the name is no measure's."""
    found = _NAME.fullmatch(name.strip().casefold())
    if not found or found[1] not in _KINDS:
        return None
    measure = Measure(_KINDS[found[1]], float(found[2] or 0))
    return None if found[2] and (measure.lacks_period or not Measure(measure.kind).lacks_period) else measure


def unit_name(typed: str) -> str:
    plain = re.sub(r"[\s^*]", "", typed.casefold()).replace("²", "2").replace("sec", "s")
    return _SPELLINGS.get(plain, plain)


def units_of(measure: Measure) -> dict[str, float]:
    return VELOCITIES if measure == PGV else ACCELERATIONS


def displacement(acceleration: Floats, period: float) -> Floats:
    """The elastic spectral displacement in m, from the pseudo-acceleration in g."""
    return acceleration * (G / 100 * (period / (2 * np.pi)) ** 2)
