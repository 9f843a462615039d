"""Earlier forecasts against later counts, on invented reports."""

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.models.response.forecast import Forecast
from tests.messages import codes, problem, refused
from tests.reports import with_reports
from tests.town import study_of

NAN = np.nan
RUINED = [[0.7, 0.2, 0.1], [0.8, 0.1, 0.1], [0.9, 0.1, 0]]


def series(counts, **others):
    size = len(next(iter(counts.values())))
    reports = {day: {"counts": people, **others} for day, people in counts.items()}
    return with_reports(study_of({"population": [10_000] * size}), reports)


def validation(counts, scenario=None, **others):
    return sw.Assessment(series(counts, **others), scenario).validation()


def row(found, ahead, of="districts"):
    return found.replay.set_index("of", append=True).loc[ahead, of]


@pytest.fixture(scope="module")
def untidy():
    """Days are skipped, and districts too."""
    random = np.random.default_rng(4)
    days = [1, 2, 4, 5, 8, 9, 11, 12, 15, 16, 18, 19]
    people = np.round([900, 400, 60] * np.exp(-np.outer(days, [0.02, 0.1, 0.06]) + random.normal(0, 0.2, (12, 3))))
    people[random.random(people.shape) < 0.2] = NAN
    return dict(zip(days, people, strict=True))


def test_each_score_is_that_of_the_forecasts_which_the_earlier_reports_give(untidy):
    study = series(untidy, damage=RUINED)
    forecasts = {
        one.report.day: Forecast(sw.Assessment(study, name).result, 14) for name, one in study.scenarios.items()
    }
    found = sw.Assessment(study).validation()
    for ahead in (3, 7, 14):
        pairs = pd.DataFrame(
            [
                (day, count, later, *(values[ahead, at] for values in forecasts[day].districts[:3]))
                for day in untidy
                for at, (count, later) in enumerate(zip(untidy[day], untidy.get(day + ahead, ()), strict=False))
            ],
            columns=["day", "before", "later", "central", "low", "high"],
        ).dropna()
        pairs["plain"] = pairs["before"] * (pairs["day"] + 10) / (pairs["day"] + ahead + 10)
        for of, rows in (("districts", pairs), ("total", pairs.groupby("day").sum())):
            errors = [(rows[name] - rows["later"]).abs().sum() for name in ("central", "before", "plain")]
            assert row(found, ahead, of).iloc[:4].tolist() == pytest.approx([len(rows), *errors / rows["later"].sum()])
        held = pairs["later"].between(pairs["low"], pairs["high"]).mean()
        assert row(found, ahead)["range_held"] == pytest.approx(held)


def test_the_totals_range_is_the_forecasts_own():
    study = series({2: [900, 300], 5: [800, 200], 12: [500, 100]})
    date, latest = sw.Assessment(study).validation().forecasts.latest()
    total = Forecast(sw.Assessment(study, "2027-03-07").result, 7).total
    assert (str(date), list(latest), latest[7].later_count) == ("2027-03-14", [7], 600)
    assert latest[7][2:5] == pytest.approx([values[7] for values in total[:3]])


def test_no_later_report_is_used(untidy):
    altered = untidy | {day: 3 * people for day, people in untidy.items() if day > 12}
    pd.testing.assert_frame_equal(validation(untidy, "2027-03-14").replay, validation(altered, "2027-03-14").replay)
    assert not validation(untidy).replay.equals(validation(altered).replay)


def test_each_district_takes_its_last_count_of_a_day():
    study = series({1: [100, 50], 2: [80, NAN], 5: [70, 30]})
    last = study.scenarios["2027-03-07"]
    dates = last.report.series.dates
    twice = last.report.replace(series=last.report.series.replace(dates=(dates[1], *dates[1:])))
    found = sw.Assessment(study.replace(scenarios={last.name: last.replace(report=twice)})).validation()
    assert row(found, 3)[["pairs", "no_change_error"]].tolist() == pytest.approx([2, (10 + 20) / 100])


def test_nobody_on_both_days_is_no_pair_but_a_shelter_that_opens_is_a_miss():
    found = validation({4: [0, 0, 100], 7: [0, 40, 85]})
    assert row(found, 3)[["pairs", "range_held"]].tolist() == [2, 0.5]


