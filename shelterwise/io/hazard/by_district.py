"""Shaking that a table gives for each district."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.indicators.name_index import NameIndex
from shelterwise.io import spec
from shelterwise.io.hazard.units import check_unit
from shelterwise.io.joins.by_key import Joined
from shelterwise.io.joins.values import Catalogue, Value
from shelterwise.io.tables.numbers import read_cell
from shelterwise.messages import StudyError, listing, quoted
from shelterwise.models.hazard.intensity import DEGREES
from shelterwise.models.hazard.maps import ShakingMap
from shelterwise.models.hazard.measures import INTENSITY, PGA, PGV, Measure, parse_measure, unit_name, units_of
from shelterwise.models.hazard.settings import Hazard

_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
_DEGREE = {name: at for at, roman in enumerate(_ROMAN, 1) for name in (roman, str(at))}
_SIGMAS = {"sigma": (2, "the deviation of the natural logarithm"), "intensity_sigma": (3, "the deviation in degrees")}


def bounded(value: Value, low: float, high: float, meaning: str, name_index: NameIndex) -> Value:
    if (wrong := (value.numbers < low) | (value.numbers > high)).any():
        raise StudyError(
            f"the value ({value.origin}) is out of range: {name_index.listing(wrong, value.numbers)}. "
            f"Give {meaning}, from {low:g} to {high:g}, or a blank where it is unknown."
        )
    return value


def read_by_district(keys: Mapping[str, Any], own: Joined | None, catalogue: Catalogue, hazard: Hazard) -> ShakingMap:
    wanted = {measure: keys[key] for key, measure in (("pga", PGA), ("pgv", PGV)) if key in keys}
    wanted |= dict(_spectral(keys.get("sa", {})))
    for key in {"unit", "pgv_unit"} & set(keys) - {_unit_key(measure) for measure in wanted}:
        raise StudyError(f"`{key}` has no effect: `unit` is that of `pga` and `sa`, and `pgv_unit` that of `pgv`.")
    medians, origins, remarks = {}, [], []
    if "intensity" in keys:
        value = bounded(_intensity(keys["intensity"], own, catalogue), *DEGREES, "an intensity", catalogue.name_index)
        medians[INTENSITY] = _some(value).numbers
        origins.append(f"intensity ({value.origin})")
    for measure, given in wanted.items():
        if (key := _unit_key(measure)) not in keys:
            raise StudyError(f"{measure} needs its `{key}`. Choose from {quoted(units_of(measure))}.")
        value, unit = _some(catalogue.value(given, "amount", own)), unit_name(keys[key])
        bounded(value, 0, np.inf, f"{measure} itself, and not its logarithm", catalogue.name_index)
        message = f"{measure} is 0, and is read as no shaking. If it means 'no data', list it under `missing`"
        catalogue.findings.note(*catalogue.name_index.notice("doubtful", message, value.numbers == 0))
        strongest = int(np.nanargmax(value.numbers))
        what = f"{measure} ({value.origin}) in {catalogue.name_index.label(strongest)}"
        remarks += check_unit(measure, value.numbers[strongest], unit, what)
        medians[measure] = value.numbers * units_of(measure)[unit]
        origins.append(f"{measure} in {unit} ({value.origin})")
    if not medians:
        raise StudyError('`sa` is empty. Give periods and values, as in { "0.3" = "sa03" }.')
    deviations = read_deviations(keys, list(medians), own, catalogue)
    origin = f"each district's {listing(origins)}"
    return ShakingMap(hazard, "the scenario's `shaking`", origin, medians, deviations, tuple(remarks))


def read_deviations(
    keys: Mapping[str, Any], measures: Sequence[Measure], own: Joined | None, catalogue: Catalogue
) -> dict[Measure, Floats]:
    """`sigma` for the measured motions, and `intensity_sigma` for intensity."""
    deviations: dict[Measure, Floats] = {}
    for key, (most, meaning) in _SIGMAS.items():
        if key not in keys:
            continue
        served = [measure for measure in measures if (measure == INTENSITY) == (key == "intensity_sigma")]
        if not served:
            raise StudyError(f"`{key}` has no effect: intensity takes `intensity_sigma`, and the others take `sigma`.")
        value = bounded(_some(catalogue.value(keys[key], "amount", own)), 0, most, meaning, catalogue.name_index)
        message = f"There is no `{key}`, so we take the largest of the other districts'"
        catalogue.findings.note(*catalogue.name_index.notice("assumed", message, np.isnan(value.numbers)))
        deviations |= dict.fromkeys(served, np.where(np.isnan(value.numbers), np.nanmax(value.numbers), value.numbers))
    return deviations


def _unit_key(measure: Measure) -> str:
    return "pgv_unit" if measure == PGV else "unit"


def _some(value: Value) -> Value:
    if np.isnan(value.numbers).all():
        raise StudyError(f"no district has a value in {value.origin}.")
    return value


def _spectral(periods: Mapping[Any, Any], whole: str = "") -> Iterator[tuple[Measure, Any]]:
    for period, given in periods.items():
        if isinstance(given, Mapping) and "column" not in given and not whole:  # TOML reads 0.3 = … as 0 = { 3 = … }
            yield from _spectral(given, f"{period}.")
        elif (measure := parse_measure(f"SA({whole}{period})")) is None or measure.period > 10:
            raise StudyError(f"`sa` cannot have the period '{whole}{period}'. Give seconds, as in \"0.3\", up to 10.")
        elif not spec.VALUE.accepts(given):
            raise StudyError(f"`sa` cannot have {given!r} at {measure.period:g} s. {spec.VALUE.advice}")
        else:
            yield measure, given


def _intensity(given: Any, own: Joined | None, catalogue: Catalogue) -> Value:
    """Surveys write `VII`, and `VII-VIII` or `7-8` for 7.5."""
    if isinstance(given, str):
        table, columns = catalogue.find(given, own)
        cells = table.texts(columns[0])
        degrees = np.array([_degrees(cell) for cell in cells])
        plain = [read_cell(cell) for cell in cells]
        numbers = np.array([np.fmin(cell.point, cell.comma) for cell in plain])
        if len(columns) == 1 and (np.isnan(numbers) & ~np.isnan(degrees)).any():
            degrees = np.where(np.isnan(degrees), numbers, degrees)
            missing = table.keyed.options.get("missing", [])
            declared = np.isin(cells, [str(code) for code in (missing if isinstance(missing, list) else [missing])])
            if (wrong := np.isnan(degrees) & ~declared & ~np.array([cell.unknown for cell in plain])).any():
                cases = (f"'{cells[at]}' for {catalogue.name_index.label(at)}" for at in np.flatnonzero(wrong).tolist())
                raise StudyError(
                    f"{table.file}, column '{columns[0]}', has text that is no intensity: {listing(cases)}. "
                    "Write 7, 7.5, VII or VII-VIII, or list it under `missing` if it means 'no data'."
                )
            if "blank" in table.keyed.options:
                degrees[(cells == "") & table.matched] = table.keyed.options["blank"]
            return Value(np.where(declared, np.nan, degrees), f"'{given}' in {table.file}")
    return catalogue.value(given, "amount", own)


def _degrees(cell: str) -> float:
    ends = [_DEGREE.get(part.strip(), np.nan) for part in re.split("[-–/]", cell.upper())]
    return float(np.mean(ends)) if len(ends) == 1 or (len(ends) == 2 and ends[1] - ends[0] == 1) else np.nan
