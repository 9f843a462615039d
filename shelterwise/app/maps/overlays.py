"""Points and lines over a choropleth. Their geometry is packed once, and each item then costs one letter to restyle."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from shelterwise.arrays import Floats, Ints

HIDDEN = -1
_STEPS_A_DEGREE = 100_000  # about a metre
_FEW_LINES = 500


class Style(NamedTuple):
    """How a point or a line looks. `size` is in pixels. Without a `label`, the legend leaves it out."""

    label: str
    colour: str
    shape: Literal["circle", "square", "triangle", "diamond", "star", "plus", "line", "dashed"] = "circle"
    size: float = 10


@dataclass(frozen=True, eq=False)
class Geometry:
    """Rows of (longitude, latitude), and how many of them each item has. Keep a large one with `Study.cached`."""

    places: Floats
    lengths: Ints
    is_lines: bool

    @classmethod
    def points(cls, longitude: ArrayLike, latitude: ArrayLike) -> "Geometry":
        """A point whose place is unknown keeps its position among the items, and is not drawn."""
        places = np.column_stack([longitude, latitude]).astype(float)
        placed = np.isfinite(places).all(axis=1)
        return cls(places[placed], placed.astype(np.intp), False)

    @classmethod
    def lines(cls, lines: Sequence[ArrayLike | shapely.LineString]) -> "Geometry":
        """Each is a LineString, or rows of (longitude, latitude)."""
        shapes = [line if isinstance(line, shapely.LineString) else shapely.LineString(line) for line in lines]
        places, line_of = shapely.get_coordinates(np.array(shapes, object), return_index=True)
        return cls(places, np.bincount(line_of, minlength=len(shapes)), True)

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def is_network(self) -> bool:
        """Networks travel apart from the rest, so that moving a point does not send every road again."""
        return self.is_lines and len(self) > _FEW_LINES

    @cached_property
    def json(self) -> str:
        """For overlays.js: whole-number steps from each vertex to the next."""
        steps = np.diff(np.round(self.places * _STEPS_A_DEGREE).astype(int), axis=0, prepend=np.zeros((1, 2), int))
        packed = {"steps": steps.ravel().tolist(), "lengths": self.lengths.tolist(), "isLines": self.is_lines}
        return json.dumps(packed | {"step": 1 / _STEPS_A_DEGREE}, separators=(",", ":"))


@dataclass(frozen=True, eq=False)
class Overlay:
    """Points or lines over the map. `of` holds each item's place in `styles`, or HIDDEN; one number serves for all.

    `describe` gives an item's tooltip, as lines of plain text. Without it the pointer passes through to the districts.
    A tap gives the overlay's `name` and the item's key, which is its position unless there are `keys`.
    """

    name: str
    geometry: Geometry
    styles: Sequence[Style]
    of: ArrayLike = 0
    describe: Callable[[int], Sequence[str]] | None = None
    keys: Sequence[str] | None = None


class Tap(NamedTuple):
    """A tap on the map, with the position of the `row` under it, or an `overlay` and its item's `key`, if any."""

    longitude: float
    latitude: float
    row: int | None
    overlay: str | None = None
    key: str | int | None = None


def letters(of: ArrayLike) -> str:
    """Each class as one character from "0" on, and a slash for −1."""
    return (np.asarray(of, np.intp) + ord("0")).astype(np.uint8).tobytes().decode("latin-1")


def packed(overlays: Sequence[Overlay]) -> dict[str, str]:
    """MapCanvas's three parameters for these overlays. The browser gets only those that change."""

    def geometries(networks: bool) -> str:
        chosen = (overlay for overlay in overlays if overlay.geometry.is_network == networks)
        return "[" + ",".join(f"[{json.dumps(overlay.name)},{overlay.geometry.json}]" for overlay in chosen) + "]"

    looks = {
        overlay.name: {
            "of": letters(overlay.of),
            "styles": [(style.colour, style.shape, float(style.size)) for style in overlay.styles],
            "answers": overlay.describe is not None,
        }
        for overlay in overlays
    }
    return {"networks": geometries(True), "marks": geometries(False), "looks": json.dumps(looks)}


def legend_entries(overlays: Sequence[Overlay]) -> list[Style]:
    """The labelled styles of the overlays that show anything."""
    shown = (overlay for overlay in overlays if len(overlay.geometry) and np.any(np.asarray(overlay.of) != HIDDEN))
    return list(dict.fromkeys(style for overlay in shown for style in overlay.styles if style.label))
