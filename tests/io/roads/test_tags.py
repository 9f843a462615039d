"""OpenStreetMap's tags."""

import numpy as np
import pytest

from shelterwise.io.roads import tags

INF, NAN = np.inf, np.nan


@pytest.mark.parametrize(
    ("kind", "cells"),
    [
        ("speed", {"50": 50, "30 mph": 48.28, "IT:urban": 50, "DE:zone30": 30, "DE:zone:20": 20, "70;50": 50}),
        ("speed", {"['50', '30']": 30, "40,5 km/h": 40.5, "walk": 5, "none": NAN, "signals": NAN, "0": NAN, "": NAN}),
        ("speed", {"fast": -INF, "-5": -INF, "900": -INF}),
        ("width", {"5": 5, "5,5 m": 5.5, "10 ft": 3.048, "16'3\"": 4.953, "narrow": -INF}),
    ],
)
def test_amounts_as_they_are_tagged(kind, cells):
    assert [tags.amount(cell, kind) for cell in cells] == pytest.approx(list(cells.values()), abs=0.01, nan_ok=True)
