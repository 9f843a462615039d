"""Simulated scenarios in the study file, their field reports, and other earthquakes."""

import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.io.proposal.propose import propose_report
from shelterwise.io.proposal.writing import add_scenarios
from shelterwise.io.study import reader_in
from shelterwise.models.damage.simulation import Simulation
from tests.io.buildings.test_sections import PLACED, built
from tests.town import assert_mentions, column, notice

QUAKE = {"magnitude": 6.2, "longitude": 13.0, "latitude": 42.05, "depth": 8}
EARTHQUAKE = "earthquake = { magnitude = 6.2, longitude = 13.0, latitude = 42.05, depth = 8 }"
REPORT = "code,seen,green,yellow,red\n007,10,5,3,2\n012,5,1,1,3\nNA,4,2,,1\n"
FOUND = 'file = "report.csv"\nkey = "code"\nscale = "tags"\n'
TAGS = 'damage = { yellow = "yellow", red = "red" }\n'
ALL_TAGS = 'damage = { green = "green", yellow = "yellow", red = "red" }\n'


@pytest.fixture
def shaken(town):
    """The town, with a simulated scenario first."""
    built(town, PLACED + '\nday = "by_day"').write("report.csv", REPORT)
    return town.edit("study.toml", "[scenarios.night]", f"[scenarios.model]\n{EARTHQUAKE}\n\n[scenarios.night]")


@pytest.fixture
def runs(monkeypatch):
    done, run = [], Simulation._run
    monkeypatch.setattr(Simulation, "_run", lambda self, progress: done.append(self) or run(self, progress))
    return done


def with_scenario(town, keys):
    return town.edit("study.toml", "[scenarios.model]", f"[scenarios.later]\n{keys}\n\n[scenarios.model]")


def test_intensity_by_district_gives_the_published_shares():
    """V = 0.74 at intensity VIII, by the vulnerability-index method, worked out apart from this code."""
    spec = {
        "districts": {"file": "table", "id": "id", "population": 1000},
        "buildings": {"classes": {"stone": 1}},
        "fragility": {"own": {"index": {"stone": 0.74}}},
        "scenarios": {"felt": {"shaking": {"intensity": "mmi"}}},
    }
    model = sw.Assessment(sw.build_study(spec, {"table": pd.DataFrame({"id": ["a", "b"], "mmi": [8, None]})}))
    unusable = 0.53 * (0.3596 + 0.2381) + 0.98 * (0.0726 + 0.0046)
    assert model.totals.displaced + model.totals.deaths == pytest.approx(1000 * unusable, abs=0.2)
    assert model.totals.unassessed == 1


def test_a_scenario_is_simulated_when_first_used_and_its_updates_share_that(shaken, runs):
    study = with_scenario(shaken, f'updates = "model"\n{FOUND}{ALL_TAGS}').load()
    assert (list(study.scenarios), runs) == (["later", "model", "night"], [])
    model = sw.Assessment(study)
    model.update(weights={"displacement.elderly": 4}, scenario="model")
    assert len(runs) == 1
    assert_mentions(dict(model.result.scenario.origins), "shaking", "ems98-index", "'people' in assets.csv")
    notice(model, "Damage is modelled, and not observed")


def test_the_seed_settles_the_result_and_the_study_pickles(shaken):
    def table(keys):
        study = with_scenario(shaken.write("study.toml", text), f"{EARTHQUAKE}\n{keys}").load()
        return sw.Assessment(pickle.loads(pickle.dumps(study))).intervals

    text = shaken.read("study.toml")
    usual = shaken.assess()
    pd.testing.assert_frame_equal(table("seed = 0\nrealisations = 500"), usual.intervals)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(usual)).intervals, usual.intervals)
    for keys in ("seed = 1", "realisations = 50", 'time = "day"', 'hazard = { model = "allen" }'):
        assert not table(keys).equals(usual.intervals), keys


def test_what_is_reported_overrides_the_model(shaken):
    model = with_scenario(shaken, f'updates = "model"\n{FOUND.replace("scale = ", "label = ")}deaths = "red"').assess()
    assert column(model, "deaths") == [2, 3, 1, column(model.copy(scenario="model"), "deaths")[3]]


