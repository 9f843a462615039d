"""The rows of a file that a study uses: by `where`, `without` and `distinct`, in that order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Mask
from shelterwise.io.tables.keys import as_list, fold, join_keys, text
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError

# Options for a table whose rows are already chosen.
EVERY_ROW: Mapping[str, Any] = {"where": {}, "without": {}, "distinct": []}


def chosen_rows(table: Table, options: Mapping[str, Any]) -> Table:
    table = rows_where(table, options.get("where", {}))
    table = _rows_without(table, options.get("without", {}))
    return _distinct_rows(table, options) if options.get("distinct") else table


def rows_where(table: Table, conditions: Mapping[str, Any]) -> Table:
    for column, wanted in conditions.items():
        keep = _holds(table, column, wanted)
        if not keep.any():
            values = pd.unique(table.texts(column))
            raise StudyError.of(
                "table.no_row_where", file=table.name, column=column, wanted=as_list(wanted), values=values
            )
        table = table.take(keep)
    return table


def _holds(table: Table, column: str, values: Any) -> Mask:
    distinct, codes = table.coded(column)
    spelt = {fold(text(value)) for value in as_list(values)}
    return np.array([fold(cell) in spelt for cell in distinct], bool)[codes]


def _rows_without(table: Table, conditions: Mapping[str, Any]) -> Table:
    for column, unwanted in conditions.items():
        drop = _holds(table, column, unwanted)
        if drop.any():
            values = pd.unique(table.texts(column)[drop])
            notice = Notice.of(
                "read", "table.rows_without", file=table.name, column=column, values=values, rows=table.rows[drop]
            )
            table = table.take(~drop).noting(notice)
    return table


def _distinct_rows(table: Table, options: Mapping[str, Any]) -> Table:
    """Rows that are blank in all the columns, such as buildings with no number yet, repeat nothing."""
    columns = as_list(options["distinct"])
    aliases = options.get("aliases", {})
    spellings = []
    is_blank = np.ones(len(table), bool)
    for distinct, codes in map(table.coded, columns):
        spellings.append(
            pd.factorize(np.array([fold(text(aliases.get(cell, cell))) for cell in distinct], object))[0][codes]
        )
        is_blank &= (distinct == "")[codes]
    repeats = pd.DataFrame(dict(enumerate(spellings))).duplicated().to_numpy() & ~is_blank
    if not repeats.any():
        return table
    repeated = table.take(repeats)
    naming = as_list(options.get("key", options.get("id", columns[0])))
    naming = [column for column in naming if table.find(column, loosely=True)] or columns[:1]
    keys = pd.unique(join_keys([repeated.texts(column) for column in naming]))
    notice = Notice.of("read", "table.not_distinct", file=table.name, columns=columns, rows=repeated.rows, keys=keys)
    return table.take(~repeats).noting(notice)
