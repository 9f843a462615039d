"""From rows of cells to a table: find the header, and set aside titles, blank rows and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.io import limits
from shelterwise.io.tables.keys import fold, text
from shelterwise.io.tables.numbers import read_cell
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError

Row = Sequence[Any]
HEADER_WITHIN = 50
_FOOTNOTE = re.compile(r"(?i)[*#†©]|\(?\d\)\s|(sources?|notes?|fonte|fuente|quelle|kaynak|not)\s*:")
_TAG = re.compile(r"#[a-z][a-z0-9_]{2,}(\+[a-z][a-z0-9_]*)*")


def filled(row: Row) -> int:
    return sum(1 for cell in row if (isinstance(cell, str) and cell.isalnum()) or text(cell))


def find_header(rows: Sequence[Row], expected: Sequence[str]) -> int | None:
    """The fullest early row that names every expected column. A title may happen to name one too."""
    wanted = {fold(name) for name in expected}
    fullest = sorted(range(min(len(rows), HEADER_WITHIN)), key=lambda at: -filled(rows[at])) if wanted else []
    return next((at for at in fullest if wanted <= {fold(text(cell)) for cell in rows[at]}), None)


def likely_header(rows: Sequence[Row]) -> int:
    """The first row that is about as full as those under it."""
    counts = [filled(row) for row in rows[:HEADER_WITHIN]]
    return next((at for at, count in enumerate(counts) if count > 0.6 * max(counts)), 0)


def hxl_tags(row: Row) -> list[str]:
    """Each cell's tag of the Humanitarian Exchange Language, such as `#affected+killed`, if the row is one of tags."""
    tags = ["".join(text(cell).lower().split()) for cell in row]
    return tags if any(tags) and all(_TAG.fullmatch(tag) for tag in tags if tag) else []


def _is_number(cell: Any) -> bool:
    reading = read_cell(cell)
    return not (np.isnan(reading.point) and np.isnan(reading.comma))


def _split_header(rows: Sequence[Row]) -> tuple[int, list[str]] | None:
    """A header of two rows, where "Homes" is merged over "Damaged" and "Collapsed": its first row, and its titles."""
    for at in range(min(len(rows) - 2, HEADER_WITHIN)):
        if any(map(_is_number, rows[at][2:])):  # the data has begun. A title may have a date beside it
            break
        if any(map(_is_number, [*rows[at], *rows[at + 1]])) or not any(map(_is_number, rows[at + 2])):
            continue
        columns = list(zip_longest(map(text, rows[at]), map(text, rows[at + 1]), fillvalue=""))
        starts_above = next((not lower for upper, lower in columns if upper or lower), False)
        if starts_above and any(all(left) and right[1] and not right[0] for left, right in pairwise(columns)):
            titles = []
            group = ""
            for upper, lower in columns:
                group = (upper or group) if lower else ""
                titles.append(f"{group} {lower}".strip() or upper)
            return at, titles
    return None


