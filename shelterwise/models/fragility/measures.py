"""Measures of shaking and their units, as files spell them, and the range over which curves are studied."""

import re

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.messages import StudyError, quoted

_G = 9.80665
_NAMES = {
    **{"pga": "PGA", "pgv": "PGV", "sd": "SD"},
    **dict.fromkeys(("saavg", "avgsa"), "SAavg"),
    **dict.fromkeys(("intensity", "mmi", "ems", "ems98", "mcs"), "intensity"),
}
_SPECTRAL = re.compile(r"p?sa\(?(\d{1,2}(?:\.\d{1,6})?)s?\)?")
# What one of each unit is in the first, which is ours.
_ACCELERATION = {"g": 1.0, "%g": 0.01, "m/s2": 1 / _G, "cm/s2": 0.01 / _G, "gal": 0.01 / _G}
_UNITS = {
    "PGV": {"cm/s": 1.0, "m/s": 100.0, "mm/s": 0.1, "in/s": 2.54},
    "SD": {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254},
    "intensity": {"degrees": 1.0},
}
_SPANS = {"PGV": (0.01, 2000.0), "SD": (1e-6, 10.0), "intensity": (1.0, 14.0)}


def measure_named(typed: str) -> str:
    name = re.sub(r"[\s_-]", "", typed.casefold()).replace(",", ".")
    if name in _NAMES:
        return _NAMES[name]
    # `SA03` could be 0.3 s or 3 s.
    if (spectral := _SPECTRAL.fullmatch(name)) and ("(" in name or "." in name):
        return f"SA({float(spectral[1])})" if float(spectral[1]) else "PGA"
    known = quoted(("PGA", "PGV", "SA(0.3)", "SAavg", "SD", "intensity"))
    raise StudyError(f"'{typed}' is not a known measure of shaking. Choose from {known}, with any period for SA.")


def own_unit(measure: str) -> str:
    return next(iter(_UNITS.get(measure, _ACCELERATION)))


def unit_named(measure: str, typed: str) -> str:
    """Only intensity may go without a unit."""
    units = _UNITS.get(measure, _ACCELERATION)
    name = re.sub(r"[\s^*]", "", typed.casefold()).replace("²", "2").replace("sec", "s").replace("/s/s", "/s2")
    if measure == "intensity" and (name in ("", "-", "none", "degree") or _NAMES.get(name.replace("-", "")) == measure):
        return own_unit(measure)
    if name not in units:
        fault = f"'{typed}' is not a unit of {measure}" if name else f"The unit of {measure} is not stated"
        raise StudyError(f"{fault}. Give `unit` as one of {quoted(units)}.")
    return name


def unit_size(measure: str, unit: str) -> float:
    return _UNITS.get(measure, _ACCELERATION)[unit]


def levels(measure: str, count: int) -> Floats:
    """In equal ratios, from shaking that nobody feels to more than was ever recorded."""
    return np.geomspace(*_SPANS.get(measure, (1e-4, 20.0)), count)
