"""Expected values are the published rates, per 100,000 occupants."""

import math

import pytest

import shelterwise as sw
from tests.messages import codes, notice, refused
from tests.town import column, study_of


def assess(scale, state, settings=None, **scenario):
    study = study_of({"population": [100_000], "blank": [math.nan]}, {"scale": scale, "damage": {state: 1}} | scenario)
    return sw.Assessment(study, **settings or {})


@pytest.mark.parametrize(
    ("scale", "state", "settings", "deaths", "injured"),
    [
        ("ems98", "D0", {}, 0, 0),
        ("ems98", "D1", {}, 0.55, 18.7),
        ("ems98", "D2", {}, 5, 170),
        ("ems98", "D3", {}, 50, 2700),
        ("ems98", "D4", {}, 500, 23_000),
        ("ems98", "D5", {}, 22_000, 60_000),
        ("hazus", "slight", {}, 0, 55),
        ("hazus", "moderate", {}, 0, 220),
        ("hazus", "extensive", {}, 10, 1510),
        ("hazus", "complete", {}, 0.9 * 4000 + 0.1 * 10_000, 0.9 * 22_000 + 0.1 * 75_000),
        ("hazus", "complete", {"casualty_model": "coburn-spence"}, 11_250, 41_500),
        ("syner-g", "yield", {}, 0, 35),
        ("syner-g", "collapse", {}, 750, 1500),
        ("syner-g", "collapse", {"masonry_share": 0}, 500, 1000),
        ("syner-g", "collapse", {"masonry_share": 1, "occupancy": 0.5}, 500, 1000),
        ("ems98", "D5", {"death_rates": {"D5": 0.1}, "injury_rates": {"D4": 1}}, 10_000, 60_000),
    ],
)
def test_rates(scale, state, settings, deaths, injured):
    totals = assess(scale, state, settings).totals
    assert (totals.deaths, totals.injured) == pytest.approx((deaths, injured))


TABLE_4_6 = {
    6: [(0, 0, 110, 270, 670), (0, 0, 50, 130, 330), (0, 0, 0, 70, 170)],
    7: [(0, 90, 210, 530, 1330), (0, 0, 110, 270, 670), (0, 0, 50, 130, 330)],
    8: [(90, 210, 530, 1330, 3330), (0, 110, 270, 670, 1670), (0, 50, 130, 330, 830)],
    9: [(480, 730, 1820, 4540, 11_360), (240, 360, 910, 2270, 5680), (200, 300, 760, 1890, 4730)],
}


@pytest.mark.parametrize("intensity", TABLE_4_6)
def test_table_4_6(intensity):
    states = {f"D{grade}": [float(at == grade) for at in range(1, 6)] for grade in range(1, 6)}
    scenario = {"scale": "ems98", "damage": {state: state for state in states}, "intensity": intensity}
    model = sw.Assessment(study_of(states | {"population": 100_000}, scenario | {"casualty_model": "syner-g-italy"}))
    for building_class, deaths in enumerate(TABLE_4_6[intensity], 1):
        model.update(building_class=building_class)
        assert column(model, "deaths") == pytest.approx(deaths)
        assert column(model, "injured") == pytest.approx([18.7, 170, 2700, 23_000, 60_000])


@pytest.mark.parametrize(("intensity", "deaths"), [(0, 0), (5.49, 0), (5.5, 330), (6.5, 670), (8.49, 1670), (11, 5680)])
def test_intensity_rounds_half_up_between_6_and_9(intensity, deaths):
    model = assess("ems98", "D5", casualty_model="syner-g-italy", intensity=intensity)
    assert model.totals.deaths == pytest.approx(deaths)
    assert ("casualties.intensity_capped" in codes(model)) == (intensity == 11)


def test_a_blank_intensity_is_not_a_weak_one():
    model = assess("ems98", "D5", casualty_model="syner-g-italy", intensity="blank")
    assert model.totals.deaths == pytest.approx(22_000)
    assert notice(model, "casualties.intensity_blank").districts == ("A",)


def test_reports_are_taken_as_given_and_blanks_are_modelled():
    study = study_of({"dead": [7, 0, math.nan]}, {"deaths": "dead", "occupancy": 0.5, "damage": {"collapse": 1}})
    model = sw.Assessment(study)
    assert column(model, "deaths") == pytest.approx([7, 0, 3.75])
    assert notice(model, "casualties.blank", key="deaths").districts == ("C",)
    notice(model, "casualties.not_reported", key="injured", model="thessaloniki")


@pytest.mark.parametrize(
    ("scale", "state", "name", "code", "fields"),
    [
        ("syner-g", "yield", "selena", "casualties.wrong_scale", {"scale": "syner-g", "models": ["thessaloniki"]}),
        (
            "ems98",
            "D3",
            "selena",
            "casualties.wrong_scale",
            {"models": ["coburn-spence", "thessaloniki", "syner-g-italy"]},
        ),
        ("ems98", "D3", "syner-g-italy", "casualties.no_intensity", {}),
    ],
)
def test_a_model_that_cannot_run_is_refused(scale, state, name, code, fields):
    with refused("casualties.model_unfit", problem=(code, {"model": name, **fields})):
        assess(scale, state, settings={"casualty_model": name})
    with refused(code, model=name, **fields):
        assess(scale, state, casualty_model=name)


def test_thessaloniki_section_7_5_2():
    scenario = {"total": 27_738, "damage": {"yield": 13_113, "collapse": 1578}}
    totals = sw.Assessment(study_of({"population": [376_589]}, scenario), masonry_share=2099 / 27_738).totals
    ours = totals.deaths, totals.injured, totals.displaced
    assert ours == pytest.approx((115, 285, 115_000), rel=0.005)  # worked by hand, with residents spread evenly
    assert all(0.5 < own / book < 2 for own, book in zip(ours, (218, 503, 145_000), strict=True))
