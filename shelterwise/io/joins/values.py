"""The study file's values: a number, a column, a sum of columns or a ratio, looked up across the joined tables."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from shelterwise.arrays import Floats, ratio
from shelterwise.indicators.name_index import NameIndex
from shelterwise.io.findings import Findings
from shelterwise.io.joins.by_key import Joined
from shelterwise.io.tables.geometry import has_polygons
from shelterwise.io.tables.keyed import as_list, join_keys
from shelterwise.io.tables.keys import Cells, fold, text
from shelterwise.io.tables.table import Table
from shelterwise.messages import StudyError, listing, quoted, suggestion


class Value(NamedTuple):
    numbers: Floats
    origin: str


def map_table(tables: Iterable[Joined]) -> Joined | None:
    """The first table with polygons that are the districts' own."""
    keyed = (table for table in tables if "join" not in table.keyed.options)
    return next((table for table in keyed if has_polygons(table.keyed.table.shapes)), None)


def _is_tally_of(name: str, column: str) -> bool:
    return fold(name).startswith(f"{fold(column)}=")


class Catalogue:
    """The joined tables by name, the districts' own first. `incomplete` is set once a table has failed to load."""

    def __init__(self, districts: Joined, findings: Findings) -> None:
        self.tables = {"districts": districts}
        self.name_index: NameIndex = districts.name_index
        self.findings = findings
        self.incomplete = False
        self.population: Floats | None = None
        self._read: dict[tuple[Joined, str, str], Floats] = {}
        self._refused: set[str] = set()

    def shapes(self) -> Cells:
        """The districts' polygons, from the tables joined so far."""
        if (mapped := map_table(self.tables.values())) is None:
            if self.incomplete:
                raise StudyError
            raise StudyError("a `join` by place needs the districts' polygons. List the file that has them before it.")
        return mapped.spread(mapped.keyed.shapes()[0], None)

    def known_population(self) -> Floats:
        if self.population is None:
            raise StudyError('the population cannot itself be moved by population. Set join = "area" for its table.')
        return self.population

    def unused(self, table: Joined, columns: Iterable[str]) -> list[str]:
        read = {column for other, column, _ in self._read if other is table}
        return [column for column in columns if column not in read]

    def find(self, name: str, own: Joined | None = None) -> tuple[Joined, list[str]]:
        """The table and columns that a name means. An exact name wins over `:` and `*`, and then loose spelling."""
        name = " ".join(text(name).split())
        prefix, _, rest = name.partition(":")
        for loosely in (False, True):
            for search in (Table.find, Table.find_pattern):
                if found := self._first_with(lambda table: search(table, name, loosely), name, own):  # noqa: B023
                    return found
                named = self.tables.get(prefix)
                if named and (columns := search(named.keyed.table, rest.strip(), loosely)):
                    return named, columns
        if self.incomplete:
            raise StudyError  # it may be in the table that failed, whose problem is already listed
        if prefix in self.tables and rest:
            name, searched = rest, [self.tables[prefix]]
        else:
            searched = [table for table in (own, *self.tables.values()) if table]
        for table in searched:
            tallied = {tally: column for tally, column in table.keyed.tallies.items() if _is_tally_of(name, column)}
            if tallied:  # the nearest name would be another damage grade
                raise StudyError(
                    f"no row of {table.file} has '{name}'. It has {quoted(tallied, most=25)}. "
                    "Correct the spelling or, if there are truly none, leave it out."
                )
        known = list(dict.fromkeys(column for table in searched for column in table.keyed.table.columns))
        files = listing(dict.fromkeys(table.file for table in searched))
        raise StudyError(f"there is no column '{name}' in {files}. {suggestion(name, known)}")

    def _first_with(
        self, search: Callable[[Table], list[str]], name: str, own: Joined | None
    ) -> tuple[Joined, list[str]] | None:
        for table in (own, self.tables["districts"]):
            if table and (columns := search(table.keyed.table)):
                return table, columns
        holders = [label for label, table in self.tables.items() if search(table.keyed.table)]
        if len(holders) > 1:
            choices = quoted(f"{holder}:{name}" for holder in holders)
            raise StudyError(f"several tables have a column '{name}'. Say which, by writing one of {choices}.")
        return (self.tables[holders[0]], search(self.tables[holders[0]].keyed.table)) if holders else None

    def texts(self, names: str | list[str]) -> Cells:
        """One column's text, or several joined as a key."""
        parts = []
        for name in as_list(names):
            table, columns = self.find(name)
            if len(columns) > 1:
                raise StudyError(f"'{name}' matches {quoted(columns)} in {table.file}. Name one column.")
            parts.append(table.texts(columns[0]))
        return join_keys(parts)

    def value(self, spec: Any, kind: str = "any", own: Joined | None = None) -> Value:
        """A value for each district. `kind` is as for `KeyedTable.numbers`."""
        if isinstance(spec, Real):
            return Value(np.full(len(self.name_index), float(spec)), f"{float(spec):g}, from the study file")
        if not isinstance(spec, Mapping):
            return self._sum(as_list(spec), kind, own)
        if "per" not in spec:
            return self.value(spec["column"], kind, own)
        top, bottom = self.value(spec["column"], kind, own), self.value(spec["per"], kind, own)
        return Value(ratio(top.numbers, bottom.numbers), f"{top.origin}, per {bottom.origin}")

    def is_part_of(self, part: Any, whole: Any) -> bool:
        """Whether every column of `part` is among those of `whole`, which makes their ratio a share."""
        if not all(isinstance(spec, str | list | tuple) for spec in (part, whole)):
            return False
        inner, outer = (
            {(table, column) for table, columns in map(self.find, as_list(spec)) for column in columns}
            for spec in (part, whole)
        )
        return inner <= outer

    def _sum(self, names: list[str], kind: str, own: Joined | None) -> Value:
        problems: list[str] = []
        terms: dict[tuple[Joined, str], Floats] = {}
        by_file: dict[str, list[str]] = {}
        failed = False
        for name in names:
            try:
                table, columns = self.find(name, own)
                if columns != [name] and "*" in name:
                    columns = [column for column in columns if column not in table.keyed.key_columns]
                terms |= {(table, column): self._column(table, column, kind) for column in columns}
                by_file.setdefault(table.file, []).append(f"'{name}'")
            except StudyError as error:
                failed, problems = True, [*problems, *error.problems]
        if failed:
            raise StudyError(*problems)
        if not terms:
            raise StudyError(f"{quoted(names)} matches only a key. Name a column of numbers.")
        origin = " + ".join(f"{' + '.join(columns)} in {file}" for file, columns in by_file.items())
        return Value(np.sum(list(terms.values()), axis=0), origin)

    def _column(self, table: Joined, column: str, kind: str) -> Floats:
        if (table, column, kind) not in self._read:
            try:
                self._read[table, column, kind], notices = table.numbers(column, kind)
            except StudyError as error:  # one bad cell is one problem, however many values use its column
                unheard = [problem for problem in error.problems if problem not in self._refused]
                self._refused.update(unheard)
                raise StudyError(*unheard) from None
            self.findings.note(*notices)
        return self._read[table, column, kind]

    def people(self, spec: Any, kind: str, own: Joined | None = None) -> Value:
        """A head count, which is counted twice if districts share a row."""
        value = self.value(spec, kind, own)
        for name in as_list(spec) if isinstance(spec, str | list | tuple) else ():
            table = self.find(name, own)[0]
            message = f"These districts share a row of {table.file}, and each is given all of its '{name}'"
            self.findings.note(*self.name_index.notice("doubtful", message, table.sharing))
        return value
