"""Studies and scenarios are frozen, and a what-if is a checked copy."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import shelterwise as sw
from tests.messages import refused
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
    ("changes", "code", "fields"),
    [
        ({"deaths": 600}, "study.more_than_residents", {"districts": ["110"]}),
        ({"evacuated": 1.5}, "study.share_too_large", {"most": 1, "what": "`evacuated`"}),
        ({"evacuated": [0.1, 0.2]}, "study.value_shape", {"key": "evacuated", "count": 4}),
        ({"evacuated": "half"}, "study.value_shape", {"key": "evacuated"}),
        ({"outage": {"water": -1}}, "study.negative", {}),
        ({"outage": {"powr": 1}}, "study.no_utility", {"suggestion": ("list.nearest", {"nearest": "power"})}),
        ({"damage": np.ones((4, 3))}, "study.damage_sum", {}),
        ({"scale": "ems98"}, "study.damage_shape", {"count": 4, "states": 6}),
        ({"scale": "mmi"}, "study.no_scale", {"scale": "mmi"}),
        ({"weather": "snow"}, "study.weather", {"value": "snow"}),
        (
            {"casualty_model": "selina"},
            "casualties.unknown_model",
            {"suggestion": ("list.nearest", {"nearest": "selena"})},
        ),
    ],
)
def test_a_what_if_is_checked(study, changes, code, fields):
    with refused(code, places=[("study.scenario", {"name": "night"})], **fields):
        what_if(study, **changes)


def test_a_changed_study_is_checked(study):
    with refused("study.population_length", count=4):
        study.replace(population=np.ones(3))
    with refused("study.no_scenario"):
        study.replace(scenarios={})


def test_a_column_in_rank_order_is_not_taken_for_one_in_the_studys_order(study):
    with refused("study.not_an_array", key="deaths"):
        what_if(study, deaths=sw.Assessment(study).table["deaths"])
