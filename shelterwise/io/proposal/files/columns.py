"""What kind of thing each column of a file holds: figures, names, codes, dates or remarks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from shelterwise.arrays import Floats
from shelterwise.io.proposal.damage.states import UNITS, damage_words
from shelterwise.io.proposal.vocabulary import Terms, column_terms, terms
from shelterwise.io.tables.dates import read_date
from shelterwise.io.tables.geometry import has_polygons
from shelterwise.io.tables.keys import as_list, text
from shelterwise.io.tables.numbers import Column
from shelterwise.io.tables.table import Table

SAMPLE_ROWS = 5000
SOFTWARE_IDS = ("objectid", "fid", "_id")  # these match any other file's, by chance
_GLANCE = 40  # rows that are enough to tell a column of words

PLACES = ("name", "place", "parent")
REPORTED = ("deaths", "injured", "inspected", "observed")
BREAKDOWNS = ("sex", "age", "kind")


@dataclass(eq=False)
class ColumnProfile:
    """The columns of one file, or one sheet of it, by their headers and cells. `options` are those it was read with."""

    table: Table
    options: dict[str, Any] = field(default_factory=dict)
    _numbers: dict[str, Floats] = field(default_factory=dict)

    @property
    def file(self) -> str:
        return self.table.name

    @property
    def sheet(self) -> str:
        """Empty unless the workbook has other sheets too."""
        sheets = as_list(self.options.get("sheet", self.table.sheet))
        return " + ".join(map(str, sheets)) if len(self.table.sheets) > 1 else ""

    @property
    def name(self) -> str:
        return part_name(self.file, self.sheet)

    @cached_property
    def about(self) -> Terms:
        """The words of its name."""
        return terms(f"{PurePath(self.file).stem} {self.table.sheet}")

    @cached_property
    def terms(self) -> dict[str, Terms]:
        """A sheet that is called "Destroyed" speaks for its one column of homes."""
        found = {name: column_terms(name, self.table.tags.get(name, "")) for name in self.table.columns}
        if terms(self.options.get("pivot", {}).get("columns", "")).has("grade"):  # its values have become headers
            found |= {name: terms(f"D{name}") for name in found if name.isdigit()}
        homes = [name for name, header in found.items() if header.is_only(*UNITS, "value", "total")]
        sheet = terms(self.table.sheet)
        if len(homes) == 1 and len(found) <= 3 and damage_words({"": sheet}) and not damage_words(found):
            found[homes[0]] = Terms((*sheet.phrases, *found[homes[0]].phrases))
        return found

    def meaning(self, among: Iterable[str], *meanings: str) -> list[str]:
        """Those of these columns whose headers have one of the meanings, the plainest first."""
        found = [name for name in among if self.terms[name].has(*meanings)]
        return sorted(found, key=lambda name: len(self.terms[name].besides(*meanings)))

    def wholes(self, among: Iterable[str], *meanings: str) -> list[str]:
        """Those of these columns that name the whole of such a thing, and no part of it."""
        return [name for name in among if self.terms[name].is_only(*meanings)]

    @cached_property
    def cells(self) -> dict[str, Column]:
        """The first rows of each column that is not plainly of words, read as numbers."""
        glances = {name: Column.read(cells[:_GLANCE]) for name, cells in self.table.columns.items()}
        if len(self.table) <= _GLANCE:
            return glances
        names = [name for name, glance in glances.items() if not glance.unreadable.all()]
        return {name: Column.read(self.table.columns[name][:SAMPLE_ROWS]) for name in names}

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The first rows of each column of numbers. Its header may vouch for one that has many words among them."""
        counts = {*damage_words(self.terms), *self.meaning(self.terms, *REPORTED, "population", *UNITS)}
        found = {}
        for name, read in self.cells.items():
            given = (~read.unknown).sum()
            words = read.unreadable.sum()
            if words < given and (words <= 0.2 * given or name in counts):
                found[name] = read.values(self.decimal_mark(read))
        return found

    def decimal_mark(self, read: Column) -> str:
        """The one that a column proves; or else the one that makes 1,000 or 1.000 a thousand."""
        marks = read.proven_marks
        if len(marks) == 1:
            return self.options.get("decimal") or marks.pop()
        return self.options.get("decimal") or ("," if (read.comma > read.point).any() else ".")

    def numbers(self, column: str) -> Floats:
        """All the rows of a column of numbers."""
        if len(self.table) <= SAMPLE_ROWS:
            return self.values[column]
        if column not in self._numbers:
            mark = self.decimal_mark(self.cells[column])
            self._numbers[column] = Column.read(self.table.columns[column]).values(mark)
        return self._numbers[column]

    def are_equal(self, column: str, other: str) -> bool:
        return np.array_equal(self.values[column], self.values[other], equal_nan=True)

    @cached_property
    def labels(self) -> list[str]:
        """The columns of text."""
        others = (name for name in self.table.columns if name not in (*self.values, *self.table.repeated_headers))
        return [name for name in others if self._has_text(name)]

    def _has_text(self, column: str) -> bool:
        """A column of nothing but "TBC" is no column of names, but `NA` is a name."""
        read = self.cells.get(column)
        if read is None or not read.unknown.all():
            return True
        return not read.empty.all() and self.terms[column].has("id", *PLACES)

    @cached_property
    def dates(self) -> list[str]:
        named = self.meaning(self.values, "date")
        found = []
        for name in (*self.labels, *named):
            if name not in self.table.repeated_headers and not (name in named and self.terms[name].besides("date")):
                readings = [read_date(cell) for cell in pd.unique(self.table.columns[name][:SAMPLE_ROWS])[:20]]
                dated = [bool(each.day or each.month or each.lacks_year) for each in readings if not each.is_blank]
                is_code = self.terms[name].has("id", "age", *PLACES) and not self.terms[name].has("date")
                if dated and np.mean(dated) >= 0.7 and not is_code:
                    found.append(name)
        return found

    @cached_property
    def times(self) -> list[str]:
        """The columns that say when: dates, then rounds, then years."""
        columns = [name for name in (*self.labels, *self.values) if name not in self.table.repeated_headers]
        rounds = [
            name
            for name in self.meaning(columns, "round", "time")
            if not self.terms[name].besides("round", "time", "id")
        ]
        years = [name for name in self.meaning(columns, "year") if not self.terms[name].besides("year", "source")]
        return list(dict.fromkeys([*self.dates, *rounds, *years, *filter(self._holds_years, self.labels)]))

    def _holds_years(self, column: str) -> bool:
        """Such as "Census 2011" and "Census 2021"."""
        values = [cell for cell in map(text, pd.unique(self.table.columns[column][:SAMPLE_ROWS])[:_GLANCE]) if cell]
        are_few = 0 < len(values) < min(_GLANCE, 0.6 * len(self.table))
        return are_few and column not in self.table.repeated_headers and all(terms(value).year for value in values)

    @cached_property
    def remarks(self) -> list[str]:
        """The columns of free text, which name no district."""

        def is_prose(name: str) -> bool:
            texts = [cell for cell in self.table.coded(name)[0][:200] if cell]
            words = sum(len(cell.split()) for cell in texts)
            return not self.terms[name].has("id", *PLACES) and words > 4 * len(texts)

        unnamed = [name for name in self.labels if not self.wholes([name], "id", *PLACES)]
        return [name for name in unnamed if self.terms[name].has("remarks") or is_prose(name)]

    @cached_property
    def _integers(self) -> list[str]:
        whole = (name for name, values in self.values.items() if not (values % 1 > 0).any())
        others = {*self.table.repeated_headers, *self.times, *damage_words(self.terms)}
        return [name for name in whole if name not in others]

    @cached_property
    def running(self) -> list[str]:
        """The columns that only number the rows: 1, 2, 3…, perhaps afresh in each block or since sorted."""
        found = [name for name in self.table.columns if name.casefold() in SOFTWARE_IDS]
        whole = [name for name in self._integers if name not in found]
        return found + [name for name in whole if _is_running(self.terms[name], self.values[name], len(self.table))]

    @cached_property
    def codes(self) -> list[str]:
        """The columns of whole numbers that look like ids, by their header or by being the first and all different."""
        whole = self._integers
        counts = self.meaning(whole, "population", "total", *UNITS, *REPORTED)
        named = [name for name in whole if self.terms[name].has("id") or self.wholes([name], "place", "parent")]
        first = [
            name for name in whole[:1] if name == next(iter(self.table.columns)) and _all_differ(self.values[name])
        ]
        first = [name for name in first if name not in counts and not self.terms[name].has("male", "female", "value")]
        return list(dict.fromkeys([*named, *first, *(name for name in self.running if name in whole)]))

    @cached_property
    def breakdowns(self) -> list[str]:
        """The columns that split a district's figures: by sex, age or kind of building."""
        labels = [name for name in self.meaning(self.labels, *BREAKDOWNS) if not self.terms[name].has(*PLACES)]
        return labels + self.wholes(self._integers, "sex", "age")

    @cached_property
    def figures(self) -> list[str]:
        return [name for name in self.values if name not in (*self.codes, *self.times, *self.breakdowns)]

    def holds_shares(self, columns: list[str]) -> bool:
        """Whether these columns lie from 0 to 1, and are not counts."""
        values = np.concatenate([[], *(self.values[name] for name in columns)])
        return bool((values % 1 > 0).any() and not (values > 1).any())

    def without_shares(self, columns: Iterable[str]) -> list[str]:
        return [name for name in columns if not self.terms[name].has("share", "per_cent")]

    @cached_property
    def rates(self) -> list[str]:
        """The figures that would mean nothing if they were split or added up."""
        named = self.meaning(self.figures, "share", "per_cent", "average")
        return [name for name in self.figures if name in named or self.holds_shares([name])]

    @property
    def has_polygons(self) -> bool:
        return has_polygons(self.table.shapes)

    @cached_property
    def coordinates(self) -> dict[str, str]:
        """Its columns of longitude and latitude, if it has both."""
        columns = [name for name in self.table.columns if name in self.values or self._has_degrees(name)]
        axes = {axis: self.meaning(columns, axis) for axis in ("longitude", "latitude")}
        return {axis: found[0] for axis, found in axes.items()} if all(axes.values()) else {}

    def _has_degrees(self, column: str) -> bool:
        """Such as 13.05°E, which is no plain number."""
        return self.terms[column].is_only("longitude", "latitude") and column in self.labels

    @cached_property
    def position(self) -> dict[str, str] | None:
        """What a join by points needs, if the rows are points."""
        shapes = self.table.shapes
        if shapes is not None and (shapely.get_dimensions(shapes) == 0).any():
            return {"join": "points"}
        return {"join": "points"} | self.coordinates if self.coordinates else None


def _all_differ(values: Floats) -> bool:
    """Nearly, as real files repeat a few rows."""
    known = values[~np.isnan(values)]
    return len(known) - len(set(known)) <= max(0.05 * len(known), len(known) > 4)


def _is_running(header: Terms, values: Floats, rows: int) -> bool:
    values = values[~np.isnan(values)]
    if all("row_number" in phrase.meanings or phrase.text == "0" for phrase in header.phrases):
        return bool(values.max() <= 2 * rows and len(set(values)) > 0.3 * len(values))
    if len(values) < 3 or header.has(*PLACES, *UNITS, *REPORTED) or not (header.is_unknown or header.has("id")):
        return False
    goes_on = np.diff(values) == 1
    return bool(values[0] <= 1 and (goes_on | (values[1:] == 1)).all() and goes_on.mean() > 0.5)


def part_name(file: str, sheet: str) -> str:
    return f"{file} › {sheet}" if sheet else file


def file_of(part: str) -> str:
    return part.partition(" › ")[0]
