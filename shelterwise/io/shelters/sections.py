"""The study's `[shelters]`: a table or a map of sites, with their capacities or areas."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from shelterwise.arrays import Floats, is_number
from shelterwise.io import spec
from shelterwise.io.joins.values import Value
from shelterwise.io.lifelines.facilities import FACILITIES, FLAG, Records, Region, read_facilities
from shelterwise.io.tables.geometry import valid_polygons
from shelterwise.messages import Notice, StudyError
from shelterwise.models.shelters.sites import ACCESS_MINUTES, GROUND_PER_PERSON, MOST_PAIRS, Shelters

MOST_CAPACITY, MOST_AREA = 10_000_000, 1_000_000_000
_ABOVE_ZERO = spec.Kind(lambda value: is_number(value) and value > 0, "Give a number above 0, without quotes.")
_AMOUNT = spec.Kind(lambda value: spec.COLUMNS.accepts(value) or (is_number(value) and value >= 0), spec.TERM.advice)
KEYS = FACILITIES | {
    "capacity": _AMOUNT._replace(advice="Give a column, a list of columns, or a number of 0 or more."),
    "area": spec.Kind(
        lambda value: value is True or _AMOUNT.accepts(value),
        "Give a column of square metres, a number, or true for each polygon's own area.",
    ),
    "covered": FLAG,
    "ground_per_person": _ABOVE_ZERO,
    "candidate": FLAG,
    "longest_trip": _ABOVE_ZERO,
    "access": spec.Kind(lambda value: isinstance(value, bool), "Give true or false, without quotes."),
    "access_minutes": _ABOVE_ZERO,
}
_NEEDS = {"covered": "area", "ground_per_person": "area", "access_minutes": "access"}


def read_shelters(section: Any, region: Region) -> Shelters:
    findings, before = region.findings, len(region.findings.problems)
    keys = spec.checked(section, KEYS, "[shelters]", findings, required=["file"])
    if len(findings.problems) > before:
        raise StudyError  # the cause is already listed
    records, places = read_facilities("shelters", keys, region)
    if (pairs := len(places) * len(region.districts)) > MOST_PAIRS:
        raise StudyError(
            f"{len(places):,} sites and {len(region.districts):,} districts make {pairs:,} pairs, and the limit is "
            f"{MOST_PAIRS:,}. Pick the sites with `where`, or use larger districts."
        )
    if "capacity" not in keys and "area" not in keys and _polygons(records).any():
        keys["area"] = True
    for key, needed in _NEEDS.items():
        if key in keys and keys.get(needed, False) is False:
            raise StudyError(f"`{key}` has no effect without `{needed}`. Add that, or leave it out.")
    unknown = Value(np.full(len(places), np.nan), "")
    capacity = records.numbers(keys["capacity"], "people") if "capacity" in keys else unknown
    area = _area(records, keys["area"]) if "area" in keys else unknown
    for (values, origin), most in ((capacity, MOST_CAPACITY), (area, MOST_AREA)):
        if (values > most).any():
            raise StudyError(f"{origin} cannot be over {most:,}: {records.name_index.listing(values > most, values)}.")
    shelters = Shelters(
        places,
        capacity.numbers,
        area.numbers,
        # A polygon is more often a park than a hall, and to take it for floor would overstate its room 13 times.
        covered=records.flags(keys.get("covered", keys.get("area") is not True)),
        candidate=records.flags(keys.get("candidate", False)) == 1,
        origin="; else ".join(value.origin for value in (capacity, area) if value.origin),
        ground_per_person=keys.get("ground_per_person", GROUND_PER_PERSON),
        longest_trip=keys.get("longest_trip", np.inf),
        supplies_access=keys.get("access", False),
        access_minutes=keys.get("access_minutes", ACCESS_MINUTES),
    )
    _note(records, shelters, keys)
    return shelters


def _polygons(records: Records) -> np.ndarray:
    shapes = records.table.shapes
    return np.zeros(len(records.table), bool) if shapes is None else shapely.get_dimensions(shapes) == 2


def _area(records: Records, given: Any) -> Value:
    if given is not True:
        return records.numbers(given)
    if not _polygons(records).any():
        raise StudyError(f"area = true needs polygons, and {records.table.name} has none. Name a column of areas.")
    return Value(_square_metres(records.table.shapes), f"the polygons' areas in {records.table.name}")


def _square_metres(shapes: Any) -> Floats:
    """On the WGS 84 ellipsoid; NaN for a point or a line."""
    from pyproj import Geod

    earth, polygons = Geod(ellps="WGS84"), shapely.orient_polygons(valid_polygons(shapes)[0])
    return np.array([np.nan if shape is None else earth.geometry_area_perimeter(shape)[0] for shape in polygons])


def _note(records: Records, shelters: Shelters, keys: Mapping[str, Any]) -> None:
    name, unknown = records.table.name, np.isnan(shelters.capacity) & ~shelters.by_area
    if "covered" not in keys and shelters.by_area.any():
        kind, other = ("open ground", "true") if keys["area"] is True else ("covered floor", "false")
        message = (
            f"{name}: we take the areas for {kind}. If not, set covered = {other}, or name a column of yes and no."
        )
        records.findings.note(Notice("assumed", message))
    if not shelters.origin:
        message = f"{name}: no site's capacity is known, so nobody can be counted as placed. Set `capacity` or `area`."
        records.findings.note(Notice("missing", message))
        return
    unsure = unknown & ~np.isnan(shelters.area)
    records.note("missing", "these have an area but do not say if it is covered, so their capacity is unknown", unsure)
    records.note("missing", "these have no capacity, which we take as unknown and not as 0", unknown & ~unsure)
    records.note(
        "doubtful", "these have room for nobody", (shelters.capacity == 0) | (shelters.by_area & (shelters.area == 0))
    )
