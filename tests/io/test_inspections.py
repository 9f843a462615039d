"""Inspections and rows for single buildings, against hand calculation."""

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from tests.messages import notice
from tests.town import column, study_of

TAGS = {"scale": "tags", "total": None, "deaths": 0, "damage": {"green": 50, "yellow": 30, "red": 20}}
AEDES = TAGS | {"scale": "aedes", "damage": {"A": 50, "B": 22, "C": 8, "D": 2, "E": 13, "F": 5}}


@pytest.mark.parametrize("scenario", [TAGS, AEDES], ids=["tags", "aedes"])
@pytest.mark.parametrize(
    ("more", "settings", "displaced"),
    [
        ({}, {}, 200),
        ({}, {"unusable_if_yielded": 0.1, "unusable_if_collapsed": 0.5, "unusable_if_undamaged": 0.3}, 200),
        ({}, {"leaving_partly_usable": 1}, 500),
        ({"deaths": 15}, {}, 185),
        # Without water, a household has lost 0.5 of its services: over the tolerance in bad weather alone.
        ({"outage": {"water": 0.25}}, {"weather": "bad"}, 200 + 800 * 0.25),
        ({"outage": {"water": 0.25}}, {"weather": "bad", "threshold_bad_full": 0.6}, 200 + 300 * 0.25),
        ({"outage": {"water": 0.25}}, {"weather": "good"}, 200),
    ],
)
def test_inspections_skip_the_usability_table(scenario, more, settings, displaced):
    model = sw.Assessment(study_of({"id": ["A"]}, scenario | more), **settings)
    assert column(model, "displaced") == pytest.approx([displaced])


def test_casualties_take_part_of_the_unusable_homes_as_collapsed():
    inspected = study_of({"id": ["A"]}, TAGS | {"deaths": None})
    states = study_of({"id": ["A"]}, {"damage": {"yield": 0.3 + 0.2 * 0.82, "collapse": 0.2 * 0.18}})
    deaths = [column(sw.Assessment(study), "deaths")[0] for study in (inspected, states)]
    assert deaths[0] == pytest.approx(deaths[1])
    assert deaths[0] > 0


def tallied(tags, **keys):
    rows = [(district, tag) for district, own in tags.items() for tag in own]
    damage = {state: f"tag={state}" for state in ("green", "yellow", "red")}
    scenario = {"file": "rows", "key": "ward", "tally": "tag", "scale": "tags", "damage": damage} | keys
    spec = {"districts": {"file": "list", "id": "id", "population": 1000}, "scenarios": {"main": scenario}}
    tables = {"rows": pd.DataFrame(rows, columns=["ward", "tag"]), "list": pd.DataFrame({"id": list("ABCD")})}
    return sw.build_study(spec, tables).scenarios["main"]


def test_rows_are_tallied_and_a_building_not_yet_seen_is_not_undamaged():
    tags = {"A": ["green", "Red ", "RED", "yellow"], "B": ["red", "green", "", "n/a"], "C": [""]}
    scenario = tallied(tags, inspected="tag=*", total="rows")
    np.testing.assert_allclose(scenario.damage, [[0.25, 0.25, 0.5], [0.5, 0, 0.5], [np.nan] * 3, [np.nan] * 3])
    assert scenario.provisional[:2].tolist() == [False, True]


def test_a_tag_that_no_state_takes_is_named():
    notice(tallied({"A": ["green", "yellow", "red", "black"]}), "scenario_file.grades_left_out", grades=["tag=black"])
