"""The forecast, from a report or from any other scenario."""

import math

import pandas as pd
import pytest

import shelterwise as sw
from tests.messages import notice, refused
from tests.models.response.test_decay import usual
from tests.models.response.test_places import NAN, RUINED, SOUND, assess
from tests.town import study_of


def test_its_rows_run_from_the_reports_own_day():
    table = assess({5: {"counts": [1000, NAN]}}).forecast(7)
    assert [table.index.name, *table] == [
        *("id", "date", "day", "in_shelters", "in_shelters_low", "in_shelters_high", "in_shelters_basis")
    ]
    counted = table.loc["A"]
    assert counted["day"].tolist() == list(range(5, 13))
    assert counted["date"].iloc[[0, -1]].tolist() == ["2027-03-07", "2027-03-14"]
    assert counted["in_shelters"].tolist() == pytest.approx([1000 * usual(day) / usual(5) for day in range(5, 13)])
    assert counted["in_shelters_basis"].iloc[:2].tolist() == ["counted", "forecast from a count"]
    age = math.log(13 / 6)
    factor = math.exp(math.sqrt((0.65 * age**0.7) ** 2 + 5 * age / 1000))
    assert counted["in_shelters_high"].iloc[-1] == pytest.approx(counted["in_shelters"].iloc[-1] * factor)
    assert table.loc["B", "in_shelters"].isna().all()


def test_a_plain_scenario_starts_from_its_shelter_seekers_on_day_0():
    model = sw.Assessment(study_of({"population": [1000]}))
    table = model.forecast()
    assert table["day"].tolist() == list(range(31))
    assert table["date"].isna().all()
    seekers = model.totals.shelter_seekers
    assert table["in_shelters"].iloc[[0, 26]].tolist() == pytest.approx([seekers, seekers / 2])
    dated = sw.Assessment(study_of({"population": [1000]}, {"as_of": "2027-03-02 08:00"})).forecast(1)
    assert dated["date"].tolist() == ["2027-03-02", "2027-03-03"]


def test_each_count_sharpens_the_forecast_for_a_day():
    reports = {2: {"damage": [RUINED]}} | {day: {"damage": [RUINED], "counts": [1500 - 20 * day]} for day in (4, 9, 15)}
    widths = []
    for day, name in zip(reports, ("2027-03-04", "2027-03-06", "2027-03-11", "2027-03-17"), strict=True):
        last = assess(reports, 1, name).forecast(20 - day).iloc[-1]
        widths.append(last["in_shelters_high"] / last["in_shelters_low"])
    assert widths == sorted(set(widths), reverse=True)


def test_those_without_water_go_home_sooner_where_it_is_returning():
    reports = {day: {"damage": [SOUND] * 2, "water": water} for day, water in {1: [0.5, 1], 10: [0.5, 0.5]}.items()}
    people = assess(reports).forecast(14)["in_shelters"]
    assert people["A"].iloc[0] == pytest.approx(people["B"].iloc[0])
    assert people["A"].iloc[-1] > 1.5 * people["B"].iloc[-1]


def test_an_old_count_is_forecast_from_its_own_day():
    people = assess({3: {"counts": [900]}, 90: {}}, 1).forecast(1)["in_shelters"]
    assert people.tolist() == pytest.approx([900, 900 * 13 / 101])


def test_the_range_allows_for_a_count_that_is_still_rising():
    model = assess({day: {"counts": [200 * day - 100]} for day in range(1, 7)}, 1)
    assert model.forecast(1)["in_shelters_high"].iloc[-1] > 1300
    notice(model, "response.rising")


def test_no_forecast_uses_a_later_report():
    def from_day_6(later):
        reports = {3: {"counts": [900, NAN], "water": 1}, 6: {"counts": [700, NAN], "water": 0.8}, 7: later}
        return assess(reports, scenario="2027-03-08").forecast()

    pd.testing.assert_frame_equal(
        from_day_6({"counts": [600, 5], "water": 0.7}), from_day_6({"counts": 9000, "water": 0})
    )


@pytest.mark.parametrize("days", [-1, 1.5, 731, True])
def test_the_days_are_checked(days):
    with refused("analysis.not_a_whole_number", key="days"):
        assess({1: {}}).forecast(days)
