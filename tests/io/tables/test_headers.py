"""Headers of several rows, merged cells, and tables in JSON."""

import csv
import io
import json

import openpyxl
import pytest

from shelterwise.io.tables.keyed import KeyedTable
from shelterwise.io.tables.readers import read_table, table_from_bytes
from tests.messages import codes, notice, refused

DATA = "Ash,900,40,5,1,2\nElm,800,nil,6,0,3\nOak,700,20,7,2,4\n"
FULL = ["Town", "Residents", "Homes Damaged", "Homes Lost", "People Dead", "People Hurt"]
PLAIN = "Town,Residents,Damaged,Lost,Dead,Hurt"
GROUPS = ",,Homes,,People,"
# Each with its merged cells, and its titles.
LAYOUTS = {
    "first title above": ("Town,Residents,Homes,,People,\n,,Damaged,Lost,Dead,Hurt", "A1:A2 B1:B2 C1:D1 E1:F1", FULL),
    "first title below": (f"{GROUPS}\n{PLAIN}", "C1:D1 E1:F1", FULL),
    "under a title": (f"Damage by town,,,,,\n{GROUPS}\n{PLAIN}", "A1:F1 C2:D2 E2:F2", FULL),
    "mixed": (",Residents,Homes,,People,\nTown,,Damaged,Lost,Dead,Hurt", "B1:B2 C1:D1 E1:F1", FULL),
    "filled in": (f"Town,Residents,Homes,Homes,People,People\n{PLAIN}", "", FULL),
    "units and numbers": (f"{GROUPS}\n{PLAIN}\n,persons,(no.),(no.),人,人\n1,2,3,4,5,6", "C1:D1 E1:F1", FULL),
    "numbers": (f"{PLAIN}\n(1),(2),(3),(4),(5),(6)", "", PLAIN.split(",")),
    "units": (f"{PLAIN}\nname,persons,homes,%,persons,persons", "", PLAIN.replace("Lost", "Lost %").split(",")),
    "a title and a date": (f"Damage by town,,,,2 March 2027,\n{PLAIN}", "A1:D1 E1:F1", PLAIN.split(",")),
    "three rows": (
        "Town,Residents,Loss,,,\n,,Homes,,People,\n,,Damaged,Lost,Dead,Hurt",
        "A1:A3 B1:B3 C1:F1 C2:D2 E2:F2",
        [*FULL[:2], *(f"Loss {title}" for title in FULL[2:])],
    ),
    "units under titles that are merged down": (
        "Town,Residents,Homes,,People,\n,,Damaged,Lost,Dead,Hurt\n,人,棟,棟,人,人",
        "A1:A2 B1:B2 C1:D1 E1:F1",
        FULL,
    ),
    "years": (
        "Town,Residents,Lost,,Dead,\n,,2026,2027,2026,2027",
        "C1:D1 E1:F1",
        [*FULL[:2], "Lost 2026", "Lost 2027", "Dead 2026", "Dead 2027"],
    ),
}


