"""Joining drawn lines."""

import numpy as np
import pandas as pd
import pytest
import shapely

from shelterwise.io.lifelines import lines
from tests.messages import refused
from tests.roads import degrees, road_study


@pytest.mark.parametrize("seed", range(3))
def test_crossings_agree_with_geos(seed):
    drawn = shapely.linestrings(degrees(np.random.default_rng(seed).uniform(0, 5, (12, 3, 2))))
    layout = lines.join_lines("lines", drawn, np.zeros(12, bool), "crossings", 0)[0]
    noded = shapely.get_parts(shapely.union_all(drawn))
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(noded)))
    assert layout.nodes == len({part.coords[end] for part in merged for end in (0, -1)})
    assert shapely.length(layout.lines).sum() == pytest.approx(shapely.length(drawn).sum())


def test_a_scribble_is_refused(monkeypatch):
    monkeypatch.setattr(lines, "MOST_CROSSINGS", 100)
    drawn = shapely.linestrings(degrees(np.random.default_rng(0).uniform(0, 5, (100, 2, 2))))
    with refused("facilities.too_many_crossings", most=100):
        road_study(pd.DataFrame({"geometry": drawn}))