@pytest.mark.parametrize(
    ("keys", "inspected", "bases"),
    [
        (f'{TAGS}inspected = "seen"', [10, 5], ["updated", "surveyed"]),
        (ALL_TAGS, [10, 5], ["updated", "surveyed"]),
        (f"{ALL_TAGS}total = 10", [10, 5], ["surveyed", "updated"]),
        (f"{TAGS}total = 40", [40, 40], ["surveyed", "surveyed"]),
    ],
)
def test_a_report_says_how_much_was_seen_in_any_of_three_ways(shaken, keys, inspected, bases):
    model = with_scenario(shaken, f'updates = "model"\n{FOUND}{keys}').assess()
    assert model.result.scenario.inspected[:2].tolist() == inspected
    assert model.details["basis"][["007", "012", "NA", "110"]].tolist() == [*bases, "modelled", "modelled"]
    assert notice(model, "The report has a blank").districts == ("NA",)
    assert not [said for said in model.notices if "damage is unknown" in said.message or "add up" in said.message]


@pytest.mark.parametrize(
    ("keys", "parts"),
    [
        ('label = "x"', ["needs `damage`", "`earthquake` or `shaking`"]),
        ("earthquack = { magnitude = 6 }", ["Did you mean 'earthquake'"]),
        ("earthquake = { magnitude = 6, longitude = 42, latitude = 13 }", ["km from the nearest building"]),
        (f"{EARTHQUAKE}\nhazard = {{ modle = 1 }}", ["[scenarios.later.hazard]", "Did you mean 'model'"]),
        ("earthquake = 6.3", ["`earthquake` cannot be 6.3"]),
        (f"{EARTHQUAKE}\nshaking = {{ intensity = 8 }}", ["'earthquake', 'shaking'", "Keep one"]),
        (f'{EARTHQUAKE}\ntime = "night"', ["no occupants for that time", "'day'"]),
        (f"{EARTHQUAKE}\nrealisations = 1.5", ["`realisations`", "whole number"]),
        (f"{EARTHQUAKE}\nseed = true", ["`seed`", "whole number"]),
        (f"{EARTHQUAKE}\ninspected = 5\nprior_strength = 9", ["'inspected', 'prior_strength'", "without `damage`"]),
        (f"{EARTHQUAKE}\n{TAGS}", ["needs the `scale`"]),
        (f'{EARTHQUAKE}\ncasualty_model = "selena"', ["cannot take damage on the 'ems98' scale"]),
        (f"{EARTHQUAKE}\n{FOUND}{TAGS}", ["how many buildings were seen"]),
        (f'{EARTHQUAKE}\n{FOUND}{TAGS}inspected = "red"', ["damage is above `inspected`", "Çarşı"]),
        (f'{EARTHQUAKE}\n{FOUND}{TAGS}format = "openquake"', ["`format`", "Keep one"]),
        ('shaking = { fields = "a.csv", sites = "b.csv" }\nrealisations = 9', ["each of the `fields` is one"]),
        ('updates = "modle"', ["Did you mean 'model'"]),
        ('updates = "night"', ["must name a scenario that has an `earthquake`"]),
        ('updates = "later"', ["must name a scenario that has an `earthquake`"]),
        ('updates = "model"\nseed = 2', ["'seed' has no effect beside `updates`", "[scenarios.model]"]),
        (f'{FOUND}{ALL_TAGS}time = "day"', ["'time' has no effect where damage is given"]),
    ],
)
def test_a_stray_or_contradictory_key_says_what_to_do(shaken, keys, parts):
    assert_mentions(with_scenario(shaken, keys).refusal(), "later", *parts)


