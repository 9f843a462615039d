"""Each way of typing a table, in each format that can hold it, gives the clean file's result."""

import csv
import io
import re

import pandas as pd
import pytest

from tests.io.books import open_document, workbook
from tests.io.tables.test_readers import FILES, cells
from tests.messages import notice, refused
from tests.town import Town


def delimited(separator, encoding):
    def write(rows):
        csv.writer(text := io.StringIO(), delimiter=separator).writerows(
            [f"{cell:g}" if isinstance(cell, float) else cell for cell in row] for row in rows
        )
        return text.getvalue().encode(encoding)

    return write


def parquet(rows):
    """A column has one type, so a single word in it makes it all text."""
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame([dict(zip(rows[0], row, strict=False)) for row in rows[1:]])
    return frame.apply(lambda column: column.map(str, "ignore") if column.dtype == object else column).to_parquet()


FORMATS = {
    "csv": delimited(",", "utf-8"),
    "txt": delimited(";", "cp1254"),
    "tsv": delimited("\t", "utf-16"),
    "xlsx": lambda rows: workbook(Data=rows),
    "ods": lambda rows: open_document(Notes=[["About these data"]], Data=rows),
    "parquet": parquet,
}


def typed(spell, only=None):
    """Respell the numbers, in every column or `only` in some."""
    return lambda rows: [
        [
            spell(cell) if isinstance(cell, float) and title != "code" and title in (only or rows[0]) else cell
            for title, cell in zip(rows[0], row, strict=True)
        ]
        for row in rows
    ]


def grouped(thousands, decimal):
    return typed(lambda number: f"{number:,.2f}".translate({ord(","): thousands, ord("."): decimal}))


FAULTS = {
    "none": lambda rows: rows,
    "decimal commas": typed(lambda number: f"{number:g}".replace(".", ",")),
    "commas in thousands": grouped(",", "."),
    "points in thousands": grouped(".", ","),
    "spaces in thousands": grouped("\xa0", ","),
    "apostrophes in thousands": grouped("'", "."),
    "per cent": typed(lambda number: f"{100 * number:g} %", ["renting", "no_water"]),
    "titles": lambda rows: [["Table 1: figures by code"], ["As of April"], [], *rows],
    "blank rows": lambda rows: [rows[0], *(row for own in rows[1:] for row in ([None] * len(own), own))],
    "footnotes": lambda rows: [*rows, [], ["* provisional"], ["Source: the census"]],
    "total row": lambda rows: [*rows, ["TOTAL", *[None] * (len(rows[0]) - 2), 8000.0]],
    "headers": lambda rows: [[f" {title.upper()}  " for title in rows[0]], *rows[1:]],
}
PAIRS = [(suffix, fault) for suffix in FORMATS for fault in FAULTS if (suffix, fault) != ("parquet", "titles")]


def save_as(town, name, suffix, change=lambda rows: rows):
    saved = name.replace("csv", suffix)
    return town.write(saved, FORMATS[suffix](change(cells(town.read(name))))).edit("study.toml", name, saved)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return Town(tmp_path_factory.mktemp("clean") / "town").assess().table


@pytest.mark.parametrize(("suffix", "fault"), PAIRS)
def test_a_fault_changes_no_result(town, clean, suffix, fault):
    for name in FILES:
        save_as(town, name, suffix, FAULTS[fault])
    pd.testing.assert_frame_equal(town.assess().table, clean)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("word", ["n/a", "-"])
def test_a_word_for_no_data_is_a_blank(town, tmp_path, suffix, word):
    blank = Town(tmp_path / "blank").edit("damage.csv", "1600,400", "1600,").assess()
    model = save_as(town.edit("damage.csv", "1600,400", f"1600,{word}"), "damage.csv", suffix).assess()
    pd.testing.assert_frame_equal(model.table, blank.table)
    assert model.totals.unassessed == 1


def test_each_file_has_its_own_language(town, clean):
    save_as(town, "districts.csv", "txt", FAULTS["points in thousands"])
    save_as(town, "census.csv", "ods", FAULTS["decimal commas"])
    save_as(town, "damage.csv", "csv", FAULTS["commas in thousands"])
    pd.testing.assert_frame_equal(town.assess().table, clean)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_an_error_cell_is_not_a_blank_to_be_filled(town, suffix):
    save_as(town.edit("damage.csv", "1600,400", "1600,#REF!").option("damage.csv", "blank = 0"), "damage.csv", suffix)
    cases = "'#REF!' for Mill Lane (NA) in row 4"
    with refused("cell.not_a_number", file=f"damage.{suffix}", column="damaged", rows=[4], cases=cases):
        town.load()


def with_incomes(town, suffix, incomes, renting):
    rows = [["code", "elderly", "income", "renting"], ["007", "1", incomes[0], renting], ["012", "2", incomes[1], "0"]]
    return save_as(town, "census.csv", suffix, lambda _: rows)


def first_income(study):
    return study.indicators["shelter_seeking.income"].iloc[0]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("below", "beside", "meant"),
    [("2.5", "1", 1.234), ("2,5", "1", 1234), ("1.000.000", "1", 1234), ("2", "0.5", 1.234), ("2", "0,5", 1234)],
)
def test_the_rest_of_the_file_settles_a_point(town, suffix, below, beside, meant):
    assert first_income(with_incomes(town, suffix, ["1.234", below], beside).load()) == meant


@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if suffix != "csv"])
@pytest.mark.parametrize(("mark", "meant"), [(".", 1.234), (",", 1234)])
def test_a_point_that_nothing_settles_is_refused_until_it_is_set(town, suffix, mark, meant):
    with_incomes(town, suffix, ["1.234", "2"], "1")
    case = ("cell.case", {"value": "1.234", "entry": "Çarşı (007)"})
    fields = {"cases": ("list.all", {"items": [case]}), "advice": "cell.rewrite_or_set_mark", "option": "decimal"}
    with refused("cell.ambiguous", file=f"census.{suffix}", column="income", **fields):
        town.load()
    assert first_income(town.option(f"census.{suffix}", f'decimal = "{mark}"').load()) == meant


def test_between_commas_a_point_starts_decimals_with_a_notice(town):
    study = with_incomes(town, "csv", ["1.234", "2"], "1").load()
    assert first_income(study) == 1.234
    notice(study, "cell.assumed_mark", example="1.234", value=1.234, advice="cell.set_comma")


@pytest.mark.parametrize("other", ["2.5", "2,5"])
def test_the_setting_wins_over_the_rest_of_the_column(town, other):
    with_incomes(town, "txt", ["1.234", other], "1").option("census.txt", 'decimal = ","')
    assert town.load().indicators["shelter_seeking.income"].tolist()[:2] == [1234, 2.5]


def test_a_code_is_no_evidence_for_a_decimal_mark(town):
    for name in FILES:
        town.write(name, re.sub(r"(?m)^NA", "1.5", town.read(name)))
    town.write("census.csv", "code;elderly;income;renting\n007;1;1.234;1\n1.5;1;2;1\n")
    with refused("cell.ambiguous", column="income"):
        town.load()
