"""Liquefaction and landslide, against figures worked out apart from this code, and what they do to a pipe."""

import numpy as np
import pytest
from scipy.stats import norm

from shelterwise.models.hazard import ground_failure as ground
from tests.messages import notice, refused
from tests.networks import assess, network, outage, study

HIGH = ground.SUSCEPTIBILITIES.index("high")
COUNT = 20_000


def test_the_worked_example_of_liquefaction():
    assert ground.liquefaction_chance(0.2, HIGH, 6.5, 5 * 0.3048) == pytest.approx(0.0987, abs=5e-5)
    assert ground.lateral_spread(0.2, HIGH, 6.5) == pytest.approx(0.1159, abs=5e-5)
    assert ground.liquefied_displacement(0.2, HIGH, 6.5) == pytest.approx(6 * 0.0254)  # it settles by more


@pytest.mark.parametrize(("times", "inches"), [(0.9, 0), (1.5, 6), (2.5, 21), (3.5, 65), (9, 100)])
def test_spread_follows_each_of_hazus_lines(times, inches):
    correction = 0.0086 * 7**3 - 0.0914 * 7**2 + 0.4698 * 7 - 0.9835
    assert ground.lateral_spread(0.12 * times, HIGH, 7) == pytest.approx(correction * inches * 0.0254)


def test_the_worked_example_of_a_landslide():
    assert ground.landslide_displacement(np.array(0.3), np.array(0.1)) == pytest.approx(0.0845, abs=5e-5)
    assert ground.landslide_displacement(np.array([0, 0.1, 0.3]), np.array([0.1, 0.1, np.inf])).tolist() == [0, 0, 0]


def test_worse_ground_shaking_and_magnitude_never_help():
    pga, kind, magnitude = np.meshgrid(np.linspace(0, 2, 41), np.arange(6), np.linspace(3, 8, 11), indexing="ij")
    chance = ground.liquefaction_chance(pga, kind, magnitude, np.array(0.0))
    assert 0 == chance[:, 0].max() == chance.min() < chance.max() < 1
    for values in (chance, ground.liquefied_displacement(pga, kind, magnitude)):
        assert all((np.diff(values, axis=axis) >= -1e-12).all() for axis in range(3))


def pipe(hazard, districts=None, count=COUNT, scenario=None, **columns):
    """100 m in district A, which only the ground can break."""
    nodes, columns = {"s": ("source", 0.001), "d": ("demand", 0)}, {"k1": 0, "length": 100} | columns
    water = network(nodes, "s-d", columns=columns, links={"length_unit": "m"})
    return assess(1, {"realisations": count} | (scenario or {}), None, districts, {"hazard": hazard}, water=water)


def cut(metres):
    return 1 - np.exp(-0.8 * 11.223 * metres**0.319 * 0.1)


def test_a_pipe_breaks_as_often_as_its_ground_liquefies_and_then_cuts_it():
    chance = 0.2 / (1.1964125 * (0.022 * 3 / 0.3048 + 0.93))  # K_M at 6.5, and K_w at 3 m
    spread = 0.57033 * 21 * 0.0254  # K_Δ at 6.5, and 2.5 times the threshold
    model = pipe({"liquefaction": "High", "water_table": 3, "magnitude": 6.5})
    assert outage(model, "water") == pytest.approx([chance * cut(spread)], abs=0.007)


def test_a_pipe_breaks_as_often_as_its_slope_slides_and_then_cuts_it():
    slides = 0.0845 * np.exp(1.13 * norm.ppf((np.arange(2000) + 0.5) / 2000))
    for given in (0.1, "IX"):
        model = pipe({"landslide": given, "landslide_share": 0.4})
        assert outage(model, "water") == pytest.approx([0.4 * cut(slides).mean()], abs=0.008)


def test_a_pipes_own_ground_wins_and_its_blank_takes_the_districts():
    hazard, soil = {"liquefaction": "soil", "magnitude": 7}, {"soil": "very_high"}
    usual, firm, blank = (
        outage(pipe(hazard, soil, 500, **own), "water")[0]
        for own in ({}, {"liquefaction": "none"}, {"liquefaction": "", "water_table": None})
    )
    assert usual == blank > 0.05
    assert firm == 0


def test_an_earthquake_brings_its_own_magnitude_and_a_scenario_its_own_ground():
    quake = {"earthquake": {"magnitude": 7, "longitude": -135, "latitude": 0.01}}
    own, overruled = (
        outage(pipe({"liquefaction": "high"} | more, None, 500, quake), "water") for more in ({}, {"magnitude": 4})
    )
    assert own == overruled > [0.02]
    firm = pipe({"liquefaction": "high"}, None, 500, quake | {"hazard": {"liquefaction": "none"}})
    assert outage(firm, "water") == [0]


@pytest.mark.parametrize(
    ("hazard", "code"),
    [
        ({"liquefaction": "high"}, "networks.gap_magnitude"),
        ({"liquefaction": "blank", "magnitude": 6}, "networks.gap_liquefaction"),
        ({"landslide": 0.1, "landslide_share": "blank"}, "networks.gap_landslide_share"),
    ],
)
def test_ground_that_is_not_known_is_not_taken_for_firm(hazard, code):
    model = pipe(hazard, {"blank": None}, 20)
    assert np.isnan(outage(model, "water")).all()
    notice(model, code, utility="water", components=["s-d"])


@pytest.mark.parametrize(
    ("hazard", "code", "fields"),
    [
        (
            {"liquefaction": "soil"},
            "hazard.unknown_ground",
            {"where": "'soil'", "value": "soggy", "districts": ["B"], "meaning": "hazard.meaning_liquefaction"},
        ),
        ({"landslide": 0.1}, "hazard.no_landslide_share", {}),
        ({"landslide": 5, "landslide_share": 0.1}, "hazard.unknown_ground", {"meaning": "hazard.meaning_landslide"}),
        ({"landslide": "X", "landslide_share": 30}, "hazard.out_of_range", {"low": 0, "high": 1}),
        ({"magnitude": 12}, "spec.bad_value", {"advice": "hazard.give_magnitude"}),
    ],
)
def test_bad_ground_is_refused(hazard, code, fields):
    water = network({"s": ("source", 1), "d": ("demand", 0)}, "s-d")
    with refused(code, **fields):
        study(districts={"soil": ["low", "soggy"]}, sections={"hazard": hazard}, water=water)
