"""A table as people really save it gives the same result as a clean one."""

import csv
import io
import math
import re
import unicodedata

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shelterwise as sw
from shelterwise.io.tables.encodings import decode
from shelterwise.io.tables.numbers import read_cell
from tests.io.books import workbook
from tests.town import CENSUS, DISTRICTS, assert_mentions, notice, study_of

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


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1254", "FATİH;KÜÇÜKÇEKMECE;ŞİŞLİ"),
        ("cp1254", "FATİH;BAĞCILAR"),
        ("cp1252", "Forlì;Città Sant'Angelo;Cefalù"),
        ("cp1252", "Ñuñoa;Concepción;Maipú"),
        ("cp1250", "Čakovec;Šibenik;Đakovo;Vinkovci;Poreč"),
        ("cp1253", "Θεσσαλονίκη;Καλαμαριά;Νεάπολη;Πυλαία;Αμπελόκηποι"),
    ],
)
def test_code_pages_are_detected(encoding, names):
    assert decode(names.encode(encoding), "names.csv")[0] == names


def test_a_guessed_encoding_is_told_and_can_be_set(town):
    town.write("districts.csv", DISTRICTS.encode("cp1254"))
    assert "'Çarşı'" in notice(town.load(), "read as cp1254").message
    assert town.option("districts.csv", 'encoding = "cp1252"').load().name_index.names[0] == "Çarþý"
    assert_mentions(town.edit("study.toml", "cp1252", "utf-8").refusal(), "districts.csv", "not in the encoding")
    assert "no encoding 'ansi!'" in town.edit("study.toml", "utf-8", "ansi!").refusal()


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1,234,567.5", 1234567.5),
        ("1.234,5", 1234.5),
        ("1'234", 1234),
        ("12,34,567", 1234567),
        ("12,5 %", 0.125),
        ("%40", 0.4),
        ("€ 12", 12),
        ("−3", -3),
        ("(3)", -3),
        ("1.5E+3", 1500),
        ("１２", 12),
        (".5", 0.5),
    ],
)
def test_numbers_as_typed(cell, number):
    assert study_of({"x": [cell]}, criteria={"health": {"column": "x"}}).indicators["health"].tolist() == [number]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_printed_number_is_read_back_exactly(number):
    assert read_cell(repr(number)).point == number == read_cell(repr(number).replace(".", ",")).comma


def test_per_cent_signs_are_told(town):
    study = town.write("census.csv", re.sub(r"0\.(\d)\n", r"\g<1>0%\n", CENSUS)).load()
    assert study.indicators["displacement.renting"].tolist() == [0.5, 0.1, 0.3, 0.2]
    assert "'renting'" in notice(study, "no per = 100").message


@pytest.mark.parametrize("separator", ",;")
def test_a_point_that_could_mark_thousands_is_not_guessed(town, separator):
    town.write("districts.csv", DISTRICTS.replace("2500", "2.500").replace(",", separator))
    assert_mentions(town.refusal(), "districts.csv", "'residents'", "'2.500' for Harbour (012)", 'decimal = ","')
    assert town.option("districts.csv", 'decimal = ","').load().population[1] == 2500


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
    assert "'New'" in notice(town.load(), "read the sheet 'Old'").message
    assert town.option("census.xlsx", 'sheet = "new"').load().indicators["shelter_seeking.income"].iloc[0] == 99
    assert_mentions(town.edit("study.toml", '"new"', '"Newer"').refusal(), "no sheet 'Newer'", "mean 'New'")


@pytest.mark.parametrize(
    "spoil", [lambda book: book[:900], lambda book: b"<html>", lambda book: book[:700] + bytes(2000) + book[2700:]]
)
def test_a_broken_workbook(town, spoil):
    town.write("census.xlsx", spoil(workbook(Data=cells(CENSUS)))).edit("study.toml", "census.csv", "census.xlsx")
    assert_mentions(town.refusal(), "census.xlsx", "again")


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
    with pytest.raises(sw.StudyError, match="`tables` has no 'one'"):
        sw.build_study(spec, {"other": frame})
