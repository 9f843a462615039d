"""Limits on input, far above real use. Past one, the answer is a quick refusal and not a frozen machine."""

import io
import re
import zipfile

from shelterwise.io.tables.offline import refuse_entities
from shelterwise.messages import StudyError

FILE_BYTES = 1_000_000_000
UNZIPPED_BYTES = 2_000_000_000
STUDY_FILE_BYTES = 5_000_000
ROWS = 5_000_000
SHEET_CELLS = 100_000_000
TREE_DEPTH = 50
REPORTS = 2_000
DISTRICT_REPORTS = 2_000_000  # reports times districts
OPEN_DOCUMENT_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>")
_NEAR = (99_999, 702)  # five digits, and two letters
_FAR_CELL = re.compile(rb"""r=["'](?:[A-Za-z]{3,9}\d|[A-Za-z]{0,2}+\d{6})""")
_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["'](\d{1,18})""")


def check_size(name: str, size: int, most: int = FILE_BYTES) -> None:
    if size > most:
        raise StudyError.of("limit.size", file=name, megabytes=size / 1e6, most=most / 1e6)


def check_unzipped_size(name: str, size: int) -> None:
    if size > UNZIPPED_BYTES:
        raise StudyError.of("limit.unzipped_size", file=name, megabytes=size / 1e6, most=UNZIPPED_BYTES / 1e6)


def check_rows(name: str, rows: int) -> None:
    if rows > ROWS:
        raise StudyError.of("limit.rows", file=name, count=rows, most=ROWS)


def check_cells(name: str, rows: int, columns: int) -> None:
    if rows * columns > SHEET_CELLS:
        raise StudyError.of("limit.cells", file=name, rows=rows, columns=columns, most=SHEET_CELLS)


def check_report_files(count: int) -> None:
    if count > REPORTS:
        raise StudyError.of("limit.report_files", count=count, most=REPORTS)


def check_report_rows(count: int) -> None:
    if count > ROWS:
        raise StudyError.of("limit.report_rows", most=ROWS)


def check_reports(count: int, districts: int) -> None:
    most = min(REPORTS, DISTRICT_REPORTS // districts)
    if count > most:
        raise StudyError.of("limit.reports", count=count, districts=districts, most=most)


def check_archive(name: str, content: bytes) -> None:
    """Workbooks are zip archives too, and a small one can unpack to fill the memory."""
    if content.startswith(b"PK\x03\x04"):
        try:
            size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        except zipfile.BadZipFile as error:
            raise StudyError.of("limit.damaged_archive", file=name) from error
        check_unzipped_size(name, size)


def check_sheets(name: str, content: bytes) -> None:
    """A sheet is read as a full rectangle, so one stray cell in its far corner would take all the memory there is."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        for part in book.namelist():
            text = book.read(part)
            if part.endswith(".bin"):
                rows, columns = _binary_reach(text)
            else:
                refuse_entities(name, text[:65_536])
                rows, columns = _open_document_reach(text) if part == "content.xml" else _excel_reach(text)
            if rows > ROWS + 1 or rows * columns > SHEET_CELLS:
                raise StudyError.of(
                    "limit.sheet", file=name, row=rows, column=columns, most_rows=ROWS, most_cells=SHEET_CELLS
                )


def _excel_reach(sheet: bytes) -> tuple[int, int]:
    if not _FAR_CELL.search(sheet) and _NEAR[0] <= ROWS and _NEAR[0] * _NEAR[1] <= SHEET_CELLS:
        return _NEAR  # a bound is ten times quicker to find
    letters = set(re.findall(rb"""\sr=["']([A-Za-z]{1,9})\d""", sheet))
    last = max(letters, key=lambda column: (len(column), column.upper()), default=b"").upper()
    columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
    return max(map(int, set(re.findall(rb"""\sr=["'][A-Za-z]{0,9}(\d{1,18})""", sheet))), default=0), columns


def _binary_reach(sheet: bytes) -> tuple[int, int]:
    """An xlsb sheet starts with its range, in the record BrtWsDim."""
    found = re.match(rb"(?s)\x81\x01\x00.{0,200}?\x94\x01\x10.{4}(.{4}).{4}(.{4})", sheet)
    return (int.from_bytes(found[1], "little") + 1, int.from_bytes(found[2], "little") + 1) if found else (0, 0)


def _open_document_reach(book: bytes) -> tuple[int, int]:
    """Rows and cells say how often they repeat. Empty ones after the last value are padding, and cost nothing."""
    row = column = rows = columns = 0
    for kind, attributes in OPEN_DOCUMENT_TAG.findall(book):
        found = _REPEATS.search(attributes) if b"-repeated" in attributes else None
        repeats = int(found[1]) if found else 1
        if kind == b"table":
            row = 0
        elif kind == b"table-row":
            row += repeats
            column = 0
        else:
            column += repeats
            if b"value" in attributes:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns
