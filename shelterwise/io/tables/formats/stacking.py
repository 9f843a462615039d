"""One table from several that are alike: a workbook's sheets, or a map's layers."""

from collections.abc import Mapping

import numpy as np

from shelterwise.io import limits
from shelterwise.io.tables.keys import Cells, fold
from shelterwise.io.tables.numbers import UNKNOWN
from shelterwise.io.tables.table import Table
from shelterwise.messages import Message, Notice


class StackedRow(int):
    """A row's place in the whole stack. Messages show it as its number within its own sheet or layer."""

    row: int
    part: str

    def __str__(self) -> str:
        return str(Message("table.row_of_part", row=self.row, part=self.part))


def stack(name: str, parts: Mapping[str, Table], origin: str) -> Table:
    """The parts' rows under their headers, with each row's part in the column `origin` unless that name is taken."""
    tables = list(parts.values())
    headers: list[str] = []
    by_header = [_matched(table, headers) for table in tables]
    limits.check_rows(name, sum(map(len, tables)))
    limits.check_cells(name, sum(map(len, tables)), len(headers))

    def cells(table: Table, column: str | None) -> Cells:
        # Not empty cells, which `blank` would fill.
        return np.full(len(table), UNKNOWN, object) if column is None else table.columns[column].astype(object)

    pairs = list(zip(tables, by_header, strict=True))
    columns = {header: np.concatenate([cells(table, own.get(header)) for table, own in pairs]) for header in headers}
    if origin not in map(fold, headers):
        columns[origin] = np.repeat(np.array(list(parts), object), [len(table) for table in tables])
    notices = [notice for table in tables for notice in table.notices]
    for table, own in pairs:
        if lacking := [header for header in headers if header not in own]:
            notices.append(Notice.of("read", "table.part_lacks_columns", file=table.name, columns=lacking))
    repeated = (header for table, own in pairs for header in own if own[header] in table.repeated_headers)
    shapes = [np.full(len(table), None) if table.shapes is None else table.shapes for table in tables]
    return Table(
        name,
        columns,
        _rows(parts),
        tables[0].form,
        shapes=None if all(table.shapes is None for table in tables) else np.concatenate(shapes),
        repeated_headers=frozenset(repeated),
        notices=tuple(notices),
        titles=tuple(dict.fromkeys(title for table in tables for title in table.titles)),
        tags={header: table.tags[own[header]] for table, own in pairs for header in own if own[header] in table.tags},
        encodings=tables[0].encodings,
        short_titles=tables[0].short_titles,
        is_merged_down=any(table.is_merged_down for table in tables),
    )


def _matched(table: Table, headers: list[str]) -> dict[str, str]:
    """The table's columns by the stack's header for each. `headers` gains those that are new."""
    own = {column: column for column in table.columns if column in headers}
    for column in table.columns:
        if own.get(column) != column:
            header = next((other for other in headers if other not in own and fold(other) == fold(column)), column)
            own[header] = column
    headers += [header for header in own if header not in headers]
    return own


def _rows(parts: Mapping[str, Table]) -> Cells:
    rows: list[StackedRow] = []
    for part, table in parts.items():
        above = rows[-1] if rows else 0
        for number in table.rows.tolist():
            row = StackedRow(above + number)
            row.row, row.part = number, part
            rows.append(row)
    return np.fromiter(rows, object, len(rows))
