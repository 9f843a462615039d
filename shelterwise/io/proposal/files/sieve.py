"""A file's rows under one key, while a proposal finds out which of them count."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Mask
from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.columns import REPORTED
from shelterwise.io.proposal.files.keys import Key
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.tables.keys import as_list, join_keys, one_or_list
from shelterwise.io.tables.totals import any_total, mentions_total


@dataclass
class RowPlan:
    """A part's `options` for its rows.

    `time` is the column whose values are separate reports, and `rounds` those values from the earliest. `clock`
    holds the column of the time of day, if reports differ in that too.
    """

    options: dict[str, Any] = field(default_factory=dict)
    time: str = ""
    rounds: list[str] = field(default_factory=list)
    clock: list[str] = field(default_factory=list)


class RowSieve:
    """The rows that are still `kept`, and the plan `found` so far. Rows repeat if they agree in the columns `by`."""

    def __init__(self, draft: Draft, profile: FileProfile, key: Key, for_damage: bool) -> None:
        self.draft = draft
        self.profile = profile
        self.table = profile.table
        self.key = key
        self.for_damage = for_damage
        self.found = RowPlan()
        self.by = list(key)
        self.kept = profile.has_key(key) & ~self.labelled_totals(key[0])
        ignored = {*key, *profile.running, *profile.remarks, *self.table.repeated_headers}
        self.substance = [name for name in self.table.columns if name not in ignored]
        self.counts = profile.counts or [name for name in profile.figures if name not in profile.rates]

    def labelled_totals(self, column: str) -> Mask:
        labels, codes = self.table.coded(column)
        if not any_total(labels):
            return np.zeros(len(self.table), bool)
        return np.array([mentions_total(label) for label in labels], bool)[codes]

    def repeats(self, *more: str) -> Mask:
        """The kept rows that agree with an earlier one in their key, and in these columns."""
        suspects = np.flatnonzero(self.kept)
        group_of = self.profile.groups(self.by)[suspects]
        for column in more:  # few rows are left to compare after the first few columns
            is_repeated = pd.Index(group_of).duplicated(keep=False)
            suspects, group_of = suspects[is_repeated], group_of[is_repeated]
            group_of = pd.factorize(group_of * (len(self.table) + 1) + self.profile.alike(column, suspects))[0]
        found = np.zeros(len(self.table), bool)
        found[suspects] = pd.Index(group_of).duplicated()
        return found

    def varies(self, column: str) -> bool:
        return bool(self.repeats(column).sum() < self.repeats().sum())

    def dimensions(self) -> list[str]:
        """The columns of words or codes that tell apart the rows of one district."""
        others = [name for name in self.substance if name not in (*self.profile.figures, *self.by)]
        return [name for name in others if name not in self.profile.coordinates.values() and self.varies(name)]

    def splits(self) -> list[str]:
        """The dimensions that cut a district into parts: smaller places, sexes, ages or kinds of building."""
        dimensions = [name for name in self.dimensions() if name not in self.profile.times]
        smaller = set(self.profile.meaning(dimensions, "name", "place")) - set(
            self.profile.meaning(dimensions, "parent")
        )
        return [name for name in dimensions if name in self.profile.breakdowns or name in smaller]

    def values(self, column: str) -> list[str]:
        return [value for value in pd.unique(self.table.texts(column)[self.kept]) if value]

    def keys_at(self, rows: Mask) -> list[str]:
        return list(pd.unique(join_keys([self.table.texts(column)[rows] for column in self.key])))

    def keep(self, column: str, values: list[str]) -> None:
        self.found.options.setdefault("where", {})[column] = one_or_list(values)
        self.kept &= self.has(column, values)

    def drop(self, column: str, values: list[str]) -> None:
        without = self.found.options.setdefault("without", {})
        without[column] = one_or_list([*as_list(without.get(column, [])), *values])
        self.kept &= ~self.has(column, values)

    def has(self, column: str, values: list[str]) -> Mask:
        return pd.Index(self.table.texts(column)).isin(values)

    def covers_all(self, rows: Mask) -> bool:
        groups = self.profile.groups(self.by)
        return len(set(groups[rows & self.kept])) == len(set(groups[self.kept]))

    def figures(self) -> Floats:
        return np.nan_to_num(np.column_stack([self.profile.numbers(name) for name in self.counts]))

    def copies(self) -> Mask:
        """The rows that repeat an earlier one in all but their number and remarks."""
        if self.table.shapes is not None or not self.repeats().any():
            return np.zeros(len(self.table), bool)
        return self.repeats(*self.substance)

    def steady(self) -> list[str]:
        """Residents, homes and deaths are often copied onto each row of a district. Men may also equal women."""
        profile = self.profile
        wholes = profile.wholes(profile.figures, "population", "total", *UNITS, *REPORTED)
        is_by_person = any(profile.terms[name].has("sex", "age") for name in self.dimensions())
        if is_by_person or not (profile.has_polygons or any(map(self.varies, profile.figures))):
            return []
        return [name for name in wholes if not self.varies(name) and (profile.numbers(name)[self.repeats()] > 0).any()]
