"""Excel and OpenDocument workbooks: one sheet, or several stacked."""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from shelterwise.io import limits
from shelterwise.io.tables.grids import find_header, table_from_rows
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.keys import fold
from shelterwise.io.tables.stacking import stack
from shelterwise.io.tables.table import Table
from shelterwise.messages import Message, Notice, StudyError, suggestion

_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c\b[^<>]*?) t="e"')
_ODS_ERROR_CELL = re.compile(rb'<table:table-cell\b[^<>]*calcext:value-type="error"[^<>]*>')
_ODS_VALUE = re.compile(rb' (?:office|calcext):(?:string-)?value(?:-type)?="[^"]*"')


def read_workbook(content: bytes, name: str, options: Mapping[str, Any], expected: Sequence[str]) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        limits.check_sheets(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(_errors_as_text(content)))
        named = [_named_sheet(book.sheet_names, name, sheet) for sheet in as_list(options.get("sheet", []))]
        sheets = {sheet: book.get_sheet_by_name(sheet) for sheet in book.sheet_names}
        grids = {sheet: sheets[sheet].to_python(skip_empty_area=False) for sheet in named or sheets}
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise StudyError.of("table.unreadable_workbook", file=name, reason=str(error)) from error

    def read(sheet: str, shown: str) -> Table:
        return table_from_rows(shown, grids[sheet], expected, options.get("skip", 0), "lenient" in options)

    if isinstance(options.get("sheet"), list | tuple):
        expected = [column for column in expected if fold(column) != "sheet"]
        parts = {sheet: read(sheet, Message("table.sheet_of_file", file=name, sheet=sheet)) for sheet in grids}
        table = stack(name, parts, "sheet")
        table = replace(table, form="workbook, sheets " + ", ".join(f"'{sheet}'" for sheet in parts))
    else:
        fitting = [sheet for sheet, grid in grids.items() if find_header(grid, expected) is not None]
        sheet = fitting[0] if fitting else max(grids, key=lambda sheet: _figures_in(grids[sheet]))
        table = replace(read(sheet, name), sheet=sheet, form=f"workbook, sheet '{sheet}'")
        if others := fitting[1:]:
            table = table.noting(Notice.of("doubtful", "table.several_sheets", file=name, sheet=sheet, others=others))
    used = [about for about in book.sheets_metadata if sheets[about.name].height]
    hidden = tuple(about.name for about in used if about.visible != SheetVisibleEnum.Visible)
    return replace(table, sheets=tuple(about.name for about in used), hidden_sheets=hidden)


def _errors_as_text(content: bytes) -> bytes:
    """Calamine reads `#DIV/0!` as a blank, which `blank` would then fill. As text, it is treated as in a CSV file."""
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        sheets = (book.read(part) for part in book.namelist() if part.startswith(("xl/worksheets/", "content.xml")))
        if not any(b' t="e"' in sheet or b'value-type="error"' in sheet for sheet in sheets):
            return content
        mended = io.BytesIO()
        with zipfile.ZipFile(mended, "w") as copy:
            for part in book.namelist():
                copy.writestr(part, _ODS_ERROR_CELL.sub(_as_text, _ERROR_CELL.sub(rb'\1 t="str"', book.read(part))))
    return mended.getvalue()


def _as_text(cell: re.Match[bytes]) -> bytes:
    return _ODS_VALUE.sub(b"", cell[0]).replace(b"-cell", b'-cell office:value-type="string"', 1)


def _figures_in(grid: Sequence[Sequence[Any]]) -> tuple[int, bool]:
    """A sheet of notes often stands before the data."""
    return sum(isinstance(cell, float) for row in grid[:1000] for cell in row), bool(grid)


def _named_sheet(sheets: list[str], name: str, wanted: str | int) -> str:
    for spell in (str, fold):
        for sheet in sheets:
            if spell(sheet) == spell(str(wanted)):
                return sheet
    raise StudyError.of("table.no_sheet", file=name, sheet=wanted, suggestion=suggestion(wanted, sheets))
