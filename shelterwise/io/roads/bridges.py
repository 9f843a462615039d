"""Bridges: the roads that a column marks, and the points of a file of their own."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.indicators.name_index import NameIndex
from shelterwise.io import spec
from shelterwise.io.joins.by_place import coordinates
from shelterwise.io.lifelines.facilities import READING, Region, checked_places, read_records
from shelterwise.io.lifelines.vulnerability import read_vulnerability
from shelterwise.io.roads.rows import RoadRows
from shelterwise.io.tables.keys import Cells
from shelterwise.messages import Notice, StudyError
from shelterwise.models.lifelines.layout import Layout
from shelterwise.models.lifelines.places import Places
from shelterwise.models.lifelines.shaken import Vulnerability
from shelterwise.models.roads.network import Bridges

POINTS = READING | dict.fromkeys(("id", "name", "longitude", "latitude", "class"), spec.TEXT)
GENERIC = {"library": "syner-g-bridges"}
# Ours, in metres: a point belongs to a road within REACH, and to any other that is at most BESIDE further.
REACH, BESIDE = 100, 10


class _Found(NamedTuple):
    """`carried` pairs each bridge with its links."""

    ids: Cells
    names: Cells
    longitude: Floats
    latitude: Floats
    classes: Cells
    link: Ints
    carried: Ints


def read_bridges(rows: RoadRows, layout: Layout, twin: Ints, region: Region) -> tuple[Bridges, Mask]:
    """The bridges, and the links that run over one."""
    keys, marked = rows.keys, rows.flagged("bridge")[layout.row]
    points = _points(rows, layout, marked, region)
    listed = np.isin(twin, twin[points.carried[1]])
    lines = _lines(rows, layout, marked & ~listed & (twin == np.arange(len(twin))))
    ids, names, x, y, classes, link = map(np.concatenate, zip(lines[:-1], points[:-1], strict=True))
    carried = np.hstack([lines.carried, points.carried + np.array([[len(lines.ids)], [0]])])
    # A table's straight lines say nothing of what passes under what.
    bridge, blocked = carried if rows.table.shapes is None else _with_underpasses(rows, layout, marked, carried)
    blocks = sparse.csr_array((np.ones(len(bridge)), (bridge, twin[blocked])), (len(ids), len(layout))).sign()

    vulnerability = Vulnerability((), np.arange(0), "")
    if len(ids) or "fragility" in keys:
        if "fragility" not in keys and (classes != "").any():
            raise StudyError(
                'the bridges have classes, so name their curves, as in fragility = { library = "bridges" }.'
            )
        section = keys.get("fragility", GENERIC)
        vulnerability = read_vulnerability(section, "roads.fragility", classes, region.read, rows.findings, "collapse")
    if not len(ids):
        advice = "Mark them in a column (`bridge`), or list them in a file (`bridges`)"
        rows.findings.note(Notice("missing", f"{rows.table.name} marks no bridge, so none can fall. {advice}."))
    name_index = NameIndex(pd.Index(ids, dtype=object), pd.Index(names, dtype=object))
    places = Places(name_index, x, y, np.maximum(region.locate(x, y)[0], 0))
    return Bridges(places, link, blocks, vulnerability), marked | listed


def _lines(rows: RoadRows, layout: Layout, marked: Mask) -> _Found:
    """One bridge for each road, however many rows and links it has, shaken where its middle link is."""
    (name_index, road_of), links = rows.roads, np.flatnonzero(marked)
    links = links[np.argsort(road_of[layout.row[links]], kind="stable")]
    roads, first, bridge, count = np.unique(road_of[layout.row[links]], True, True, True)
    middle = links[first + count // 2]
    classes = np.full(len(roads), "", object)
    if "bridge_class" in rows.keys:
        classes = rows.table.texts(rows.keys["bridge_class"])[layout.row[middle]]
    ids, names = (labels[roads].to_numpy(object) for labels in (name_index.ids, name_index.names))
    return _Found(
        ids, names, layout.middles[0][middle], layout.middles[1][middle], classes, middle, np.array([bridge, links])
    )


def _points(rows: RoadRows, layout: Layout, marked: Mask, region: Region) -> _Found:
    if "bridges" not in rows.keys:
        return _lines(rows, layout, np.zeros(len(layout), bool))
    before = len(rows.findings.problems)
    keys = spec.checked(rows.keys["bridges"], POINTS, "[roads.bridges]", rows.findings, required=["file"])
    if len(rows.findings.problems) > before:
        raise StudyError
    expected = [keys[axis] for axis in ("longitude", "latitude") if axis in keys]
    records = read_records(keys, region.read, rows.findings, expected)
    x, y = checked_places(records, *coordinates(records.table, {**keys, "blank": np.nan}), region)
    places = Places(records.name_index, x, y, np.zeros(len(x), np.intp))
    placed = np.flatnonzero(places.placed)
    spots = layout.flat_points(places.longitude[placed], places.latitude[placed])
    spot, link = shapely.STRtree(layout.flat).query(spots, "dwithin", REACH)
    metres = shapely.distance(spots[spot], layout.flat[link]) + np.where(
        marked[link], 0, 2 * REACH
    )  # marked ones first
    least = np.full(len(spots), np.inf)
    np.minimum.at(least, spot, metres)
    own = metres <= least[spot] + BESIDE
    used, bridge = np.unique(placed[spot[own]], return_inverse=True)
    astray = ~np.isin(np.arange(len(places)), used)
    records.note("unmatched", f"these are left out, having no place or being over {REACH} m from any road", astray)
    region.record("roads", records.table, f"{len(used):,} on a road")

    ids, names = (labels.to_numpy(object)[used] for labels in (places.name_index.ids, places.name_index.names))
    if "id" not in keys or rows.roads[0].ids.isin(ids).any():
        ids, names = "bridge-" + ids, np.where(names == ids, "bridge-" + ids, names)
        message = f"{records.table.name}: to tell them from the roads', the bridges' ids start with 'bridge-'."
        rows.findings.note(Notice("read", message))
    classes = records.table.texts(keys["class"])[used] if "class" in keys else np.full(len(used), "", object)
    x, y = places.longitude[used], places.latitude[used]
    return _Found(ids, names, x, y, classes, np.full(len(used), -1), np.array([bridge, link[own]]))


def _with_underpasses(rows: RoadRows, layout: Layout, marked: Mask, carried: Ints) -> Ints:
    """A fallen bridge also blocks the roads that it crosses (SYNER-G book, Sect. 7.6)."""
    bridge, span = carried[:, marked[carried[1]]]
    ground = np.flatnonzero(~marked & ~rows.flagged("tunnel")[layout.row])
    over, under = shapely.STRtree(layout.lines[ground]).query(layout.lines[span], "intersects")
    ends, under = np.array([layout.start, layout.end]), ground[under]
    passed = ~(ends[:, None, span[over]] == ends[None, :, under]).any(axis=(0, 1))
    return np.hstack([carried, [bridge[over[passed]], under[passed]]])
