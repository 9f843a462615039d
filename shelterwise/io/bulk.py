"""Large machine-written CSV files, at pandas' speed. At any doubt, the careful reader takes the file instead."""

import csv
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Ints
from shelterwise.io import progress
from shelterwise.io.grids import end_of_data, is_blank, set_aside
from shelterwise.io.keys import Cells, fold, texts
from shelterwise.io.numbers import Column
from shelterwise.io.table import Table

LARGE_BYTES = 2_000_000
HEAD_BYTES = 200_000
CHUNK_ROWS = 100_000
_TAIL_BYTES = 20_000
_BLOCK_BYTES = 250_000
_PLAIN = {mark: re.compile(rf"(-?(0|[1-9]\d{{0,14}})([{mark}]\d+)?([eE][-+]?\d+)?)?") for mark in ".,"}


def count(content: bytes, letter: str) -> int:
    """As `bytes.count`, several times faster."""
    codes = np.frombuffer(content, np.uint8)
    blocks = (codes[at : at + _BLOCK_BYTES] for at in range(0, len(codes), _BLOCK_BYTES))
    return sum(int(np.count_nonzero(block == ord(letter))) for block in blocks)


def read_rest(
    content: bytes, head: Table, encoding: str, text_columns: Sequence[str], decimal: str | None
) -> Table | None:
    """The whole table, given its first rows as the careful reader saw them. `text_columns` are never numbers."""
    if not len(head) or head.repeated_headers:
        return None
    above = content[:HEAD_BYTES].split(b"\n")[: head.rows[0] - 1]
    *titles, header = _cells(above, head.separator, encoding)
    end, footer = _footer(content, head.separator, encoding)
    if [" ".join(cell.split()) for cell in header] != list(head.columns) or len(titles) != len(above) - 1:
        return None
    start = sum(len(line) + 1 for line in above)
    rows = count(content, "\n") - content.count(b"\n", end) + 1 - len(above)

    kinds, mark = _kinds(head, text_columns, decimal)
    options = {"sep": head.separator, "encoding": encoding.removesuffix("-sig"), "decimal": mark}
    columns = _parse(content, start, rows, kinds, options)
    if columns is None:  # further down, a column of numbers holds `n/a`, or a `1.000` that may be a thousand
        kinds = {name: kind if kind == "repeating" else "text" for name, kind in kinds.items()}
        columns = _parse(content, start, rows, kinds, options)
    if columns is None:
        return None

    coded = {name: _coded(cells) for name, cells in columns.items() if kinds[name] == "repeating"}
    separators = count(content, head.separator) - (content[:start] + content[end:]).count(head.separator.encode())
    if b'"' in content:
        separators -= sum("".join(cells).count(head.separator) for cells in columns.values() if cells.dtype == object)
    if separators != rows * (len(header) - 1) or _has_filler(columns, coded, header):
        return None

    first = len(above) + 1
    aside = [at for at, row in (*enumerate(titles, 1), *enumerate(footer, first + rows)) if not is_blank(row)]
    return replace(
        head,
        columns=columns,
        rows=np.arange(first, first + rows),
        notices=set_aside(head.name, aside),
        parsed_mark=mark if "float" in kinds.values() else None,
        _coded={name: (texts(distinct), codes) for name, (distinct, codes) in coded.items()},
    )


def _cells(lines: Sequence[bytes], separator: str, encoding: str) -> list[list[str]]:
    text = io.StringIO(b"".join(line + b"\n" for line in lines).decode(encoding).replace("\x1a", ""), newline="")
    return list(csv.reader(text, delimiter=separator, skipinitialspace=True))


def _footer(content: bytes, separator: str, encoding: str) -> tuple[int, list[list[str]]]:
    """Where the last row of data ends, and the footnotes and blank rows under it."""
    lines = content[-_TAIL_BYTES:].split(b"\n")[1:]
    rows = [_cells([line], separator, encoding)[0] for line in lines]
    last = end_of_data(rows, 0)
    return len(content) - sum(len(line) + 1 for line in lines[last:]), rows[last:]


def _kinds(head: Table, text_columns: Sequence[str], decimal: str | None) -> tuple[dict[str, str], str]:
    """Each column's type, and the decimal mark. Cells that repeat stay as typed, since each is then read only once."""
    mark, keys = decimal or head.decimal_mark(ignoring=[]) or ".", set(map(fold, text_columns))

    def kind(name: str, cells: Cells) -> str:
        if len(set(cells)) <= len(cells) / 2:
            return "repeating"
        if fold(name) in keys or mark == head.separator or not all(map(_PLAIN[mark].fullmatch, cells)):
            return "text"
        if Column.read(cells).proven_marks == {mark}:
            return "float"
        return "whole" if all(map(str.isdigit, cells)) else "text"

    return {name: kind(name, cells) for name, cells in head.columns.items()}, mark


def _parse(
    content: bytes, start: int, rows: int, kinds: Mapping[str, str], options: Mapping[str, str]
) -> dict[str, Cells] | None:
    source, chunks = io.BytesIO(content), []
    source.seek(start)
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            for chunk in pd.read_csv(
                source,
                names=list(kinds),
                index_col=False,
                dtype={name: float if kind == "float" else object for name, kind in kinds.items() if kind != "whole"},
                keep_default_na=False,
                na_values={name: [""] for name, kind in kinds.items() if kind == "float"},
                skipinitialspace=True,
                skip_blank_lines=False,
                nrows=rows,
                chunksize=CHUNK_ROWS,
                low_memory=False,
                **options,
            ):
                if any(chunk[name].dtype.kind != "i" for name, kind in kinds.items() if kind == "whole"):
                    return None
                chunks.append(chunk)
                progress.advance(min(1, len(chunks) * CHUNK_ROWS / rows))
    except (ValueError, pd.errors.ParserWarning):
        return None
    if sum(map(len, chunks)) != rows:  # cells of several lines
        return None
    return {name: np.concatenate([chunk[name].to_numpy() for chunk in chunks]) for name in kinds}


def _coded(cells: Cells) -> tuple[Cells, Ints]:
    """Pandas makes one object of equal texts in a chunk, and addresses are far quicker to compare than texts."""
    same, addresses = pd.factorize(np.frombuffer(cells.tobytes(), np.intp))
    example = np.empty(len(addresses), np.intp)
    example[same] = np.arange(len(cells))
    codes, distinct = pd.factorize(cells[example])
    return distinct, codes[same]


def _has_filler(columns: Mapping[str, Cells], coded: Mapping[str, tuple[Cells, Ints]], header: Sequence[str]) -> bool:
    """Whether a row may be blank, a rule or the header again. The quick tests go first, and seldom leave a row."""
    titles = dict(zip(columns, header, strict=True))
    suspects: Any = slice(None)
    for name in sorted(columns, key=lambda name: (name not in coded, columns[name].dtype == object)):
        cells = columns[name]
        if cells.dtype == object:
            distinct, codes = (coded[name][0], coded[name][1][suspects]) if name in coded else (cells[suspects], ...)
            odd = np.array([cell == titles[name] or is_blank([cell]) for cell in distinct], bool)[codes]
        else:
            odd = np.isnan(cells[suspects])
        if not odd.any():
            return False
        suspects = np.arange(len(cells))[suspects][odd]
    return True
