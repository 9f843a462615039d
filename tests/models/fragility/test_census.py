"""Vulnerability classes from census data, against values worked out apart from this code."""

import numpy as np

from shelterwise.models.fragility import census


def test_a_census_record_gets_its_class():
    age, form = census.age_band(1930), census.typology(2, True)
    points = census.score(census.STRUCTURES.index("masonry"), age, form, True, False)
    assert (age, form, points) == (2, 4, 36)
    assert census.CLASS_INDEX[census.CLASSES[census.vulnerability_class(points)]] == 0.72
    assert census.score([1, 0], [6, 1], [6, 1], [1, 0], [1, 0]).tolist() == [45 - 20 - 15 - 10 - 20, 50]


def test_census_bands_and_their_edges():
    years = [1918, 1919, 1945, 1946, 1961, 1962, 1971, 1972, 1981, 1982]
    assert census.age_band(years).tolist() == [1, 2, 2, 3, 3, 4, 4, 5, 5, 6]
    assert census.typology([5, 4, 5, 2, 3, 1], [1, 1, 0, 1, 0, 0]).tolist() == [1, 2, 3, 4, 5, 6]
    assert census.vulnerability_class([51, 50, 30, 10, -10, -30]).tolist() == [0, 1, 2, 3, 4, 5]


def test_an_unknown_census_record_stays_unknown():
    age, form = census.age_band([np.nan, 1950, 1950]), census.typology([2, np.nan, 2], [1, 1, np.nan])
    assert census.vulnerability_class(census.score(2, age, form, 0, 0)).tolist() == [-1] * 3
