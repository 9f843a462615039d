"""Work that is not saved yet, kept on disk so that it outlives its tab and the server.

Each has a folder in `.incoming`, with the files that were sent, `work.json`, and the study file that it began from.
"""

import contextlib
import json
import re
import shutil
import time
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path

from shelterwise.io.folders.disk import write_whole

FORMAT = 1
KEPT_DAYS = 14
_INCOMING = ".incoming"
_RECORD = "work.json"
_BASE = "base.toml"


@dataclass(frozen=True)
class Snapshot:
    """The state of some work: the choices as JSON, and which copy of each file is in use."""

    choices: str
    files: dict[str, int]


@dataclass
class Unfinished:
    """Some work as it is stored. `study` is the address of the one that it changes. The last step is the present."""

    key: str
    owner: str
    study: str = ""
    adds_report: bool = False
    title: str = ""
    steps: list[Snapshot] = field(default_factory=list)
    touched: float = 0

    @property
    def when(self) -> datetime:
        return datetime.fromtimestamp(self.touched)


def folder_of(library: Path, key: str) -> Path:
    return library / _INCOMING / key


def store(library: Path, work: Unfinished, base: bytes | None) -> None:
    folder = folder_of(library, work.key)
    if base is not None and base != base_of(library, work.key):
        write_whole(folder / _BASE, base, wait=False)
    work.touched = time.time()
    write_whole(folder / _RECORD, json.dumps({"format": FORMAT} | asdict(work)).encode(), wait=False)


def base_of(library: Path, key: str) -> bytes | None:
    try:
        return (folder_of(library, key) / _BASE).read_bytes()
    except OSError:
        return None


def stored(library: Path, key: str, owner: str) -> Unfinished | None:
    """None if there is no such work of theirs, or a newer release stored it."""
    if not re.fullmatch("[0-9a-f]{16}", key):
        return None
    try:
        record = json.loads((folder_of(library, key) / _RECORD).read_bytes())
        if record.pop("format") != FORMAT or record["owner"] != owner:
            return None
        return Unfinished(**record | {"key": key, "steps": [Snapshot(**step) for step in record["steps"]]})
    except (OSError, ValueError, KeyError, TypeError):
        return None


def all_of(library: Path, owner: str) -> list[Unfinished]:
    """The latest first."""
    found = (stored(library, folder.name, owner) for folder in (library / _INCOMING).glob("*"))
    return sorted(filter(None, found), key=lambda work: -work.touched)


def sweep(library: Path) -> None:
    """Remove anyone's work that has lain too long."""
    for folder in (library / _INCOMING).glob("*"):
        with contextlib.suppress(OSError):
            if time.time() - folder.stat().st_mtime > KEPT_DAYS * 86_400:
                shutil.rmtree(folder)


def discard(library: Path, key: str) -> None:
    shutil.rmtree(folder_of(library, key), ignore_errors=True)
