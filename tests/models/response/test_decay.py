"""The clocks, and what is learnt from counts, against sums worked by hand."""

import math

import numpy as np
import pytest

from shelterwise.models.response import decay

NAN = np.nan


def usual(day):
    return 11 / (max(day, 1) + 10)


def series(pace, days, first=100_000):
    return np.array([[first * (usual(day) / usual(days[0])) ** pace] for day in days])


@pytest.mark.parametrize("day", [0, 1, 2, 10, 120])
def test_the_usual_curve(day):
    assert decay.still_sheltered(day) == pytest.approx(usual(day))
    assert decay.remaining(day, day + 7, 1) == pytest.approx(usual(day + 7) / usual(day))


def test_a_pace_counts_in_full_at_first_and_then_wears_off():
    assert decay.remaining(100, 101, 2) == pytest.approx((usual(101) / usual(100)) ** 2, rel=1e-3)
    assert decay.remaining(10, 5000, 2) == pytest.approx(usual(5000) / usual(10) * math.exp(-0.3))


@pytest.mark.parametrize("pace", [0, 0.5, 1, 2])
def test_one_districts_pace_is_shrunk_by_its_two_levels_of_doubt(pace):
    days = np.arange(5.0, 30)
    precision = math.log(usual(5) / usual(29)) / 0.5**2
    trust = precision / (precision + 1 / (0.3**2 + 0.3**2))
    assert decay.learnt_paces(days, series(pace, days))[-1] == pytest.approx([1 + trust * (pace - 1)], rel=1e-3)


def test_a_district_without_a_trend_takes_the_studys():
    days = np.arange(5.0, 30)
    counts = np.hstack([series(2, days)] * 20 + [np.full((len(days), 1), NAN)])
    *counted, uncounted = decay.learnt_paces(days, counts)[-1]
    assert 1.7 < uncounted < counted[0] < 2


def test_skipped_days_and_a_recount_leave_the_pace_alone():
    days = np.arange(5.0, 30)
    counts = series(1, days)
    counts[10:] /= 4
    counts[[2, 3, 17]] = NAN
    assert decay.learnt_paces(days, counts)[-1] == pytest.approx([1])


def test_shelters_that_fill_in_the_first_week_leave_the_pace_alone():
    days = np.arange(1.0, 20)
    counts = np.vstack([[[50_000], [70_000], [90_000]], series(1, days[3:])])
    assert decay.learnt_paces(days, counts)[-1] == pytest.approx([1])


def test_a_recount_is_sudden_and_large():
    count, later_count = np.array([[1000, 1000, 1000, 12, 1000], [250, 3000, 900, 3, 250]], float)
    found = decay.is_recount(np.full(5, 20.0), count, [21, 21, 21, 21, 40], later_count)
    assert found.tolist() == [True, True, False, False, False]
    assert not decay.is_recount(np.array([2.0, 20]), np.array([100.0, 0]), [3, 21], np.array([400.0, 400])).any()


def test_an_outage_that_lingers_is_projected_to_linger():
    days = np.array([0.0, 10, 21])
    shares = np.array([[1, 1, NAN], [1, 0.5, NAN], [1, 0.25, NAN]])
    usual_rate = math.log(2) / 15
    expected = [7 * usual_rate / 28, (7 * usual_rate + math.log(4)) / 28]
    assert decay.learnt_restoration("water", days, shares)[:2] == pytest.approx(expected)