def table_from_rows(
    name: str, rows: Sequence[Row], expected: Sequence[str], skip: int = 0, lenient: bool = False
) -> Table:
    """If `lenient`, a row with more cells than headers is left out with a notice, and the others are kept."""
    limits.check_rows(name, len(rows) - 1)
    if not any(map(filled, rows)):
        raise StudyError.of("table.empty", file=name)
    notices = []
    split = None if skip else _split_header(rows)
    if split and (not expected or find_header([split[1]], expected) is not None):
        upper, titles = split
        rows = [*rows[:upper], (), titles, *rows[upper + 2 :]]
        notices.append(Notice.of("read", "table.two_header_rows", file=name, upper=upper + 1, lower=upper + 2))
    top = find_header(rows, expected)
    top = likely_header(rows) if top is None else top
    header = [" ".join(text(cell).split()) for cell in rows[top]]
    below = next((at for at in range(top + 1, len(rows)) if not is_blank(rows[at])), top)
    tags = hxl_tags(rows[below])
    start = max(top + skip, below if tags else top) + 1
    end = end_of_data(rows, start)
    body = [at for at in range(start, end) if not is_blank(rows[at]) and rows[at] != rows[top]]

    notices += set_aside(name, [at + 1 for at in (*range(top), *range(end, len(rows))) if not is_blank(rows[at])])
    width = max((at + 1 for at, title in enumerate(header) if title), default=0)
    limits.check_cells(name, len(body), width)
    if long := [at + 1 for at in body if len(rows[at]) > len(header) and filled(rows[at][len(header) :])]:
        if not lenient or len(long) == len(body):
            raise StudyError.of("table.long_rows", file=name, rows=long)
        body = sorted(set(body) - {row - 1 for row in long})
        first = ", ".join(map(text, rows[long[0] - 1]))[:100]
        notices.append(
            Notice.of("doubtful", "table.long_rows_left_out", urgent=True, file=name, rows=long, first=first)
        )
    if short := [at + 1 for at in body if len(rows[at]) < width]:
        notices.append(Notice.of("doubtful", "table.short_rows", file=name, rows=short))

    cells = np.full((len(body), width), "", object)
    if body:
        cells[:] = [rows[at] if len(rows[at]) == width else [*rows[at], *[""] * width][:width] for at in body]
    return Table(
        name,
        columns={title: cells[:, at] for at, title in enumerate(header[:width]) if title},
        rows=np.array(body, np.intp) + 1,
        repeated_headers=frozenset(title for title, count in Counter(header).items() if count > 1),
        notices=tuple(notices),
        titles=tuple(" ".join(filter(None, map(text, row))) for row in rows[:top] if not is_blank(row)),
        tags={title: tag for title, tag in zip(header, tags or hxl_tags(header), strict=False) if title and tag},
    )


def without_tag_row(table: Table) -> Table:
    """A DataFrame that was read from a file with HXL tags has them in its first row, or as its header."""
    first = hxl_tags([cells[0] for cells in table.columns.values()]) if len(table) else []
    tags = zip(table.columns, first or hxl_tags(list(table.columns)), strict=False)
    table = replace(table, tags={column: tag for column, tag in tags if tag})
    return table.take(np.arange(1, len(table))) if first else table


def without_filler(table: Table) -> Table:
    """A DataFrame or Parquet file that was made from a spreadsheet keeps its blank rows and footnotes."""
    columns = list(table.columns.values())
    blank = np.arange(len(table))
    for cells in sorted(columns, key=lambda cells: cells.dtype == object):
        suspects = cells[blank]
        is_empty = pd.isna(suspects) | (suspects == "") if cells.dtype == object else pd.isna(suspects)
        blank = blank[is_empty]
    last = [[text(cell) for cell in row] for row in zip(*(cells[-HEADER_WITHIN:] for cells in columns), strict=True)]
    end = len(table) - len(last) + end_of_data(last, 0) if len(columns) > 1 else len(table)
    if end == len(table) and not len(blank):
        return table
    notes = np.setdiff1d(np.arange(end, len(table)), blank)
    return table.take(np.setdiff1d(np.arange(end), blank)).noting(*set_aside(table.name, table.rows[notes].tolist()))


def set_aside(name: str, rows: Sequence[int]) -> tuple[Notice, ...]:
    return (Notice.of("read", "table.titles_left_out", file=name, rows=rows),) if rows else ()


def is_blank(row: Row) -> bool:
    """Whether a row holds nothing, or only a rule such as `-----`."""
    if row and isinstance(row[0], str) and row[0][:1].isalnum():  # nearly every row, and quickly
        return False
    return not any(cell.strip().strip("-–—=_`~*") if isinstance(cell, str) else True for cell in row)


def end_of_data(rows: Sequence[Row], start: int) -> int:
    """Where the footnotes begin. A lone id with no figures is a district with unknown values, not a footnote."""
    end = len(rows)
    for at in range(len(rows) - 1, start - 1, -1):
        cells = [] if is_blank(rows[at]) else [cell for cell in map(text, rows[at]) if cell]
        wordy = len(cells) == 1 and (len(cells[0].split()) > 3 or ": " in cells[0])
        marked = cells and _FOOTNOTE.match(cells[0]) and not any(cell[0].isdigit() for cell in cells[2:])
        if cells and not wordy and not (marked and (len(cells) == 1 or ":" in cells[0])):
            break
        end = at
    return end
