import math

import pytest

from shelterwise.formatting import UNKNOWN, about, figure, index, percent, whole


@pytest.mark.parametrize("show", [whole, about, figure, index, percent])
def test_an_unknown_never_looks_like_a_number(show):
    assert show(math.nan) == UNKNOWN


@pytest.mark.parametrize(
    ("show", "expected"),
    [
        (whole, {0: "0", 0.2: "<1", 0.5: "<1", 1234.6: "1,235"}),
        (about, {416_879.2: "417,000", 12.4: "12", 0.01: "<1", 0: "0"}),
        (figure, {0: "0", 0.012345: "0.0123", 99.96: "100", 12_345.6: "12,346", -2.5: "-2.5"}),
        (index, {0.434727: "0.435", 0.000123: "0.00012", 0: "0.000"}),
        (percent, {0: "0%", 1e-5: "<0.1%", 0.004: "0.4%", 0.25: "25%", 0.999: ">99%", 1: "100%"}),
    ],
)
def test_rounding(show, expected):
    assert {value: show(value) for value in expected} == expected
