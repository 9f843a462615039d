"""A table with one entry for each key: rows filtered, repeats collapsed or summed, cells read as numbers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from shelterwise.arrays import Floats, Mask
from shelterwise.io.tables.geometry import valid_polygons
from shelterwise.io.tables.keys import Cells, fold, text, texts
from shelterwise.io.tables.numbers import Column, proven_mark, read_cell
from shelterwise.io.tables.table import Table
from shelterwise.io.tables.totals import adds_up, any_total, is_total_label, mentions_total
from shelterwise.messages import MOST_LISTED, Notice, StudyError, counted, listing, quoted

ROWS, MOST_TALLIED = "rows", 100
NO_DATA_CODES = (-999, -999.9, -999.99, -9999, -99999, -999999)


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def join_keys(parts: Sequence[Cells]) -> Cells:
    """One key from several columns; empty if any part is."""
    if len(parts) == 1:
        return parts[0]
    return np.array([" / ".join(row) if all(row) else "" for row in zip(*parts, strict=True)], object)


class KeyedTable:
    """`keys` holds each distinct key, and `entry_of` gives each row's place among them."""

    def __init__(self, table: Table, key: Sequence[str], options: Mapping[str, Any], name: str | None = None) -> None:
        self.options = options
        self.notices = list(table.notices)
        self.key_columns = [table.header(column) for column in key]
        table = self._without_totals(rows_where(table, options.get("where", {})), name)
        distinct, codes = table.coded(self.key_columns[0])
        if len(key) > 1:
            codes, distinct = pd.factorize(join_keys([table.texts(column) for column in self.key_columns]))
        if aliases := options.get("aliases"):
            distinct = np.array([text(aliases.get(key, key)) for key in distinct], object)
        keyless = (distinct == "")[codes]
        if keyless.all():
            raise StudyError(f"{table.name} has no row with a {quoted(self.key_columns)}. Add rows under the header.")
        self.keyless_rows = table.rows[keyless]
        self.table = table.take(~keyless) if keyless.any() else table
        same, spelt = pd.factorize(distinct)
        self.entry_of, order = pd.factorize(
            same[codes[~keyless] if len(self.keyless_rows) else codes], size_hint=len(spelt)
        )
        self.keys = spelt[order]
        self._first = np.flatnonzero(np.diff(np.maximum.accumulate(self.entry_of), prepend=-1))
        self.tallies: dict[str, str] = {}
        if "tally" in options:
            self._tally(as_list(options["tally"]))
        elif len(self.keys) < len(self.table) and options.get("combine") != "sum":
            self._collapse_repeats()

    @classmethod
    def by_row(cls, table: Table, options: Mapping[str, Any]) -> "KeyedTable":
        """Each row as an entry of its own."""
        keyed = cls.__new__(cls)
        keyed.options, keyed.table, keyed.keys, keyed.keyless_rows = options, table, table.rows, table.rows[:0]
        keyed.notices, keyed.key_columns, keyed.tallies = list(table.notices), [], {}
        keyed.entry_of = keyed._first = np.arange(len(table))
        return keyed

    @property
    def is_summed(self) -> bool:
        return "tally" in self.options or self.options.get("combine") == "sum"

    def rename(self, names: Mapping[str, str]) -> None:
        """Give some keys another spelling. Entries that then share one are summed."""
        entries, self.keys = pd.factorize(np.array([names.get(key, key) for key in self.keys], object))
        self._first = self._first[np.unique(entries, return_index=True)[1]]
        self.entry_of = entries[self.entry_of]

    def _tally(self, columns: Sequence[str]) -> None:
        """Add `rows`, and for each value of these columns a column `name=value`, so that summing counts the rows."""
        added: dict[str, Cells] = {ROWS: np.ones(len(self.table), bool)}
        for column in map(self.table.header, columns):
            distinct, codes = self.table.coded(column)
            present = np.bincount(codes, minlength=len(distinct)) > 0  # `where` and totals may have taken rows
            distinct = np.where(present, distinct, "")
            if present.sum() > MOST_TALLIED:
                raise StudyError(f"{self.table.name}, column '{column}', has over {MOST_TALLIED} values to tally.")
            spelt = np.array([fold(value).removesuffix(".") for value in distinct], object)
            for value in pd.unique(spelt):
                typed = min(distinct[spelt == value], key=lambda cell: (len(cell), cell))
                if value == "none" or (value and not read_cell(typed).unknown):
                    places = np.flatnonzero(spelt == value)
                    added[name := f"{column}={typed}"] = (
                        codes == places[0] if len(places) == 1 else np.isin(codes, places)
                    )
                    self.tallies[name] = column
        self.table = self.table.with_columns({**self.table.columns, **added})

    def _without_totals(self, table: Table, name_column: str | None) -> Table:
        """A total's label may stand under the key, under the name, or anywhere in a row that has no key."""
        keys, codes = table.coded(self.key_columns[0])
        named = table.find(name_column, loosely=True) if name_column else []
        is_total, may_be = np.zeros((2, len(table)), bool)
        for labels, own in ((keys, codes), *map(table.coded, named)):
            if not any_total(labels):
                continue
            is_total |= np.array([is_total_label(label) for label in labels], bool)[own]
            may_be |= np.array([mentions_total(label) for label in labels], bool)[own]
        for at in np.flatnonzero((keys == "")[codes]):
            row = [text(cells[at]) for cells in table.columns.values()]
            is_total[at], may_be[at] = any(map(is_total_label, row)), any(map(mentions_total, row))
        if (may_be & ~is_total).any():
            figures = np.column_stack([Column.read(cells).values(".") for cells in table.columns.values()])
            is_total |= adds_up(figures, may_be | is_total)
            if (kept := may_be & ~is_total & (keys != "")[codes]).any():
                message = f"{table.name} seems to have a total in row {listing(table.rows[kept])}, which is counted"
                self.notices.append(Notice("doubtful", f"{message}. If it is one, remove it."))
        if not is_total.any():
            return table
        self.notices.append(Notice("read", f"{table.name}: left out as a total: row {listing(table.rows[is_total])}."))
        return table.take(~is_total)

    def _collapse_repeats(self) -> None:
        table, first = self.table, self._first[self.entry_of]
        repeats = np.flatnonzero(first != np.arange(len(table)))
        clashes: dict[str, str] = {}
        for column, cells in table.columns.items():
            mine, theirs = texts(cells[repeats]), texts(cells[first[repeats]])
            for at in np.flatnonzero(mine != theirs)[: 10 * MOST_LISTED] if column not in self.key_columns else ():
                rows = f"rows {table.rows[first[repeats[at]]]} and {table.rows[repeats[at]]}"
                key = self.keys[self.entry_of[repeats[at]]]
                clashes.setdefault(key, f"'{key}' ({rows} have '{theirs[at]}' and '{mine[at]}' in '{column}')")
        if table.shapes is not None:
            for at in repeats[shapely.to_wkb(table.shapes[repeats]) != shapely.to_wkb(table.shapes[first[repeats]])]:
                clashes.setdefault(key := self.keys[self.entry_of[at]], f"'{key}' (with different shapes)")
        if clashes:
            advice = self._advice("Keep one row", ', pick rows with `where`, or set combine = "sum"')
            raise StudyError(
                f"{table.name} repeats a key of {quoted(self.key_columns)} with other values: "
                f"{listing(clashes.values(), most=4)}. {advice}"
            )
        message = f"{table.name} has {counted(len(repeats), 'count.identical_repeat')} of a row, counted once"
        self.notices.append(Notice("read", f"{message}: {listing(self.keys[pd.unique(self.entry_of[repeats])])}."))
        self.table = table.take(self._first)
        self.entry_of = self._first = np.arange(len(self.keys))

    def _advice(self, in_the_file: str, in_the_study: str) -> str:
        """A weights file has no section in the study, and so no options to set."""
        return f"{in_the_file}{in_the_study if 'file' in self.options else ''}."

    def texts(self, column: str) -> Cells:
        """Each entry's text; empty where its rows disagree."""
        cells = self.table.texts(column)
        if len(cells) == len(self.keys):
            return cells
        first = cells[self._first]
        first[self.entry_of[cells != first[self.entry_of]]] = ""
        return first

    def shapes(self) -> tuple[Cells, Mask]:
        """Each entry's polygons, merged, and whether they were repaired."""
        assert self.table.shapes is not None
        shapes, repaired = valid_polygons(self.table.shapes)
        merged = shapes[self._first]
        if len(shapes) > len(merged):
            for entry, rows in pd.Series(shapes).groupby(self.entry_of).indices.items():
                if len(rows) > 1 and shapely.is_geometry(shapes[rows]).any():
                    merged[entry] = shapely.union_all(shapes[rows])
        return merged, self.any_row(repaired)

    def any_row(self, rows: Mask) -> Mask:
        return np.bincount(self.entry_of, rows, len(self.keys)) > 0

    def row_numbers(self, column: str, kind: str) -> Floats:
        return self.numbers(column, kind, np.ones(len(self.keys), bool), lambda _: "the entry")[0]

    def numbers(self, column: str, kind: str, used: Mask, label: Callable[[int], str]) -> tuple[Floats, Mask]:
        """Each entry's number, and whether it held an undeclared no-data code.

        `kind` is "any", "amount" (not negative) or "people" (an amount that is seldom a fraction). Only the `used`
        entries are checked, and `label` names one of them in an error.
        """
        table, codes = self.table, as_list(self.options.get("missing", []))
        cells = table.columns[table.header(column)]
        if column in self.tallies or (column == ROWS and "tally" in self.options):
            return np.bincount(self.entry_of.compress(cells), None, len(self.keys)).astype(float), np.zeros(
                len(self.keys), bool
            )
        declared = np.zeros(len(cells), bool)
        if codes and (cells.dtype.kind != "f" or np.isinf(cells).any()):
            distinct, places = table.coded(column)
            declared = pd.Index(distinct).isin(map(text, codes))[places]
        checked = used[self.entry_of] & ~declared
        read = Column.read(cells, self.options.get("decimal"))

        def refuse(rows: Mask, fault: str, advice: str) -> None:
            if len(found := np.flatnonzero(rows & checked)):
                cases = [
                    f"'{text(cells[at])}' for {label(self.entry_of[at])} in row {table.rows[at]}"
                    for at in found[:MOST_LISTED]
                ]
                raise StudyError(f"{table.name}, column '{column}', {fault}: {listing(cases, len(found))}. {advice}")

        correct = self._advice("Correct it", ", or list it under `missing` if it means 'no data'")
        refuse(read.unreadable, "has text where a number belongs", correct)
        mark = self._decimal_mark(read, column, kind) if (read.ambiguous & checked).any() else "."
        if mark is None:
            option = ', or say which mark starts the decimals: set decimal = "." or decimal = "," beside its `file`'
            advice = self._advice("Write thousands without a mark and decimals with a fourth digit", option)
            refuse(read.ambiguous, "has numbers that could be thousands or decimals", advice)
        values = read.values(self.options.get("decimal") or mark or ".")
        declared |= np.isin(values, [read_cell(code).point for code in codes])
        undeclared = np.isin(values, NO_DATA_CODES) & ~declared & (self.options.get("missing") != [])
        values[declared | undeclared] = np.nan
        if read.percent.any():
            refuse(~read.percent & (np.abs(values) > 1), "mixes per cent with plain numbers", "Write them all alike.")
            if "file" in self.options:
                message = f"{table.name}, column '{column}', is in per cent and is read as shares: 50% is 0.5"
                self.notices.append(Notice("read", f"{message}. It needs no per = 100."))
        if kind != "any":
            refuse(values < 0, "has a negative value", correct)
        if "blank" in self.options:
            values[read.empty & ~declared] = self.options["blank"]
        return np.bincount(self.entry_of, values, len(self.keys)).astype(float), self.any_row(undeclared)

    def _decimal_mark(self, read: Column, column: str, kind: str) -> str | None:
        """Settle `1.234` from the study, the column, the other columns or the separator, in that order."""
        if mark := self.options.get("decimal") or proven_mark([read]):
            return mark
        if read.proven_marks:
            return None
        proven = self.table.decimal_mark(ignoring=self.key_columns)
        mark = proven or ("." if self.table.separator == "," else None)
        as_decimals = mark and (read.values(mark) < np.fmax(read.point, read.comma)).any()
        if mark is None or (kind == "people" and as_decimals):
            return None
        if not proven:
            example = text(self.table.columns[self.table.header(column)][read.ambiguous][0])
            number = read.values(mark)[read.ambiguous][0]
            message = f"{self.table.name}, column '{column}': '{example}' is read as {number:g}"
            self.notices.append(Notice("read", self._advice(message, '. If that is wrong, set decimal = ","')))
        return mark


def rows_where(table: Table, conditions: Mapping[str, Any]) -> Table:
    for column, wanted in conditions.items():
        distinct, codes = table.coded(column)
        spelt = {fold(text(value)) for value in as_list(wanted)}
        keep = np.array([fold(cell) in spelt for cell in distinct], bool)[codes]
        if not keep.any():
            raise StudyError(
                f"{table.name} has no row where '{column}' is {quoted(as_list(wanted))}. "
                f"Change `where` to one of {quoted(pd.unique(distinct[codes]), most=20)}."
            )
        table = table.take(keep)
    return table
