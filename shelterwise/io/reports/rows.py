"""The rows of all of a study's report files, end to end, each with its district."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shelterwise.arrays import Ints
from shelterwise.io import limits
from shelterwise.io.joins.by_place import place_points
from shelterwise.io.joins.linking import Reader, check_needs, read_matching
from shelterwise.io.joins.values import Catalogue
from shelterwise.io.tables.choosing import chosen_rows
from shelterwise.io.tables.keyed import KeyedTable, as_list
from shelterwise.io.tables.keys import Cells, fold
from shelterwise.io.tables.patterns import is_pattern
from shelterwise.io.tables.table import Table
from shelterwise.messages import Message, Notice, StudyError

# These are faults of the study file, and not of one report.
_FATAL = ("study_file.outside_folder", "study_file.not_local")


class ReportFile(NamedTuple):
    """A file by its `name` in the study, and the `entry_of` each of its rows, or −1. `totals` are left out."""

    name: str
    keyed: KeyedTable
    entry_of: Ints
    totals: Table | None


class Entries:
    """The distinct keys by which the districts are known. Districts may share one, or have none (−1)."""

    def __init__(self, wanted: Cells) -> None:
        self.of_district, self.keys = pd.factorize(np.where(wanted == "", None, wanted))  # type: ignore[call-overload]
        self.respelt: dict[str, str] = {}
        self._found = {key: at for at, key in enumerate(self.keys)}
        spellings = [fold(key) for key in self.keys]
        counts = Counter(spellings)
        self._by_spelling = {spelt: at for at, spelt in enumerate(spellings) if counts[spelt] == 1}

    def find(self, key: str) -> int:
        """By the exact key, and then despite case, accents or spacing."""
        if key not in self._found:
            self._found[key] = at = self._by_spelling.get(fold(key), -1)
            if at >= 0:
                self.respelt[key] = self.keys[at]
        return self._found[key]


@dataclass(eq=False)
class Rows:
    """Every row of the `files`: its file, its number there, and its entry. `refused` says why other files are not."""

    files: Sequence[ReportFile]
    entries: Entries
    refused: Sequence[Message]
    catalogue: Catalogue

    def __post_init__(self) -> None:
        sizes = [len(file.entry_of) for file in self.files]
        ends = np.cumsum(sizes)
        self.spans = [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]
        self.file_of = np.repeat(np.arange(len(sizes)), sizes)
        self.numbers = np.concatenate([file.keyed.table.rows for file in self.files])
        self.entry_of = np.concatenate([file.entry_of for file in self.files])

    def __len__(self) -> int:
        return len(self.numbers)

    def place(self, row: int) -> dict[str, Any]:
        """The file, row and district, as a message names them."""
        at = self.file_of[row]
        keyed = self.files[at].keyed
        if self.entry_of[row] < 0:
            district = keyed.keys[keyed.entry_of[row - self.spans[at].start]]
        else:
            district = self.catalogue.name_index.label(int(np.argmax(self.entries.of_district == self.entry_of[row])))
        return {"file": keyed.table.name, "row": self.numbers[row], "district": district}

    def cell(self, row: int, column: str) -> Any:
        at = self.file_of[row]
        table = self.files[at].keyed.table
        return table.columns[table.header(column)][row - self.spans[at].start]

    def headers(self) -> list[str]:
        return list(dict.fromkeys(column for file in self.files for column in file.keyed.table.columns))


def read_rows(keys: Mapping[str, Any], read: Reader, catalogue: Catalogue) -> Rows:
    """Goes on past a file that cannot be used, unless there is no other."""
    check_needs(keys)
    entries = Entries(catalogue.match_keys(keys))
    names, refused = _file_names(keys, read, catalogue)
    files = []
    rows = 0
    for name in names:
        try:
            files.append(_read_file(name, keys, read, catalogue, entries))
        except StudyError as error:
            if not error.problems or error.problems[0].code in _FATAL:
                raise
            refused += error.problems
        else:
            rows += len(files[-1].entry_of)
            limits.check_report_rows(rows)
    if not files:
        raise StudyError(*refused[:3])
    return Rows(files, entries, refused, catalogue)


def _file_names(keys: Mapping[str, Any], read: Reader, catalogue: Catalogue) -> tuple[list[str], list[Message]]:
    """And a problem for each pattern that matches nothing. A pattern never means the study's other files."""
    others = {source.file for source in catalogue.findings.sources}
    names = []
    problems = []
    for name in as_list(keys["file"]):
        found = [file for file in read_matching(name, read) if file not in others] if is_pattern(name) else [name]
        if not found:
            problems.append(Message("reports.no_file_matches", pattern=name))
        names += found
    names = list(dict.fromkeys(names))
    limits.check_report_files(len(names))
    return names, problems


def _under_usual_headers(table: Table, headers: Mapping[str, str]) -> Table:
    """A file that has the usual header too keeps both columns as they are."""
    usual: dict[str, str] = {}
    for other, name in headers.items():
        if not table.find(name, loosely=True) and name not in usual.values() and table.find(other, loosely=True):
            usual[table.header(other)] = name
    if not usual:
        return table
    table = table.with_columns({usual.get(name, name): cells for name, cells in table.columns.items()})
    read_as = [Message("reports.header_as", header=other, name=name) for other, name in usual.items()]
    return table.noting(Notice.of("assumed", "reports.other_headers", file=table.name, headers=read_as))


def _read_file(name: str, keys: Mapping[str, Any], read: Reader, catalogue: Catalogue, entries: Entries) -> ReportFile:
    options = {**keys, "file": name, "combine": "sum", "lenient": True}  # a key repeats, once for each date
    key = as_list(keys.get("key", []))
    table = read(name, options, [*key, *(keys[axis] for axis in ("longitude", "latitude") if axis in keys)])
    table = _under_usual_headers(table, keys.get("headers", {}))
    if "join" in keys:
        table = chosen_rows(table, keys)
        keyed = place_points(table, options, catalogue.shapes(), catalogue.name_index)
    else:
        keyed = KeyedTable(table, key, options)
    found = np.array([entries.find(key) for key in keyed.keys], np.intp)
    if (found < 0).all():
        raise StudyError.of(
            "join.no_match",
            file=table.name,
            columns=keyed.key_columns,
            keys=keyed.keys,
            wanted=entries.keys,
            advice=Message("join.check_key"),
        )
    totals = [notice.fields["rows"] for notice in keyed.notices if notice.code == "table.totals_left_out"]
    return ReportFile(name, keyed, found[keyed.entry_of], table.take(np.isin(table.rows, totals)) if totals else None)
