"""`[hazard]`, a scenario's earthquake, and shaking by district."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import shelterwise as sw
from shelterwise.io.hazard import fields, sections
from shelterwise.models.hazard import earthquake
from shelterwise.models.hazard.correlation import RANGES
from shelterwise.models.hazard.ground_motion import MODELS
from shelterwise.models.hazard.measures import ACCELERATIONS, CONVERSIONS, VELOCITIES
from shelterwise.models.hazard.settings import AMPLIFICATIONS, SCATTERS
from tests.shaking import WEST, felt, fields_of, refusal, remark, shaking_of, villages
from tests.town import assert_mentions, column, notice

QUAKE = {"earthquake": {"magnitude": 6.5, "longitude": WEST, "latitude": 0}}
PAGE = Path(__file__).parents[3] / "docs" / "shaking.md"


def given(columns=None, hazard=None, **keys):
    return villages({"shaking": keys}, columns, hazard=hazard or {})


def test_a_scenario_changes_only_the_hazard_keys_that_it_names():
    hazard = {"model": "allen", "vs30": "soil", "site_factor": 1.5, "truncation": 3, "correlation": 20}
    own = {"amplification": "eurocode-1", "truncation": "none"}
    study = villages(QUAKE | {"hazard": own}, {"soil": [200, None, 900]}, hazard=hazard)
    base, changed = study.hazard, shaking_of(study).hazard
    assert (base.truncation, base.site_factor.tolist()) == (3, [1.5] * 3)
    assert (changed.model, changed.correlation, changed.truncation, changed.site_factor) == ("allen", 20, None, None)
    model = sw.Assessment(study)
    assert notice(model, "we assume stiff soil").districts == ("B",)
    assert_mentions(notice(model, "Allen, Wald"), "Eurocode 8's type 1", "'soil' in villages", "a range of 20 km")


@pytest.mark.parametrize(
    ("hazard", "words"),
    [
        ({"modle": "allen"}, ["[hazard]", "'model'?"]),
        ({"model": "boore"}, ["akkar-bommer"]),
        ({"correlation": -1}, ["european", "range in km"]),
        ({"truncation": 0}, ['scatter = "none"']),
        ({"scatter": False}, ["'none'"]),
        ({"pgv_correlation": 73}, ["0 to 1"]),
        ({"vs30": "soil"}, ["`vs30`", "B has 0.45", "m/s"]),
        ({"vs30": "soils"}, ["'soil'?"]),
        ({"site_factor": 0}, ["multiple"]),
    ],
)
def test_a_wrong_hazard_is_refused(hazard, words):
    assert_mentions(refusal(villages, QUAKE, {"soil": [300, 0.45, 800]}, hazard=hazard), *words)


def test_every_problem_of_an_earthquake_names_its_section():
    message = refusal(villages, {"earthquake": {"magnitude": 65, "lat": 0, "longitude": 0}})
    assert message.count("[scenarios.main.earthquake]") == 3


@pytest.mark.parametrize(
    ("unit", "size"), [("g", 1), ("%g", 100), ("m/s²", 9.80665), ("cm/s^2", 980.665), ("Gal", 980.665), ("mg", 1000)]
)
def test_every_unit_gives_the_same_shaking(unit, size):
    study = given({"x": np.array([0.4, 0.1, 0]) * size}, pga="x", unit=unit)
    assert felt(study, "PGA")[0] == pytest.approx([0.4, 0.1, 0])
    assert felt(study, "intensity")[0] == pytest.approx([8.371, 6.818, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "strongest", "words"),
    [
        ({"pga": "x", "unit": "g"}, 35, "Is it in '%g'"),
        ({"pga": "x", "unit": "g"}, 340, "Is it in 'cm/s2'"),
        ({"pga": "x", "unit": "g"}, 3.4, "Is it in 'm/s2'"),
        ({"pga": "x", "unit": "%g"}, 0.35, "Is it in 'g'"),
        ({"pga": "x", "unit": "cm/s2"}, 3.4, "Is it in 'm/s2'"),
        ({"pgv": "x", "pgv_unit": "cm/s"}, 0.3, "Is it in 'm/s'"),
        ({"sa": {"1.0": "x"}, "unit": "g"}, 30, "Is it in '%g'"),
        ({"intensity": "x"}, 35, "from 1 to 12"),
        ({"intensity": "x"}, 0.35, "from 1 to 12"),
    ],
)
def test_implausible_shaking_is_refused_with_the_likely_unit(keys, strongest, words):
    message = refusal(given, {"x": [strongest / 2, strongest, None]}, **keys)
    assert_mentions(message, words, "[scenarios.main.shaking]", "'x' in villages", " B ")


def test_unlikely_shaking_is_doubted():
    assert "'g'" in notice(sw.Assessment(given(pga=0.3, unit="m/s2")), "too weak to do damage").message
    assert "'m/s2'" in notice(sw.Assessment(given(pga=2.5, unit="g")), "more than earthquakes").message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "needs a source"),
        ({"pga": 0.3}, "needs its `unit`"),
        ({"pga": 0.3, "unit": "cm/s"}, "Choose from 'g'"),
        ({"pga": -1.2, "unit": "g"}, "logarithm"),
        ({"pga": "empty", "unit": "g"}, "no district has a value"),
        ({"intensity": 8, "unit": "g"}, "`unit` has no effect"),
        ({"intensity": 8, "sigma": 0.5}, "`intensity_sigma`"),
        ({"intensity": 8, "intensity_sigma": 50}, "from 0 to 3"),
        ({"intensity": 8, "shakemap": "grid.xml"}, "one source"),
        ({"intensty": 8}, "'intensity'?"),
        ({"sa": {"short": 0.3}, "unit": "g"}, "period 'short'"),
        ({"sa": {"0.3": True}, "unit": "g"}, "at 0.3 s"),
        ({"sa": {}}, "empty"),
    ],
)
def test_wrong_keys_are_refused(keys, words):
    assert words in refusal(given, {"empty": [None] * 3}, **keys)


def test_intensity_may_be_written_as_surveys_write_it():
    for cells, degrees in ((["VIII", "vii–viii", "6-7"], [8, 7.5, 6.5]), (["IX", "6,5", "n/a"], [9, 6.5, np.nan])):
        assert felt(given({"x": cells}, intensity="x"), "intensity")[0] == pytest.approx(degrees, nan_ok=True)
    assert "'strong' for B" in refusal(given, {"x": ["IX", "strong", "V"]}, intensity="x")
    assert "'V-IX' for C" in refusal(given, {"x": ["IX", "V", "V-IX"]}, intensity="x")


def test_a_district_without_shaking_is_unassessed_unless_the_other_measure_gives_it():
    columns = {"mmi": [8, None, None], "pga": [0.1, 100 / 980.665, None]}
    displaced = column(sw.Assessment(given(columns, intensity="mmi")), "displaced")
    assert displaced[0] > 0
    assert np.isnan(displaced[1:]).all()
    both = given(columns, intensity="mmi", pga="pga", unit="g")
    assert felt(both, "intensity")[0] == pytest.approx([8, 6.84, np.nan], nan_ok=True)
    assert notice(sw.Assessment(both), "converted from PGA").districts == ("B",)


def test_spectra_are_interpolated_and_never_extended():
    sa = tomllib.loads('sa = { 0.3 = 0.8, "1.0" = 0.2 }')["sa"]
    study = given(pga=0.3, pgv=0.3, pgv_unit="m/s", sa=sa, unit="g")
    assert felt(study, "PGV")[0] == pytest.approx(30)
    assert felt(study, f"SA({0.3**0.5})")[0] == pytest.approx(0.4)
    assert felt(study, "SD(1.0)")[0] == pytest.approx(0.2 * 9.80665 / (2 * np.pi) ** 2)
    spectrum = np.interp(np.log(np.linspace(0.1, 0.75, 10)), np.log([0.05, 0.3, 1]), np.log([0.3, 0.8, 0.2]))
    assert felt(study, "SAavg(0.5)")[0] == pytest.approx(np.exp(spectrum.mean()))
    assert remark(fields_of(study, "SA(0.5)"), "We interpolate").kind == "assumed"
    assert not shaking_of(study).offers("SA(1.5)")
    assert not shaking_of(given(pga=0.3, sa={"1": 0.2}, unit="g")).offers("SA(0.3)")


def test_given_scatter_is_drawn_and_can_be_switched_off():
    study = given({"s": [0.3, 0.6, None]}, pga=0.2, unit="g", sigma="s")
    level = np.log(felt(study, "PGA", 8000) / 0.2)
    assert [*level.mean(axis=0), *level.std(axis=0)] == pytest.approx([0, 0, 0, 0.3, 0.6, 0.6], abs=0.02)
    assert notice(study, "no `sigma`").districts == ("C",)
    assert felt(given(intensity=7, intensity_sigma=0.5), "intensity", 8000).std() == pytest.approx(0.5, abs=0.01)
    assert fields_of(given(hazard={"scatter": "none"}, intensity=7, intensity_sigma=0.5), "PGA", count=9).count == 1


def test_every_key_and_choice_is_documented():
    text = PAGE.read_text(encoding="utf-8")
    keys = (sections.HAZARD, sections.BY_DISTRICT, sections.SHAKEMAP, sections.FIELDS, earthquake.KEYS)
    choices = (MODELS, CONVERSIONS, AMPLIFICATIONS, SCATTERS, RANGES, ACCELERATIONS, VELOCITIES)
    assert not [name for names in (*keys, *choices) for name in names if f"`{name}`" not in text]
    assert f"{fields.MOST_VALUES:,}" in text


def test_the_documented_earthquake_runs():
    keys = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1])
    study = villages(keys["scenarios"]["night"], {"vs30": [300, 500, 900]}, hazard=keys["hazard"])
    near, middle, far = column(sw.Assessment(study), "displaced")
    assert near > middle > far > 0
