"""Several sheets as one table, and a long table as a wide one."""

import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.io.tables import bulk
from shelterwise.io.tables.readers import read_table
from tests.messages import notice, refused

PIVOT = {"rows": ["town"], "columns": "what", "values": "n"}
LONG = "town,region,what,n,source\nAsh,N,Dead,3,a\nASH,N,Hurt,7,b\nElm,S,dead ,1,a\nElm,S,Dead,1.0,c\n"


def cells(table):
    return {column: table.texts(column).tolist() for column in table.columns}


def read(folder, text, **options):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_table(folder / "t.csv", "t.csv", options, ["town"])


@pytest.fixture
def book(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "North": [["Damage", "2 March"], [], ["Town", "People", "Homes lost", "Dead"], ["Ash", 100, 5, 1]],
        "South": [["homes  lost", "TOWN", "People"], [7, "Elm", 200], ["x", "Oak", 300], ["Source: the council"]],
        "Old": [["Town"], ["Fir"]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "b.xlsx")
    return tmp_path / "b.xlsx"


def test_a_workbook_says_what_it_holds(book):
    table = read_table(book, "b.xlsx", {"sheet": "north"}, [])
    assert (table.sheets, table.hidden_sheets, table.sheet) == (("North", "South", "Old"), ("Old",), "North")
    assert table.titles == ("Damage 2 March",)


def test_sheets_are_stacked_under_their_headers(book):
    table = read_table(book, "b.xlsx", {"sheet": ["North", "South"]}, ["town"])
    assert cells(table) == {
        "Town": ["Ash", "Elm", "Oak"],
        "People": ["100", "200", "300"],
        "Homes lost": ["5", "7", "x"],
        "Dead": ["1", "n/a", "n/a"],
        "sheet": ["North", "South", "South"],
    }
    notice(table, "table.part_lacks_columns", columns=["Dead"])


def test_a_bad_cell_of_a_stack_is_named_by_its_own_sheet(book):
    districts = {"file": "b", "sheet": ["North", "South"], "id": "Town", "population": "Homes lost"}
    with refused("cell.not_a_number") as caught:
        sw.build_study({"districts": districts, "scenarios": {"a": {"deaths": 0}}}, {"b": book})
    assert "row 3 of 'South'" in str(pickle.loads(pickle.dumps(caught.value)))


def test_a_pivot_makes_a_column_of_each_category(tmp_path):
    wide = {"town": ["Ash", "Elm"], "region": ["N", "S"], "Dead": ["3", "1"], "Hurt": ["7", ""]}
    assert cells(read(tmp_path, LONG, pivot=PIVOT)) == wide


def test_several_values_are_named_with_their_category(tmp_path):
    table = read(tmp_path, "town,what,n,m\nAsh,a,1,2\nAsh,b,3,4\n", pivot=PIVOT | {"values": ["n", "m"]})
    assert cells(table) == {"town": ["Ash"], "n a": ["1"], "n b": ["3"], "m a": ["2"], "m b": ["4"]}


def test_differing_repeats_are_refused_or_summed(tmp_path):
    text = LONG + "Ash,N,Dead,2,a\nAsh,N,Hurt,,a\nElm,S,Hurt,many,a\nElm,S,Hurt,4,a\n"
    with refused("table.pivot_clash", rows=[6, 9]):
        read(tmp_path, text, pivot=PIVOT)
    summed = PIVOT | {"combine": "sum"}
    table = cells(read(tmp_path, text, pivot=summed))
    assert (table["Dead"], table["Hurt"]) == (["5", "2"], ["n/a", "many"])
    assert cells(read(tmp_path, text, pivot=summed, blank=0))["Hurt"] == ["7", "many"]
    assert cells(read(tmp_path, text, pivot=summed, zero="many"))["Hurt"] == ["n/a", "4"]


def test_categories_are_bounded(tmp_path):
    with refused("table.too_many_categories"):
        read(tmp_path, "town,what,n\n" + "".join(f"Ash,{at},1\n" for at in range(501)), pivot=PIVOT)


def test_a_large_file_is_pivoted_too(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "LARGE_BYTES", 10)
    assert cells(read(tmp_path, LONG, pivot=PIVOT, combine="sum"))["Dead"] == ["3", "1"]


def test_reports_from_a_long_frame():
    rows = [
        ("Ash", "2027-03-02", "sheltered", 1),
        ("Ash", "2027-03-03", "sheltered", 4),
        ("Elm", "2027-03-03", "sheltered", 2),
    ]
    tables = {
        "d": pd.DataFrame({"town": ["Ash", "Elm"], "people": [100, 200]}),
        "r": pd.DataFrame(rows, columns=["town", "day", "what", "n"]),
    }
    pivot = PIVOT | {"rows": ["town", "day"]}
    spec = {
        "districts": {"file": "d", "id": "town", "population": "people"},
        "reports": {"file": "r", "key": "town", "date": "day", "observed": "sheltered", "pivot": pivot},
    }
    study = sw.build_study(spec, tables)
    np.testing.assert_array_equal(study.scenarios["2027-03-03"].observed, [4, 2])


@pytest.mark.parametrize("options", [{}, {"skip": 1}])
def test_a_row_of_hxl_tags_is_no_district(tmp_path, options):
    table = read(tmp_path, "town,dead,note\n#adm2 +Name,#affected+killed,\nAsh,3,\n", **options)
    assert cells(table)["town"] == ["Ash"]
    assert table.tags == {"town": "#adm2+name", "dead": "#affected+killed"}
