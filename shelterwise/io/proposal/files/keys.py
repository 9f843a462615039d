"""Which columns of a file could name its districts, and their values as another file may spell them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from shelterwise.arrays import Ints, Mask
from shelterwise.io.proposal.files.columns import PLACES, SOFTWARE_IDS, ColumnProfile
from shelterwise.io.proposal.files.names import plain_code
from shelterwise.io.proposal.vocabulary import bare_names
from shelterwise.io.tables.keys import fold
from shelterwise.io.tables.numbers import Column
from shelterwise.io.tables.totals import any_total, is_total_label

MOST_COMPARED = 100_000  # rows, or values of a key
_MOST_PAIRED = 4  # text columns tried two at a time as a key
_SAMPLED = 200
_CODE = re.compile(r"[A-Za-z]{0,4}[-_./]?\d[\w./-]*|[IVXLC]+\.?|[a-zA-Z][.)]?", re.ASCII)

Key = tuple[str, ...]


@dataclass(eq=False)
class KeyProfile(ColumnProfile):
    """A part's columns, as keys."""

    _keys: dict[Key, frozenset[str]] = field(default_factory=dict)
    _bare: dict[str, np.ndarray] = field(default_factory=dict)
    is_respelt: bool = False
    _folded: dict[str, tuple[np.ndarray, Ints]] = field(default_factory=dict)

    @cached_property
    def keys(self) -> list[Key]:
        """The columns, and pairs of them, that may name districts."""
        others = {*self.times, *self.remarks, *self.breakdowns}
        labels = [name for name in self.labels if name not in others]
        labels = labels or [name for name in self.labels if name not in (*self.times, *self.remarks)]
        likeliest = sorted(labels, key=lambda name: not self.terms[name].has(*PLACES))
        paired = likeliest[:_MOST_PAIRED] if len(self.table) <= MOST_COMPARED else []
        singles = [(name,) for name in (*self.codes, *labels) if name.casefold() not in SOFTWARE_IDS]
        return singles + [(first, second) for first in paired for second in paired if first != second]

    def folded(self, column: str) -> tuple[np.ndarray, Ints]:
        """A column's values without case, accents or spacing, and each row's place among them. A total's is empty."""
        if column not in self._folded:
            distinct, codes = self.table.coded(column)
            if aliases := self.options.get("aliases"):
                distinct = np.array([aliases.get(value, value) for value in distinct], object)
            if any_total(distinct):
                distinct = np.array(["" if is_total_label(value) else value for value in distinct], object)
            places, spelt = pd.factorize(np.array([fold(value) for value in distinct], object))
            self._folded[column] = spelt, places[codes]
        return self._folded[column]

    def respell(self, aliases: dict[str, str]) -> None:
        """Take some of its names for others of its own."""
        self.is_respelt = True
        if aliases:
            self.options["aliases"] = aliases
            self._folded.clear()
            self._keys.clear()

    def spelling(self, key: Key, row: int) -> str:
        """One row's value of a key, as `distinct` spells it."""
        return plain_code("".join(spelt[codes[row]] for spelt, codes in map(self.folded, key)))

    def groups(self, columns: Iterable[str]) -> Ints:
        """A number for each row, the same where these columns agree."""
        group_of = np.zeros(len(self.table), np.int64)
        for column in columns:
            group_of = pd.factorize(group_of * (len(self.table) + 1) + self.alike(column, slice(None)))[0]
        return group_of

    def alike(self, column: str, rows: Ints | slice) -> Ints:
        """For some rows, a number that is the same where their figures, or their folded texts, are."""
        if column not in self.figures:
            return self.folded(column)[1][rows]
        numbers = Column.read(self.table.columns[column][rows]).values(".")
        return pd.factorize(numbers, use_na_sentinel=False)[0]

    def has_key(self, key: Key) -> Mask:
        """The rows that have a value under every column of the key, and are no labelled total."""
        return np.all([(spelt != "")[codes] for spelt, codes in map(self.folded, key)], axis=0)

    def distinct(self, key: Key) -> frozenset[str]:
        """A key's values, without case, accents, spacing or leading zeros."""
        if len(self.table) > MOST_COMPARED and self.is_unique(key):  # a building's own id names no district
            return self._head.distinct(key)
        if key not in self._keys:
            if len(key) == 1:
                values = self.folded(key[0])[0][:MOST_COMPARED]
            else:
                parts = [spelt[codes] for spelt, codes in map(self.folded, key)]
                values = np.array(["".join(row) for row in zip(*parts, strict=True) if all(row)], object)
            self._keys[key] = frozenset(plain_code(value) for value in values if value)
        return self._keys[key]

    @cached_property
    def name_columns(self) -> list[str]:
        """The few columns of text that are likeliest to name places."""
        labels = [name for (name, *rest) in self.keys if not rest and name in self.labels]
        labels = [name for name in labels if not self.terms[name].has("id") and len(self.table) <= MOST_COMPARED]
        labels = [name for name in labels if not self.holds_codes(name)]
        named = [name for name in labels if self.terms[name].has("name", "place")]
        return [name for name in labels if not named or self.terms[name].has(*PLACES)][:_MOST_PAIRED]

    def holds_codes(self, column: str) -> bool:
        """Numbers, or labels such as R001, IV or b."""
        if column in self.codes or self.terms[column].has("id"):
            return True
        values = [value for value in self.table.coded(column)[0][:_SAMPLED] if value and not is_total_label(value)]
        return all(map(_CODE.fullmatch, values))

    def _bare_names(self, column: str) -> np.ndarray:
        """For each of a column's distinct names."""
        if column not in self._bare:
            names = self.table.coded(column)[0]
            bare = bare_names(name for name in names if not is_total_label(name))
            self._bare[column] = np.array([fold(bare.get(name, "")) for name in names], object)
        return self._bare[column]

    def bare(self, key: Key) -> frozenset[str]:
        """A column's names, without the "Ward" or "Comune di" that another file may leave out."""
        if ("", *key) not in self._keys:
            self._keys["", key[0]] = frozenset(self._bare_names(key[0])) - {""}
        return self._keys["", key[0]]

    def bare_by_row(self, column: str) -> np.ndarray:
        return self._bare_names(column)[self.table.coded(column)[1]]

    def names_by(self, code: str, column: str) -> dict[str, str]:
        """The bare name that stands beside each code."""
        spelt, places = self.folded(code)
        rows = zip(spelt[places], self.bare_by_row(column), strict=True)
        return {plain_code(each): name for each, name in rows if each and name}

    def keys_within(self, key: Key) -> list[Key]:
        """The keys that have one value under each value of `key`, and so can describe its district."""
        if len(key) != 1 or self.is_unique(key):
            return self.keys
        distinct, codes = self.table.coded(key[0])
        ours = codes.astype(np.int64)
        steady = [
            name
            for (name, *rest) in self.keys
            if not rest and len(pd.unique(ours << 32 | self.table.coded(name)[1])) <= 1.05 * len(distinct) + 1
        ]
        return [other for other in self.keys if set(other) <= set(steady)]

    def rows_with(self, key: Key) -> int:
        return int(self.has_key(key).sum())

    def is_unique(self, key: Key) -> bool:
        """Nearly so, as real files repeat a few rows."""
        if len(self.table) > MOST_COMPARED:  # its first rows must do
            return self._head.is_unique(key)
        rows = self.rows_with(key)
        return rows - len(self.distinct(key)) <= max(0.05 * rows, rows > 4)

    @cached_property
    def _head(self) -> "KeyProfile":
        return KeyProfile(self.table.with_columns(self.table.columns).take(np.arange(MOST_COMPARED)))

    def numbers_rows(self, key: Key) -> bool:
        """Whether a key has the numbers 1, 2, 3…, with a few gaps at most, and so would match any such by chance."""
        if len(key) > 1 or key[0] not in self.codes:
            return False
        is_small = np.nanmax(self.values[key[0]], initial=0) <= 2 * len(self.table)
        return key[0] in self.running or bool(is_small and self.is_unique(key))
