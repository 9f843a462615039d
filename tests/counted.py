"""Six invented districts, one for each thing that a count of people in shelters can be."""

from functools import cache

import numpy as np
import shapely

from shelterwise.models.study import Boundaries
from tests.reports import with_reports
from tests.town import study_of

NAMES = ["City", "Ruin", "Full", "Stale", "Guess", "Dark"]
FIRST_DAY, LAST_DAY = "2027-03-03", "2027-03-08"
_ = np.nan
DAMAGE = [[0.99, 0.005, 0.005], [0.4, 0.3, 0.3], [0.39, 0.31, 0.3], [0.98, 0.01, 0.01], [0.9, 0.05, 0.05], [_, _, _]]


@cache
def _study():
    columns = {
        "name": NAMES,
        "parent": list("aaabbb"),
        "population": [700_000, 10_000, 10_000, 10_000, 5000, 10_000],
        "old": [1, 9, 1, 2, 3, 4],
        "poor": [1, 1, 2, 2, 3, 4],
    }
    criteria = {"displacement": {"old": {"column": "old"}, "poor": {"column": "poor"}}}
    districts = {"file": "table"} | {key: key for key in ("id", "name", "parent", "population")}
    study = study_of(columns, criteria=criteria, districts=districts)
    return study.replace(boundaries=Boundaries(np.array([shapely.box(x, 0, x + 1, 1) for x in range(6)]), {}))


def plain_study(observed):
    study = _study()
    ((name, scenario),) = study.scenarios.items()
    return study.replace(
        scenarios={name: scenario.replace(scale="syner-g", damage=np.array(DAMAGE), observed=observed)}
    )


@cache
def counted_study():
    reports = {
        1: {"counts": [5001, _, _, 57, _, _], "deaths": [2, 10, _, _, _, _]},
        6: {"counts": [2972, 0, 400, _, _, _], "damage": DAMAGE, "capacity": [_, _, 400, _, _, _]},
    }
    return with_reports(_study(), reports)
