"""One bad report does not take down the others, and no report rests on a later one."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import shelterwise as sw
from shelterwise.io import limits
from tests.io.reports.folder import DAMAGE, counts, latest
from tests.messages import codes, notice, refused

GOOD = """date,town,beds,dead
2027-03-03,Alder,100,1
2027-03-04,Alder,90,1
2027-03-05,Alder,80,1
"""
KEYS = {"observed": "beds", "deaths": "dead"}


def cases(found):
    return [case.fields for case in found.fields["cases"].fields["cases"]]


@pytest.mark.parametrize(
    ("rows", "code", "is_dated"),
    [
        ("2027-03-01,Birch,5,", "reports.before_start", False),
        ("03/04/2027,Birch,5,", "reports.ambiguous_date", False),
        ("Tuesday,Birch,5,", "reports.unreadable_date", False),
        ("2072-03-04,Birch,5,", "reports.far_date", False),
        (",Birch,5,", "reports.no_date", False),
        ("2027-03-04,Birch,2001,", "reports.above_residents", True),
        ("2027-03-04,Birch,,2001", "reports.above_residents", True),
        ("2027-03-04,Birch,50-60,", "reports.not_a_number", True),
        ("2027-03-04,Birch,5%,", "reports.not_a_number", True),
        ("2027-03-04,Birch,-5,", "reports.negative", True),
        ("2027-03-04,Birch,1.250,", "reports.ambiguous_number", True),
        ("2027-03-04,Birch,5,\n2027-03-04,Birch,6,", "reports.clash", True),
    ],
)
def test_a_bad_row_is_set_aside_and_named(folder, rows, code, is_dated):
    study = folder.load(GOOD + rows, **KEYS)
    assert_array_equal(counts(study), [[100, nan, nan], [90, nan, nan], [80, nan, nan]])
    assert np.isnan(latest(study).deaths[1])
    told = notice(sw.Assessment(study), code)
    assert (told.kind, told.urgent, told.districts) == ("doubtful", True, ("Birch",))
    (case,) = cases(told)
    assert (case["file"], case["row"], case["district"]) == ("reports.csv", 5 + rows.count("\n"), "Birch")
    assert codes(study.scenarios["2027-03-04"]) == ([code] if is_dated else [])
    assert codes(study.scenarios["2027-03-03"]) == []


def test_identical_rows_count_once(folder):
    study = folder.load(GOOD + "2027-03-05,Alder,80,1\n", **KEYS)
    assert latest(study).observed[0] == 80
    notice(study, "reports.repeats", count=1)


def test_a_sum_is_unknown_if_a_part_is(folder):
    study = folder.load(GOOD + "2027-03-04,Alder,,0\n2027-03-05,Alder,few,0\n", combine="sum", **KEYS)
    assert_array_equal(counts(study)[:, 0], [100, nan, nan])
    assert sorted(codes(latest(study))) == ["reports.blank_in_sum", "reports.not_a_number"]


def test_a_copy_of_a_file_is_not_added_to_it(folder):
    folder.write("copy.csv", GOOD)
    assert counts(folder.load(GOOD, file="*.csv", combine="sum", **KEYS))[:, 0].tolist() == [100, 90, 80]


def test_rows_that_are_lost_are_reported(folder):
    study = folder.load(
        GOOD + "2027-03-05,Birche,5,0\n2027-03-05,Cedar,1,250,0\n2027-03-05,,7,0\n2027-03-09,Alder,,\n", **KEYS
    )
    assert notice(latest(study), "reports.unmatched", keys=["Birche"]).urgent
    assert notice(study, "table.long_rows_left_out", rows=[6]).urgent
    notice(study, "join.keyless_rows", rows=[7])
    notice(study, "reports.empty", dates=["9 March 2027"])
    assert latest(study).name == "2027-03-05"


def test_files_that_cannot_be_used(folder):
    folder.write("in/2027-03-03.csv", "town,beds\nAlder,5\n")
    folder.write("in/2027-03-04.csv", "")
    folder.write("in/2027-03-05.xlsx", "not a workbook")
    folder.write("in/2027-03-06.csv", "place,beds\nAlder,5\n")
    folder.write("in/newest.csv", "town,beds\nAlder,5\nBirch,6\n")
    study = folder.load(file="in/*", date=None, observed="beds")
    assert list(study.scenarios) == ["2027-03-03"]
    assert notice(latest(study), "reports.files_set_aside", count=3).urgent
    notice(latest(study), "reports.no_date", count=1)


def test_only_with_no_report_left_is_it_an_error(folder):
    table = "date,town,beds\n03/04/2027,Alder,5\n"
    with refused("reports.ambiguous_date"):
        folder.load(table, observed="beds")
    assert latest(folder.load(date_order="month", observed="beds")).name == "2027-03-04"
    notice(latest(folder.load(start="2027-03-20", observed="beds")), "date.order_from_start", date="3 April 2027")


def test_a_file_name_settles_the_order_of_its_dates(folder):
    folder.write("2027-03-04.csv", "date,town,beds\n03/04/2027,Alder,5\n")
    assert latest(folder.load(file="2027*.csv", observed="beds")).name == "2027-03-04"


def test_a_slip_in_the_year_is_pointed_out(folder):
    study = folder.load(GOOD + "2028-03-05,Birch,5,0\n", **KEYS)
    assert notice(latest(study), "reports.long_gap", row=5, district="Birch", days=366).urgent


def test_a_slip_in_the_month_is_pointed_out(folder):
    notice(latest(folder.load(GOOD + "2027-08-05,Birch,5,0\n", **KEYS)), "reports.long_gap", days=153)


def test_a_renamed_column_is_pointed_out(folder):
    folder.write("in/2027-03-03.csv", "town,beds,dead\nAlder,5,0\n")
    folder.write("in/2027-03-04.csv", "town,evacuees,dead,notes\nAlder,50,0,cold\n")
    folder.write("in/2027-03-05.csv", "town,evacuees\nAlder,60\n")
    report = latest(folder.load(file="in/*", date=None, **KEYS))
    assert cases(notice(report, "reports.renamed")) == [
        {"file": "in/2027-03-04.csv", "lacking": ["beds"], "columns": ["evacuees"]}
    ]
    assert cases(notice(report, "reports.no_known_column"))[0]["file"] == "in/2027-03-05.csv"


def test_a_total_that_its_rows_do_not_reach_is_pointed_out(folder):
    study = folder.load(GOOD + "2027-03-04,Total,90,1\n,Total,800,1\n", **KEYS)
    notice(latest(study), "reports.total_above_rows", row=6, total=800, sum=80)
    assert codes(study.scenarios["2027-03-04"]) == []


def test_a_running_total_that_falls_is_pointed_out(folder):
    study = folder.load("date,town,dead\n2027-03-03,Alder,40\n2027-03-04,Alder,3\n", deaths="dead")
    assert (latest(study).deaths[0], notice(latest(study), "reports.halved").districts) == (3, ("Alder",))


def test_dates_in_merged_cells(folder):
    study = folder.load("date,town,beds\n3 March,Alder,1\n,Birch,2\n4 March,Alder,3\n,Cedar,4\n", observed="beds")
    assert_array_equal(counts(study), [[1, 2, nan], [3, nan, 4]])
    notice(latest(study), "reports.filled_down", files=["reports.csv"])


def test_too_many_reports_are_refused(folder, monkeypatch):
    monkeypatch.setattr(limits, "DISTRICT_REPORTS", 6)
    with refused("limit.reports", count=3, districts=3, most=2):
        folder.load(GOOD, **KEYS)


@pytest.mark.parametrize("later", ["7", "", "12,5", "oops", "-1", "99999"])
def test_no_figure_rests_on_a_later_report(folder, later):
    random = np.random.default_rng(0)
    columns = ["beds", "dead", "damaged", "ruined", "waiting", "dry", "places"]
    table = pd.DataFrame(random.integers(0, 60, (15, len(columns))), columns=columns).astype(str)
    table = table.mask(random.random(table.shape) < 0.4, "")
    table["date"] = np.repeat([f"2027-03-0{day}" for day in range(3, 8)], 3)
    table["town"] = ["Alder", "Birch", "Cedar"] * 5
    table.loc[10, "beds"] = "1,250"
    keys = DAMAGE | KEYS | {"ungraded": "waiting", "capacity": "places"}
    keys["outage"] = {"water": {"column": "dry", "per": "homes"}}
    alone = sw.Assessment(folder.load(table[:12].to_csv(index=False), **keys))
    table.loc[12, columns] = later
    followed = sw.Assessment(folder.load(table.to_csv(index=False), **keys), "2027-03-06")
    assert alone.table.loc["Birch", "places_needed"] == 1250
    pd.testing.assert_frame_equal(followed.table, alone.table)
    pd.testing.assert_frame_equal(followed.forecast(5), alone.forecast(5))
