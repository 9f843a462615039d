"""A study's `[roads]`."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import shapely

from shelterwise.arrays import Floats, Mask, is_number
from shelterwise.io import spec
from shelterwise.io.findings import Findings
from shelterwise.io.lifelines.facilities import READING, Region
from shelterwise.io.lifelines.lines import JUNCTIONS
from shelterwise.io.roads import tags
from shelterwise.io.roads.bridges import read_bridges
from shelterwise.io.roads.layouts import UNITS, read_layout, twins, with_lines
from shelterwise.io.roads.rows import RoadRows
from shelterwise.messages import Notice, StudyError, counted
from shelterwise.models.lifelines.layout import Layout
from shelterwise.models.roads.access import WALK_KM_PER_HOUR, WALK_METRES, Streets
from shelterwise.models.roads.debris import HEIGHT, SETBACK, Debris, Rubble
from shelterwise.models.roads.network import NEGLIGIBLE, Roads

HALF_SPEED = "half-speed"
_BORDER_DEGREES = 0.0005  # about 50 m: a street along a border or a shore is still lined by its district


def _number(least: float, most: float, unit: str = "") -> spec.Kind:
    advice = f"Give a number from {least:g} to {most:,g}{unit}."
    return spec.Kind(lambda value: is_number(value) and least <= value <= most, advice)


def _or_column(kind: spec.Kind) -> spec.Kind:
    advice = f"{kind.advice[:-1]}, or a column's name."
    return spec.Kind(lambda value: isinstance(value, str) or kind.accepts(value), advice)


_COLUMN = spec.Kind(lambda value: isinstance(value, str) or value is False, "Give a column's name, or false for none.")
_SPEED = _number(1, tags.FASTEST, " km/h")
_AMOUNTS = {"speed": _SPEED, "width": _number(1, 100, " metres"), "lanes": _number(1, 20)}
ROADS = READING | {
    **dict.fromkeys(tags.COLUMNS, _COLUMN),
    **{
        key: spec.Kind(lambda value, kind=kind: _COLUMN.accepts(value) or kind.accepts(value), _or_column(kind).advice)  # type: ignore[misc]
        for key, kind in _AMOUNTS.items()
    },
    **dict.fromkeys(("from", "to", "length", "minutes", "bridge_class"), spec.TEXT),
    **dict.fromkeys(("nodes", "bridges", "fragility"), spec.SECTION),
    "oneway": spec.Kind(lambda value: isinstance(value, str | bool), "Give a column's name, true or false."),
    "length_unit": spec.one_of(list(UNITS)),
    "speeds": spec.Kind(
        lambda value: isinstance(value, Mapping) and all(own == 0 or _SPEED.accepts(own) for own in value.values()),
        "Give km/h by class, as in { residential = 20 }, or 0 to leave a class out.",
    ),
    "junctions": spec.one_of(JUNCTIONS),
    "tolerance": _number(0, 100, " metres"),
    "closure": _or_column(_number(0, 1)),
    "debris": spec.Kind(
        lambda value: isinstance(value, bool | Mapping) or value == HALF_SPEED,
        f'Give false, "{HALF_SPEED}", or a table as in {{ height = 12 }}.',
    ),
    "negligible": _number(0, 0.25),
    "walk": _number(0, 2000, " metres"),
    "walk_speed": _SPEED,
    "states": spec.Kind(lambda value: type(value) is int and value >= 1, "Give a whole number of 1 or more."),
}
del ROADS["blank"]
DEBRIS = {
    "height": _or_column(_number(1, 300, " metres")),
    "setback": _or_column(_number(0, 300, " metres")),
    "spilling": _number(0, 1),
    "reach": _number(0.01, 2),
    "scatter": _number(0.01, 2),
    "frontage": _number(1, 500, " metres"),
    "residents": _number(0.1, 5000),
    **dict.fromkeys(("open_width", "emergency_width"), _number(0, 30, " metres")),
}
_NEEDS = {"from": "to", "to": "from", "nodes": "from", "length_unit": "length"}


def read_roads(section: Any, region: Region) -> Roads:
    keys, findings = _checked(section, region.findings), region.findings
    expected = [keys[key] for key in ("from", "to", "id") if isinstance(keys.get(key), str)]
    table = with_lines(region.read(keys["file"], {**keys, "shape": "LineString"}, expected), keys)
    rows = RoadRows.of(table, keys, findings)
    apart = rows.flagged("bridge") | rows.flagged("tunnel")
    layout, share = read_layout(rows, apart, region)
    row, direction = layout.row, rows.directions()[layout.row]
    twin = twins(layout, direction)
    bridges, on_bridge = read_bridges(rows, layout, twin, region)

    timed = rows.numbers(keys.get("minutes"))
    minutes = np.where(np.isnan(timed[row]), 60 * layout.km / rows.speeds(np.isnan(timed))[row], share * timed[row])
    sealed = (apart | (rows.kinds == "motorway"))[row]
    walking = keys.get("walk", WALK_METRES), keys.get("walk_speed", WALK_KM_PER_HOUR)
    streets = Streets(layout, minutes, direction >= 0, direction <= 0, sealed, ~sealed & ~on_bridge, *walking)
    named, road_of = rows.roads
    roads = Roads(
        streets,
        region.districts,
        named,
        road_of[row],
        rows.kinds[row],
        twin,
        bridges,
        _debris(rows, layout, ~sealed & (twin == np.arange(len(twin))), region),
        _closure(rows)[row],
        np.where(~sealed & (keys.get("debris") == HALF_SPEED), 2.0, 1.0),
        keys.get("negligible", NEGLIGIBLE),
        keys.get("states"),
    )
    findings.note(*roads.remoteness(region.districts, "districts"))
    sizes = (
        counted(len(layout), "count.link"),
        f"{layout.km.sum():,.0f} km",
        counted(len(bridges.places), "count.bridge"),
    )
    region.record("roads", table, ", ".join(sizes))
    return roads


def _checked(section: Any, findings: Findings) -> dict[str, Any]:
    before = len(findings.problems)
    if isinstance(section, Mapping) and isinstance(section.get("links"), Mapping):  # as other networks are written
        section = {**section["links"], **{key: value for key, value in section.items() if key != "links"}}
    keys = spec.checked(section, ROADS, "[roads]", findings, required=["file"])
    if isinstance(keys.get("debris"), Mapping):
        spec.checked(keys["debris"], DEBRIS, "[roads.debris]", findings)
    for key, other in _NEEDS.items():
        if key in keys and other not in section:
            findings.refuse(f"[roads]: `{key}` needs `{other}`.")
    if "from" in keys and (idle := [key for key in ("junctions", "tolerance") if key in keys]):
        findings.refuse(f"[roads]: `{idle[0]}` has no effect with `from` and `to`, which say where links meet.")
    if len(findings.problems) > before:
        raise StudyError
    return keys


def _closure(rows: RoadRows) -> Floats:
    column = rows.keys.get("closure", 0)
    chance = rows.numbers(column)
    if (over := chance > 1).any():
        found = rows.records.name_index.listing(over, chance)
        raise StudyError(f"{rows.table.name}, column '{column}', needs chances from 0 to 1: {found}.")
    rows.records.note(
        "missing", f"these have no '{column}', so only bridges and debris can close them", np.isnan(chance)
    )
    return np.nan_to_num(chance)


def _debris(rows: RoadRows, layout: Layout, lined: Mask, region: Region) -> Debris | None:
    given = rows.keys.get("debris", True)
    if given is False or given == HALF_SPEED:
        halved = "To stand in for debris, speeds are halved on all but motorways, bridges and tunnels, as in the book."
        rows.findings.note(Notice("assumed", halved if given else "[roads] has debris = false, so none is counted."))
        return None
    keys = {} if given is True else given
    rubble = Rubble(**{field.name: keys[field.name] for field in fields(Rubble) if field.name in keys})
    if rubble.emergency_width > rubble.open_width:
        raise StudyError(f"debris: `emergency_width` cannot be more than `open_width`, which is {rubble.open_width:g}.")
    height, setback = (
        np.nan_to_num(rows.numbers(keys.get(key)), nan=usual)[layout.row]
        for key, usual in (("height", HEIGHT), ("setback", SETBACK))
    )
    district, km = region.locate(*layout.middles)
    outside = np.flatnonzero(lined & (km > 0) & shapely.is_geometry(region.shapes[district]))
    if len(outside):
        middles = shapely.points(layout.middles[0][outside], layout.middles[1][outside])
        near, beside = shapely.STRtree(region.shapes).query_nearest(middles, _BORDER_DEGREES, all_matches=False)
        district[outside], district[outside[near]] = -1, beside
    message = (
        "Debris blocks streets by a stand-in model of ours, from each district's collapsed share: the book gives no "
        "equation, and ours is not checked against any earthquake. `debris` in [roads] adjusts it or turns it off."
    )
    rows.findings.note(Notice("assumed", message))
    beyond = np.bincount(layout.row, lined & (district < 0), len(rows)) > 0
    rows.records.note("missing", "these run outside every district, where no debris is counted", beyond)
    sizes = rows.widths()[layout.row], height, setback
    return Debris.along(np.where(lined, district, -1), layout.km, sizes, region.catalogue.known_population(), rubble)
