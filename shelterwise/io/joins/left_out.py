"""People and damage on rows that belong to no district. They are in no figure, so the user is always told of them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Ints, Mask, is_number
from shelterwise.io.joins.by_key import Joined
from shelterwise.io.joins.values import Catalogue
from shelterwise.io.tables.keyed import ROWS, KeyedTable, tally_spelling
from shelterwise.io.tables.keys import Cells, as_list, text
from shelterwise.io.tables.numbers import Column, proven_mark, read_cell
from shelterwise.io.tables.table import Table
from shelterwise.io.tables.totals import any_total, is_total_label, unlabelled_totals
from shelterwise.messages import MOST_LISTED, Message, Notice, StudyError, counted, listing


class LossColumns(NamedTuple):
    """The columns of a file that hold damaged homes, and those that hold the dead and the injured."""

    damaged: Sequence[str]
    dead: Sequence[str]
    injured: Sequence[str]


class FileRows:
    """All of a file's rows but those that the study drops, in the file's order, and which of them `is_stray`.

    `is_placed` is for the rows of the keyed table. A stray row's cells are read leniently, and never refused.
    """

    def __init__(self, keyed: KeyedTable, is_placed: Mask) -> None:
        self.keyed = keyed
        self.parts = [keyed.table, *keyed.unplaced]
        self._order = np.argsort(np.concatenate([part.rows for part in self.parts]), kind="stable")
        self.numbers = self.in_order([part.rows for part in self.parts])
        self.is_stray = self.in_order([~is_placed, *(np.ones(len(part), bool) for part in keyed.unplaced)])
        self._read: dict[str, tuple[Floats, Mask]] = {}

    def in_order(self, by_part: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(by_part)[self._order]

    @cached_property
    def keys(self) -> Cells:
        keyed = self.keyed
        own = keyed.keys[keyed.entry_of] if keyed.key_columns else np.full(len(keyed.table), "", object)
        return self.in_order([own, *(np.full(len(part), "", object) for part in keyed.unplaced)])

    def has(self, column: str) -> bool:
        return bool(self.keyed.table.find(column, loosely=True))

    def sum(self, columns: Iterable[str], rows: Ints) -> Floats:
        """In each of these rows, of the cells that can be read."""
        return sum((self._column(column)[0][rows] for column in columns), np.zeros(len(rows)))

    def holding(self, columns: Sequence[str], among: Ints | None = None) -> Ints:
        """The stray rows with anything in these columns, but for totals. Words count too, beside a key."""
        rows = np.arange(len(self.numbers)) if among is None else among
        rows = rows[~self._is_labelled_total[rows]]
        is_stray = self.is_stray[rows]
        if not columns or not is_stray.any():
            return rows[:0]
        figures, has_words = (
            np.column_stack([cells[rows] for cells in part]) for part in zip(*map(self._column, columns), strict=True)
        )
        holds = figures.any(axis=1) | (has_words.any(axis=1) & (self.keys[rows] != ""))
        return rows[is_stray & holds & ~unlabelled_totals(figures, is_stray)]

    @cached_property
    def _is_labelled_total(self) -> Mask:
        """Among points without a position. The keyed table has lost its totals already."""
        return self.in_order([np.zeros(len(self.keyed.table), bool), *map(_labelled_totals, self.keyed.unplaced)])

    def _column(self, column: str) -> tuple[Floats, Mask]:
        """Its numbers above 0, and where it has words in place of one."""
        if not self.has(column):
            return np.zeros(len(self.numbers)), np.zeros(len(self.numbers), bool)
        if column not in self._read:
            self._read[column] = self._read_column(column)
        return self._read[column]

    def _read_column(self, column: str) -> tuple[Floats, Mask]:
        keyed = self.keyed
        header = (keyed.table.find(column) or keyed.table.find(column, loosely=True))[0]
        cells = self.in_order([self._cells(part, header) for part in self.parts])
        read = Column.read(cells, keyed.options.get("decimal"))
        mark = keyed.options.get("decimal") or proven_mark([read])
        values = read.values(mark) if mark else np.fmax(read.point, read.comma)  # in a count, 1,200 is no fraction
        codes = as_list(keyed.options.get("missing", []))
        is_unreadable = read.unreadable
        is_unreadable[is_unreadable] = [text(cell) not in map(text, codes) for cell in cells[is_unreadable]]
        is_known = (values > 0) & ~np.isin(values, [read_cell(code).point for code in codes])
        return np.where(is_known, values, 0), is_unreadable

    def _cells(self, part: Table, header: str) -> Cells:
        """Only the keyed table has the columns that `tally` adds."""
        if header in part.columns:
            return part.columns[header]
        if header not in self.keyed.tallies:
            return np.full(len(part), header == ROWS)
        column = self.keyed.tallies[header]
        distinct, codes = part.coded(column)
        wanted = tally_spelling(header.removeprefix(f"{column}="))
        return np.array([tally_spelling(value) == wanted for value in distinct], bool)[codes]


def _labelled_totals(table: Table) -> Mask:
    found = np.zeros(len(table), bool)
    for cells in table.columns.values():
        if cells.dtype == object:
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
            if any_total(label for label in distinct if isinstance(label, str)):
                found |= np.array([is_total_label(text(label)) for label in distinct], bool)[codes]
    return found


def rows_of(joined: Joined) -> FileRows | None:
    """None if every row belongs to a district."""
    used = joined.used
    return None if used.all() and not joined.keyed.unplaced else FileRows(joined.keyed, used[joined.keyed.entry_of])


def columns_by_table(values: Iterable[Any], catalogue: Catalogue, own: Joined | None = None) -> dict[Joined, list[str]]:
    """The columns that some of the study file's values add up, without those that they are `per`."""
    found: dict[Joined, list[str]] = {}
    for value in values:
        for name in as_list(value.get("column") if isinstance(value, Mapping) else value):
            with suppress(StudyError):  # which is listed where the value is read
                if isinstance(name, str):
                    table, columns = catalogue.find(name, own)
                    figures = [column for column in columns if column not in table.keyed.key_columns]
                    found[table] = list(dict.fromkeys([*found.get(table, []), *figures]))
    return found


