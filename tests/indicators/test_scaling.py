import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import shelterwise as sw
from shelterwise.indicators import scaling
from tests.messages import notice
from tests.town import column, study_of

NAN = math.nan


def scaled(values, settings=None, parents=None, **keys):
    """An indicator's scaled values, and its assessment."""
    columns = {"x": values} | ({"parent": list(parents)} if parents else {})
    model = sw.Assessment(study_of(columns, criteria={"health": {"x": {"column": "x", **keys}}}), **settings or {})
    return model.result.chain.given.scores.trees["health"].values[0].tolist(), model


@pytest.mark.parametrize(
    ("values", "keys", "expected"),
    [
        ([10, 20, 50, NAN], {}, [0, 0.25, 1, NAN]),
        ([10, 20, 50], {"direction": "lower"}, [1, 0.75, 0]),
        ([-10, 0, 30], {}, [0, 0.25, 1]),
        ([10, 20, 50], {"bounds": [0, 100]}, [0.1, 0.2, 0.5]),
        ([20, 20], {"bounds": [0, 100], "direction": "lower"}, [0.8, 0.8]),
        ([5, 7, 7, 900, NAN], {"scaling": "percentile"}, [0, 1 / 3, 1 / 3, 1, NAN]),
        ([5, 7, 7, 900], {"scaling": "percentile", "direction": "lower"}, [1, 1 / 3, 1 / 3, 0]),
        ([1, 10, 1000], {"scaling": "log"}, [0, 1 / 3, 1]),
        ([1, 10, 1000], {"scaling": "log", "bounds": [1, 100]}, [0, 0.5, 1]),
        ([0, 9, 100], {"scaling": "log"}, [0, math.log(10) / math.log(101), 1]),
        *(([4, 4, NAN], {"scaling": name}, [0.5, 0.5, NAN]) for name in scaling.SCALINGS),
        ([0.3, 0.1 + 0.2], {}, [0.5, 0.5]),
    ],
)
def test_scaling_worked_by_hand(values, keys, expected):
    assert scaled(values, **keys)[0] == pytest.approx(expected, nan_ok=True)


def test_an_indicators_own_scaling_and_bounds_win_over_the_setting():
    setting = {"scaling": "percentile"}
    assert scaled([0, 1, 10], setting)[0] == [0, 0.5, 1]
    assert scaled([0, 1, 10], setting, scaling="minmax")[0] == [0, 0.1, 1]
    assert scaled([0, 1, 10], setting, bounds=[0, 20])[0] == [0, 0.05, 0.5]


def test_values_outside_the_bounds_are_clipped_and_named():
    values, model = scaled([-5, 50, 120], bounds=[0, 100])
    assert values == [0, 0.5, 1]
    assert notice(model, "criterion.out_of_bounds", low=0, high=100).districts == ("A", "C")


def test_parent_mean_fills_only_where_the_parent_has_values():
    values, model = scaled([0, 10, NAN, 20, NAN], {"missing_values": "parent_mean"}, parents="nnnse")
    assert values == pytest.approx([0, 0.5, 0.25, 1, NAN], nan_ok=True)
    assert notice(model, "criterion.filled_from_parent").districts == ("C",)
    assert notice(model, "criterion.reweighted").districts == ("E",)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("values", [[*range(1, 11), 100], [10**power for power in range(12)]])
def test_one_outlier_is_capped_as_coinr_does(values, side):
    capped = scaling.cap_outliers(side * np.array(values, float))
    assert (side * capped).tolist() == [*values[:-1], values[-2]]


def test_capping_stops_at_five_values_and_says_so():
    values, model = scaled([0] * 90 + list(range(10, 101, 10)), {"cap_outliers": True})
    assert values[90:] == pytest.approx([0.2, 0.4, 0.6, 0.8, 1, 1, 1, 1, 1, 1])
    assert len(notice(model, "criterion.outliers_capped").districts) == 5
    assert notice(model, "criterion.still_skewed").kind == "doubtful"


def test_damage_is_never_capped():
    study = study_of({"lost": [0.001 * at for at in range(20)] + [1]}, {"damage": {"collapse": "lost"}, "deaths": 0})
    assert column(sw.Assessment(study, cap_outliers=True), "displaced")[-1] == pytest.approx(980)


@given(st.lists(st.integers(-5, 5), min_size=2).filter(lambda values: len(set(values)) > 1))
def test_percentile_rank_agrees_with_scipy(values):
    expected = (stats.rankdata(values, "min") - 1) / (len(values) - 1)
    assert scaling.percentile_rank(np.array(values, float)) == pytest.approx(expected)


@given(st.lists(st.floats(-1e9, 1e9), min_size=1), st.sampled_from(scaling.SCALINGS))
def test_scaling_keeps_order_within_0_and_1(values, method):
    result = scaling.scale(np.sort(np.round(values, 6)), method)
    assert (np.diff([0, *result, 1]) >= 0).all()
