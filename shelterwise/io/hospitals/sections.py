"""A study's `[hospitals]`."""

from collections.abc import Mapping
from dataclasses import fields
from itertools import pairwise
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, is_number
from shelterwise.io import spec
from shelterwise.io.lifelines.facilities import FACILITIES, FLAG, Records, Region, read_facilities
from shelterwise.io.lifelines.vulnerability import read_vulnerability
from shelterwise.io.tables.keys import Cells, fold
from shelterwise.messages import Notice, StudyError, quoted, suggestion
from shelterwise.models.hospitals.damage import Fragilities, ResidualCapacity, illustrative
from shelterwise.models.hospitals.facilities import CareSettings, Hospitals, Resources

MOST_HOSPITALS = 1_000  # the routing's work grows with the cube of their number
MOST_THEATRES = 200
_SWITCH = spec.Kind(lambda value: isinstance(value, bool), "Give true or false.")
# What each hospital has: the least and the most of it.
_AMOUNTS = {
    "beds": (0, 50_000),
    "theatres": (0, MOST_THEATRES),
    "water_hours": (0, 10_000),
    "occupied": (0, 1),
    "surge": (1, 10),
    "plan": (0, 1),
    "staffing": (0, 1),
    "operation_hours": (0.1, 24),
}
_OF_ALL = {
    "hours": (1, 240),
    "severe_per_light": (0.001, 100),
    "surgical_share": (0, 1),
    "generator_reliability": (0, 1),
    "half_minutes": (1, 600),
    "cut_off_barrier": (1, 10),
    "beds_per_theatre": (1, 10_000),
}
_BOOK_RANGES = {"severe_per_light": (0.15, 0.625), "surgical_share": (0.33, 0.5)}
_EXCLUSIVE = (("residual", "fragility"), ("residual", "theatre_fragility"), ("water_tank", "water_hours"))


def _between(low: float, high: float, or_columns: bool = False) -> spec.Kind:
    return spec.Kind(
        lambda value: low <= value <= high if is_number(value) else or_columns and spec.COLUMNS.accepts(value),
        f"Give a number from {low:g} to {high:,g}{', or a column' if or_columns else ''}.",
    )


KEYS = {
    **FACILITIES,
    **{key: _between(*ends, or_columns=True) for key, ends in _AMOUNTS.items()},
    **{key: _between(*ends) for key, ends in _OF_ALL.items()},
    **dict.fromkeys(("generator", "water_tank"), FLAG),
    **dict.fromkeys(("injured_are_severe", "informed", "unlimited_beds", "care_barrier"), _SWITCH),
    **dict.fromkeys(("theatre_fragility", "residual"), spec.SECTION),
    "fragility": spec.Kind(
        lambda value: value is False or spec.SECTION.accepts(value),
        "Give a curve, as in { median = 0.5, beta = 0.6 }, or false to count no damage.",
    ),
    "class": spec.TEXT,
}


def read_hospitals(section: Any, region: Region) -> Hospitals:
    findings, before = region.findings, len(region.findings.problems)
    keys = spec.checked(section, KEYS, "[hospitals]", findings, required=["file"])
    for one, other in _EXCLUSIVE:
        if one in keys and other in keys:
            findings.refuse(f"[hospitals] has both `{one}` and `{other}`. Keep one.")
    if keys.get("injured_are_severe") and "severe_per_light" in keys:
        findings.refuse("[hospitals]: `severe_per_light` has no effect with `injured_are_severe`. Keep one.")
    if keys.get("fragility") is False and "theatre_fragility" in keys:
        findings.refuse("[hospitals]: `theatre_fragility` has no effect with fragility = false. Keep one.")
    if "beds_per_theatre" in keys and "beds" not in keys:
        findings.refuse("[hospitals]: `beds_per_theatre` needs `beds`.")
    if len(findings.problems) > before:
        raise StudyError  # the cause is already listed
    for key, (low, high) in _BOOK_RANGES.items():
        if not low <= keys.get(key, low) <= high:
            message = f"[hospitals]: `{key}` is {keys[key]:g}, outside the SYNER-G book's {low:g} to {high:g}."
            findings.note(Notice("doubtful", message))

    records, places = read_facilities("hospitals", keys, region)
    if len(places) > MOST_HOSPITALS:
        raise StudyError(
            f"{records.table.name} has {len(places):,} hospitals, and the limit is {MOST_HOSPITALS:,}. "
            "Keep those that take emergencies, with `where`."
        )
    method = CareSettings(**{each.name: keys[each.name] for each in fields(CareSettings) if each.name in keys})
    return Hospitals(places, _resources(records, method), _damage(records, region), method, _assumptions(keys))


def _amounts(records: Records, key: str) -> Floats:
    """NaN where blank, or if the study does not give `key`."""
    if key not in records.keys:
        return np.full(len(records.table), np.nan)
    value, (low, high) = records.numbers(records.keys[key]), _AMOUNTS[key]
    if (odd := (value.numbers < low) | (value.numbers > high)).any():
        advice = "Give shares, and not per cent or counts." if high == 1 else "Correct the value."
        listed = records.name_index.listing(odd, value.numbers)
        raise StudyError(f"`{key}` ({value.origin}) must be from {low:g} to {high:,g}: {listed}. {advice}")
    return value.numbers