@pytest.mark.parametrize(
    "counts", [{1: [50]}, {1: [50], 3: [40], 5: [30]}, {1: [0], 4: [0]}, {1: [5, NAN], 4: [NAN, 5]}]
)
def test_without_a_pair_nothing_is_scored(counts):
    found = validation(counts)
    assert found.replay["pairs"].tolist() == [0] * 6
    assert found.replay.drop(columns=["of", "pairs"]).isna().all(axis=None)
    problem(found.summary(), "replay.nothing_to_check")


def test_few_pairs_and_empty_shelters_are_said():
    found = validation({1: [100, 90], 5: [80, 70], 8: [50, 60], 19: [0, 0]})
    problem(found.summary(), "replay.finding", ahead=3, count=2, caution=("replay.too_few", {"count": 1}))
    problem(found.summary(), "replay.emptied", ahead=14)
    assert found.forecasts.verdict().code == "replay.too_early"
    problem(validation({1: [100], 8: [50]}).summary(), "replay.no_pairs", ahead=3)


def test_a_forecast_that_does_badly_is_owned_up_to():
    rising = validation({day: [100 * 1.2**day] for day in range(5, 14)})
    problem(rising.summary(), "replay.beaten", days=["3"])
    problem(rising.summary(), "replay.too_narrow", days=["3"])
    usual = validation({day: [10_000 / (day + 10)] for day in range(5, 14)})
    assert not {"replay.beaten", "replay.too_narrow"} & set(codes(usual.summary()))
    problem([usual.forecasts.verdict()], "replay.verdict", ahead=3, held=1)


def test_a_report_also_checks_the_places_that_it_would_give_without_counts():
    found = validation({3: [600, 300, 20]}, damage=RUINED)
    withheld = sw.Assessment(series({3: [NAN] * 3}, damage=RUINED)).table.loc[found.table.index]
    assert found.table["places_without_counts"].tolist() == pytest.approx(withheld["places_needed"].tolist())
    assert found.ratio == pytest.approx(withheld["shelter_seekers"].sum() / 920)
    problem(found.summary(), "replay.uncounted", count=3, observed=920)


def test_a_count_is_listed_where_damage_is_unknown():
    found = validation({3: [600, 300, 20]}, damage=[RUINED[0], [NAN] * 3, [NAN] * 3], water=[0, 1, 0])
    assert found.table[["shelter_seekers", "places_without_counts"]].count().tolist() == [1, 2]
    problem(found.summary(), "analysis.totals_with_ratio", count=1, observed=600)
    problem(found.summary(), "replay.uncounted_unknown", count=1)


def test_counts_without_any_damage_are_replayed():
    found = validation({1: [100], 4: [80]})
    assert (found.table["observed"].tolist(), row(found, 3)["pairs"], np.isnan(found.ratio)) == ([80], 1, True)
    problem(found.summary(), "replay.no_damage")


def test_a_report_without_counts_replays_those_before_it():
    found = validation({1: [100], 4: [80], 5: [NAN]})
    assert (len(found.table), row(found, 3)["pairs"]) == (0, 1)
    problem(found.summary(), "replay.counted_earlier", scenario="2027-03-06")
    with refused("replay.no_counts"):
        validation({1: [NAN], 4: [80]}, "2027-03-03")


@pytest.mark.parametrize("damage", [RUINED, [[NAN] * 3] * 3])
def test_one_number_is_the_count_of_the_whole_study(damage):
    study = series({3: [NAN] * 3}, damage=damage, water=1)
    model = sw.Assessment(study.replace(scenarios={"all": study.scenarios["2027-03-05"].replace(observed=500.0)}))
    found = model.validation().table.loc[["all"], ["observed", "places_without_counts"]]
    assert found.to_numpy().tolist() == [pytest.approx([500, model.totals.places_needed])]


def test_a_plain_scenario_has_no_replay():
    found = sw.Assessment(study_of({"counted": [5, 6]}, {"observed": "counted"})).validation()
    assert (found.replay, list(found.table)[-1]) == (None, "leave_one_out")
