"""A first look at one file: which columns hold numbers, which could be keys, and whether it holds damage."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from shelterwise.arrays import Floats
from shelterwise.io.openquake import damage as openquake
from shelterwise.io.proposal.vocabulary import MEANINGS, best_scale, matches, meaning, state_headers, words
from shelterwise.io.tables.geometry import has_polygons
from shelterwise.io.tables.keyed import MOST_TALLIED
from shelterwise.io.tables.keys import fold
from shelterwise.io.tables.numbers import Column, read_cell
from shelterwise.io.tables.table import Table
from shelterwise.io.tables.totals import is_total_label

SAMPLE_ROWS = 5000
_MOST_COMPARED = 100_000  # rows, or values of a key
_MOST_PAIRED = 4  # text columns tried two at a time as a key
_ROW_NUMBERS = ("objectid", "fid", "_id")  # these match any other file's, by chance

Key = tuple[str, ...]


@dataclass(eq=False)
class FileProfile:
    """What one file seems to hold. `options` holds what it needed to be read at all, such as its `crs`."""

    table: Table
    options: dict[str, Any] = field(default_factory=dict)
    _keys: dict[Key, frozenset[str]] = field(default_factory=dict)
    _rows: dict[str, int] = field(default_factory=dict)

    @property
    def file(self) -> str:
        return self.table.name

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The first rows of each column that is mostly numbers. Empty columns are left out."""
        found = {}
        for name, cells in self.table.columns.items():
            read = Column.read(cells[:SAMPLE_ROWS])
            given = (~read.unknown).sum()
            if given and read.unreadable.sum() <= 0.2 * given:
                found[name] = read.values(".")
        return found

    @cached_property
    def labels(self) -> list[str]:
        """The columns of text."""
        others = (
            name for name in self.table.columns if name not in self.values and name not in self.table.repeated_headers
        )
        return [name for name in others if self.distinct((name,))]

    @cached_property
    def codes(self) -> list[str]:
        """The columns of whole numbers that look like ids, by their header or by being the first and all different."""
        whole = [
            name
            for name, values in self.values.items()
            if not (values % 1 > 0).any() and name not in self.table.repeated_headers
        ]
        first = [name for name in whole[:1] if name == next(iter(self.table.columns)) and self.is_unique((name,))]
        counts = meaning("population", first) + meaning("homes", first) + state_headers(first)
        return list(dict.fromkeys(meaning("id", whole) + [name for name in first if name not in counts]))

    @cached_property
    def figures(self) -> list[str]:
        return [name for name in self.values if name not in self.codes]

    @cached_property
    def populations(self) -> list[str]:
        """The columns that may count residents: residents before occupants, and the latest year first."""
        found = meaning("population", self.figures)
        if not found and matches(MEANINGS["population"], PurePath(self.file).stem) and not self.holds_damage:
            found = meaning("total", self.figures)
        return sorted(found, key=lambda name: ("night" in words(name), -int(re.sub(r"\D", "", name) or 9999)))

    def holds_shares(self, columns: list[str]) -> bool:
        """Whether these columns lie from 0 to 1, and are not counts."""
        values = np.concatenate([self.values[name] for name in columns])
        return bool((values % 1 > 0).any() and not (values > 1).any())

    @cached_property
    def rates(self) -> list[str]:
        """The figures that would mean nothing if they were split or added up."""
        named = meaning("share", self.figures) + meaning("average", self.figures)
        return [name for name in self.figures if name in named or self.holds_shares([name])]

    @cached_property
    def keys(self) -> list[Key]:
        places = meaning("name", self.labels) + meaning("parent", self.labels)
        likeliest = sorted(self.labels, key=lambda name: name not in places)
        paired = likeliest[:_MOST_PAIRED] if len(self.table) <= _MOST_COMPARED else []
        singles = [(name,) for name in (*self.codes, *self.labels) if name.casefold() not in _ROW_NUMBERS]
        return singles + [(first, second) for first in paired for second in paired if first != second]

    def distinct(self, key: Key) -> frozenset[str]:
        """A key's values, without case, accents or spacing."""
        if len(self.table) > _MOST_COMPARED and self.is_unique(key):  # a building's own id names no district
            return self._head.distinct(key)
        if key not in self._keys:
            values: Iterable[str]
            if len(key) == 1:
                values = self.table.coded(key[0])[0][:_MOST_COMPARED]
            else:
                values = {" / ".join(row) for row in zip(*map(self.table.texts, key), strict=True) if all(row)}
            self._keys[key] = frozenset(
                fold(value).lstrip("0") or "0" for value in values if value and not is_total_label(value)
            )
        return self._keys[key]

    def keys_within(self, key: Key) -> list[Key]:
        """The keys that have one value under each value of `key`, and so can describe its district."""
        if len(key) != 1 or self.is_unique(key):
            return self.keys
        distinct, codes = self.table.coded(key[0])
        ours = codes.astype(np.int64)
        steady = [
            name
            for (name, *rest) in self.keys
            if not rest and len(pd.unique(ours << 32 | self.table.coded(name)[1])) <= 1.05 * len(distinct) + 1
        ]
        return [other for other in self.keys if set(other) <= set(steady)]

    def rows_with(self, key: Key) -> int:
        if key[0] not in self._rows:
            distinct, codes = self.table.coded(key[0])
            named = np.array([bool(value) and not is_total_label(value) for value in distinct], bool)
            self._rows[key[0]] = int(named[codes].sum())
        return self._rows[key[0]]

    def is_unique(self, key: Key) -> bool:
        """Nearly so, as real files repeat a few rows."""
        if len(self.table) > _MOST_COMPARED:  # its first rows must do
            return self._head.is_unique(key)
        return len(self.distinct(key)) >= 0.95 * self.rows_with(key)

    @cached_property
    def _head(self) -> "FileProfile":
        return FileProfile(self.table.with_columns(self.table.columns).take(np.arange(_MOST_COMPARED)))

    def numbers_rows(self, key: Key) -> bool:
        """Whether a key runs 1, 2, 3…, with a few gaps at most, and so would match any such key by chance."""
        if len(key) > 1 or key[0] not in self.codes or not self.is_unique(key):
            return False
        return bool(np.nanmax(self.values[key[0]], initial=0) <= 2 * len(self.table))

    @property
    def has_polygons(self) -> bool:
        return has_polygons(self.table.shapes)

    @cached_property
    def position(self) -> dict[str, str] | None:
        """What a join by points needs, if the rows are points."""
        shapes = self.table.shapes
        if shapes is not None and (shapely.get_dimensions(shapes) == 0).any():
            return {"join": "points"}
        axes = {axis: meaning(axis, list(self.values)) for axis in ("longitude", "latitude")}
        return {"join": "points"} | {axis: found[0] for axis, found in axes.items()} if all(axes.values()) else None

    @cached_property
    def is_openquake(self) -> bool:
        return openquake.is_export(self.table)

    @property
    def is_exposure(self) -> bool:
        has_assets = {"id", "taxonomy", "lon"} <= set(self.table.columns)
        return self.table.form == "OpenQuake exposure" or (has_assets and not self.holds_damage)

    @cached_property
    def grades(self) -> tuple[str, list[str]] | None:
        """A column that gives each building's damage state, and its values."""
        if self.is_openquake or len(self.damage[1]) > 1:
            return None
        for name, cells in self.table.columns.items():
            if len(pd.unique(cells[:SAMPLE_ROWS])) > MOST_TALLIED:
                continue
            if name in self.table.repeated_headers or not 1 < len(self.table.coded(name)[0]) <= MOST_TALLIED:
                continue
            spelt = {fold(value): value for value in reversed(self.table.coded(name)[0])}
            values = [value for key, value in spelt.items() if key == "none" or not read_cell(value).unknown]
            scale, states = best_scale([grade_name(name, value) for value in values])
            if scale == "aedes" and not matches("aedes|esito|agibilita|usability|outcome", name):
                continue  # letters grade many other things
            if (
                len(states) > 1
                and sum(map(len, states.values())) >= 0.6 * len(values)
                and (len(self.table) > 2 * len(values))
            ):
                return name, values
        return None

    @cached_property
    def damage(self) -> tuple[str, dict[str, list[str]]]:
        """The likeliest damage scale, and the columns of each of its states."""
        return best_scale(self.figures)

    @property
    def damage_columns(self) -> list[str]:
        return [name for names in self.damage[1].values() for name in names]

    @property
    def holds_damage(self) -> bool:
        return self.is_openquake or len(self.damage[1]) > 1 or self.grades is not None


def grade_name(column: str, value: str) -> str:
    """A bare `3` means something only under a header such as `damage_grade`."""
    is_grade = value.isdigit() and matches("grade|damage|danno|hasar", column)
    return f"D{value}" if is_grade else value
