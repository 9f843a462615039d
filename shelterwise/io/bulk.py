"""Large machine-written CSV files, at pandas' speed. At any doubt, the careful reader takes the file instead."""

import io
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from shelterwise.io import progress
from shelterwise.io.keys import Cells, fold
from shelterwise.io.numbers import Column
from shelterwise.io.table import Table

LARGE_BYTES = 2_000_000
HEAD_BYTES = 200_000
_CHUNK_ROWS = 100_000
_PLAIN = re.compile(r"(-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d+)?)?")


def read_rest(content: bytes, head: Table, encoding: str, text_columns: Sequence[str]) -> Table | None:
    """The whole table, given its first rows as the careful reader saw them. `text_columns` are never numbers."""
    rows, width = content.count(b"\n") - content.endswith(b"\n"), len(head.columns)
    regular = len(head) > 0 and head.rows[0] == 2 and not head.repeated_headers
    if not regular or (b'"' not in content and content.count(head.separator.encode()) != (rows + 1) * (width - 1)):
        return None
    keys = set(map(fold, text_columns))
    numeric = [name for name, cells in head.columns.items() if fold(name) not in keys and _is_plain(cells)]
    chunks = []
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            for chunk in pd.read_csv(
                io.BytesIO(content),
                sep=head.separator,
                encoding=encoding,
                header=0,
                names=list(head.columns),
                index_col=False,
                dtype={name: float if name in numeric else object for name in head.columns},
                keep_default_na=False,
                na_values={name: [""] for name in numeric},
                chunksize=_CHUNK_ROWS,
            ):
                chunks.append(chunk)
                progress.advance(min(1, len(chunks) * _CHUNK_ROWS / rows))
    except (ValueError, pd.errors.ParserWarning):
        return None
    columns = {name: np.concatenate([chunk[name].to_numpy() for chunk in chunks]) for name in head.columns}
    if sum(map(len, chunks)) != rows:  # blank lines, or cells of several lines
        return None
    for name in numeric:  # further down, `1.234` may be a thousand
        if (
            not Column.read(head.columns[name]).proven_marks
            and (np.abs(columns[name] - np.trunc(columns[name])) > 0).any()
        ):
            return None
    return head.with_columns(columns, rows=np.arange(2, rows + 2))


def _is_plain(cells: Cells) -> bool:
    return any(cells) and all(map(_PLAIN.fullmatch, cells))
