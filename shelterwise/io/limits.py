"""Limits on input, far above real use. Past one, the answer is a quick refusal and not a frozen machine."""

import io
import re
import zipfile

from shelterwise.io.offline import refuse_entities
from shelterwise.messages import StudyError

FILE_BYTES = 1_000_000_000
UNZIPPED_BYTES = 2_000_000_000
STUDY_FILE_BYTES = 5_000_000
ROWS = 5_000_000
SHEET_CELLS = 100_000_000
TREE_DEPTH = 50


def check_size(name: str, size: int, most: int = FILE_BYTES) -> None:
    if size > most:
        raise StudyError(f"{name} takes {size / 1e6:,.0f} MB, and the limit is {most / 1e6:,.0f} MB. Cut it down.")


def check_rows(name: str, rows: int) -> None:
    if rows > ROWS:
        raise StudyError(f"{name} has {rows:,} rows, and the limit is {ROWS:,}. Sum it by district first.")


def check_archive(name: str, content: bytes) -> None:
    """Workbooks are zip archives too, and a small one can unpack to fill the memory."""
    if content.startswith(b"PK\x03\x04"):
        try:
            size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        except zipfile.BadZipFile as error:
            raise StudyError(f"{name} is damaged or was not copied whole. Save or copy it again.") from error
        check_size(f"{name}, unzipped,", size, UNZIPPED_BYTES)


def check_sheets(name: str, content: bytes) -> None:
    """A sheet is read as a full rectangle, so one stray cell in its far corner would take all the memory there is."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        for part in (part for part in book.namelist() if part.endswith(".xml")):
            text = book.read(part)
            refuse_entities(name, text[:65_536])
            if wide := set(re.findall(rb""" r=["']([A-Z]{2,3})\d""", text)):
                last = max(wide, key=lambda letters: (len(letters), letters))
                columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
                rows = max(map(int, re.findall(rb""" r=["'][A-Z]{1,3}(\d+)""", text)))
                if rows * columns > SHEET_CELLS:
                    raise StudyError(
                        f"{name} has a sheet that reaches column {last.decode()} and row {rows:,}, past the limit of "
                        f"{SHEET_CELLS:,} cells. Delete the stray cells, or copy the table to a new workbook."
                    )