def _resources(records: Records, method: CareSettings) -> Resources:
    keys, unknown = records.keys, np.full(len(records.table), np.nan)
    beds, theatres, hours = (_amounts(records, key) for key in ("beds", "theatres", "water_hours"))
    for key, amounts in ("beds", beds), ("theatres", theatres):
        if key in keys:
            records.note("missing", f"`{key}` is blank, which is unknown and not 0", np.isnan(amounts))
    records.note("doubtful", "these have 0 beds; if that means unknown, add missing = [0]", beds == 0)
    records.note("doubtful", "these have more theatres than beds", (theatres > beds) & (beds > 0))
    if "beds_per_theatre" in keys:
        estimate = np.minimum(beds / keys["beds_per_theatre"], MOST_THEATRES)
        message = f"theatres are estimated, at one for {keys['beds_per_theatre']:g} beds, for"
        records.note("assumed", message, np.isnan(theatres) & ~np.isnan(beds))
        theatres = np.where(np.isnan(theatres), estimate, theatres)

    usual = {}
    for key, default in Resources._field_defaults.items():
        usual[key] = np.nan_to_num(given := _amounts(records, key), nan=default)
        if key in keys:
            records.note("assumed", f"`{key}` is blank, so we take {default:g}", np.isnan(given))
    for key in ("plan", "staffing"):
        records.note("doubtful", f"`{key}` is under 0.5, which is the SYNER-G book's poorest", usual[key] < 0.5)
    generator, tank = (records.flags(keys[key]) if key in keys else unknown for key in ("generator", "water_tank"))
    return Resources(beds, theatres, generator, np.where(np.isnan(hours), tank, hours >= method.hours), **usual)


def _assumptions(keys: Mapping[str, Any]) -> tuple[Notice, ...]:
    usual = Resources._field_defaults | {"severe_per_light": CareSettings.severe_per_light}
    unused = ("surge", "severe_per_light") if keys.get("injured_are_severe") else ("surge",)
    taken = ", ".join(f"{key} = {value:g}" for key, value in usual.items() if key not in (*keys, *unused))
    message = f"[hospitals] does not give these, so they are as in the SYNER-G book's invented case: {taken}."
    return (Notice("assumed", message),) if taken else ()


def _damage(records: Records, region: Region) -> Fragilities | ResidualCapacity | None:
    keys, size = records.keys, len(records.table)
    classes = records.table.texts(keys["class"]) if "class" in keys else np.full(size, "", object)
    if "residual" in keys:
        return _residual(keys["residual"], classes, records)
    if keys.get("fragility") is False:
        return None
    given = {
        key: read_vulnerability(keys[key], f"hospitals.{key}", classes, region.read, region.findings, "extensive")
        for key in ("fragility", "theatre_fragility")
        if key in keys
    }
    return Fragilities(given.get("fragility") or illustrative(size), given.get("theatre_fragility"))


def _are_numbers(values: Any, most: float) -> bool:
    return isinstance(values, list | tuple) and bool(values) and all(is_number(x) and 0 <= x <= most for x in values)


_RESIDUAL = {
    "pga": spec.Kind(
        lambda levels: _are_numbers(levels, 20) and all(low < high for low, high in pairwise(levels)),
        "Give rising levels in g, as in [0.1, 0.3, 0.6].",
    ),
    "capacity": spec.Kind(
        lambda given: (
            bool(given)
            and all(_are_numbers(row, 1) for row in (given.values() if isinstance(given, Mapping) else [given]))
        ),
        "Give the share left at each level, as in [1, 0.6, 0], or a table of such lists by class.",
    ),
}


def _residual(section: Any, classes: Cells, records: Records) -> ResidualCapacity:
    where = "[hospitals.residual]"
    keys = spec.checked(section, _RESIDUAL, where, records.findings, required=list(_RESIDUAL))
    by_class = isinstance(keys["capacity"], Mapping)
    rows, pga = keys["capacity"] if by_class else {"": keys["capacity"]}, np.array(keys["pga"], float)
    for name, row in rows.items():
        which = f"{where}: `capacity`" + (f" of '{name}'" if by_class else "")
        if len(row) != len(pga):
            raise StudyError(f"{which} has {len(row)} shares for {len(pga)} levels. Give one for each.")
        if any(earlier < later for earlier, later in pairwise(row)):
            raise StudyError(f"{which} rises with the shaking. Give the share that is left, and not the share lost.")
    if by_class and "class" not in records.keys:
        raise StudyError(f"{where} has the classes {quoted(rows)}. Name their column as `class` under [hospitals].")
    position = {fold(name): at for at, name in enumerate(rows)}
    class_of = np.array([position.get(fold(name), -1) if by_class else 0 for name in classes], np.intp)
    if (lacking := class_of < 0).any():
        name = classes[lacking][0]
        listed = records.name_index.listing(classes == name)
        raise StudyError(f"{where} has no class '{name}': {listed}. {suggestion(name, list(rows))}")
    shares = np.array(list(rows.values()), float)
    if pga[0] > 0:  # without shaking there is no damage
        pga, shares = np.append(0, pga), np.column_stack([np.ones(len(shares)), shares])
    return ResidualCapacity(pga, shares, class_of)
