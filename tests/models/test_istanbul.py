"""Figures from a separate implementation of the method, on the municipality's own files."""

import pandas as pd
import pytest

import shelterwise as sw
from tests.messages import notice


@pytest.fixture
def model(istanbul):
    return sw.Assessment(istanbul)


def test_totals(model):
    totals = model.totals
    assert (totals.deaths, totals.injured) == (14_145, 122_962)
    people = totals.displaced, totals.shelter_seekers, totals.shelter_seekers_low, totals.shelter_seekers_high
    assert people == pytest.approx((1_647_765.3, 416_879.2, 83_375.8, 1_033_860.4), abs=0.05)


def test_the_neighbourhood_without_a_population_is_unassessed_and_last(model):
    assert (len(model.table), model.table.index[-1], model.totals.unassessed) == (959, "40332", 1)
    assert model.table.iloc[-1].drop(["name", "parent"]).isna().all()
    assert "SARAY" in str(notice(model, "casualties.in_uninhabited").fields["districts"])


@pytest.mark.parametrize(
    ("settings", "leaders", "tolerance"),
    [
        ({}, {"99130": 0.434727, "40606": 0.392707, "99131": 0.363697}, 5e-7),
        ({"by": "shelter_seekers"}, {"40186": 4266.33}, 5e-3),
        ({"by": "health_impact_index"}, {"40297": 0.033165}, 5e-7),
        ({"rule": "sum"}, {"40340": 0.657220}, 5e-7),
    ],
)
def test_leaders(model, settings, leaders, tolerance):
    model.update(**settings)
    top = model.table[model.by].head(len(leaders))
    assert top.index.tolist() == list(leaders)
    assert top.to_dict() == pytest.approx(leaders, abs=tolerance)


def test_yedikule(model):
    expected = {
        "uninhabitable_index": 0.334007,
        "evacuation_index": 0.518961,
        "displaced_index": 0.507344,
        "shelter_seeking_index": 0.713737,
        "impact_factor": 0.606356,
        "health_impact_index": 0.012212,
    }
    assert model.table.loc["99130", list(expected)].to_dict() == pytest.approx(expected, abs=5e-7)


def test_rank_correlation_with_the_municipalitys_estimate(model, shared_data):
    path = shared_data / "istanbul/deprem-senaryosu-analiz-sonuclar.csv"
    theirs = pd.read_csv(path, sep=";", encoding="cp1254", dtype={"mahalle_koy_uavt": str}, index_col=2)
    assert model.table["displaced"].corr(theirs["gecici_barinma"], "spearman") == pytest.approx(0.966, abs=5e-4)


def test_turkish_names_from_the_windows_1254_file(shared_data, istanbul):
    spec = {
        "districts": {
            "file": "x.csv",
            "id": "mahalle_koy_uavt",
            "name": "mahalle_adi",
            "parent": "ilce_adi",
            "population": 1,
        },
        "scenarios": {"none": {"scale": "hazus", "total": 1, "damage": {"complete": 0}}},
    }
    study = sw.build_study(spec, {"x.csv": shared_data / "istanbul/deprem-senaryosu-analiz-sonuclar.csv"})
    for districts in (study.districts, istanbul.districts):
        assert districts.loc["40606", ["name", "parent"]].tolist() == ["FATİH", "KÜÇÜKÇEKMECE"]


def test_the_39_parents_add_up(model):
    model.level = "parent"
    assert len(model.table) == 39
    assert model.table["displaced"].sum() == pytest.approx(1_647_765.3, abs=0.05)
    assert notice(model, "result.partial_parents").districts == ("FATİH",)
