"""Write tests/io/proposal/workbooks/: invented damage returns, as LibreOffice saves them. Needs `soffice` on PATH.

They are drafted with openpyxl. LibreOffice then works out their formulas and saves them in its own way.
"""

import datetime
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import openpyxl
from openpyxl.worksheet.worksheet import Worksheet

FOLDER = Path(__file__).parents[1] / "tests" / "io" / "proposal" / "workbooks"
# Residents, homes, damaged, destroyed, dead and injured.
WARDS = {
    "Ashwick": (5200, 2100, 310, 85, 3, 28),
    "Dunford": (11800, 4500, 640, 40, 1, 14),
    "Fernleigh": (3100, 1250, 420, 230, 12, 61),
    "Larkhaven": (7600, 2900, 150, 12, 0, 6),
    "Millstead": (14300, 5600, 1210, 390, 16, 117),
    "Rushcombe": (2400, 980, 35, 0, 0, 2),
}
DATES = (datetime.date(2027, 3, 4), datetime.date(2027, 3, 6))


def merged(sheet: Worksheet) -> None:
    """A title, a date, two rows of headers, and formulas for the rows' numbers and for the totals."""
    sheet.append(["Westshire: earthquake damage by ward"])
    sheet.append(["As of", DATES[-1]])
    sheet.append([])
    sheet.append(["No.", "Ward", "Population", "Homes", "Homes affected", None, None, "Casualties"])
    sheet.append([None, None, None, None, "Damaged", "Destroyed", "Total", "Dead", "Injured"])
    for row, (name, figures) in enumerate(WARDS.items(), 6):
        sheet.append(["=ROW()-5", name, *figures[:4], f"=E{row}+F{row}", *figures[4:]])
    sheet.append(["Total", None, *(f"=SUM({column}6:{column}11)" for column in "CDEFGHI")])
    for cells in ("A1:I1", "A4:A5", "B4:B5", "C4:C5", "D4:D5", "E4:G4", "H4:I4", "A12:B12"):
        sheet.merge_cells(cells)
    for (cell,) in sheet["C6:C12"]:
        cell.number_format = "#,##0"


def rounds(sheet: Worksheet) -> None:
    """Two days' figures, whose names are formulas that point at a sheet of residents."""
    census = sheet.parent.create_sheet("Census")
    census.append(["Ward", "Population", "Homes"])
    for name, figures in WARDS.items():
        census.append([name, *figures[:2]])
    sheet.append(["Date", "Ward", "Damaged", "Destroyed", "Dead", "Injured"])
    for date in DATES:
        for row, figures in enumerate(WARDS.values(), 2):
            so_far = [count if date == DATES[-1] else count * 2 // 3 for count in figures[2:]]
            sheet.append([date, f"=Census!A{row}", *so_far])
            sheet.cell(sheet.max_row, 1).number_format = "dd/mm/yyyy"


def merged_dates(sheet: Worksheet) -> None:
    """The same, with one date beside each day's rows."""
    rounds(sheet)
    sheet.merge_cells("A2:A7")
    sheet.merge_cells("A8:A13")


def save(fill: Callable[[Worksheet], None], stem: str, suffixes: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        book = openpyxl.Workbook()
        book.active.title = "Damage"
        fill(book.active)
        draft = Path(scratch, f"{stem}.xlsx")
        book.save(draft)
        profile = f"-env:UserInstallation={Path(scratch, 'profile').as_uri()}"
        for suffix in suffixes:
            subprocess.run(
                ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", FOLDER, draft], check=True
            )


if __name__ == "__main__":
    save(merged, "merged", ["xlsx", "ods", "xls"])
    save(rounds, "rounds", ["xlsx"])
    save(merged_dates, "merged-dates", ["xlsx"])
