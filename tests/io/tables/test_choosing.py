"""Which of a file's rows count: `without`, `distinct` and `combine = "last"`."""

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.io.tables import bulk
from tests.io.reports.folder import Folder, counts
from tests.messages import codes, notice, refused

TOWNS = pd.DataFrame({"town": ["Alder", "Birch"], "people": [1000, 2000]})


def ruined(rows, tmp_path, **keys):
    """The study, and the homes ruined in each town."""
    (tmp_path / "damage.csv").write_text(f"town,part,ruined\n{rows}", encoding="utf-8")
    scenario = {"file": "damage.csv", "key": "town", "scale": "syner-g", "total": 100, "damage": {"collapse": "ruined"}}
    spec = {"districts": {"file": "towns", "id": "town", "population": "people"}, "scenarios": {"a": scenario | keys}}
    study = sw.build_study(spec, {"towns": TOWNS, "damage.csv": tmp_path / "damage.csv"})
    return study.scenarios["a"], pytest.approx((100 * study.scenarios["a"].damage[:, -1]).tolist(), nan_ok=True)


@pytest.mark.parametrize("large_bytes", [bulk.LARGE_BYTES, 0])
def test_without_leaves_rows_out_and_names_them(tmp_path, monkeypatch, large_bytes):
    monkeypatch.setattr(bulk, "LARGE_BYTES", large_bytes)
    rows = "Alder,01,10\nAlder,1,20\nAlder,ALL,30\nBirch,01,5\n"
    scenario, homes = ruined(rows, tmp_path, combine="sum", without={"part": ["all", "1", "absent"], "town": "Oak"})
    assert homes == [10, 5]
    assert notice(scenario, "table.rows_without", column="part", values=["1", "ALL"], rows=[3, 4]).kind == "read"
    assert codes(scenario) == ["table.rows_without"]


def test_distinct_keeps_the_first_before_rows_are_summed(tmp_path):
    rows = "Alder,east,10\nAlder,west,10\nBirch,east,5\nalder,EAST,11\n"
    scenario, homes = ruined(rows, tmp_path, combine="sum", distinct=["town", "part"])
    assert homes == [20, 5]
    notice(scenario, "table.not_distinct", rows=[5], keys=["alder"])


def test_rows_that_are_blank_in_the_distinct_columns_are_no_repeats(tmp_path):
    assert ruined("Alder,,1\nAlder,,2\nBirch,7,4\nBirch,7,8\n", tmp_path, combine="sum", distinct="part")[1] == [3, 4]


def test_the_last_row_of_a_key_stands_however_it_is_spelt(tmp_path):
    scenario, homes = ruined(
        "Alder,1,10\nBirch,1,5\nALDER,2,12\nBirch,2,\nAlder,3,14\nalder,4,16\n", tmp_path, combine="last"
    )
    assert homes == [16, np.nan]
    left_out = [each.fields["rows"] for each in scenario.notices if each.code == "table.last_stands"]
    assert sorted(row for rows in left_out for row in rows) == [2, 3, 4, 6]


def test_the_last_row_cannot_stand_where_rows_are_added_up(tmp_path):
    with refused("table.last_of_summed", other="tally"):
        ruined("Alder,1,10\n", tmp_path, combine="last", tally="part")
    with refused("spec.bad_value", key="combine"):
        Folder(tmp_path / "study").load("date,town,n\n2027-03-03,Alder,5\n", observed="n", combine="last")


def test_reports_take_both(tmp_path):
    table = "date,town,site,n\n" + "".join(f"2027-03-03,Alder,{row}\n" for row in ("a,5", "b,7", "b,7", "all,12"))
    keys = {"combine": "sum", "without": {"site": "all"}, "distinct": ["date", "town", "site"]}
    study = Folder(tmp_path / "study").load(table, observed="n", **keys)
    assert counts(study)[0, 0] == 12
    notice(study, "table.rows_without", rows=[5])
    notice(study, "table.not_distinct", rows=[4])


def test_the_districts_own_file_takes_all_three():
    towns = pd.DataFrame({"town": ["Alder", "Birch", "Alder", "Shire", "Birch"], "people": [1, 2, 3, 5, 2]})
    keys = {"without": {"town": "Shire"}, "distinct": ["town", "people"], "combine": "last"}
    spec = {
        "districts": {"file": "towns", "id": "town", "population": "people", **keys},
        "scenarios": {"a": {"scale": "syner-g", "total": 1, "damage": {"collapse": 0.1}}},
    }
    assert sw.build_study(spec, {"towns": towns}).districts["population"].to_dict() == {"Alder": 3, "Birch": 2}


def test_a_repeat_that_differs_only_in_case_counts_once(tmp_path):
    scenario, homes = ruined("Alder,east,10\nBirch,west,5\nAlder,EAST,10\n", tmp_path)
    assert homes == [10, 5]
    notice(scenario, "table.identical_repeats", keys=["Alder"])
