"""The measures and units that curves may come in, and the range of shaking over which they are studied."""

import re
import unicodedata

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.messages import (
    StudyError,
)
from shelterwise.models.hazard.measures import ACCELERATIONS, VELOCITIES, parse_measure, unit_name

_SCALES = re.compile(r"ems(98)?|mcs|mmi|intensity")
_BARE_PERIOD = re.compile(r"(?<=[a-z])(\d*\.\d+)s?$")  # without its point, `SA03` could be 0.3 s or 3 s
# What one of each unit comes to in the first, which is ours.
_UNITS = {"PGV": VELOCITIES, "SD": {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}, "intensity": {"degrees": 1.0}}
_SPANS = {"PGV": (0.01, 2000.0), "SD": (1e-6, 10.0), "intensity": (1.0, 14.0)}
_EXAMPLES = ("PGA", "PGV", "SA(0.3)", "SAavg(0.3)", "SD(0.3)", "intensity")


def _plain(typed: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", typed).casefold().rstrip("."))


def kind_of(measure: str) -> str:
    """The measure without its period."""
    return measure.partition("(")[0]


def measure_named(typed: str) -> str:
    name = _BARE_PERIOD.sub(r"(\1)", _plain(typed).replace(",", ".").replace("psa", "sa"))
    if measure := parse_measure("intensity" if _SCALES.fullmatch(name) else name):
        return str(measure)
    raise StudyError.of("curves.unknown_measure" if name else "curves.no_measure", value=typed, choices=_EXAMPLES)


def _units(measure: str) -> dict[str, float]:
    return _UNITS.get(kind_of(measure), ACCELERATIONS)


def standard_unit(measure: str) -> str:
    return next(iter(_units(measure)))


def unit_named(measure: str, typed: str) -> str:
    """Only intensity may go without a unit."""
    name = unit_name(_plain(typed))
    if measure == "intensity" and (name in ("", "none", "degree") or _SCALES.fullmatch(name)):
        return standard_unit(measure)
    if name not in _units(measure):
        code = "curves.unknown_unit" if name else "curves.no_unit"
        raise StudyError.of(code, value=typed, measure=measure, choices=list(_units(measure)))
    return name


def unit_size(measure: str, unit: str) -> float:
    return _units(measure)[unit]


def levels(measure: str, count: int) -> Floats:
    """In equal ratios, from shaking that nobody feels to more than was ever recorded."""
    return np.geomspace(*_SPANS.get(kind_of(measure), (1e-4, 20.0)), count)
