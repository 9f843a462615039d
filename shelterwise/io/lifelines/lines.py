"""From lines as they are drawn to nodes and links, for roads and for pipes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.io.tables.geometry import to_wgs84
from shelterwise.io.tables.keys import Cells
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError
from shelterwise.models.hazard import sphere
from shelterwise.models.lifelines.layout import Layout, flattened, lengths_km, pieces

JUNCTIONS = ("vertices", "crossings")
TOLERANCE = 3.0  # metres; ours
WELL_JOINED = 0.9  # ours: with less of its length in one piece, a network is also tried at its crossings
MOST_VERTICES = 10_000_000
MOST_CROSSINGS = 2_000_000
_DECIMALS = 7  # of a degree, as OpenStreetMap keeps them: about a centimetre
_SAME_METRES = 0.02
_AS_TEXT = ("wkt", "geometry", "geom")


def with_lines(table: Table, keys: Mapping[str, Any]) -> Table:
    """A GIS writes lines into a spreadsheet as well-known text."""
    columns = [column for name in _AS_TEXT for column in table.find(name, loosely=True)]
    if table.shapes is not None or not columns:
        return table
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = shapely.force_2d(shapely.from_wkt(table.texts(columns[0]), on_invalid="ignore"))
    return replace(table, shapes=to_wgs84(shapes, keys.get("crs", "EPSG:4326"), table.name))


def line_parts(shapes: Cells) -> tuple[Cells, Ints]:
    """The single lines among any shapes, and the shape that each came from."""
    parts, row = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)  # a collection may hold multi-lines
    usable = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)
    return parts[usable], row[within][usable]


def join_lines(
    name: str, shapes: Cells, apart: Mask, junctions: str | None = None, tolerance: float = TOLERANCE
) -> tuple[Layout, list[Notice]]:
    """Lines meet where they share a vertex. With "crossings" they also meet where they cross, or end within
    `tolerance` metres of another; by default that is tried if the network would be in pieces without it.

    Lines that run `apart` (bridges and tunnels) are never joined to what they pass.
    """
    parts, row = line_parts(shapes)
    if not len(parts):
        raise StudyError.of("facilities.no_lines", file=name)
    count = shapely.get_num_coordinates(parts).sum()
    if count > MOST_VERTICES:
        raise StudyError.of("facilities.too_many_vertices", file=name, count=count, most=MOST_VERTICES)
    drawing = _Drawing.of(parts, apart[row])
    plain = drawing.layout(row)
    if junctions == "vertices" or (junctions is None and plain.largest_share >= WELL_JOINED):
        return plain, []
    mended = drawing.mended(name, tolerance).layout(row)
    if junctions is not None:
        return mended, []
    if mended.piece.max() == plain.piece.max():
        return plain, []
    notice = Notice.of(
        "assumed",
        "facilities.joined_at_crossings",
        file=name,
        tolerance=tolerance,
        before=plain.largest_share,
        after=mended.largest_share,
    )
    return mended, [notice]


@dataclass(frozen=True)
class _Drawing:
    """A set of lines, as every line's vertices in order.

    Vertices that are one spot of the network share a `spot`. `apart` is by line.
    """

    points: Floats
    line: Ints
    spot: Ints
    apart: Mask

    @classmethod
    def of(cls, parts: Cells, apart: Mask) -> "_Drawing":
        points, line = shapely.get_coordinates(parts, return_index=True)
        east, north = np.round((points + np.array([360, 90])) * 10**_DECIMALS).astype(np.int64).T
        spot = np.unique(east % (360 * 10**_DECIMALS) * 2**31 + north, return_inverse=True)[1]
        whole = cls(points, line, spot, apart)
        fresh = whole.is_end | (np.diff(spot, prepend=-1) != 0)
        drawing = cls(points[fresh], line[fresh], spot[fresh], apart)
        # Along a bridge, a shared vertex is a junction only if a ramp ends there and no road runs on beneath.
        ends = np.bincount(drawing.spot, drawing.is_end) > 0
        passing = (drawing.degree(~apart) > 1) | ~ends
        lifted = apart[drawing.line] & ~drawing.is_end & passing[drawing.spot]
        return replace(drawing, spot=np.where(lifted, len(ends) + np.cumsum(lifted) - 1, drawing.spot))

    @property
    def is_end(self) -> Mask:
        return (np.diff(self.line, prepend=-1) != 0) | (np.diff(self.line, append=-1) != 0)

    @property
    def segments(self) -> Ints:
        """The first vertex of each."""
        return np.flatnonzero(np.diff(self.line) == 0)

    def degree(self, lines: Mask | None = None) -> Ints:
        """Each spot's number of neighbours. A street that is drawn once for each direction counts once."""
        first = self.segments
        size = int(self.spot.max()) + 1
        first = first if lines is None else first[lines[self.line[first]]]
        low, high = np.sort([self.spot[first], self.spot[first + 1]], axis=0)
        pairs = np.unique((low * size + high)[low != high])
        return np.bincount(np.append(pairs // size, pairs % size), minlength=size)

    def layout(self, row: Ints) -> Layout:
        is_node = ((np.bincount(self.spot, self.is_end) > 0) | (self.degree() > 2))[self.spot]
        cuts = np.flatnonzero(is_node)
        within = np.diff(self.line[cuts]) == 0
        first, last = cuts[:-1][within], cuts[1:][within]
        sizes = last - first + 1
        vertices = np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        lines = shapely.linestrings(self.points[vertices], indices=np.repeat(np.arange(len(sizes)), sizes))
        start, end = np.unique(self.spot[np.append(first, last)], return_inverse=True)[1].reshape(2, -1)
        return Layout(start, end, row[self.line[first]], lines, lengths_km(lines))

    def mended(self, name: str, tolerance: float) -> "_Drawing":
        flat = flattened(self.points[:, 0], self.points[:, 1], sphere.centre_of(sphere.unit_vectors(*self.points.T)))
        first = self.segments[~self.apart[self.line[self.segments]]]
        segments = shapely.linestrings(np.stack([flat[first], flat[first + 1]], axis=1))
        tree = shapely.STRtree(segments)

        one, other = _crossing(name, tree)
        spots = np.array([self.spot[first], self.spot[first + 1]])
        unjoined = ~(spots[:, None, one] == spots[None, :, other]).any(axis=(0, 1))
        one, other = one[unjoined], other[unjoined]
        met = shapely.get_point(shapely.shortest_line(segments[one], segments[other]), 0)

        loose = np.flatnonzero(self.is_end & (self.degree() == 1)[self.spot])
        tips = shapely.points(flat[loose])
        tip, near = tree.query(tips, "dwithin", tolerance)
        order = np.argsort(shapely.distance(tips[tip], segments[near]), kind="stable")
        order = order[self.line[loose[tip[order]]] != self.line[first[near[order]]]]
        nearest = order[np.unique(tip[order] * len(self.apart) + self.line[first[near[order]]], return_index=True)[1]]
        tip, near = tip[nearest], near[nearest]
        landing, beside = shapely.STRtree(tips).query(tips, "dwithin", tolerance)  # such as two spans of a bridge

        cut = np.concatenate([one, other, near])
        metres = shapely.line_locate_point(segments[cut], np.concatenate([met, met, tips[tip]]))
        drawing, made = self._with_vertices(first[cut], metres, shapely.length(segments[cut]))
        these = np.concatenate([made[: len(one)], self.spot[loose[tip]], self.spot[loose[landing]]])
        those = np.append(made[len(one) :], self.spot[loose[beside]])
        return replace(drawing, spot=pieces(int(drawing.spot.max()) + 1, these, those)[drawing.spot])

    def _with_vertices(self, after: Ints, metres: Floats, length: Floats) -> tuple["_Drawing", Ints]:
        """With a vertex so many metres after each of some others, unless one is there; and those vertices' spots."""
        new = (metres > _SAME_METRES) & (length - metres > _SAME_METRES)
        spots = np.where(new, self.spot.max() + np.cumsum(new), self.spot[after + (metres > length / 2)])
        after = after[new]
        share = metres[new] / length[new]
        points = self.points[after] + share[:, None] * (self.points[after + 1] - self.points[after])
        order = np.argsort(np.append(np.arange(len(self.line)), after + share), kind="stable")
        line = np.append(self.line, self.line[after])
        spot = np.append(self.spot, spots[new])
        return _Drawing(np.vstack([self.points, points])[order], line[order], spot[order], self.apart), spots


def _crossing(name: str, tree: shapely.STRtree, step: int = 1000) -> tuple[Ints, Ints]:
    """The pairs of the tree's segments that meet. A few at a time, so that a scribble is refused early."""
    found = [np.empty((2, 0), np.intp)]
    room = MOST_CROSSINGS + 3 * len(tree)
    for start in range(0, len(tree), step):
        pairs = tree.query(tree.geometries[start : start + step], "intersects") + np.array([[start], [0]])
        found.append(pairs[:, pairs[0] < pairs[1]])
        room -= found[-1].shape[1]
        if room < 0:
            raise StudyError.of("facilities.too_many_crossings", file=name, most=MOST_CROSSINGS)
    one, other = np.hstack(found)
    return one, other
