"""The files that one tab has sent. They come piece by piece over its websocket, which has proved who is sending."""

import base64
import binascii
import contextlib
import re
import shutil
import tempfile
import time
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from shelterwise.filenames import DEVICES, on_disk
from shelterwise.io import limits
from shelterwise.io.joins.linking import Reader
from shelterwise.io.proposal.files.intake import SIDECARS
from shelterwise.io.study import STUDY_FILE, confined_to, reader_in
from shelterwise.io.tables.readers import READERS
from shelterwise.io.tables.table import Table
from shelterwise.messages import Message, StudyError

MOST_FILES = 50
MOST_BYTES = 2_000_000_000
PIECE_BYTES = 1_500_000  # as base64, half of what a websocket message may hold
ABANDONED_SECONDS = 86_400
_MAPS = (".geojson", ".json", ".gpkg", ".zip", ".shp", ".kml", ".gml", ".fgb")
SUFFIXES = (*filter(None, READERS), *_MAPS, *SIDECARS, ".xml", ".toml")


def safe_name(given: str) -> str:
    """A name that is one plain file on any system, and means nothing special to GDAL."""
    path = PurePath(re.sub(r'[<>:"|?*!{}]', "_", PureWindowsPath(unicodedata.normalize("NFC", given)).name))
    stem = "".join(filter(str.isprintable, path.stem)).strip(". ")
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise StudyError.of("new_study.unknown_suffix", file=stem[:80] + (suffix[:10] if suffix.isprintable() else ""))
    if suffix == ".toml":
        return STUDY_FILE
    stem = stem.encode()[:150].decode(errors="ignore") or "file"
    is_device = stem.partition(".")[0].rstrip().lower() in DEVICES
    return f"_{stem}{suffix}" if is_device else stem + suffix


@dataclass
class Transfer:
    """A file on its way from the browser. `number` is how the browser knows the file."""

    name: str
    size: int
    number: int
    received: int = 0

    @property
    def end_of_piece(self) -> int:
        return min(self.size, self.received + PIECE_BYTES)


class Inbox:
    """The files that one tab has sent, in a folder of their own.

    `beside` is the folder of the study that they will join, whose files' names they must leave alone.
    """

    def __init__(self, library: Path, beside: Path | None = None) -> None:
        self.sizes: dict[str, int] = {}
        self.coming: list[Transfer] = []
        self._parent = library / ".incoming"
        self._beside = beside
        self._root: Path | None = None

    @property
    def folder(self) -> Path:
        if self._root is None:
            self._parent.mkdir(parents=True, exist_ok=True)
            _sweep(self._parent)
            self._root = Path(tempfile.mkdtemp(dir=self._parent))
            (self._root / "files").mkdir()
        return self._root / "files"

    def expect(self, given: str, size: int, number: int) -> None:
        """Refuses a file before any of it is sent. One with the name of an earlier file takes its place."""
        name = self._own_name(safe_name(given))
        if size <= 0:
            raise StudyError.of("new_study.empty_file", file=name)
        if name == STUDY_FILE and self._beside:
            raise StudyError.of("new_study.study_as_report")
        limits.check_size(name, size, limits.STUDY_FILE_BYTES if name == STUDY_FILE else limits.FILE_BYTES)
        others = [size for other, size in self.sizes.items() if other != name] + [file.size for file in self.coming]
        if len(others) >= MOST_FILES:
            raise StudyError.of("new_study.one_file_too_many", file=name, most=MOST_FILES)
        limits.check_size(Message("new_study.study_with_file", file=name), sum(others) + size, MOST_BYTES)
        with _storing(name):
            if 2 * (sum(others) + size) > shutil.disk_usage(self.folder).free:  # saving copies them
                raise StudyError.of("new_study.disk_full", file=name)
        self.coming.append(Transfer(name, size, number))

    def _own_name(self, name: str) -> str:
        path = PurePath(name)
        number = 1
        while self._beside and name != STUDY_FILE and (self._beside / on_disk(name)).exists():
            number += 1
            name = f"{path.stem}-{number}{path.suffix}"
        # Some disks do not tell upper from lower case.
        return next((other for other in self.sizes if other.casefold() == name.casefold()), name)

    def receive(self, piece: str) -> None:
        """The next piece of the first file that is coming. A file shows in `folder` only once it is whole."""
        file = self.coming.pop(0)
        content = b""
        with contextlib.suppress(binascii.Error, ValueError):
            content = base64.b64decode(piece)
        if file.received + len(content) != file.end_of_piece:
            raise StudyError.of("new_study.cut_short", file=file.name)
        with _storing(file.name):
            part = self.folder.with_name("part")
            with part.open("ab" if file.received else "wb") as sink:
                sink.write(content)
            file.received += len(content)
            if file.received < file.size:
                self.coming.insert(0, file)
            else:
                part.replace(self.folder / on_disk(file.name))
                self.sizes[file.name] = file.size

    def remove(self, name: str) -> None:
        if self.sizes.pop(name, None) is not None:
            with _storing(name):
                (self.folder / on_disk(name)).unlink(missing_ok=True)

    def reader(self, otherwise: Reader | None = None) -> Reader:
        """Reads the files that are here now, by their exact names. Any other is refused, or left to `otherwise`."""
        names = set(self.sizes)
        read_sent = reader_in(self.folder, confined_to(self.folder))
        hidden = {self.folder: Message("new_study.sent_folder")}
        if self._beside:
            hidden[self._beside] = Message("new_study.study_folder")

        def read(name: str, options: Mapping[str, Any], expected: Sequence[str]) -> Table:
            try:
                if name.removeprefix("./") in names or (options.get("matching") and not otherwise):
                    return read_sent(name, options, expected)
                if otherwise:
                    return otherwise(name, options, expected)
            except StudyError as error:  # viewers are not told the server's paths
                raise StudyError(*_without_paths(error.problems, hidden)) from error
            raise StudyError.of("new_study.not_sent", file=name)

        return read

    def close(self) -> None:
        if self._root:
            shutil.rmtree(self._root, ignore_errors=True)


def _without_paths(value: Any, hidden: Mapping[Path, Message]) -> Any:
    """A message, or a field of one, with words in place of each hidden folder's path."""
    if isinstance(value, Message):
        message = Message(value.code, **{name: _without_paths(item, hidden) for name, item in value.fields.items()})
        for place in reversed(value.places):
            message = message.at(_without_paths(place, hidden))
        return message
    if type(value) in (list, tuple):
        return [_without_paths(item, hidden) for item in value]
    for folder, words in hidden.items():
        if str(folder) in str(value):
            value = str(value).replace(str(folder), words)
    return value


@contextlib.contextmanager
def _storing(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StudyError.of("new_study.cannot_store", file=name, reason=error.strerror) from error


def _sweep(parent: Path) -> None:
    """Remove what a server left behind when it was stopped."""
    for folder in parent.iterdir():
        with contextlib.suppress(OSError):
            if time.time() - folder.stat().st_mtime > ABANDONED_SECONDS:
                shutil.rmtree(folder)
