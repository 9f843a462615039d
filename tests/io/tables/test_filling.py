"""Blocks of rows under a name that only the first of them gives."""

import numpy as np
import pytest

from shelterwise.io.proposal.propose import propose
from shelterwise.io.tables.keyed import KeyedTable
from shelterwise.io.tables.readers import read_table
from tests.io.tables.test_headers import book
from tests.messages import notice

VILLAGES = """District,Population,Homes,Deaths,Village,Damaged,Destroyed
Ash,900,400,3,Mill,40,4
{0},{1},{1},{1},Ford,10,1
{0},{1},{1},{1},Moor,30,7
Elm,800,300,0,Dale,25,2
Oak,700,200,5,Wick,12,6
{0},{1},{1},{1},Holm,8,3
"""
EMPTY = VILLAGES.format("", "")
MERGED = " ".join(f"{column}2:{column}4 {column}6:{column}7" for column in "ABCD")


@pytest.fixture
def keyed(tmp_path):
    def read(text, key="District", **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        options = {"fill": key, "combine": "sum"} | options
        return KeyedTable(read_table(tmp_path / "t.csv", "t", options, [key]), [key], options)

    return read


def figures(table, column):
    return table.row_numbers(column, "any").tolist()


@pytest.mark.parametrize("marks", [("", ""), ('""""', ""), ("〃", "〃"), ("同上", ""), ("Do.", "do.")])
def test_a_blocks_own_figure_counts_once_and_the_others_add_up(keyed, marks):
    table = keyed(VILLAGES.format(*marks))
    assert (figures(table, "Population"), figures(table, "Destroyed")) == ([900, 800, 700], [12, 2, 9])
    notice(table, "table.filled", column="District", rows=[3, 4, 7])
    notice(table, "table.once_a_block", columns=["Population", "Homes", "Deaths"])


def test_a_village_with_no_figure_leaves_its_district_unknown(keyed):
    np.testing.assert_equal(figures(keyed(EMPTY.replace("Ford,10,1", "Ford,10,")), "Destroyed"), [np.nan, 2, 9])


def test_a_blocks_figure_outlasts_its_first_row(keyed):
    table = keyed(EMPTY, without={"Village": "Mill"})
    assert (figures(table, "Population"), figures(table, "Destroyed")) == ([900, 800, 700], [8, 2, 9])


@pytest.mark.parametrize("total", [",2400,900,8,Total,125,23", ",2400,900,8,,125,23", ",,,,Sub-total,20,9"])
def test_a_total_joins_no_block(keyed, total):
    table = keyed(EMPTY + total)
    assert (figures(table, "Population"), figures(table, "Destroyed")) == ([900, 800, 700], [12, 2, 9])


def test_a_block_may_start_with_its_total(keyed):
    text = "District,Village,Lost\nAsh,Total,5\n,Mill,4\n,Ford,1\nElm,Total,2\n,Dale,2\n"
    assert figures(keyed(text, without={"Village": "Total"}), "Lost") == [5, 2]


def test_a_provinces_figure_is_no_zero_for_its_districts(keyed):
    table = keyed("Province,Deaths,District\nNorth,9,Ash\n,,Elm\n", fill="Province")
    np.testing.assert_equal(figures(table, "Deaths"), [9, np.nan])


def test_an_empty_day_is_no_zero(keyed):
    table = keyed("District,Day,Deaths\nAsh,1 May,9\n,2 May,\n", date="Day")
    assert table.table.texts("Deaths").tolist() == ["9", ""]


def test_nothing_is_filled_across_a_new_province(keyed):
    table = keyed("Province,District,Lost\nNorth,Ash,1\n,,2\nSouth,,7\n,Elm,5\n", fill=["District", "Province"])
    assert (figures(table, "Lost"), table.keyless_rows.tolist()) == ([3, 5], [4])


def proposed(tmp_path, content, name="t.csv"):
    def read(name, options, expected):
        return read_table(tmp_path / name, name, options, expected)

    (tmp_path / name).write_bytes(content)
    draft = propose([name], read)
    return draft, draft.check(read).study


@pytest.mark.parametrize(
    ("content", "questions"),
    [(book(EMPTY, MERGED), []), (VILLAGES.format("〃", "").encode(), []), (EMPTY.encode(), ["fill:t.csv"])],
    ids=["merged", "dittoed", "empty"],
)
def test_blocks_with_counts_of_their_own_are_proposed_as_the_districts(tmp_path, content, questions):
    draft, study = proposed(tmp_path, content)
    (scenario,) = study.scenarios.values()
    assert [key for key, question in draft.questions.items() if not question.is_answered] == questions
    assert (list(study.name_index.ids), study.population.tolist()) == (["Ash", "Elm", "Oak"], [900, 800, 700])
    assert scenario.deaths.tolist() == [3, 0, 5]
    assert scenario.damage[:, -1] == pytest.approx([12 / 400, 2 / 300, 9 / 200])


PROVINCES = """Province,District,Population,Homes,Damaged,Destroyed,Deaths
North,Ash,900,400,40,4,1
,Elm,800,300,25,2,
South,Oak,700,200,12,6,
,Fir,650,210,19,1,
"""


def test_a_province_over_its_districts_becomes_their_parent(tmp_path):
    draft, study = proposed(tmp_path, PROVINCES.encode())
    assert draft.sections["districts"].items() >= {"id": "District", "parent": "Province", "fill": "Province"}.items()
    assert study.population.tolist() == [900, 800, 700, 650]


@pytest.mark.parametrize("header", ["Code,District", "District,Other name"])
def test_a_code_or_an_aside_that_some_rows_lack_is_not_filled(tmp_path, header):
    names = ["A1,Ash", ",Elm", "A3,Oak", ",Fir"] if "Code" in header else ["Ash,Esche", "Elm,", "Oak,Eiche", "Fir,"]
    rows = [f"{name},{900 - 70 * at},{300 + at},{9 + at}" for at, name in enumerate(names)]
    draft, _ = proposed(tmp_path, "\n".join([f"{header},Population,Homes,Destroyed", *rows]).encode())
    assert "fill" not in draft.sections["districts"]
