"""A study in the making: its sections as a dict, and what is known of its files."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from shelterwise.io import spec
from shelterwise.io.assembly import assemble
from shelterwise.io.findings import Findings
from shelterwise.io.joins.linking import Reader
from shelterwise.io.proposal.survey import Survey
from shelterwise.io.proposal.vocabulary import book_indicators
from shelterwise.io.tables.keyed import ROWS, as_list
from shelterwise.io.tables.keys import fold
from shelterwise.io.tables.table import Table
from shelterwise.messages import StudyError

_AFFECTS_READING = (
    "whole",
    "sheet",
    "layer",
    "crs",
    "encoding",
    "skip",
    "decimal",
    "combine",
    "tally",
    "join",
    "where",
)


def slug(text: str, taken: Iterable[str] = (), otherwise: str = "table") -> str:
    """A short name of plain letters, safe as a key and as a folder, that is not among those `taken`."""
    stem = (
        "_".join(re.findall("[a-z0-9]+", " ".join(map(fold, re.split(r"[\W_]+", text)))))[:40].strip("_") or otherwise
    )
    taken = set(taken)
    return next(name for name in (stem, *(f"{stem}_{n}" for n in range(2, len(taken) + 3))) if name not in taken)


def remembering(read: Reader) -> Reader:
    """A draft is checked after every change, and its files stay the same."""
    tables: dict[str, Table] = {}

    def cached(name: str, options: Mapping[str, Any], expected: Sequence[str]) -> Table:
        key = json.dumps(
            [name, expected, {key: options[key] for key in _AFFECTS_READING if key in options}], default=str
        )
        if key not in tables:
            if len(tables) > 30:
                tables.clear()
            tables[key] = read(name, options, expected)
        return tables[key]

    return cached


@dataclass
class Draft:
    """`unused` says, for each file that is not in `sections`, why."""

    sections: dict[str, Any]
    surveys: dict[str, Survey] = field(default_factory=dict)
    unused: dict[str, str] = field(default_factory=dict)

    def check(self, read: Reader) -> Findings:
        return assemble(self.sections, read, Findings())

    def copy(self) -> "Draft":
        return Draft(deepcopy(self.sections), dict(self.surveys), dict(self.unused))

    @property
    def joined(self) -> dict[str, Survey]:
        """The files that any value can draw on, by their table's name."""
        sections = {"districts": self.sections.get("districts", {}), **self.sections.get("tables", {})}
        return {name: self.surveys[keys["file"]] for name, keys in sections.items() if keys.get("file") in self.surveys}

    def file_sections(self) -> dict[tuple[str, ...], dict[str, Any]]:
        """The sections that may name a file, by their path."""
        found: dict[tuple[str, ...], dict[str, Any]] = {("districts",): self.sections.get("districts", {})}
        for kind in ("tables", "scenarios"):
            found |= {(kind, name): keys for name, keys in self.sections.get(kind, {}).items()}
        return found

    def key_of(self, table: str) -> tuple[str, ...]:
        return tuple(as_list(self.get(("districts", "id") if table == "districts" else ("tables", table, "key")) or []))

    def columns(self, numeric: bool, own: Mapping[str, Any] | None = None) -> dict[str, list[str]]:
        """For each file, its columns as a value must name them. `own` is the section of a scenario."""
        sections = {"districts": self.sections.get("districts", {}), **self.sections.get("tables", {})}
        sections = ({"": own} if own and "file" in own else {}) | sections
        known = {
            name: self.surveys[keys["file"]] for name, keys in sections.items() if keys.get("file") in self.surveys
        }
        found: dict[str, list[str]] = {}
        for name, survey in known.items():
            others = {column for other, theirs in known.items() if other != name for column in theirs.table.columns}
            columns = list(survey.values if numeric else survey.table.columns)
            for tallied in as_list(sections[name].get("tally", [])) if numeric else ():
                values = survey.table.coded(tallied)[0] if tallied in survey.table.columns else ()
                columns += [ROWS, *(f"{tallied}={value}" for value in values if value)]
            plain = name == "" or (name == "districts" and "" not in known)
            found.setdefault(survey.file, []).extend(c if plain or c not in others else f"{name}:{c}" for c in columns)
        return {file: list(dict.fromkeys(columns)) for file, columns in found.items()}

    def add_table(self, survey: Survey, join: Mapping[str, Any]) -> str:
        tables = self.sections.setdefault("tables", {})
        name = slug(PurePath(survey.file).stem, [*tables, "districts"])
        tables[name] = {"file": survey.file, **survey.options, **join}
        self.unused.pop(survey.file, None)
        return name

    def add_indicator(self, path: str, column: str, label: str = "") -> None:
        """At a path of the book's list, or under a tree's name with a `label` of one's own."""
        book, node = book_indicators(), self.sections.setdefault("criteria", {})
        if path in book and book[path].direction:
            *groups, name = path.split(".")
            for depth, group in enumerate(groups, 1):
                entry = book.get(".".join(groups[:depth]))
                node = node.setdefault(group, {"label": entry.label} if entry else {})
            node[name] = {"label": book[path].label, "column": column, "direction": book[path].direction}
        elif path in ("displacement", "shelter_seeking", "health"):
            label, node = label.strip() or column.rpartition(":")[2], node.setdefault(path, {})
            node[slug(label, [*node, *spec.INDICATOR], "indicator")] = {
                "label": label,
                "column": column,
                "direction": "higher",
            }
        else:
            raise StudyError("Choose what the indicator is, from the list.")

    def indicators(self) -> dict[tuple[str, ...], dict[str, Any]]:
        def walk(path: tuple[str, ...], node: dict[str, Any]) -> Iterable[tuple[tuple[str, ...], dict[str, Any]]]:
            if "column" in node:
                yield path, node
            for name, child in node.items():
                if isinstance(child, dict) and name not in spec.INDICATOR:
                    yield from walk((*path, name), child)

        return dict(walk(("criteria",), self.sections.get("criteria", {})))

    def get(self, path: Sequence[str]) -> Any:
        node: Any = self.sections
        for name in path:
            node = node.get(name) if isinstance(node, dict) else None
        return node

    def put(self, path: Sequence[str], value: Any) -> None:
        """Set a key, or with an empty value remove it, and any group of criteria that it leaves empty."""
        node = self.sections
        for name in path[:-1]:
            node = node.setdefault(name, {})
        if value not in ("", [], {}, None):
            node[path[-1]] = value
            return
        node.pop(path[-1], None)
        if path[1:] and (not node or (path[0] == "criteria" and set(node) <= {"label"})) and path[-2] != "damage":
            self.put(path[:-1], None)
