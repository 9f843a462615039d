import datetime

import numpy as np
import pandas as pd
import pytest

from shelterwise.io.tables.dates import date_column, date_in_name, read_dates, read_time
from shelterwise.io.tables.readers import table_from_frame
from tests.messages import refused

START = datetime.date(2027, 3, 2)


def read(*cells, **options):
    return [str(moment)[:16].removesuffix("T00:00") for moment in read_dates(cells, **options).moments]


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-05", "2027/3/5", "2027.03.05", "5.3.2027", "20270305", 20270305, 20270305.0, "46451", 46451.0),
        *("5 March 2027", "Friday, 5th of March 2027", "Fri Mar 5 2027", "05-Mar-27", "5 March", "March 5"),
        *(
            "2027年3月5日",
            "令和9年3月5日(金)",
            "３月５日",
            "5 de marzo de 2027",
            "venerdì 5 marzo 2027",
            "5 MART 2027 Cuma",
        ),
        *(datetime.date(2027, 3, 5), pd.Timestamp("2027-03-05")),
    ],
)
def test_dates_as_people_write_them(cell):
    assert read(cell, start=START) == ["2027-03-05"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-05T14:00", "2027-03-05 14:00:00.000", "2027-03-05T14:00:00+09:00", "2027-03-05T14:00Z"),
        *("2027-03-05T14:00-05", "Mar 5, 2027 14:00", "5 March 2027 at 2 pm", "2:00 PM, 5 March 2027", "202703051400"),
        *("5.3.2027 14.00", "2027-03-05 1400", "20270305T1400", "2027年3月5日 14時", "2027年3月5日午後2時00分現在"),
        *(46451 + 14 / 24, datetime.datetime(2027, 3, 5, 14)),
    ],
)
def test_moments(cell):
    assert read(cell) == ["2027-03-05T14:00"]


def test_months_in_other_languages():
    assert read("1 Şubat 2027", "1 AĞUSTOS 2027", "mar 1 dic 2026", "1° giugno 2027", "1 Mayıs 2027") == [
        *("2027-02-01", "2027-08-01", "2026-12-01", "2027-06-01", "2027-05-01")
    ]


@pytest.mark.parametrize(
    "cell", ["soon", "2027-02-30", "13/13/2027", "March 2027", "2027", 7, "day 3", "2027-03-05 25:00", "9" * 50, np.inf]
)
def test_what_is_no_date(cell):
    assert read_dates([cell], start=START).unreadable.all()


def test_blanks():
    assert read_dates(["", None, np.nan, "n/a", pd.NaT]).blank.all()


def test_the_column_settles_the_order():
    assert read("05/03/27", "13/03/27") == ["2027-03-05", "2027-03-13"]
    assert read("03/05/27", "03/13/27") == ["2027-03-05", "2027-03-13"]
    assert read_dates(["05/03/27", "13/03/27"]).assumption is None
    assert read_dates(["03/04/27", "13/03/27", "03/14/27"]).ambiguous.tolist() == [True, False, False]


def test_an_order_is_never_guessed_silently():
    assert read_dates(["03/04/2027", "2027-03-05"], start=START).ambiguous.tolist() == [True, False]
    assert read("03/04/2027", order="month") == ["2027-03-04"]
    assert read_dates(["03/14/2027"], order="day").unreadable.all()
    settled = read_dates(["02/04/2027"], start=START)
    assert (settled.order, settled.assumption.code) == ("day", "date.order_from_start")
    assert read_dates(["5.3.2027"]).assumption.code == "date.order_from_dots"


def test_a_year_left_out():
    assert read("30 Dec", "2 Jan", "27 Dec", start=datetime.date(2026, 12, 28)) == [
        *("2026-12-30", "2027-01-02", "2026-12-27")
    ]
    assert read_dates(["5 March"]).lacks_year.all()


def test_times_move_to_the_zone_of_the_start():
    start = datetime.datetime.fromisoformat("2027-03-02T04:00+09:00")
    assert read("2027-03-05T23:00Z", start=start) == ["2027-03-06T08:00"]


@pytest.mark.parametrize("cell", ["18:00", "1800", 1800, 1800.0, "18.00", "18h00", "6 pm", 18, 0.75, "18時"])
def test_times(cell):
    assert read_time(cell) == datetime.time(18)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sitrep_2027-03-05_1400.csv", "2027-03-05T14:00"),
        ("in/report-20270305.xlsx", "2027-03-05"),
        ("no12_202703051400.csv", "2027-03-05T14:00"),
        ("Sitrep 14 - 5 March 2027 (final).csv", "2027-03-05"),
        ("sitrep 4 March 5, 2027.csv", "2027-03-05"),
        ("rapor_15.03.2027_v2.csv", "2027-03-15"),
        ("2027/03/05/towns.csv", "2027-03-05"),
        ("被害_2027年3月5日14時.csv", "2027-03-05T14:00"),
        ("sitrep-03-15.csv", "2027-03-15"),
        ("report_12.csv", "NaT"),
    ],
)
def test_dates_in_file_names(name, expected):
    assert read(date_in_name(name), start=START) == [expected]


def test_a_column_that_must_hold_dates():
    table = table_from_frame(pd.DataFrame({"opens": ["2027-03-05", "", "03/04/2027"], "places": 50}), "sites.csv", {})
    with refused("date.ambiguous", file="sites.csv", column="opens", rows=[3]):
        date_column(table, "opens")
    dates, notices = date_column(table, "opens", "day")
    assert (dates.days.astype(str).tolist(), notices) == (["2027-03-05", "NaT", "2027-04-03"], [])
