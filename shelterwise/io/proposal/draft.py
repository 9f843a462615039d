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
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.vocabulary import book_indicators
from shelterwise.io.tables.keyed import ROWS, as_list
from shelterwise.io.tables.keys import fold
from shelterwise.io.tables.table import Table
from shelterwise.messages import Message, StudyError
from shelterwise.models.study import TREES

_AFFECTS_READING = (
    "whole",
    "matching",
    "lenient",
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
    "pivot",
)
_AFFECTS_SUMS = ("missing", "blank")  # a pivot may add cells up as it reads


def slug(text: str, taken: Iterable[str] = (), otherwise: str = "table") -> str:
    """A short name of plain letters, safe as a key and as a folder, that is not among those `taken`."""
    words = re.findall("[a-z0-9]+", " ".join(map(fold, re.split(r"[\W_]+", text))))
    stem = "_".join(words)[:40].strip("_") or otherwise
    taken = set(taken)
    return next(name for name in (stem, *(f"{stem}_{n}" for n in range(2, len(taken) + 3))) if name not in taken)


def remembering(read: Reader) -> Reader:
    """A reader that keeps its tables, as a draft is checked after every change and its files stay the same."""
    tables: dict[str, Table] = {}

    def cached(name: str, options: Mapping[str, Any], expected: Sequence[str]) -> Table:
        affecting = (*_AFFECTS_READING, *_AFFECTS_SUMS) if "pivot" in options else _AFFECTS_READING
        reading = {key: options[key] for key in affecting if key in options}
        key = json.dumps([name, expected, reading], default=str)
        if key not in tables:
            if len(tables) > 30:
                tables.clear()
            tables[key] = read(name, options, expected)
        return tables[key]

    return cached


@dataclass
class Draft:
    """A study's sections while they are proposed and edited. `unused` says why a file is in none of them."""

    sections: dict[str, Any]
    profiles: dict[str, FileProfile] = field(default_factory=dict)
    unused: dict[str, Message] = field(default_factory=dict)

    def check(self, read: Reader) -> Findings:
        return assemble(self.sections, read, Findings())

    def copy(self) -> "Draft":
        return Draft(deepcopy(self.sections), dict(self.profiles), dict(self.unused))

    @property
    def table_sections(self) -> dict[str, dict[str, Any]]:
        """The sections of the files that any value can draw on, by their table's name."""
        return {"districts": self.sections.get("districts", {}), **self.sections.get("tables", {})}

    @property
    def joined(self) -> dict[str, FileProfile]:
        return self._profiles_of(self.table_sections)

    def _profiles_of(self, sections: Mapping[str, Mapping[str, Any]]) -> dict[str, FileProfile]:
        return {
            name: self.profiles[keys["file"]] for name, keys in sections.items() if keys.get("file") in self.profiles
        }

    def file_sections(self) -> dict[tuple[str, ...], dict[str, Any]]:
        """The sections that may name a file, by their path."""
        found: dict[tuple[str, ...], dict[str, Any]] = {("districts",): self.sections.get("districts", {})}
        for kind in ("tables", "scenarios"):
            found |= {(kind, name): keys for name, keys in self.sections.get(kind, {}).items()}
        return found

    def key_of(self, table: str) -> tuple[str, ...]:
        path = ("districts", "id") if table == "districts" else ("tables", table, "key")
        return tuple(as_list(self.get(path) or []))

    def columns(self, numeric: bool, scenario: Mapping[str, Any] | None = None) -> dict[str, list[str]]:
        """For each file, its columns as a value must name them. A scenario's own file comes first."""
        sections: dict[str, Mapping[str, Any]] = {"": scenario} if scenario and "file" in scenario else {}
        sections |= self.table_sections
        known = self._profiles_of(sections)
        found: dict[str, list[str]] = {}
        for name, profile in known.items():
            others = {column for other, theirs in known.items() if other != name for column in theirs.table.columns}
            columns = list(profile.values if numeric else profile.table.columns)
            for tallied in as_list(sections[name].get("tally", [])) if numeric else ():
                values = profile.table.coded(tallied)[0] if tallied in profile.table.columns else ()
                columns += [ROWS, *(f"{tallied}={value}" for value in values if value)]
            plain = name == "" or (name == "districts" and "" not in known)
            found.setdefault(profile.file, []).extend(c if plain or c not in others else f"{name}:{c}" for c in columns)
        return {file: list(dict.fromkeys(columns)) for file, columns in found.items()}

    def add_table(self, profile: FileProfile, join: Mapping[str, Any]) -> str:
        tables = self.sections.setdefault("tables", {})
        name = slug(PurePath(profile.file).stem, [*tables, "districts"])
        tables[name] = {"file": profile.file, **profile.options, **join}
        self.unused.pop(profile.file, None)
        return name

    def add_indicator(self, path: str, column: str, label: str = "") -> None:
        """At a path of the book's list, or under a tree's name with a `label` of one's own."""
        book = book_indicators()
        node = self.sections.setdefault("criteria", {})
        if path in book and book[path].direction:
            *groups, name = path.split(".")
            for depth, group in enumerate(groups, 1):
                entry = book.get(".".join(groups[:depth]))
                node = node.setdefault(group, {"label": entry.label} if entry else {})
            node[name] = {"label": book[path].label, "column": column, "direction": book[path].direction}
        elif path in TREES:
            label = label.strip() or column.rpartition(":")[2]
            tree = node.setdefault(path, {})
            name = slug(label, [*tree, *spec.INDICATOR], "indicator")
            tree[name] = {"label": label, "column": column, "direction": "higher"}
        else:
            raise StudyError.of("proposal.unknown_indicator")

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
        is_empty = not node or (path[0] == "criteria" and set(node) <= {"label"})
        if len(path) > 1 and is_empty and path[-2] != "damage":
            self.put(path[:-1], None)
