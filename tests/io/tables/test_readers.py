"""A table as people really save it gives the same result as a clean one."""

import csv
import io
import math
import re
import unicodedata

import pandas as pd
import pytest

import shelterwise as sw
from tests.io.books import workbook
from tests.messages import notice, refused
from tests.town import CENSUS, study_of

FILES = ("districts.csv", "census.csv", "damage.csv")


def header(text, change):
    first, rest = text.split("\n", 1)
    return f"{change(first)}\n{rest}"


def blanks(text):
    return "," * text.split("\n")[0].count(",")


FORMS = {
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1254")},
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "padded": lambda text: text.replace(",", " , "),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "header in capitals": lambda text: header(text, str.upper),
    "title and footnote": lambda text: f"Table 1, by code\n\n{text}\nSource: the census, 2021\n",
    "empty rows": lambda text: text.replace("\n", f"\n{blanks(text)}\n \n"),
    "rules": lambda text: header(text, lambda line: f"{line}\n{re.sub('[^,]', '-', line)}") + "=====\n",
    "pasted fence": lambda text: f"```csv\n{text}```\n",
    "total row": lambda text: f"{text}Total{blanks(text)}9\n",
    "header repeated": lambda text: text.replace("\nNA", f"\n{text.split()[0]}\nNA"),
    "row repeated": lambda text: text + text.splitlines()[-1],
    "ids from a spreadsheet": lambda text: text.replace("007", '="007"').replace("012", "'012").replace("110", "110.0"),
    "spaces in thousands": lambda text: re.sub(r",(\d)(\d{3})\b", ",\\1\xa0\\2", text),
    "commas in thousands": lambda text: re.sub(r",(\d)(\d{3})\b", r',"\1,\2"', text),
    "a polygon in a cell": lambda text: header(text, lambda line: f"{line},wkt")[:-1] + "," + "1 " * 100_000,
}


@pytest.mark.parametrize("form", FORMS)
def test_delimited_text(town, form):
    expected = town.assess().table
    for name in FILES:
        town.write(name, FORMS[form](town.read(name)))
    pd.testing.assert_frame_equal(town.assess().table, expected)


def cells(text):
    rows = csv.reader(io.StringIO(text))
    return [[float(cell) if re.fullmatch(r"0|0\.\d+|[1-9][\d.]*", cell) else cell for cell in row] for row in rows]


def test_workbooks_with_a_cover_sheet_titles_and_margins(town):
    expected = town.assess().table
    for name in FILES:
        rows = [["Table 1"], [], *([None, *row] for row in cells(town.read(name)))]
        town.write(f"{name}.xlsx", workbook(Cover=[["About these data"]], Data=rows))
        town.edit("study.toml", name, f"{name}.xlsx")
    pd.testing.assert_frame_equal(town.assess().table, expected)


def test_sheet(town):
    book = workbook(Old=cells(CENSUS), New=cells(CENSUS.replace("12.5", "99")))
    town.write("census.xlsx", book).edit("study.toml", "census.csv", "census.xlsx")
    notice(town.load(), "table.several_sheets", sheet="Old", others=["New"])
    assert town.option("census.xlsx", 'sheet = "new"').load().indicators["shelter_seeking.income"].iloc[0] == 99
    with refused("table.no_sheet", sheet="Newer", suggestion=("list.nearest", {"nearest": "New"})):
        town.edit("study.toml", '"new"', '"Newer"').load()


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda book: book[:900], "limit.damaged_archive"),
        (lambda book: b"<html>", "table.unreadable_workbook"),
        (lambda book: book[:700] + bytes(2000) + book[2700:], "table.unreadable_workbook"),
    ],
)
def test_a_broken_workbook(town, spoil, code):
    town.write("census.xlsx", spoil(workbook(Data=cells(CENSUS)))).edit("study.toml", "census.csv", "census.xlsx")
    with refused(code, file="census.xlsx"):
        town.load()


def test_parquet(town):
    pytest.importorskip("pyarrow")
    expected, (titles, *rows) = town.assess().table, list(csv.reader(io.StringIO(CENSUS)))
    pd.DataFrame(rows, columns=titles).astype({"income": float}).to_parquet(town.folder / "census.parquet")
    assert town.edit("study.toml", "census.csv", "census.parquet").assess().table.equals(expected)


@pytest.mark.parametrize("dtype", ["float32", "Int64", "object", "category", "string"])
def test_data_frames_of_any_type(dtype):
    columns = {
        "id": [40139.0, 7.0, 1e15],
        "population": pd.Series([10, None, 30], dtype=dtype),
        "tags": [[1, 2], {}, None],
    }
    study = study_of(columns)
    assert study.districts["population"].to_dict() == pytest.approx(
        {"40139": 10, "7": math.nan, f"{10**15}": 30}, nan_ok=True
    )


def test_a_study_does_not_follow_later_changes_to_its_data_frame():
    frame = pd.DataFrame({"people": [10.0]}, pd.Index(["a"], name="id"))
    spec = {
        "districts": {"file": "one", "id": "id", "population": "people"},
        "scenarios": {"main": {"scale": "hazus", "damage": {"none": 1}}},
    }
    study = sw.build_study(spec, {"one": frame})
    frame.iloc[0, 0] = 99
    assert study.population.tolist() == [10]
    with refused("study_file.table_not_given", file="one"):
        sw.build_study(spec, {"other": frame})