def _population(catalogue: Catalogue) -> Any:
    """As `[districts]` defines it."""
    return catalogue.tables["districts"].keyed.options["population"]


def of_population(catalogue: Catalogue) -> list[Notice]:
    population = _population(catalogue)
    notices = []
    for table, columns in columns_by_table([population], catalogue).items():
        rows = rows_of(table)
        if rows and len(lost := rows.holding(columns)):
            people = rows.sum(columns, lost) * _scale(population)
            fields = _fields(rows, lost, people)
            notices.append(Notice.of("unmatched", "join.residents_left_out", urgent=True, **fields))
    return notices


def _scale(population: Any) -> float:
    """People to a unit of the population's columns, or 0 if that differs by district."""
    per = population.get("per", 1) if isinstance(population, Mapping) else 1
    return 1 / per if is_number(per) and per > 0 else 0


def of_scenario(
    keys: Mapping[str, Any], states: Sequence[str], own: Joined | None, catalogue: Catalogue
) -> list[Notice]:
    """For each table that gives a scenario's damage or casualties."""
    damage = [value for state, value in keys.get("damage", {}).items() if state != states[0]]
    figures = (damage, [keys.get("deaths")], [keys.get("injured")])
    by_figure = [columns_by_table(values, catalogue, own) for values in figures]
    notices = []
    for table in dict.fromkeys(table for found in by_figure for table in found):
        if rows := rows_of(table):
            columns = LossColumns(*(found.get(table, []) for found in by_figure))
            notices += of_damage(rows, columns, are_homes(keys), catalogue)
    return notices


def are_homes(keys: Mapping[str, Any]) -> bool:
    """Whether the columns of a section's damage count homes, and not shares, or people as OpenQuake's are made to."""
    pers = [value.get("per") for value in keys.get("damage", {}).values() if isinstance(value, Mapping)]
    return "format" not in keys and not any(map(is_number, pers)) and keys.get("total") != 1


def of_damage(
    rows: FileRows, columns: LossColumns, counts_homes: bool, catalogue: Catalogue, among: Ints | None = None
) -> list[Notice]:
    """The people are those in the file's own column of the population's name, if it has one."""
    population = _population(catalogue)
    residents = [column for found in columns_by_table([population], catalogue).values() for column in found]
    residents = residents if all(map(rows.has, residents)) else []
    lost = rows.holding([*residents, *columns.damaged, *columns.dead, *columns.injured], among)
    if not len(lost):
        return []
    people = rows.sum(residents, lost) * _scale(population)
    keys = rows.keys[lost]
    # A district's residents may stand beside each of its parts.
    is_repeat = pd.DataFrame({"key": keys, "people": people}).duplicated().to_numpy() & (keys != "")
    damaged = rows.sum(columns.damaged, lost)
    homes = damaged.sum() if counts_homes and not (damaged % 1).any() else 0
    fields = _fields(rows, lost, people[~is_repeat], homes, rows.sum(columns.dead, lost).sum())
    return [Notice.of("unmatched", "join.damage_left_out", urgent=True, **fields)]


def _fields(rows: FileRows, lost: Ints, by_row: Floats, homes: float = 0, dead: float = 0) -> dict[str, Any]:
    """`amount` is the people, or else the rows. `what` is a phrase with the file, and with any damage."""
    file = rows.keyed.table.name
    people = round(by_row.sum())
    amount = counted(people, "count.person") if people else counted(len(lost), "count.row")
    if people and not by_row.all():
        amount = Message("join.at_least", amount=amount)
    losses = [counted(round(homes), "count.damaged_home")] if round(homes) else []
    losses += [Message("join.dead", count=round(dead))] if round(dead) else []
    what = Message("join.amount_with" if losses else "join.amount_in", amount=amount, file=file, losses=losses)
    keys = [key for key in pd.unique(rows.keys[lost]) if key]
    keyless = rows.numbers[lost][rows.keys[lost] == ""]
    cases = [*keys[:MOST_LISTED], *(Message("join.row", row=row) for row in keyless[:MOST_LISTED])]
    return {
        "file": file,
        "people": people or None,
        "homes": round(homes),
        "dead": round(dead),
        "keys": keys,
        "rows": rows.numbers[lost],
        "amount": amount,
        "what": what,
        "cases": listing(cases, len(keys) + len(keyless), most=3),
    }
