"""Studies and scenarios are frozen, and a what-if is a checked copy."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import shelterwise as sw
from tests.town import column


@pytest.fixture
def study(town):
    return town.append("study.toml", "[settings]\ninjury_rates = { collapse = 0.5 }").load()


def what_if(study, **changes):
    return study.replace(scenarios={"night": study.scenarios["night"].replace(**changes)})


@pytest.mark.parametrize("clone", [lambda it: it, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_study_and_its_copies_are_frozen_and_give_one_table(study, clone):
    table, other = sw.Assessment(study).table, clone(study)
    night = other.scenarios["night"]
    for frozen, name in ((other, "title"), (night, "label")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(frozen, name, "changed")
    for mapping in (other.scenarios, other.weights, other.settings["injury_rates"], night.outage):
        with pytest.raises(TypeError):
            mapping["key"] = 1
    arrays = other.population, night.damage, night.outage["water"], other.boundaries.shapes
    assert not any(array.flags.writeable for array in (*arrays, *other.indicator_values.values()))
    assert sw.Assessment(other).table.equals(table)


def test_a_what_if_leaves_the_original_alone(study):
    before, order = sw.Assessment(study).table, [0, 0, 0, 0.5]
    changed = what_if(study, evacuated=order)
    order[3] = 1
    assert column(sw.Assessment(changed), "displaced")[3] == pytest.approx(250)
    assert sw.Assessment(study).table.equals(before)


def test_a_changed_study_does_not_reuse_the_originals_scores(study):
    sw.Assessment(study)
    changed = study.replace(indicator_values={**study.indicator_values, "health.elderly": np.array([0.0, 1, 2, 4])})
    assert column(sw.Assessment(changed), "impact_factor") == [0, 0.25, 0.5, 1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"deaths": 600}, "more than the residents: Gündoğdu"),
        ({"evacuated": 1.5}, "cannot be above 1"),
        ({"evacuated": [0.1, 0.2]}, "each of the 4 districts"),
        ({"evacuated": "half"}, "needs one number"),
        ({"outage": {"water": -1}}, "cannot be negative"),
        ({"outage": {"powr": 1}}, "Did you mean 'power'"),
        ({"damage": np.ones((4, 3))}, "sum to 1"),
        ({"scale": "ems98"}, "4 districts by 6 states"),
        ({"scale": "mmi"}, "no scale 'mmi'"),
        ({"weather": "snow"}, "'good' or 'bad'"),
        ({"casualty_model": "selina"}, "Did you mean 'selena'"),
    ],
)
def test_a_what_if_is_checked(study, changes, words):
    with pytest.raises(sw.StudyError, match=words):
        what_if(study, **changes)


@pytest.mark.parametrize(
    ("changes", "words"), [({"population": np.ones(3)}, "each of the 4 districts"), ({"scenarios": {}}, "no scenario")]
)
def test_a_changed_study_is_checked(study, changes, words):
    with pytest.raises(sw.StudyError, match=words):
        study.replace(**changes)


def test_a_column_in_rank_order_is_not_taken_for_one_in_the_studys_order(study):
    with pytest.raises(sw.StudyError, match="reindex"):
        what_if(study, deaths=sw.Assessment(study).table["deaths"])
