"""Blocks of rows under a name that only the first of them gives, as `fill` reads them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from shelterwise.arrays import Ints, Mask
from shelterwise.io.tables.choosing import chosen_rows
from shelterwise.io.tables.keys import Cells, as_list
from shelterwise.io.tables.numbers import Column, read_figure
from shelterwise.io.tables.table import Table
from shelterwise.io.tables.totals import adds_up, any_total, is_total_label, mentions_total
from shelterwise.messages import Notice

_DITTOS = frozenset(
    (
        *('"', "''", "“", "”", "„", "″", "＂", "〃", "々", ",,", '-"-', "-do-", "do.", "ditto", "same as above"),
        *("同上", "同", "idem", "ídem", "s.d.a.", "sda"),
    )
)


def dittos(table: Table, column: str) -> Mask:
    """The rows whose cell says "as above"."""
    if table.columns[column].dtype != object or column in table.repeated_headers:
        return np.zeros(len(table), bool)
    distinct, codes = table.coded(column)
    return np.array([cell.casefold() in _DITTOS for cell in distinct], bool)[codes]


def empties(table: Table, column: str) -> Mask:
    distinct, codes = table.coded(column)
    return (distinct == "")[codes]


def filled_down(table: Table, columns: Sequence[str]) -> Table:
    """Each empty or ditto cell of these columns takes the one above it, but not across a new name further left."""
    headers = set(map(table.header, columns))
    found = dict(table.columns)
    notices = []
    is_total = _total_rows(table, [column for column in table.columns if column in headers])
    starts = np.zeros(len(table), bool)
    for column in filter(headers.__contains__, table.columns):
        is_ditto = dittos(table, column)
        is_given = ~is_ditto & ~empties(table, column)
        source = _latest(is_given | starts)
        is_name = is_given & ~_labelled(table, [column], is_total_label)
        takes = ~is_given & (is_ditto | ~is_total) & is_name[source]
        if takes.any():
            found[column] = np.where(takes, table.columns[column][source], table.columns[column])
            notices.append(Notice.of("read", "table.filled", file=table.name, column=column, rows=table.rows[takes]))
        starts |= is_given & (table.texts(column) != np.roll(table.texts(column)[source], 1))
    is_filled = np.any([found[column] != table.columns[column] for column in headers], axis=0)
    for column in found.keys() - headers:
        is_ditto = dittos(table, column)
        if is_ditto.any() and (is_ditto == is_filled).all():  # the block's own figure, as if it were merged
            found[column] = np.where(is_ditto, "", found[column])
    return table.with_columns(found).noting(*notices)


def _total_rows(table: Table, columns: Sequence[str]) -> Mask:
    """The rows that are called totals, and nameless ones that add up others. Filled, they would count twice."""
    is_total = _labelled(table, table.columns, is_total_label)
    is_nameless = np.any([empties(table, column) for column in columns], axis=0) & ~is_total
    if not is_nameless.any():
        return is_total
    readings = [Column.read(cells) for cells in table.columns.values()]
    figures = np.column_stack([np.where(is_total, 0, read.values(".")) for read in readings])
    further_right = readings[list(table.columns).index(columns[-1]) :]
    is_wordless = is_nameless & ~np.any([read.unreadable for read in further_right], axis=0)
    is_wordless &= np.count_nonzero(np.nan_to_num(figures), axis=1) > 1  # one figure may be a sum by chance
    is_last = np.arange(len(table)) == len(table) - 1
    mentions = is_nameless & _labelled(table, table.columns, mentions_total)
    for suspects, least_parts in ((mentions, 0), (is_wordless, 2), (is_wordless & is_last, 2)):
        if suspects.any():
            is_total |= adds_up(figures, suspects, least_parts)
    return is_total


def _labelled(table: Table, columns: Iterable[str], is_label: Callable[[str], bool]) -> Mask:
    """The rows with such a word for a total in any of these columns."""
    found = np.zeros(len(table), bool)
    for labels, codes in (table.coded(column) for column in columns if column not in table.repeated_headers):
        if any_total(labels):
            found |= np.array([is_label(label) for label in labels], bool)[codes]
    return found


def _latest(rows: Mask) -> Ints:
    """For each row, the last of these that is not below it; or else the first row."""
    return np.maximum.accumulate(np.where(rows, np.arange(len(rows)), 0))


def block_starts(table: Table, key: Sequence[str]) -> Mask:
    """The rows whose key is not that of the row above."""
    return np.any([np.diff(table.coded(column)[1], prepend=-1) != 0 for column in key], axis=0)


def block_figures(table: Table, key: Sequence[str]) -> list[str]:
    """The columns of figures that are empty in every row of every block but its first, and its total."""
    starts = block_starts(table, key)
    is_keyless = np.any([empties(table, column) for column in key], axis=0)
    later = ~starts & ~is_keyless & ~_labelled(table, table.columns, is_total_label)
    readable = [column for column in table.columns if column not in table.repeated_headers]
    once = [column for column in readable if later.any() and empties(table, column)[later].all()]
    return [column for column in once if any(read_figure(cell).is_number for cell in table.columns[column][starts])]


def chosen_from_blocks(table: Table, key: Sequence[str], options: Mapping[str, Any], is_summed: bool) -> Table:
    """The chosen rows, where a figure in a block's first row is the whole block's, whichever of its rows are chosen."""
    filled = {found for column in as_list(options["fill"]) for found in table.find(column, loosely=True)}
    dates = [found for column in as_list(options.get("date", [])) for found in table.find(column, loosely=True)]
    columns = block_figures(table, [*key, *dates]) if filled.intersection(key) else []
    if not columns:
        return chosen_rows(table, options)
    first = _latest(block_starts(table, [*key, *dates]))
    copied: dict[str, Cells] = {
        column: np.where(empties(table, column), table.columns[column][first], table.columns[column])
        for column in columns
    }
    chosen = chosen_rows(table.with_columns({**table.columns, **copied}), options)
    if is_summed:
        is_later = np.diff(first[np.isin(table.rows, chosen.rows)], prepend=-1) == 0
        once = {column: np.where(is_later, 0.0, chosen.columns[column]) for column in columns}
        chosen = chosen.with_columns({**chosen.columns, **once})
    return chosen.noting(Notice.of("read", "table.once_a_block", file=table.name, columns=columns, key=key))