def test_a_measure_that_the_shaking_cannot_give_is_found_on_loading(shaken):
    shaken.edit("study.toml", EARTHQUAKE, "shaking = { intensity = 8 }")
    shaken.write(
        "curves.csv", "class,state,measure,unit,median,beta\nany,yield,SD,m,0.01,0.5\nany,collapse,SD,m,0.1,0.5\n"
    )
    shaken.edit("study.toml", 'library = "ems98-index"', 'file = "curves.csv"\nclasses = { "*" = "any" }')
    assert_mentions(shaken.refusal(), "[scenarios.model]", "'A', 'B', 'C' need SD")


def test_an_earthquake_needs_buildings(town):
    assert "Add [buildings] and [fragility]" in town.append("study.toml", f"[scenarios.model]\n{EARTHQUAKE}").refusal()


def test_another_earthquake_is_a_setting_like_any_other(shaken, runs):
    model, tables = shaken.assess(), []
    own = model.table
    model.param.watch(tables.append, "table")
    model.earthquake = QUAKE | {"magnitude": 7}
    assert len(tables) == 1
    assert (model.table["displaced"] > own["displaced"].reindex(model.table.index)).all()
    assert model.result.scenario.label.startswith("What if")
    model.weights = {"displacement.elderly": 3}
    pd.testing.assert_frame_equal(sw.Assessment(model.study, **model.settings).table, model.table)
    assert len(runs) == 2

    with pytest.raises(sw.StudyError, match="magnitude"):
        model.earthquake = QUAKE | {"magnitude": 70}
    assert model.earthquake["magnitude"] == 7
    assert model.copy(scenario="night").earthquake == {}
    model.update(scenario="night", weights={})
    assert model.earthquake == {}
    model.earthquake = QUAKE  # the given damage, deaths and outages are another earthquake's
    pd.testing.assert_frame_equal(model.table, own)


def test_another_earthquake_needs_buildings(town):
    with pytest.raises(sw.StudyError, match="needs buildings"):
        town.assess(earthquake=QUAKE)


@pytest.mark.parametrize(
    ("report", "bases"),
    [
        ("code,inspected,yellow,red\n007,10,3,2\n012,5,1,3\n", ["updated", "surveyed"]),
        ("code,grade\n" + "007,D0\n007,D4\n007,D1\n012,D2\n" * 3, ["updated", "updated"]),
        ("code,green,yellow,red\n007,0.5,0.3,0.2\n012,0.2,0.2,0.6\n", ["surveyed", "surveyed"]),
    ],
    ids=["counts", "a row for each building", "shares"],
)
def test_reports_that_are_added_update_the_default_scenarios_model(shaken, tmp_path, report, bases):
    for name in ("second", "third"):
        (new := tmp_path / name).mkdir()
        (new / f"{name}.csv").write_text(report)

        def read(file, options, expected, new=new):
            return reader_in(new if (new / file).exists() else shaken.folder)(file, options, expected)

        draft, _ = propose_report(tomllib.loads(shaken.read("study.toml")), [f"{name}.csv"], read)
        add_scenarios(shaken.folder / "study.toml", {name: draft.sections["scenarios"][name]}, new)
        model = shaken.assess()
        assert model.scenario == name
        assert model.details["basis"][["007", "012", "NA"]].tolist() == [*bases, "modelled"]
        assert np.isfinite(column(model, "displaced")).all()


def test_rival_curves_widen_the_range_however_many_classes_share_them():
    def width(classes, **rival):
        spec = {
            "districts": {"file": "table", "id": "id", "population": 1000},
            "buildings": {"classes": dict.fromkeys(classes, 1 / len(classes))},
            "fragility": {"mild": {"library": "ems98-index", "classes": {"*": "C"}}} | rival,
            "scenarios": {"felt": {"shaking": {"intensity": 8}}},
        }
        model = sw.Assessment(sw.build_study(spec, {"table": pd.DataFrame({"id": ["a"]})}))
        return np.ptp(pickle.loads(pickle.dumps(model)).totals.intervals.get("displaced", 0))

    harsh = {"library": "ems98-index", "classes": {"*": "B"}}
    assert width("x") == 0
    assert width("x", harsh=harsh) > 100
    assert width("uvwxyz", harsh=harsh) == pytest.approx(width("x", harsh=harsh))
