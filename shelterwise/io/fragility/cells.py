"""A small table whose columns are found by their usual names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.io.keyed import KeyedTable, rows_where
from shelterwise.io.keys import Cells, fold
from shelterwise.io.numbers import Column
from shelterwise.io.table import Table
from shelterwise.messages import Notice, StudyError, listing


class Rows:
    """`roles` gives each role's possible headers, the best first. `headers` holds the one that each role has."""

    def __init__(self, table: Table, keys: Mapping[str, Any], roles: Mapping[str, Sequence[str]]) -> None:
        self.table = rows_where(table, keys.get("where", {}))
        if not len(self.table):
            raise StudyError(f"{table.name} has no rows. Add them under the header.")
        self._keyed = KeyedTable.by_row(self.table, keys)
        self._numbers: dict[str, Floats] = {}
        self._texts: dict[str, Cells] = {}
        present = {fold(column).replace(" ", ""): column for column in table.columns}
        found = {
            role: [present[fold(name)] for name in names if fold(name) in present] for role, names in roles.items()
        }
        self.headers = {role: table.header(columns[0]) for role, columns in found.items() if columns}

    @property
    def notices(self) -> list[Notice]:
        return self._keyed.notices

    def texts(self, role: str) -> Cells:
        """Blank if there is no such column."""
        if role not in self._texts:
            blank = np.full(len(self.table), "", object)
            self._texts[role] = self.table.texts(self.headers[role]) if role in self.headers else blank
        return self._texts[role]

    def require(self, role: str) -> None:
        if len(blank := self.table.rows[self.texts(role) == ""]):
            raise StudyError(
                f"{self.table.name}, column '{self.headers[role]}', is blank in row {listing(blank)}. Fill it in."
            )

    def grouped(self, role: str, among: Ints | None = None) -> dict[str, Ints]:
        """The rows that have each text, in the order of the file."""
        if among is None:
            self.require(role)
        cells, groups = self.texts(role), dict[str, list[int]]()
        for at in range(len(cells)) if among is None else among.tolist():
            groups.setdefault(cells[at], []).append(at)
        return {name: np.array(rows) for name, rows in groups.items()}

    def numbers(self, column: str) -> Floats:
        if column not in self._numbers:
            names, every = self.texts("class"), np.ones(len(self.table), bool)
            self._numbers[column] = self._keyed.numbers(column, "amount", every, lambda at: f"'{names[at]}'")[0]
        return self._numbers[column]

    def holds_chances(self, column: str) -> bool:
        """Whether a column is mostly numbers, and so no remark."""
        read = Column.read(self.table.columns[column])
        return bool((~read.unreadable & ~read.unknown).sum() > read.unreadable.sum())
