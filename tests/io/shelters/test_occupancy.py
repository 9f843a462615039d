import datetime

import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.models.shelters.system import shelters_of
from shelterwise.models.shelters.today import SitesToday
from tests.messages import notice, refused
from tests.sheltered import sheltered

SECTION = '[shelters.occupancy]\nfile = "counts.csv"\nkey = "site"\ndate = "date"\npeople = "people"'
COUNTS = "site,date,people\ns1,2027-03-04,12\nHALL,4 March 2027,30\nTotal,2027-03-04,42\n"


def counted(town, row):
    return sheltered(town).write("counts.csv", f"{COUNTS}{row}\n").append("study.toml", SECTION).load()


@pytest.mark.parametrize(
    ("row", "code", "rows", "people"),
    [
        ("s9,2027-03-05,7", "count_no_site", [5], 12),
        ("s1,soon,7", "count_no_date", [5], 12),
        ("s1,05/03/2027,7", "count_ambiguous_date", [5], 12),
        ("s1,2027-03-05,many", "count_no_number", [5], 12),
        ("s1,2027-03-05,-7", "count_no_number", [5], 12),
        ("s1,2027-03-04,7", "count_repeated", [2], 7),
    ],
)
def test_a_bad_row_is_named_and_leaves_the_rest(town, row, code, rows, people):
    study = counted(town, row)
    assert row[:2] in notice(study, f"shelters_file.{code}", file="counts.csv", rows=rows).message
    assert SitesToday.of(shelters_of(study), datetime.date(2027, 12, 1)).people[:2].tolist() == [people, 30]


def test_dates_are_read_as_those_of_the_reports_are(town):
    town.write("days.csv", "code,date,in\n007,03/03/2027,5\n")
    reports = 'file = "days.csv"\nkey = "code"\ndate = "date"\nobserved = "in"\nstart = 2027-03-02\ndate_order = "day"'
    study = counted(town.append("study.toml", f"[reports]\n{reports}"), "s1,05/03,7\ns2,05/03/2027,8")
    assert SitesToday.of(shelters_of(study), datetime.date(2027, 3, 5)).people[:2].tolist() == [7, 8]


def test_a_sites_dates_must_be_dates(town):
    with refused("date.unreadable", column="name"):
        sheltered(town).option("sites.csv", 'opens = "name"').load()


def test_nanaos_shelters_hold_those_of_each_days_last_report(shared_data):
    rows = pd.read_csv(shared_data / "shelter-use" / "nanao-2024.csv", dtype={"time": str})
    sites = rows.drop_duplicates("shelter")
    where = {"longitude": "lon", "latitude": "lat"}
    columns = {"key": "shelter", "date": "date", "time": "time", "people": "people"}
    spec = {
        "districts": {"file": "areas", "id": "area", "population": 3000, **where},
        "scenarios": {"main": {"scale": "syner-g", "total": 1, "damage": {"collapse": 0}}},
        "shelters": {"file": "sites", "id": "shelter", "key": "area", "occupancy": {"file": "rows", **columns}},
    }
    tables = {"areas": sites.drop_duplicates("area"), "sites": sites, "rows": rows[::-1]}
    shelters = shelters_of(sw.build_study(spec, tables))
    for date, day in rows.groupby("date"):
        last = day.sort_values("time").groupby("shelter")["people"].last()
        today = SitesToday.of(shelters, datetime.date.fromisoformat(date))
        people = pd.Series(today.people, shelters.name_index.ids).dropna()
        assert people[last.index].tolist() == last.tolist()
        # Half the shelters are missing on 2 June and back the next day, so neither list closes any.
        assert len(people) == len(last) or date in ("2024-06-02", "2024-06-03")