def book(text, merged):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(text.splitlines()):
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    for cells in merged.split():
        book.active.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def read(text, expected=(), merged=None, **options):
    return table_from_bytes(text.encode() if merged is None else book(text, merged), "t", options, expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_header_reads_alike_from_a_workbook_and_from_csv(layout):
    header, merged, titles = LAYOUTS[layout]
    for merges in (None, merged):
        for expected in ([], ["town"]):
            table = read(f"{header}\n{DATA}", expected, merges)
            assert list(table.columns) == titles
            assert table.texts("Town").tolist() == ["Ash", "Elm", "Oak"]


@pytest.mark.parametrize("units", ["", ",人,戸,人,人,人,人,棟,棟,棟\n"])
@pytest.mark.parametrize("merged", [None, "A1:J1 A2:A4 B2:B4 C2:C4 D2:G2 H2:J2 D3:E3 F3:G3 H3:H4 I3:I4 J3:J4"])
@pytest.mark.parametrize("expected", [[], ["町"]])
def test_three_header_rows_of_which_none_is_full(units, merged, expected):
    header = "被害状況,,,,,,,,,\n町,人口,住宅,人的,,,,住家,,\n,,,死者,,負傷,,全壊,半壊,一部\n,,,,関連,重,軽,,,\n"
    table = read(f"{header}{units}東,900,400,3,1,4,9,5,6,7\n西,800,300,2,0,1,8,4,3,9\n", expected, merged)
    related = "人的 死者 関連" if merged else "人的 関連"  # CSV does not say that the deaths span two columns
    people = ["人的 死者", related, "人的 負傷 重", "人的 負傷 軽"]
    assert list(table.columns) == ["町", "人口", "住宅", *people, "住家 全壊", "住家 半壊", "住家 一部"]
    assert table.texts("住家 全壊").tolist() == ["5", "4"]


def test_a_column_still_answers_to_the_title_in_the_keys_row():
    table = read(f"{GROUPS}\n{PLAIN}\n{DATA}", ["Town"])
    assert table.header("lost") == "Homes Lost"
    assert table.find_pattern("D*") == ["Homes Damaged", "People Dead"]
    assert table.find_pattern("Homes *") == ["Homes Damaged", "Homes Lost"]


def test_merged_cells_say_where_a_group_ends():
    table = read(f",,Homes,,,\n{PLAIN}\n{DATA}", merged="C1:D1")
    assert list(table.columns)[2:] == ["Homes Damaged", "Homes Lost", "Dead", "Hurt"]


@pytest.mark.parametrize("first", ["Fir,flooded,cut off,,,", "Fir,TBC,TBC,TBC,TBC,TBC", "Fir,,,,,", ",9,8,7,6,5"])
def test_a_first_row_of_data_is_no_header(first):
    for header in (PLAIN, LAYOUTS["mixed"][0]):
        assert len(read(f"{header}\n{first}\n{DATA}")) == 4


def test_a_title_and_date_over_a_narrow_table_are_no_level():
    table = read("Damage by town,,2 March 2027\nTown,Damaged,Lost\nAsh,40,5\nElm,30,6\n")
    assert (list(table.columns), table.titles) == (["Town", "Damaged", "Lost"], ("Damage by town 2 March 2027",))


def test_small_figures_are_no_column_numbers():
    assert len(read("id,dead,hurt\n1,2,3\n2,0,5\n")) == 2


def test_a_key_merged_downwards_is_filled_and_a_figure_counts_once():
    text = "Town,Residents,Kind,Lost\nAsh,900,brick,4\n,,wood,1\nElm,800,brick,2\n"
    options = {"combine": "sum"}
    keyed = KeyedTable(read(text, ["Town"], "A2:A3 B2:B3", **options), ["Town"], options)
    assert [keyed.row_numbers(column, "any").tolist() for column in ("Residents", "Lost")] == [[900, 800], [5, 2]]
    assert read(text, ["Town"], "A2:A3 B2:B3").texts("Town").tolist() == ["Ash", "", "Elm"]


def test_what_is_taken_for_a_header_is_told():
    table = read(f"{LAYOUTS['three rows'][0]}\n1,2,3,4,5,6\n{DATA}")
    assert codes(table) == ["table.header_rows", "table.units_left_out"]
    notice(table, "table.units_left_out", rows=[4])


RECORDS = [{"town": "Ash", "homes": {"lost": 5}}, {"town": "Elm", "homes": {"lost": None}}]
FIELDS = [{"id": name, "type": "text", "info": ""} for name in "abc"]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps({"data": RECORDS}),
        json.dumps({"result": {"fields": FIELDS, "records": RECORDS}}),
        json.dumps([{"page": 1}, RECORDS]),
        json.dumps([["town", "homes.lost"], ["Ash", "5"], ["Elm", None]]),
        "\n".join(map(json.dumps, RECORDS)),
    ],
)
def test_json_records(tmp_path, text):
    (tmp_path / "t.json").write_text(text, encoding="utf-8-sig")
    table = read_table(tmp_path / "t.json", "t.json", {}, ["town"])
    assert {name: table.texts(name).tolist() for name in table.columns} == {
        "town": ["Ash", "Elm"],
        "homes.lost": ["5", ""],
    }


@pytest.mark.parametrize(
    ("text", "code"), [('[{"a": 1},', "table.unreadable_json"), ("{}", "table.no_records"), ("", "table.no_records")]
)
def test_other_json_is_refused(tmp_path, text, code):
    (tmp_path / "t.json").write_text(text)
    with refused(code):
        read_table(tmp_path / "t.json", "t.json", {}, [])
