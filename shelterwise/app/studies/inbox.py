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
from shelterwise.io.proposal.propose import SIDECARS
from shelterwise.io.study import STUDY_FILE, confined_to, reader_in
from shelterwise.io.tables.readers import READERS
from shelterwise.io.tables.table import Table
from shelterwise.messages import StudyError

MOST_FILES = 50
MOST_BYTES = 2_000_000_000
PIECE_BYTES = 1_500_000  # as base64, half of what a websocket message may hold
ABANDONED_SECONDS = 86_400
_MAPS = (".geojson", ".json", ".gpkg", ".zip", ".shp", ".kml", ".gml", ".fgb")
SUFFIXES = (*filter(None, READERS), *_MAPS, *SIDECARS, ".xml", ".toml")


def safe_name(given: str) -> str:
    """A name that is one plain file on any system, and means nothing special to GDAL."""
    path = PurePath(re.sub(r'[<>:"|?*!{}]', "_", PureWindowsPath(unicodedata.normalize("NFC", given)).name))
    stem, suffix = "".join(filter(str.isprintable, path.stem)).strip(". "), path.suffix.lower()
    if suffix not in SUFFIXES:
        raise StudyError(
            f"{stem[:80]}{suffix[:10] if suffix.isprintable() else ''} is not a kind of file that can be read. "
            "Save a table as CSV or xlsx, and a map as GeoPackage, GeoJSON or a zipped shapefile."
        )
    stem = stem.encode()[:150].decode(errors="ignore") or "file"
    is_device = stem.partition(".")[0].rstrip().lower() in DEVICES
    return STUDY_FILE if suffix == ".toml" else ("_" if is_device else "") + stem + suffix


@dataclass
class Transfer:
    """`number` is how the browser knows the file."""

    name: str
    size: int
    number: int
    received: int = 0

    @property
    def end_of_piece(self) -> int:
        return min(self.size, self.received + PIECE_BYTES)


class Inbox:
    """`beside` is the folder of the study that the files will join, whose own names they must leave alone."""

    def __init__(self, library: Path, beside: Path | None = None) -> None:
        self.sizes: dict[str, int] = {}
        self.coming: list[Transfer] = []
        self._parent, self._beside = library / ".incoming", beside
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
            raise StudyError(f"{name} is empty.")
        if name == STUDY_FILE and self._beside:
            raise StudyError("A study file is not a damage report. Add it as a new study.")
        limits.check_size(name, size, limits.STUDY_FILE_BYTES if name == STUDY_FILE else limits.FILE_BYTES)
        others = [size for other, size in self.sizes.items() if other != name] + [file.size for file in self.coming]
        if len(others) >= MOST_FILES:
            raise StudyError(f"{name} is left out: a study takes up to {MOST_FILES} files.")
        limits.check_size(f"With {name}, the study", sum(others) + size, MOST_BYTES)
        with _storing(name):
            if 2 * (sum(others) + size) > shutil.disk_usage(self.folder).free:  # saving copies them
                raise StudyError(f"There is no room on the disk for {name}.")
        self.coming.append(Transfer(name, size, number))

    def _own_name(self, name: str) -> str:
        path, number = PurePath(name), 1
        while self._beside and name != STUDY_FILE and (self._beside / on_disk(name)).exists():
            name = f"{path.stem}-{(number := number + 1)}{path.suffix}"
        # Some disks do not tell upper from lower case.
        return next((other for other in self.sizes if other.casefold() == name.casefold()), name)

    def receive(self, piece: str) -> None:
        """The next piece of the first file that is coming. A file shows in `folder` only once it is whole."""
        file = self.coming.pop(0)
        content = b""
        with contextlib.suppress(binascii.Error, ValueError):
            content = base64.b64decode(piece)
        if file.received + len(content) != file.end_of_piece:
            raise StudyError(f"{file.name} did not arrive whole. Close it in other programs, and add it again.")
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
        folder, names = self.folder, set(self.sizes)
        own = reader_in(folder, confined_to(folder))

        def read(name: str, options: Mapping[str, Any], expected: Sequence[str]) -> Table:
            try:
                if name.removeprefix("./") in names:
                    return own(name, options, expected)
                if otherwise:
                    return otherwise(name, options, expected)
            except StudyError as error:  # viewers are not told the server's paths
                texts = (text.replace(str(folder), "your files") for text in error.problems)
                raise StudyError(*(text.replace(str(self._beside or folder), "the study") for text in texts)) from error
            raise StudyError(f"'{name}' is not among your files. Add it, and name it without a folder.")

        return read

    def close(self) -> None:
        if self._root:
            shutil.rmtree(self._root, ignore_errors=True)


@contextlib.contextmanager
def _storing(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StudyError(f"{name} cannot be stored in the studies’ folder: {error.strerror}.") from error


def _sweep(parent: Path) -> None:
    """Remove what a server left behind when it was stopped."""
    for folder in parent.iterdir():
        with contextlib.suppress(OSError):
            if time.time() - folder.stat().st_mtime > ABANDONED_SECONDS:
                shutil.rmtree(folder)
