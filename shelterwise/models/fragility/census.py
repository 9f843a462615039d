"""Vulnerability classes from census data (Bernardini et al. 2008; KnowRISK B3, Tables 3 to 5). NaN is unknown."""

import numpy as np
from numpy.typing import ArrayLike

from shelterwise.arrays import Floats, Ints
from shelterwise.models.fragility.curves import published_rows

STRUCTURES = ("soft_storey", "rc", "masonry", "other", "unknown")
CLASS_INDEX = {"A": 0.88, "B": 0.72, "C": 0.56, "D": 0.40, "E": 0.24, "F": 0.08}
CLASSES = tuple(CLASS_INDEX)
_FIRST_YEARS = (1919, 1946, 1962, 1972, 1982)
_SCORES_ABOVE = (50, 30, 10, -10, -30)
_TERMS = ("base", "delta_age", "delta_typology", "good_maintenance", "built_after_zoning")


def age_band(year: ArrayLike) -> Floats:
    """Table 4's i: from 1, built before 1919, to 6, after 1981."""
    year = np.asarray(year, float)
    return np.where(np.isnan(year), np.nan, 1.0 + np.digitize(year, _FIRST_YEARS))


def typology(storeys: ArrayLike, attached: ArrayLike) -> Floats:
    """Table 4's j: from 1, attached with five floors or more, to 6, detached with one or two."""
    storeys = np.asarray(storeys, float)
    attached = np.asarray(attached, float)
    by_height = np.array([[6, 5, 3], [4, 2, 1]])[(attached > 0).astype(int), np.digitize(storeys, (3, 5))]
    return np.where(np.isnan(storeys + attached), np.nan, by_height)


def score(structure: ArrayLike, age: ArrayLike, form: ArrayLike, well_kept: ArrayLike, zoned: ArrayLike) -> Floats:
    """Table 3. `structure` is a position in STRUCTURES, `age` an age_band and `form` a typology.

    `well_kept` and `zoned` (built after the place was zoned as seismic) are true or false, or shares of buildings.
    """
    by_name = {row["structure_type"]: [float(row[term]) for term in _TERMS] for row in published_rows("census-score")}
    terms = np.array([by_name[name] for name in STRUCTURES]).T
    base, by_age, by_form, if_kept, if_zoned = terms[:, np.asarray(structure)]
    age, form, well_kept, zoned = (np.asarray(values, float) for values in (age, form, well_kept, zoned))
    return base + (by_age * (age - 1) + by_form * (form - 1)) / 5 + if_kept * well_kept + if_zoned * zoned


def vulnerability_class(points: ArrayLike) -> Ints:
    """Table 5: a score's position in CLASSES, and -1 if it is unknown. The source puts 10 in both C and D; we in D."""
    points = np.asarray(points, float)
    return np.where(np.isnan(points), -1, np.digitize(points, _SCORES_ABOVE, right=True))
