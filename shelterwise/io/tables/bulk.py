"""Large machine-written CSV files, at pandas' speed. At any doubt, the careful reader takes the file instead."""

import csv
import io
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Ints
from shelterwise.io import progress
from shelterwise.io.tables.grids import end_of_data, set_aside
from shelterwise.io.tables.headers import is_blank
from shelterwise.io.tables.keys import Cells, fold, texts
from shelterwise.io.tables.numbers import Column
from shelterwise.io.tables.table import Table

LARGE_BYTES = 2_000_000
HEAD_BYTES = 50_000
PART_BYTES = 3_000_000
_MOST_THREADS = 4
_TAIL_BYTES = 20_000
_BLOCK_BYTES = 250_000
_TYPES = {"float": float, "text": object, "repeated": "category"}  # categories are parsed without Python's lock
_PLAIN = {mark: re.compile(rf"(-?(0|[1-9]\d{{0,14}})([{mark}]\d+)?([eE][-+]?\d+)?)?") for mark in ".,"}


class _IrregularError(Exception):
    """A sign that not every line is one full row, so that the careful reader must take the file."""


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
    if end <= start:
        return None
    keys = set(map(fold, text_columns))
    kinds, mark = _kinds(head, keys, decimal)
    options = {"sep": head.separator, "encoding": encoding.removesuffix("-sig"), "decimal": mark}
    try:
        parts = _parse(content, start, end, kinds, options)
        if parts is None:  # further down, a column of numbers holds `n/a`, or a `1.000` that may be a thousand
            kinds = {name: kind if kind == "repeated" else "text" for name, kind in kinds.items()}
            parts = _parse(content, start, end, kinds, options)
    except _IrregularError:
        return None
    if parts is None:
        return None
    coded = {name: _coded([part[name].array for part in parts]) for name in kinds if kinds[name] == "repeated"}
    columns = {
        name: coded[name][0].take(coded[name][1]) if name in coded else np.concatenate([part[name] for part in parts])
        for name in kinds
    }
    if _has_filler(columns, coded, header):
        return None

    first = len(above) + 1
    rows = len(next(iter(columns.values())))
    aside = [at for at, row in (*enumerate(titles, 1), *enumerate(footer, first + rows)) if not is_blank(row)]
    return replace(
        head,
        columns=columns,
        rows=np.arange(first, first + rows),
        notices=set_aside(head.name, aside),
        parsed_mark=mark if "float" in kinds.values() else None,
        _coded={name: (texts(distinct), codes) for name, (distinct, codes) in coded.items() if fold(name) in keys},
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


def _kinds(head: Table, keys: set[str], decimal: str | None) -> tuple[dict[str, str], str]:
    """Each column's type, and the decimal mark. Only cells that cannot be mistaken become numbers."""
    mark = decimal or head.decimal_mark(ignoring=[]) or "."

    def kind(name: str, cells: Cells) -> str:
        distinct = set(cells)
        plain = fold(name) not in keys and all(map(_PLAIN[mark].fullmatch, distinct))
        if plain and all(map(str.isdigit, distinct)):
            return "whole"
        if len(distinct) <= len(cells) * 0.8:
            return "repeated"
        if not plain or mark == head.separator:
            return "text"
        return "float" if Column.read(cells).proven_marks == {mark} else "text"

    return {name: kind(name, cells) for name, cells in head.columns.items()}, mark


def _parse(
    content: bytes, start: int, end: int, kinds: Mapping[str, str], options: Mapping[str, str]
) -> list[pd.DataFrame] | None:
    """The lines between two places in the file, read in parts side by side. None if a column is not of its kind."""
    cuts = sorted({start, end, *(content.find(b"\n", at, end) + 1 or end for at in range(start, end, PART_BYTES)[1:])})
    types = {name: _TYPES[kind] for name, kind in kinds.items() if kind != "whole"}
    separator = options["sep"]
    # With a first row of text, pandas cannot take categories such as `007` for numbers.
    anchor = separator.join("x" if kind == "repeated" else "0" for kind in kinds.values()).encode() + b"\n"

    def read(span: tuple[int, int]) -> pd.DataFrame:
        part = b"".join((anchor, memoryview(content)[span[0] : span[1]]))
        frame = pd.read_csv(
            io.BytesIO(part),
            names=list(kinds),
            index_col=False,
            dtype=types,
            keep_default_na=False,
            na_values={name: [""] for name, kind in kinds.items() if kind == "float"},
            skipinitialspace=_has_leading_space(part, separator),  # it slows pandas by a third
            skip_blank_lines=False,
            low_memory=False,
            **options,
        )
        if any(frame[name].dtype.kind != "i" for name in kinds if name not in types):
            raise ValueError("not whole numbers")
        rows = count(part, "\n") + (not part.endswith(b"\n"))
        separators = count(part, separator)
        if b'"' in part:
            separators -= sum(
                "".join(frame[name].to_numpy(object)).count(separator) for name in types if types[name] is not float
            )
        if len(frame) != rows or separators != rows * (len(kinds) - 1):
            raise _IrregularError
        return frame.iloc[1:]

    parts = []
    pool = ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1))
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        try:
            for frame in pool.map(read, pairwise(cuts)):
                parts.append(frame)
                progress.advance(len(parts) / (len(cuts) - 1))
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            raise _IrregularError from error
        except ValueError:
            return None
        finally:
            pool.shutdown(cancel_futures=True)
    return parts


def _has_leading_space(lines: bytes, separator: str) -> bool:
    return b" " in lines and (b"\n " in lines or f"{separator} ".encode() in lines)


def _coded(parts: Sequence[pd.Categorical]) -> tuple[Cells, Ints]:
    """The distinct texts, in the order in which they first appear, and each row's place among them."""
    places: dict[str, int] = {}
    codes = []
    for part in parts:
        seen = pd.unique(part.codes)
        place_of = np.zeros(len(part.categories), np.intp)
        place_of[seen] = [places.setdefault(label, len(places)) for label in part.categories.to_numpy(object)[seen]]
        codes.append(place_of.take(part.codes))
    return np.array(list(places), object), np.concatenate(codes)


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
