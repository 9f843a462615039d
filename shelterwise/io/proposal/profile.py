"""A first look at one file or sheet: which columns hold numbers, which could be keys, and whether it holds damage."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.io.openquake import damage as openquake
from shelterwise.io.proposal.damage.states import UNITS, VAGUE, Grading, damage_words, family, grading, is_mixed
from shelterwise.io.proposal.files.sums import parts_of
from shelterwise.io.proposal.vocabulary import Terms, bare_names, column_terms, terms
from shelterwise.io.tables.dates import read_date
from shelterwise.io.tables.geometry import has_polygons
from shelterwise.io.tables.keyed import MOST_TALLIED
from shelterwise.io.tables.keys import as_list, fold
from shelterwise.io.tables.numbers import Column, read_cell
from shelterwise.io.tables.table import Table
from shelterwise.io.tables.totals import any_total, is_total_label

SAMPLE_ROWS = 5000
MOST_COMPARED = 100_000  # rows, or values of a key
_MOST_PAIRED = 4  # text columns tried two at a time as a key
_SOFTWARE_IDS = ("objectid", "fid", "_id")  # these match any other file's, by chance
_NEAR = 2  # a column that we do not know may be damage if it stands this close to some

Key = tuple[str, ...]
PLACES = ("name", "place", "parent")
REPORTED = ("deaths", "injured", "inspected", "observed")
BREAKDOWNS = ("sex", "age", "kind")


@dataclass(eq=False)
class FileProfile:
    """What one file, or one sheet of it, seems to hold. `options` holds what it takes to read it so."""

    table: Table
    options: dict[str, Any] = field(default_factory=dict)
    _keys: dict[Key, frozenset[str]] = field(default_factory=dict)
    _bare: dict[str, np.ndarray] = field(default_factory=dict)
    _folded: dict[str, tuple[np.ndarray, Ints]] = field(default_factory=dict)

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
        return {name: column_terms(name, self.table.tags.get(name, "")) for name in self.table.columns}

    def meaning(self, among: Iterable[str], *meanings: str) -> list[str]:
        """Those of these columns whose headers have one of the meanings, the plainest first."""
        found = [name for name in among if self.terms[name].has(*meanings)]
        return sorted(found, key=lambda name: len(self.terms[name].besides(*meanings)))

    def wholes(self, among: Iterable[str], *meanings: str) -> list[str]:
        """Those of these columns that name the whole of such a thing, and no part of it."""
        return [name for name in among if self.terms[name].is_only(*meanings)]

    @cached_property
    def cells(self) -> dict[str, Column]:
        """The first rows of each column, read as numbers."""
        return {name: Column.read(cells[:SAMPLE_ROWS]) for name, cells in self.table.columns.items()}

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The first rows of each column of numbers. Its header may vouch for one that has many words among them."""
        counts = {*damage_words(self.terms), *self.meaning(self.terms, *REPORTED, "population", *UNITS)}
        found = {}
        for name, read in self.cells.items():
            given = (~read.unknown).sum()
            words = read.unreadable.sum()
            if words < given and (words <= 0.2 * given or name in counts):
                found[name] = read.values(self._decimal_mark(read))
        return found

    def _decimal_mark(self, read: Column) -> str:
        """Only to test guesses by: where a cell could be either, the study asks."""
        marks = read.proven_marks
        return self.options.get("decimal") or (marks.pop() if len(marks) == 1 else self._usual_mark(read))

    @staticmethod
    def _usual_mark(read: Column) -> str:
        """Counts are whole, so 1.234 among whole numbers is taken for a thousand."""
        are_whole = read.ambiguous.any() and not (read.comma % 1 > 0).any()
        return "," if are_whole else "."

    def numbers(self, column: str) -> Floats:
        """All the rows of a column of numbers."""
        if len(self.table) <= SAMPLE_ROWS:
            return self.values[column]
        return Column.read(self.table.columns[column]).values(self._decimal_mark(self.cells[column]))

    @cached_property
    def labels(self) -> list[str]:
        """The columns of text."""
        others = (name for name in self.table.columns if name not in (*self.values, *self.table.repeated_headers))
        return [name for name in others if not self.cells[name].unknown.all() or self._has_text(name)]

    def _has_text(self, column: str) -> bool:
        """A column of nothing but "TBC" is no column of names, but `NA` is a name."""
        return not self.cells[column].empty.all() and bool(self.meaning([column], "id", *PLACES))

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
        rounds = [name for name in self.meaning(columns, "round") if not self.terms[name].besides("round", "id")]
        years = [name for name in self.meaning(columns, "year") if not self.terms[name].besides("year", "source")]
        return list(dict.fromkeys([*self.dates, *rounds, *years]))

    @cached_property
    def remarks(self) -> list[str]:
        """The columns of free text, which name no district."""

        def is_prose(name: str) -> bool:
            texts = [text for text in self.table.coded(name)[0][:200] if text]
            words = sum(len(text.split()) for text in texts)
            return not self.terms[name].has("id", *PLACES) and words > 4 * len(texts)

        unnamed = [name for name in self.labels if not self.wholes([name], "id", *PLACES)]
        return [name for name in unnamed if self.terms[name].has("remarks") or is_prose(name)]

    @cached_property
    def _integers(self) -> list[str]:
        whole = (name for name, values in self.values.items() if not (values % 1 > 0).any())
        return [name for name in whole if name not in (*self.table.repeated_headers, *self.times)]

    @cached_property
    def running(self) -> list[str]:
        """The columns that only number the rows: 1, 2, 3…, perhaps afresh in each block or since sorted."""
        found = [name for name in self.table.columns if name.casefold() in _SOFTWARE_IDS]
        whole = [name for name in self._integers if name not in (*found, *damage_words(self.terms))]
        return found + [name for name in whole if _is_running(self.terms[name], self.values[name], len(self.table))]

    @cached_property
    def codes(self) -> list[str]:
        """The columns of whole numbers that look like ids, by their header or by being the first and all different."""
        whole = [name for name in self._integers if name not in damage_words(self.terms)]
        counts = self.meaning(whole, "population", "total", *UNITS, *REPORTED)
        named = [name for name in whole if self.terms[name].has("id") or self.wholes([name], "place", "parent")]
        first = [name for name in whole[:1] if name == next(iter(self.table.columns)) and self.is_unique((name,))]
        first = [name for name in first if name not in counts and not self.terms[name].has("male", "female")]
        return list(dict.fromkeys([*named, *first, *(name for name in self.running if name in whole)]))

    @cached_property
    def breakdowns(self) -> list[str]:
        """The columns that split a district's figures: by sex, age or kind of building."""
        labels = [name for name in self.meaning(self.labels, *BREAKDOWNS) if not self.terms[name].has(*PLACES)]
        return labels + self.wholes(self._integers, "sex", "age")

    @cached_property
    def figures(self) -> list[str]:
        return [name for name in self.values if name not in (*self.codes, *self.times, *self.breakdowns)]

    @cached_property
    def counts(self) -> list[str]:
        """The figures that we know to count people or homes."""
        figures = [name for name in self.figures if name not in self.rates]
        known = {*self.wholes(figures, "population", "total", *UNITS), *self.meaning(figures, *REPORTED)}
        return [name for name in figures if name in known or name in self.damage_words]

    @cached_property
    def populations(self) -> list[str | list[str]]:
        """The columns that may count residents: residents before occupants, and the latest year first."""
        found = self.wholes(self.figures, "population")
        sexes = [name for sex in ("male", "female") for name in self._of_one_sex(sex)[:1]]
        if not found and len(sexes) == 2:
            totals = [name for name in self.wholes(self.figures, "total") if self._parts(name, sexes)]
            return [*totals] or [sexes]
        if not found and self.about.has("population", "census") and not self.holds_damage:
            found = [name for name in self.figures if not self.terms[name].besides("total", "value")]
        return [*sorted(found, key=lambda name: ("night" in self.terms[name].text, -(self.terms[name].year or 9999)))]

    def _of_one_sex(self, sex: str) -> list[str]:
        return [name for name in self.meaning(self.figures, sex) if not self.terms[name].besides(sex, "population")]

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

    @cached_property
    def keys(self) -> list[Key]:
        """The columns, and pairs of them, that may name districts."""
        others = {*self.times, *self.remarks, *self.breakdowns}
        labels = [name for name in self.labels if name not in others] or self.labels
        likeliest = sorted(labels, key=lambda name: not self.terms[name].has(*PLACES))
        paired = likeliest[:_MOST_PAIRED] if len(self.table) <= MOST_COMPARED else []
        singles = [(name,) for name in (*self.codes, *labels) if name.casefold() not in _SOFTWARE_IDS]
        return singles + [(first, second) for first in paired for second in paired if first != second]

    def folded(self, column: str) -> tuple[np.ndarray, Ints]:
        """A column's values without case, accents or spacing, and each row's place among them. A total's is empty."""
        if column not in self._folded:
            distinct, codes = self.table.coded(column)
            if aliases := self.options.get("aliases"):
                distinct = np.array([aliases.get(value, value) for value in distinct], object)
            if any_total(distinct):
                distinct = np.array(["" if is_total_label(value) else value for value in distinct], object)
            places, spelt = pd.factorize(np.array([fold(value) for value in distinct], object))
            self._folded[column] = spelt, places[codes]
        return self._folded[column]

    def respell(self, aliases: dict[str, str]) -> None:
        """Take some of its names for others of its own."""
        self.options["aliases"] = self.options.get("aliases", {}) | aliases
        self._folded.clear()
        self._keys.clear()

    def spelling(self, key: Key, row: int) -> str:
        """One row's value of a key, as `distinct` spells it."""
        return "".join(spelt[codes[row]] for spelt, codes in map(self.folded, key)).lstrip("0")

    def groups(self, columns: Iterable[str]) -> Ints:
        """A number for each row, the same where these columns agree."""
        group_of = np.zeros(len(self.table), np.int64)
        for column in columns:
            group_of = pd.factorize(group_of * (len(self.table) + 1) + self._alike(column))[0]
        return group_of

    def _alike(self, column: str) -> Ints:
        if column in self.figures:
            return pd.factorize(self.numbers(column), use_na_sentinel=False)[0]
        return self.folded(column)[1]

    def has_key(self, key: Key) -> Mask:
        """The rows that have a value under every column of the key, and are no labelled total."""
        return np.all([(spelt != "")[codes] for spelt, codes in map(self.folded, key)], axis=0)

    def distinct(self, key: Key) -> frozenset[str]:
        """A key's values, without case, accents, spacing or leading zeros."""
        if len(self.table) > MOST_COMPARED and self.is_unique(key):  # a building's own id names no district
            return self._head.distinct(key)
        if key not in self._keys:
            if len(key) == 1:
                values = self.folded(key[0])[0][:MOST_COMPARED]
            else:
                parts = [spelt[codes] for spelt, codes in map(self.folded, key)]
                values = np.array(["".join(row) for row in zip(*parts, strict=True) if all(row)], object)
            self._keys[key] = frozenset(value.lstrip("0") or "0" for value in values if value)
        return self._keys[key]

    @cached_property
    def name_columns(self) -> list[str]:
        """The few columns of text that are likeliest to name places."""
        labels = [name for (name, *rest) in self.keys if not rest and name in self.labels]
        labels = [name for name in labels if not self.terms[name].has("id") and len(self.table) <= MOST_COMPARED]
        return sorted(labels, key=lambda name: not self.terms[name].has(*PLACES))[:_MOST_PAIRED]

    def _bare_names(self, column: str) -> np.ndarray:
        """For each of a column's distinct names."""
        if column not in self._bare:
            names = self.table.coded(column)[0]
            bare = bare_names(name for name in names if not is_total_label(name))
            self._bare[column] = np.array([fold(bare.get(name, "")) for name in names], object)
        return self._bare[column]

    def bare(self, key: Key) -> frozenset[str]:
        """A column's names, without the "Ward" or "Comune di" that another file may leave out."""
        if ("", *key) not in self._keys:
            self._keys["", key[0]] = frozenset(self._bare_names(key[0])) - {""}
        return self._keys["", key[0]]

    def names_by(self, code: str, column: str) -> dict[str, str]:
        """The bare name that stands beside each code."""
        spelt, places = self.folded(code)
        names = self._bare_names(column)[self.table.coded(column)[1]]
        return {each.lstrip("0"): name for each, name in zip(spelt[places], names, strict=True) if each and name}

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
        return int(self.has_key(key).sum())

    def is_unique(self, key: Key) -> bool:
        """Nearly so, as real files repeat a few rows."""
        if len(self.table) > MOST_COMPARED:  # its first rows must do
            return self._head.is_unique(key)
        rows = self.rows_with(key)
        return rows - len(self.distinct(key)) <= max(0.05 * rows, rows > 4)

    @cached_property
    def _head(self) -> "FileProfile":
        return FileProfile(self.table.with_columns(self.table.columns).take(np.arange(MOST_COMPARED)))

    def numbers_rows(self, key: Key) -> bool:
        """Whether a key has the numbers 1, 2, 3…, with a few gaps at most, and so would match any such by chance."""
        if len(key) > 1 or key[0] not in self.codes:
            return False
        is_small = np.nanmax(self.values[key[0]], initial=0) <= 2 * len(self.table)
        return key[0] in self.running or bool(is_small and self.is_unique(key))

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

    @cached_property
    def is_openquake(self) -> bool:
        return openquake.is_export(self.table)

    @property
    def is_exposure(self) -> bool:
        has_assets = {"id", "taxonomy", "lon"} <= set(self.table.columns)
        return self.table.form == "OpenQuake exposure" or (has_assets and not self.holds_damage)

    @cached_property
    def grades(self) -> tuple[str, dict[str, Terms]] | None:
        """A column that gives each building's damage state, and its values with their words."""
        if self.is_openquake or len(set(self.damage_words.values())) > 1:
            return None
        for name, cells in self.table.columns.items():
            if len(pd.unique(cells[:SAMPLE_ROWS])) > MOST_TALLIED or name in (
                *self.table.repeated_headers,
                *self.remarks,
            ):
                continue
            if not 1 < len(self.table.coded(name)[0]) <= MOST_TALLIED:
                continue
            spelt = {fold(value): value for value in reversed(self.table.coded(name)[0])}
            values = [value for key, value in spelt.items() if key == "none" or not read_cell(value).unknown]
            are_numbered = self.terms[name].has("grade") and not self.terms[name].has("not_homes", *UNITS)
            headers = {value: terms(f"D{value}" if are_numbered and value.isdigit() else value) for value in values}
            words = damage_words(headers)
            if "A" in words.values() and not self.terms[name].has("usability"):
                continue  # letters grade many other things
            if len(set(words.values())) > 1 and len(words) >= 0.6 * len(values) and len(self.table) > 2 * len(values):
                return name, headers
        return None

    @cached_property
    def damage_words(self) -> dict[str, str]:
        """The figures whose headers name a degree of damage. A count is often followed by its per cent."""
        words = damage_words({name: self.terms[name] for name in self.figures})
        return {name: words[name] for name in self.without_shares(words) or words}

    @cached_property
    def strangers(self) -> list[str]:
        """The counts that stand by those of damage, under headers that we do not know."""
        places = [at for at, name in enumerate(self.figures) if name in self.damage_words]
        near = [name for at, name in enumerate(self.figures) if any(abs(at - other) <= _NEAR for other in places)]
        unknown = [name for name in near if not self.terms[name].besides(*UNITS, "total") or self._is_strange(name)]
        return [name for name in unknown if name not in (*self.counts, *self.rates) and self.values[name].any()]

    def _is_strange(self, column: str) -> bool:
        header = self.terms[column]
        known = ("population", "other_count", "not_homes", "longitude", "latitude", "water", "power", "gas", "area")
        is_of_people = header.has(*known, *REPORTED, "male", "female", "age", "capacity")
        return not is_of_people and any(not phrase.meanings for phrase in header.phrases)

    def _parts(self, total: str, among: Iterable[str]) -> list[str]:
        return parts_of(self.values[total], {name: self.values[name] for name in among if name != total})

    @cached_property
    def sums(self) -> dict[str, list[str]]:
        """The columns that add up those of damage or casualties, with their parts."""
        columns = (*self.damage_words, *self.strangers, *self.wholes(self.counts, "total", *UNITS))
        found = {name: parts for name in columns if (parts := self._parts_of_damage(name))}
        for meaning in REPORTED:
            alike = self.without_shares(self.meaning(self.figures, meaning))
            found |= {name: parts for name in alike if (parts := self._parts(name, alike))}
        return found

    def _parts_of_damage(self, column: str) -> list[str]:
        """Small counts add up by chance, and modelled ones are in proportion. So a plain grade is never a total."""
        words = self.damage_words
        header = self.terms[column]
        kin = [name for name in words if family(self.terms[name]) == family(header)]
        pools = [[name for name in words if words[name] == words.get(column)]]
        if words.get(column, VAGUE[0]) in VAGUE or is_mixed(header) or (family(header) and kin == [column]):
            pools += [kin, list(words), [*words, *self.strangers]]
        is_telling = column not in words or header.has("total") or len(set(self.values[column])) > 2
        damaged = {name for name in words if words[name] not in (*VAGUE, "none")}
        for parts in (self._parts(column, pool) for pool in pools):
            has_undamaged = column in words and any(words.get(name) == "none" for name in parts)
            if parts and ((is_telling and not has_undamaged) or (len(damaged) > 1 and damaged <= set(parts))):
                return parts
        return []

    @cached_property
    def damage(self) -> Grading:
        """The likeliest damage scale, and each column's state. Sums of other columns, and copies, are left out."""
        words: dict[str, str] = {}
        for name, word in self.damage_words.items():
            is_copy = any(words[other] == word and self.are_equal(name, other) for other in words)
            if name not in self.sums and not is_copy:
                words[name] = word
        return grading(words, self.terms)

    def are_equal(self, column: str, other: str) -> bool:
        return np.array_equal(self.values[column], self.values[other], equal_nan=True)

    @property
    def holds_damage(self) -> bool:
        words = set(self.damage_words.values())
        is_plain = len(words) > 1 or bool(words & {"destroyed", "damaged"})
        return self.is_openquake or is_plain or self.grades is not None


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
