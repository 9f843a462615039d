"""Words, marks and codes where a number belongs."""

import math

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.io.tables import bulk
from shelterwise.io.tables.keyed import KeyedTable
from shelterwise.io.tables.numbers import Column, read_cell, read_figure
from shelterwise.io.tables.readers import read_table, table_from_frame
from tests.messages import codes, notice, refused


def keyed(cells, **options):
    return KeyedTable.by_row(table_from_frame(pd.DataFrame({"x": cells}), "t", {}), {"file": "t", **options})


def read(cell, **options):
    table = keyed([cell, "7"], **options)
    return table.row_numbers("x", "any")[0], codes(table)


@pytest.mark.parametrize("cell", ["nil", "NIL.", " Zero", "cero", "nessuno", "SIFIR", "nihil", "ΜΗΔΕΝ", "ｾﾞﾛ"])
def test_nil_is_zero(cell):
    assert read(cell) == (0, [])


@pytest.mark.parametrize(
    "cell", ["TBC", "t.b.d.", "Not  assessed", "N/K", "調査中", "yok", ": c", "(X)", "N", "***", "-1.7977e+308"]
)
def test_words_for_no_figure_are_unknown_and_no_blank(cell):
    value, told = read(cell, blank=0)
    assert math.isnan(value)
    assert told == ["cell.withheld"]


@pytest.mark.parametrize(
    ("code", "cells"),
    [
        ("cell.bound", {"250,000+": 250000, "2,500-": 2500, ">100": 100, "< 5": 5, "at least 9": 9, "10人以上": 10}),
        ("cell.rough", {"~300": 300, "Approx. 300": 300, "about 3": 3, "300 (est.)": 300, "約３００棟": 300}),
        ("cell.annotated", {"120*": 120, "120¹": 120, "5人": 5, "18200 p": 18200, "12.5 bep": 12.5}),
        (
            "cell.annotated",
            {"120 (3.4%)": 120, "1,200 (%3,4)": 1200, "22(7)": 22, "９人（うち２人）": 9, "40 (+3)": 40},
        ),
    ],
)
def test_marked_numbers_are_read_and_told(code, cells):
    table = keyed(list(cells), decimal=".")
    assert table.row_numbers("x", "amount").tolist() == list(cells.values())
    assert codes(table) == [code]
    notice(table, code, file="t", column="x", rows=list(range(1, len(cells) + 1)))


@pytest.mark.parametrize(
    "cell", ["5 k", "3 m", "12 B", "12 bn", "5 cr", "12e", "7b", "7W", "10-20", "10～20", "1.2万人", "~", "5 or 6"]
)
def test_what_could_mean_another_number_is_refused(cell):
    with refused("cell.not_a_number", rows=[1]):
        read(cell)


def test_brackets_alone_are_a_minus_and_a_count_after_its_share_is_refused():
    assert read("(5)") == (-5, [])
    with refused("cell.not_a_number", rows=[1]):
        read("3.4% (120)")


def test_none_and_a_declared_word_stay_unknown_and_categories_stay_names():
    assert np.isnan([read("none")[0], read("nil", missing=["nil"])[0], read("-")[0]]).all()
    assert not any(read_cell(name).unknown for name in ("N", "pending"))


@pytest.mark.parametrize(
    "cell", ["-666666666", "-222,222,222", "-3.4e38", "-3.402E+38", "-3,40282e+038", f"{-3.4028235e38:f}", -32768.0]
)
def test_no_data_codes(cell):
    values, coded = keyed([cell, "7"]).numbers("x", "amount", np.ones(2, bool), str)
    assert (np.isnan(values).tolist(), coded.tolist()) == ([True, False], [True, False])


@pytest.mark.parametrize(
    ("axis", "cell", "degrees"),
    [
        ("longitude", "13.05°E", 13.05),
        ("longitude", "13,005 E", 13.005),
        ("longitude", "W 70.5", -70.5),
        ("longitude", "70w", -70),
        ("longitude", "東経135度30分", 135.5),
        ("latitude", "42°21'N", 42.35),
        ("latitude", "33º 27′ 36″ S", -33.46),
        ("latitude", "33.5 s", -33.5),
        ("latitude", "-0° 30'", -0.5),
    ],
)
def test_degrees(axis, cell, degrees):
    assert read(cell, **{axis: "x"}) == (pytest.approx(degrees), [])


def test_a_latitude_is_no_longitude():
    with refused("cell.other_axis"):
        read("42°21'N", longitude="x")


def test_the_quick_way_agrees_with_the_slow():
    cells = np.array(["12", "-1.5", "1,25", "1.234", "0,12345", "", 2.5, 3, math.inf, "nil", "007"], object)
    column = Column.read(cells)
    slow = np.array([read_figure(cell)[:2] for cell in cells])
    np.testing.assert_array_equal(np.column_stack([column.point, column.comma]), slow)


def test_marks_far_down_a_large_file(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "LARGE_BYTES", 10)
    monkeypatch.setattr(bulk, "HEAD_BYTES", 100)
    rows = "".join(f"a,1,{at}.5\n" for at in range(50))
    (tmp_path / "t.csv").write_text(f"id,n,h\n{rows}a,nil,1.5\na,~4,1.5\nb,1,-1.797693134862316e+308\n")
    options = {"file": "t.csv", "key": "id", "combine": "sum"}
    table = KeyedTable(read_table(tmp_path / "t.csv", "t.csv", options, ["id"]), ["id"], options)
    assert table.row_numbers("n", "amount").tolist() == [54, 1]
    assert np.isnan(table.row_numbers("h", "amount")).tolist() == [False, True]
    notice(table, "cell.rough", rows=[53])


def test_marks_in_reports():
    towns = ["Ash", "Elm", "Oak", "Fir"]
    tables = {
        "d": pd.DataFrame({"town": towns, "people": 900}),
        "r": pd.DataFrame({"town": towns, "day": "2027-03-02", "n": ["nil", "200+", "TBC", "-666666666"]}),
    }
    spec = {
        "districts": {"file": "d", "id": "town", "population": "people"},
        "reports": {"file": "r", "key": "town", "date": "day", "observed": "n"},
    }
    model = sw.Assessment(sw.build_study(spec, tables))
    np.testing.assert_array_equal(model.study.scenarios["2027-03-02"].observed, [0, 200, np.nan, np.nan])
    assert {"cell.bound", "cell.withheld", "reports.no_data_code"} <= set(codes(model))
