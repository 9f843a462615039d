"""The study's `[design]`: a file of hazard curves, and the parameters of risk-targeted design."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from shelterwise.arrays import is_number
from shelterwise.io import spec
from shelterwise.io.joins.linking import Reader
from shelterwise.io.joins.values import Catalogue
from shelterwise.io.risk.curves import ACCELERATION_KINDS, read_curves
from shelterwise.io.risk.layouts import FREQUENCIES
from shelterwise.messages import StudyError, quoted
from shelterwise.models.hazard.measures import ACCELERATIONS, parse_measure, unit_name
from shelterwise.models.risk.hazard_curves import DesignBasis
from shelterwise.models.risk.practice import PRACTICES, RANGES, is_in_range


def _is_acceleration(value: Any) -> bool:
    measure = parse_measure(value) if isinstance(value, str) else None
    return measure is not None and measure.kind in ACCELERATION_KINDS


def _names_columns(value: Any) -> bool:
    if not isinstance(value, Mapping) or not all(map(spec.TEXT.accepts, value.values())):
        return False
    return set(value) <= {"motion", *FREQUENCIES} and len(set(value) - {"motion"}) <= 1


_ABOVE_ZERO = spec.Kind(lambda value: is_number(value) and value > 0, "Give a number above 0, without quotes.")
PARAMETERS = {
    "practice": spec.one_of(list(PRACTICES)),
    **{name: spec.Kind(partial(is_in_range, name), advice) for name, (_, _, advice) in RANGES.items()},
}
OF_CURVES = {
    "measure": spec.Kind(_is_acceleration, 'Give an acceleration, as in "PGA" or "SA(1.0)".'),
    "unit": spec.Kind(
        lambda value: isinstance(value, str) and unit_name(value) in ACCELERATIONS,
        f"Choose from {quoted(ACCELERATIONS)}.",
    ),
    "investigation_time": _ABOVE_ZERO,
    "values": spec.one_of(("rate", "probability", "motion")),
    "columns": spec.Kind(
        _names_columns, f'Name `motion` and one of {quoted(FREQUENCIES)}, as in {{ motion = "a", rate = "f" }}.'
    ),
    "within": _ABOVE_ZERO,
}
KEYS = {
    **{key: kind for key, kind in spec.JOINED.items() if key not in ("combine", "tally", "join", "rates")},
    **OF_CURVES,
    **PARAMETERS,
}


def read_design(section: Any, districts: Mapping[str, Any], catalogue: Catalogue, read: Reader) -> DesignBasis:
    """`districts` is the study's section of that name."""
    findings, before = catalogue.findings, len(catalogue.findings.problems)
    keys = spec.checked(section, KEYS, "[design]", findings)
    if len(findings.problems) > before:
        raise StudyError  # the cause is already listed
    parameters = {key: keys.pop(key) for key in PARAMETERS if key in keys}
    try:
        _check_together(keys)
        curves = read_curves(keys, districts, catalogue, read) if keys else None
    except StudyError as error:
        raise StudyError(*(f"[design]: {problem}" for problem in error.problems)) from error
    findings.note(*(replace(own, topic="design", districts=()) for own in (curves.notices if curves else ())))
    return DesignBasis(curves, parameters)


def _check_together(keys: Mapping[str, Any]) -> None:
    if keys and "file" not in keys:
        raise StudyError(f"{quoted(keys)} has no effect without a `file` of hazard curves. Add one, or remove the key.")
    if ("longitude" in keys) != ("latitude" in keys):
        raise StudyError("`longitude` and `latitude` go together. Give both.")
    if "key" in keys and (stray := [key for key in ("longitude", "latitude", "within") if key in keys]):
        raise StudyError(f"{quoted(stray)} has no effect beside `key`. Join by key or by place.")
    if "key" not in keys and (stray := [key for key in ("match", "aliases") if key in keys]):
        raise StudyError(f"{quoted(stray)} has no effect without `key`. Add that, or remove it.")
