"""Cells as numbers, however they were typed: `1.234,5`, `1 234`, `12 %`, `n/a`."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Mask
from shelterwise.io.tables.keys import Cells

UNKNOWN = "n/a"  # for a cell that a reader adds, and that is not merely blank
_EMPTY = {"", "-", "--", "–", "—"}
_UNKNOWN = {
    *("n/a", "na", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "n/d", "k.a.", "\\n"),
    *("unknown", "missing", "no data", "?", ".", "..", "...", ":"),
}
_GROUPED = r"(?:[1-9]\d{0,2}(?:{0}\d{3})+|[1-9]\d?(?:{0}\d\d)+{0}\d{3}|\d*)"  # the second is India's lakh grouping
_FORMS = {
    mark: re.compile(rf"[+-]?(?={re.escape(mark)}?\d){_GROUPED.replace('{0}', others)}(?:[{mark}]\d*)?(?:e[+-]?\d+)?")
    for mark, others in ((".", "[, '’]"), (",", "[. '’]"))
}
_CURRENCY = "€$£¥₺₹ "
_SAMPLED = 5000
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
_BLANK = re.compile(r"\n(?=\n)")
_PROVES_POINT = re.compile(r"\.\d{4}|\.\d{1,2}(?!\d)|(?<!\d)0\.\d|\d{4}\.")


class CellReading(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; NaN where it cannot be read so."""

    point: float = math.nan
    comma: float = math.nan
    empty: bool = False
    unknown: bool = False
    percent: bool = False


def read_cell(cell: Any) -> CellReading:
    if not isinstance(cell, str):
        usable = isinstance(cell, Real | Decimal | np.bool_) and math.isfinite(cell)
        return CellReading(float(cell), float(cell)) if usable else CellReading()
    typed = unicodedata.normalize("NFKC", cell).strip().casefold().replace("−", "-").replace("\u200b", "")
    if typed in _EMPTY or typed in _UNKNOWN:
        return CellReading(empty=typed in _EMPTY, unknown=True)
    if typed.startswith("(") and typed.endswith(")"):
        typed = "-" + typed[1:-1]
    percent = "%" in (typed[:1], typed[-1:])
    typed = typed.strip("% " if percent else _CURRENCY).removeprefix("'")
    typed = re.sub(f"^[-–][{_CURRENCY}]*", "-", typed)

    def value(mark: str) -> float:
        if not _FORMS[mark].fullmatch(typed):
            return math.nan
        digits = re.sub(rf"[^\de+\-{mark}]", "", typed).replace(mark, ".")
        number = float(digits + "e-2") if percent and "e" not in digits else float(digits) / (100 if percent else 1)
        return number if math.isfinite(number) else math.nan

    return CellReading(value("."), value(","), percent=percent)


@dataclass(frozen=True)
class Column:
    """Every cell of a column, read both ways."""

    point: Floats
    comma: Floats
    empty: Mask
    unknown: Mask
    percent: Mask

    @classmethod
    def read(cls, cells: Cells, decimal: str | None = None) -> "Column":
        none = np.zeros(len(cells), bool)
        if cells.dtype.kind in "biuf":
            values = np.where(np.isinf(cells), np.nan, cells.astype(float))
            return cls(values, values, np.isnan(cells), np.isnan(cells), none)
        repeating = len(cells) > 2 * _SAMPLED and len(pd.unique(cells[:_SAMPLED])) < _SAMPLED / 2
        plain = None if repeating or decimal == "," else _plain(cells)
        if plain:
            return plain
        codes, distinct = pd.factorize(cells)
        readings = np.array([read_cell(cell) for cell in distinct], float).reshape(-1, len(CellReading._fields))
        point, comma, *flags = np.vstack([readings, CellReading(empty=True, unknown=True)]).T[:, codes]
        return cls(point, comma, *(flag > 0 for flag in flags))

    @property
    def unreadable(self) -> Mask:
        return np.isnan(self.point) & np.isnan(self.comma) & ~self.unknown

    @property
    def ambiguous(self) -> Mask:
        """Cells such as `1.234`, which is a thousand if the decimal mark is a comma."""
        return np.abs(self.point - self.comma) > 0

    @property
    def proven_marks(self) -> set[str]:
        point, comma = ~np.isnan(self.point), ~np.isnan(self.comma)
        return {mark for mark, proof in ((".", point & ~comma), (",", comma & ~point)) if proof.any()}

    def values(self, mark: str) -> Floats:
        """The numbers, taking `mark` as the decimal mark wherever a cell could be read both ways."""
        first, second = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return np.where(np.isnan(first), second, first)


def _plain(cells: Cells) -> Column | None:
    """A column of machine-written numbers, read quickly; None for any other column."""
    try:
        joined = "\n".join(cells.tolist())
        if _NOT_PLAIN.search(joined) or ("." in joined and not _PROVES_POINT.search(joined)):
            return None
        # Split again, the cells lie side by side in memory and not each with its row, which halves the time.
        values = np.array(_BLANK.sub("\nnan", f"\n{joined}\n").split(), float)
    except (TypeError, ValueError):
        return None
    if len(values) != len(cells) or np.isinf(values).any():
        return None
    comma = np.full(len(values), np.nan) if "." in joined else values
    return Column(values, comma, np.isnan(values), np.isnan(values), np.zeros(len(values), bool))


def proven_mark(columns: Iterable[Column], known: str | None = None) -> str | None:
    """The decimal mark, if these columns prove one and not the other."""
    marks = set(known or "").union(*(column.proven_marks for column in columns))
    return marks.pop() if len(marks) == 1 else None
