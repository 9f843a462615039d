"""Where the roads run: from lines, from lines that name their nodes, or from tables of nodes and links."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.formatting import about, figure, percent
from shelterwise.io import spec
from shelterwise.io.findings import Findings
from shelterwise.io.joins.by_place import coordinates
from shelterwise.io.lifelines.facilities import READING, Region, checked_places, read_records
from shelterwise.io.lifelines.lines import TOLERANCE, join_lines, line_parts
from shelterwise.io.roads.rows import RoadRows
from shelterwise.io.tables.geometry import to_wgs84
from shelterwise.io.tables.keys import Cells
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError, counted, listing, quoted
from shelterwise.models.hazard import sphere
from shelterwise.models.lifelines.layout import Layout, lengths_km
from shelterwise.models.lifelines.systems import FAR_KM

NODES = READING | dict.fromkeys(("id", "longitude", "latitude"), spec.TEXT)
UNITS = {"m": 0.001, "km": 1.0}
_AS_TEXT = ("wkt", "geometry", "geom")


def with_lines(table: Table, keys: Mapping[str, Any]) -> Table:
    """A GIS writes lines into a spreadsheet as well-known text."""
    columns = [column for name in _AS_TEXT for column in table.find(name, loosely=True)]
    if table.shapes is not None or not columns:
        return table
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = shapely.force_2d(shapely.from_wkt(table.texts(columns[0]), on_invalid="ignore"))
    return replace(table, shapes=to_wgs84(shapes, keys.get("crs", "EPSG:4326"), table.name))


def read_layout(rows: RoadRows, apart: Mask, region: Region) -> tuple[Layout, Floats]:
    """The layout, and each link's share of its row's length."""
    keys, table = rows.keys, rows.table
    if "from" in keys:
        layout = _between_nodes(rows, region)
    elif table.shapes is None:
        raise StudyError(f"{table.name} has no lines. For a table of links, give `from`, `to` and `nodes`.")
    else:
        tolerance = keys.get("tolerance", TOLERANCE)
        layout, notices = join_lines(table.name, table.shapes, apart, keys.get("junctions"), tolerance)
        rows.findings.note(*notices)
        undrawn = np.bincount(layout.row, minlength=len(rows)) == 0
        rows.records.note("missing", "these have no line, and are left out", undrawn)
    _check_near(table.name, layout, region)
    drawn = np.bincount(layout.row, layout.km, len(rows)).astype(float)
    share: Floats = (layout.km + 1e-12) / np.bincount(layout.row, layout.km + 1e-12)[layout.row]
    if "length" in keys:
        layout = replace(layout, km=share * _lengths(rows, drawn)[layout.row])
    if count := layout.piece.max():
        advice = "If lines meet other than at their ends, leave out `from` and `to`." if "from" in keys else ""
        message = (
            f"{table.name} is in {count + 1:,} pieces before any damage, with {percent(layout.largest_share)} of its "
            f"length in the largest. {advice if table.shapes is not None else ''}"
        )
        largest = layout.piece == np.bincount(layout.piece, layout.km).argmax()
        outside = rows.records.name_index.listing(np.bincount(layout.row, ~largest, len(rows)) > 0)
        rows.findings.note(Notice("doubtful", f"{message.strip()} Outside that piece: {outside}."))
    return layout, share


def _lengths(rows: RoadRows, drawn: Floats) -> Floats:
    unit, column = rows.keys.get("length_unit", "m"), rows.keys["length"]
    km = rows.numbers(column) * UNITS[unit]
    both = (km > 0) & (drawn > 0)
    if both.any() and not 0.1 < (times := float(np.median(km[both] / drawn[both]))) < 30:
        raise StudyError(
            f"{rows.table.name}, column '{column}', read in {unit}, is about {figure(times, 2)} times what the map "
            f"shows. Check the coordinates, or set `length_unit` to one of {quoted(UNITS)}."
        )
    rows.records.note("assumed", f"these have no '{column}', so it is measured on the map", np.isnan(km))
    return np.where(np.isnan(km), drawn, km)


def _check_near(name: str, layout: Layout, region: Region) -> None:
    x, y = shapely.get_coordinates(layout.lines[:: len(layout) // 2000 + 1]).T
    km = region.districts.nearest(x, y)[1]
    if km.min() > FAR_KM and region.locate(x, y)[1].min() > FAR_KM:
        slip = sphere.likely_slip(region.districts.vectors, x[km.argmin()], y[km.argmin()])
        raise StudyError(f"{name} lies {about(km.min())} km from the nearest district. {slip or 'Check `crs`.'}")


def _between_nodes(rows: RoadRows, region: Region) -> Layout:
    keys, table = rows.keys, rows.table
    names = np.array([table.texts(keys["from"]), table.texts(keys["to"])])
    if (blank := (names == "").any(axis=0)).any():
        raise StudyError(f"{table.name} lacks '{keys['from']}' or '{keys['to']}' in row {listing(table.rows[blank])}.")
    lines = np.full(len(rows), None)
    if table.shapes is not None and len((parts := line_parts(table.shapes))[0]):
        points, part = shapely.get_coordinates(parts[0], return_index=True)
        shapely.linestrings(points, indices=parts[1][part], out=lines)
    undrawn = shapely.is_missing(lines)
    if "nodes" in keys:
        ends, places = _nodes(rows, names, region)
        lines[undrawn] = shapely.linestrings(places[ends.T[undrawn]])
        first, last = (shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1))
        turned = np.hypot(*(last - places[ends[0]]).T) < np.hypot(*(first - places[ends[0]]).T)
        lines[turned] = shapely.reverse(lines[turned])
    elif undrawn.any():
        raise StudyError(f"{table.name} has no line in row {listing(table.rows[undrawn])}. Give `nodes`, with places.")
    start, end = pd.factorize(names.ravel())[0].reshape(2, -1)
    return Layout(start, end, np.arange(len(rows)), lines, lengths_km(lines))


def _nodes(rows: RoadRows, names: Cells, region: Region) -> tuple[Ints, Floats]:
    """The places of the nodes, and each link's two among them."""
    before = len(region.findings.problems)
    keys = spec.checked(rows.keys["nodes"], NODES, "[roads.nodes]", region.findings, required=["file", "id"])
    if len(region.findings.problems) > before:
        raise StudyError
    nodes = read_records(keys, region.read, region.findings, [])
    ends = nodes.name_index.ids.get_indexer(names.ravel()).reshape(2, -1)
    if (unknown := ends < 0).any():
        cases = [f"'{names[end, at]}' in row {rows.table.rows[at]}" for at, end in np.argwhere(unknown.T)[:8]]
        raise StudyError(
            f"{rows.table.name} names nodes that {nodes.table.name} lacks: {listing(cases, int(unknown.sum()))}."
        )
    x, y = coordinates(nodes.table, {**keys, "blank": np.nan})
    placed = checked_places(replace(nodes, findings=Findings()), x, y, region)[0]
    # A main road may well lead far out of the study, so only a node without a place is a fault.
    lacking = np.isin(np.arange(len(x)), ends) & np.isnan(placed) & ~((np.abs(y) <= 90) & (np.hypot(x, y) > 0))
    if lacking.any():
        raise StudyError(f"{nodes.table.name} has no place for these nodes: {nodes.name_index.listing(lacking)}.")
    nodes.note(
        "doubtful", f"these nodes lie over {FAR_KM} km from every district", np.isnan(placed) & (np.hypot(x, y) > 0)
    )
    region.record("roads", nodes.table, counted(len(np.unique(ends)), "count.node") + " used")
    return ends, np.column_stack([x, y])


def twins(layout: Layout, direction: Floats) -> Ints:
    """Where a street has a row for each direction, both get the first one's position. Others get their own."""
    twin = np.arange(len(layout))
    one_way = np.flatnonzero(direction != 0)
    tail, head = np.where(direction > 0, [layout.start, layout.end], [layout.end, layout.start])[:, one_way]
    box = np.round(shapely.bounds(layout.lines[one_way]), 6)
    traits = np.column_stack([np.minimum(tail, head), np.maximum(tail, head), box, layout.km[one_way].round(3)])
    _, first, same = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    opposite = tail != tail[first[same.ravel()]]
    twin[one_way[opposite]] = one_way[first[same.ravel()]][opposite]
    return twin
