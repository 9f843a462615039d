"""A shapefile's several files, and the encoding of its table."""

import codecs
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from shelterwise.io.tables.encodings import guess_notice, is_guess, ranked_pages
from shelterwise.io.tables.offline import companions
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError

AS_BYTES = "ISO-8859-1"  # it gives each byte as one letter, to be decoded here
_HEAD_BYTES = 32
_LANGUAGE_AT = 29  # in a .dbf file
_UNINFORMATIVE = (b"", b"\0", b"\x03", b"\x57")  # none, and the two that programs write whatever the text is
_SHORTEST_CUT = 10  # bytes, to which a column's name is cut

Parts = Mapping[str, bytes]


def parts_of(path: Path, stem: str) -> Parts:
    """The first bytes of the files of this name, by suffix: in a zip file, in a folder, or beside `path`."""
    parts = {}
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            for member in archive.namelist():
                if PurePosixPath(member).stem.casefold() == stem.casefold():
                    with archive.open(member) as file:
                        parts[PurePosixPath(member).suffix.lower()] = file.read(_HEAD_BYTES)
        return parts
    for part in path.iterdir() if path.is_dir() else (path, *companions(path)):
        if part.stem.casefold() == stem.casefold() and part.is_file():
            with part.open("rb") as file:
                parts[part.suffix.lower()] = file.read(_HEAD_BYTES)
    return parts


def check_parts(parts: Parts, stem: str, name: str, options: Mapping[str, Any]) -> list[Notice]:
    """Only a section of a study that names no key can make do with bare shapes."""
    wanted = (".shx", ".dbf") if "crs" in options else (".shx", ".dbf", ".prj")
    lacking = [stem + suffix for suffix in wanted if suffix not in parts]
    needs_table = "file" not in options or "id" in options or "key" in options
    if ".shx" not in parts or (".dbf" not in parts and needs_table):
        raise StudyError.of("geometry.lacks_parts", file=name, parts=lacking)
    return [] if ".dbf" in parts else [Notice.of("doubtful", "geometry.lacks_parts", file=name, parts=[f"{stem}.dbf"])]


def is_ours_to_decode(parts: Parts, encoding: str | None) -> bool:
    """GDAL knows code pages by other names than Python, and takes an unlabelled table for Western European."""
    if ".dbf" not in parts:
        return False
    if encoding:
        try:
            return b"a".decode(encoding) == "a"
        except (LookupError, ValueError):
            return False
    language = parts.get(".dbf", b"")[_LANGUAGE_AT : _LANGUAGE_AT + 1]
    return not parts.get(".cpg", b"").strip() and language in _UNINFORMATIVE


def decoded(table: Table, encoding: str | None) -> Table:
    """A table that was read `AS_BYTES`, in the given encoding or else in the likeliest."""
    texts = (cells for cells in table.columns.values() if cells.dtype == object)
    cells = dict.fromkeys(cell for cells in (*texts, table.columns) for cell in cells if isinstance(cell, str))
    raw = {cell: cell.encode(AS_BYTES) for cell in cells if not cell.isascii()}
    pages = (encoding,) if encoding else _pages(list(raw.values()))
    spelt = {cell: _text(piece, pages[0], "replace") for cell, piece in raw.items()}
    columns = {
        spelt.get(column, column).strip(): (
            np.array([spelt.get(cell, cell) for cell in cells], object) if cells.dtype == object else cells
        )
        for column, cells in table.columns.items()
    }
    table = table.with_columns(columns)
    if encoding or not is_guess(pages[0]):
        return table
    return replace(table, encodings=pages).noting(guess_notice(table.name, pages[0], spelt.values()))


def _text(piece: bytes, page: str, errors: str = "strict") -> str:
    """A long cell may have been cut in the middle of a letter."""
    return codecs.getincrementaldecoder(page)(errors).decode(piece, final=len(piece) < _SHORTEST_CUT)


def _pages(pieces: Sequence[bytes]) -> tuple[str, ...]:
    def read(page: str) -> str:
        try:
            return "".join(_text(piece, page) for piece in pieces)
        except UnicodeError:
            return ""

    if not pieces or not read("utf-8").isascii():
        return ("utf-8",)
    return tuple(filter(read, ranked_pages(pieces)))
