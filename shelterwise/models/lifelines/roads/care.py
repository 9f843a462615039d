"""Each district's way to the nearest working hospital, before and after (SYNER-G book, Sect. 5.3.2.16 and 10.1)."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Ints, Mask, ratio
from shelterwise.messages import StudyError
from shelterwise.models.draws import no_progress
from shelterwise.models.lifelines.roads.travel import Progress, RoadTravel

if TYPE_CHECKING:
    from shelterwise.models.result import Result

_BATCH_CELLS = 4_000_000


def nearest_working(minutes: Floats, state_of: Ints, working: Mask) -> Floats:
    """By (realisation, origin), from minutes by (state, origin, hospital) and `working` by (realisation, hospital)."""
    step, found = _BATCH_CELLS // minutes[0].size + 1, []
    for at in range(0, len(state_of), step):
        own = np.where(working[at : at + step, None], minutes[state_of[at : at + step]], np.inf)
        found.append(np.fmin.reduce(own, axis=2, initial=np.inf))
    return np.concatenate(found)


def travel_to_care(result: "Result", progress: Progress = no_progress) -> pd.DataFrame:
    """A row for each district, in the study's order. Minutes are for emergency trips, and infinite if there is no way.

    `minutes_after` is the median over the realisations, `minutes_high` the 95% point, and `times_longer` the median
    over `minutes_before`. `cut_off` is the chance of reaching no working hospital, and `cut_off_by_roads` that of
    reaching none at all. They are NaN where the district's own streets are unknown, unless it is cut off regardless.
    """
    aftermath = result.scenario.aftermath
    if aftermath is None or (hospitals := aftermath.hospitals) is None:
        raise StudyError("The study has no hospitals. Add a [hospitals] section, with a file that lists them.")
    travel, districts, weights = aftermath.travel, aftermath.lifelines.districts, aftermath.shaken.weights
    before = np.fmin.reduce(travel.before(districts, hospitals.hospitals.places), axis=1)
    if isinstance(travel, RoadTravel):
        realised, unknown = travel.realised(districts, hospitals.places, progress), travel.closures.unknown_districts
    else:
        realised, unknown = travel.realised(districts, hospitals.places), np.zeros(len(districts), bool)
    after = nearest_working(*realised, np.broadcast_to(hospitals.working, (len(realised[1]), len(hospitals.places))))
    middle, high = np.quantile(after, (0.5, 0.95), axis=0, weights=weights, method="inverted_cdf")
    stranded = np.logical_not(np.isfinite(realised[0]).any(axis=2))[realised[1]]
    figures = {
        "minutes_after": middle,
        "minutes_high": high,
        "times_longer": ratio(middle, np.where(np.isinf(before), np.nan, before), np.nan),
        "cut_off": np.average(np.isinf(after), axis=0, weights=weights),
        "cut_off_by_roads": np.average(stranded, axis=0, weights=weights),
    }
    known = districts.placed & (~unknown | np.isinf(after).all(axis=0))
    columns = {name: np.where(known, values, np.nan) for name, values in figures.items()}
    roster = districts.roster
    return pd.DataFrame({"name": roster.names, "minutes_before": before, **columns}, roster.ids.rename("id"))
