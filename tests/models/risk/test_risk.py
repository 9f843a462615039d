"""Long-term runs from end to end. The expected values are integrals of the published equations, written out here."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import shelterwise as sw
from shelterwise.models.risk.batch import BatchJob
from shelterwise.models.risk.run_setup import RunSetup
from tests import risk as made
from tests.messages import codes, notice, refused
from tests.networks import LINKS, NODES
from tests.reports import with_reports
from tests.risk import BETA, DEGREE, LAW, MEDIANS, POINT, WEST, villages

SIGMA = np.log(10) * np.hypot(0.2611, 0.1056)
EDGES = np.linspace(5, 7, 201)
MAGNITUDES, RATES = (EDGES[1:] + EDGES[:-1]) / 2, -np.diff(10.0**-EDGES) / (1e-5 - 1e-7) * LAW["rate"]
PGA = np.geomspace(1e-4, 20, 3000)


def hazard_curve(km):
    """The rates of passing PGA, by Akkar and Bommer on rock, where each of these distances is equally likely."""
    size, spread = MAGNITUDES[:, None], np.log10(np.hypot(np.atleast_1d(km), 7.74959))
    median = 10 ** (1.43525 + 0.74866 * size - 0.0652 * size**2 + (0.25139 * size - 2.7295) * spread) / 980.665
    mass, edges = np.histogram(np.log(median), 400, weights=np.broadcast_to(RATES[:, None], median.shape))
    return norm.sf(np.log(PGA)[:, None], (edges[1:] + edges[:-1]) / 2, SIGMA) @ mass / median.shape[1]


def losses(kind="weak"):
    """The dead and the displaced of 1,000 residents at each PGA, by the book's Tables 4.1 and 7.3."""
    yielded, collapsed = (norm.cdf(np.log(PGA / median) / BETA) for median in MEDIANS[kind])
    dead = 1000 * collapsed * 0.075 * 0.1
    return {"deaths": dead, "displaced": 1000 * (0.53 * (yielded - collapsed) + 0.98 * collapsed) - dead}


def yearly(curve, values):
    return float(-np.diff(curve) @ (values[1:] + values[:-1]) / 2)


def assert_matches(risk, curve):
    """To three standard errors, which the 90% band gives as 1.645."""
    for name, values in losses().items():
        mean, error = risk.annual.loc[name, ["mean", "error"]]
        assert mean == pytest.approx(yearly(curve, values), abs=3 * error)
        assert error < 0.1 * mean
        for period, (value, low, high, *_) in risk.bands.loc[name].iterrows():
            expected = np.interp(-1 / period, -curve, values)
            assert value - (value - low) * 3 / 1.645 <= expected <= value + (high - value) * 3 / 1.645
        assert (np.diff(risk.bands.loc[(name, 100), ["p05", "p95"]]) < 0.4 * risk.table.loc[100, name]).all()


@pytest.fixture(scope="module")
def plain():
    return sw.simulate_risk(made.model(), 30_000)


def test_one_source_and_one_site_match_direct_integration(plain):
    assert_matches(plain, hazard_curve(15))
    assert plain.table["shelter_seekers"].to_numpy() == pytest.approx(0.25 * plain.table["displaced"], rel=1e-6)


def test_an_area_source_matches_direct_integration():
    corners = np.array([(-10, -20), (30, -20), (30, 20), (-10, 20)]) / DEGREE + (WEST, 0)
    risk = sw.simulate_risk(made.model(LAW | {"area": corners.tolist()}), 30_000)
    steps = np.arange(40) + 0.5
    assert_matches(risk, hazard_curve(np.hypot(steps[:, None] - 10, steps - 20).ravel()))


def test_importance_sampling_agrees_with_plain_sampling(plain):
    tilted = sw.simulate_risk(made.model(), 30_000, sampling="importance")
    assert_matches(tilted, hazard_curve(15))
    apart = (tilted.annual["mean"] - plain.annual["mean"]).abs()
    assert (apart <= 3 * np.hypot(tilted.annual["error"], plain.annual["error"])).all()


def test_importance_sampling_pays_where_only_large_earthquakes_harm():
    model = made.model(LAW | POINT | {"longitude": WEST + 70 / DEGREE})
    plain, tilted = (sw.simulate_risk(model, 5000, sampling=way).bands for way in ("plain", "importance"))
    assert tilted["events_needed"]["deaths", 500] < 0.5 * plain["events_needed"]["deaths", 500]


def test_the_simulations_own_hazard_curve_is_the_integral_and_gives_its_design(plain):
    curves, integral = plain.hazard_curves, hazard_curve(15)
    assert curves.rates[0] == pytest.approx(np.interp(curves.levels, PGA, integral), rel=0.06)
    (code, chance), theta = sw.risk_targeted_design(plain.result.study, curves).table.iloc[0, 2:4], 8.4355
    assert code == pytest.approx(np.interp(-1 / 475, -integral, PGA), rel=0.02)
    assert chance == pytest.approx(yearly(integral, norm.cdf(np.log(PGA / (theta * code)) / 0.5)), rel=0.06)


def test_a_hazard_curve_that_is_counted_ends_where_the_sample_does():
    curves = sw.simulate_risk(made.model(hazard={"amplification": "none", "truncation": 10}), 5000).hazard_curves
    expected, known, each = np.interp(curves.levels, PGA, hazard_curve(15)), ~np.isnan(curves.rates[0]), 0.2 / 5000
    assert (np.abs(curves.rates[0] - expected) <= 3.5 * np.sqrt(expected * each))[known].all()
    assert known[expected > 30 * each].all()
    assert not known[expected < 2 * each].any()


def test_curves_and_convergence_end_at_the_tables_figures(plain):
    curve, last = plain.curves.loc["displaced"], plain.convergence.loc["displaced", 30_000]
    assert np.interp(100, curve["return_period"], curve.index) == pytest.approx(plain.table["displaced"][100], rel=0.02)
    assert ((curve["rate_p05"] <= curve["rate"]) & (curve["rate"] <= curve["rate_p95"])).all()
    assert [last["annual"], last["in_500_years"]] == [plain.annual["mean"]["displaced"], plain.table["displaced"][500]]
    early = plain.convergence.loc["displaced", 7500]
    assert early["annual_p95"] - early["annual_p05"] == pytest.approx(
        2 * (last["annual_p95"] - last["annual_p05"]), 0.15
    )


def test_a_retrofit_is_worth_the_difference_of_the_integrals(plain):
    after = sw.simulate_risk(made.model(), 30_000, retrofit={"weak": "strong"})
    worth, curve = plain.worth(after), hazard_curve(15)
    np.testing.assert_array_equal(after.sample.districts["pga"], plain.sample.districts["pga"])
    saved, low, high = worth.annual.loc["displaced", ["saved", "saved_p05", "saved_p95"]]
    assert saved == pytest.approx(yearly(curve, losses()["displaced"] - losses("strong")["displaced"]), abs=high - low)
    was, becomes = (np.interp(-1 / 100, -curve, losses(kind)["displaced"]) for kind in MEDIANS)
    saved, low, high = worth.table.loc[("displaced", 100), ["saved", "saved_p05", "saved_p95"]]
    assert saved == pytest.approx(was - becomes, abs=high - low)
    assert 0 < high - low < 0.2 * saved
    assert worth.districts["displaced_saved"].sum() == pytest.approx(worth.annual["saved"]["displaced"], rel=1e-6)
    assert after.event(100).totals.displaced == pytest.approx(after.table["displaced"][100])


def test_a_retrofit_into_rival_curves_leaves_other_buildings_their_draws():
    rivals = {"one": {"file": "curves.csv"}, "other": {"file": "other.csv"}}
    tables = {"other.csv": made.CURVES[made.CURVES["class"] == "strong"].assign(median=[0.3, 0.6])}
    model = made.model(districts=villages(2, weak=[1, 0], strong=[0, 1]), tables=tables, fragility=rivals)
    before, after = (sw.simulate_risk(model, 200, retrofit=own) for own in ({}, {"w*": "strong"}))
    assert "fragility.combined" in codes(before)
    (was, kept), (now, same) = (own.sample.districts["displaced"].T for own in (before, after))
    assert same == pytest.approx(kept, rel=1e-6)
    assert now.sum() < was.sum()
    assert after.event(10).building_damage.index.is_unique


def test_runs_on_other_draws_are_not_compared(plain):
    with refused("risk.other_earthquakes"):
        plain.worth(sw.simulate_risk(made.model(), 100))


def test_a_return_period_without_support_is_empty_and_says_why():
    risk = sw.simulate_risk(made.model(), 500)
    assert risk.table["displaced"].notna().tolist() == [True] * 5 + [False] * 3
    assert notice(risk, "risk.too_few_plain_events", count=500, shortest=500, longest=2500, needed=4990)
    with refused("risk.too_few_plain_events", needed=990):
        risk.event(500)


def test_a_period_shorter_than_the_wait_for_any_earthquake_is_empty():
    risk = sw.simulate_risk(made.model(POINT | {"magnitude": 6.3, "return_period": 750}), 200)
    assert risk.table["displaced"].notna().tolist() == [False] * 6 + [True] * 2
    assert notice(risk, "risk.periods_too_short", interval=pytest.approx(750), period=500)
    with refused("risk.no_event_so_often", interval=pytest.approx(750), period=100):
        risk.event(100)


def test_unknown_districts_stay_unknown_and_make_the_totals_lower_bounds():
    risk = sw.simulate_risk(made.model(districts=villages(3, people=[1000, np.nan, 0])), 600)
    assert risk.districts["displaced"].sort_index().isna().tolist() == [False, True, False]
    assert risk.districts["rank"].isna().sum() == 1
    assert not risk.annual["complete"].any()
    assert notice(risk, "risk.leaves_out", left_out="1 unassessed district, of unknown population").urgent
    assert "at least" in repr(risk)


def test_a_run_in_which_nothing_is_known_is_refused():
    with refused("risk.nothing_assessed"):
        sw.simulate_risk(made.model(districts=villages(2, people=[np.nan, 0])), 10)


def test_weights_rank_the_average_year_without_another_run():
    criteria = {"displacement": {"old": {"column": "old"}, "young": {"column": "young"}}}
    model = made.model(districts=villages(2, x=WEST, old=[1, 0], young=[0, 1]), criteria=criteria)
    risk = sw.simulate_risk(model.copy(weights={"displacement.old": 3}), 600)
    other = risk.under(model.copy(weights={"displacement.young": 3}, shelter_rate=0.5))
    assert (list(risk.districts.index), list(other.districts.index)) == (["A", "B"], ["B", "A"])
    assert list(risk.districts) == list(model.table)
    share = risk.annual["mean"]["displaced"] / 2000
    assert risk.districts["shelter_needs_index"].tolist() == pytest.approx([share * 1.75 / 2, share * 1.25 / 2], 1e-5)
    assert other.table["shelter_seekers"][100] == pytest.approx(2 * risk.table["shelter_seekers"][100])
    assert notice(risk.under(model.copy(weather="bad")), "risk.keeps_settings", keys=["weather"]).urgent


@pytest.mark.parametrize(
    ("options", "code", "fields"),
    [
        ({"events": 0}, "analysis.not_a_whole_number", {"key": "events", "value": 0}),
        ({"events": 10**7}, "analysis.not_a_whole_number", {"least": 1, "most": 1_000_000}),
        ({"seed": -1}, "analysis.not_a_whole_number", {"key": "seed", "value": -1}),
        (
            {"sampling": "importanse"},
            "risk.unknown_sampling",
            {"suggestion": ("list.nearest", {"nearest": "importance"})},
        ),
        (
            {"retrofit": {"week": "strong"}},
            "risk.unknown_class",
            {"name": "week", "suggestion": ("list.nearest", {"nearest": "weak"})},
        ),
        ({"retrofit": {"weak": "steel"}}, "fragility.no_curves", {"name": "steel"}),
        ({"retrofit": ["weak"]}, "risk.bad_retrofit", {}),
        ({"workers": 0}, "analysis.not_a_whole_number", {"key": "workers", "value": 0}),
        ({"workers": 2, "scheduler": "x"}, "risk_store.workers_and_scheduler", {}),
    ],
)
def test_bad_options_are_refused_before_any_work(options, code, fields):
    with refused(code, **fields):
        sw.simulate_risk(made.model(), **options)


class TestDemoCity:
    @pytest.fixture(scope="class")
    @classmethod
    def model(cls):
        return sw.Assessment(sw.load_study("demo-city"), weather="bad")

    @pytest.fixture(scope="class")
    @classmethod
    def risk(cls, model):
        return sw.simulate_risk(model, 4000)

    def test_4000_events_support_500_years_for_every_system(self, risk):
        assert risk.table.notna().all(axis=1).tolist() == [True] * 6 + [False] * 2
        systems = {f"{name}_loss" for name in ("power", "water", "gas", "roads", "hospitals")}
        assert (risk.bands.xs(500, level="return_period")["value"][[*systems, "without_care"]] > 0).all()
        events = risk.events
        assert (events["shelter_seekers"] <= events["displaced"]).all()
        assert events[list(systems)].stack().between(0, 1).all()
        assert risk.districts["displaced"].sum() == pytest.approx(risk.annual["mean"]["displaced"], rel=1e-6)

    @pytest.mark.parametrize("figure", ["shelter_seekers", "deaths", "without_care", "water_loss"])
    def test_a_return_periods_event_opens_with_the_losses_that_it_had(self, risk, figure):
        event = risk.event(500, figure)
        had = risk.events.loc[event.earthquake["event"]]
        assert had[figure] == risk.bands["value"][figure, 500]
        for name in ("deaths", "displaced", "displaced_by_outage", "shelter_seekers"):
            assert getattr(event.totals, name) == pytest.approx(had[name], rel=1e-6)
        assert event.health_care().totals["without_care"].value == pytest.approx(had["without_care"], abs=1e-3)
        served = event.network_performance(top=0).indicators["mean"]["water", "residents_served"]
        assert 1 - served == pytest.approx(had["water_loss"], abs=1e-9)
        stranded = event.travel_to_care()["p_cut_off_by_roads"] @ event.study.districts["population"]
        assert stranded == pytest.approx(had["cut_off"])
        assert event.allocation().totals.placed > 0

    def test_an_event_fares_the_same_however_the_events_are_split(self, model):
        job = BatchJob.of(model.study, RunSetup(seed=4, sampling="importance", settings={"weather": "bad"}))
        whole, parts = job.run(900, 300), [job.run(900, 137), job.run(1037, 163)]
        for name, values in whole.totals.items():
            assert np.concatenate([part.totals[name] for part in parts]) == pytest.approx(values, rel=1e-9, abs=1e-9)

    @pytest.mark.parametrize(
        ("changes", "helped", "untouched"),
        [
            ({"open": {"power": ["sub-5"]}}, "power_loss", "roads_loss"),
            ({"open": {"roads": ["B1", "B2", "B3", "B4"]}}, "cut_off", "displaced"),
            ({"switched_off": ["water_on_power"]}, "water_loss", "power_loss"),
        ],
    )
    def test_a_measure_harms_no_event_and_leaves_other_systems_alone(self, model, changes, helped, untouched):
        before, after = (
            sw.simulate_risk(own, 500, sampling="importance") for own in (model, model.copy(changes=changes))
        )
        assert (after.events[helped] <= before.events[helped] + 1e-12).all()
        pd.testing.assert_series_equal(after.events[untouched], before.events[untouched], check_exact=True)
        saved = before.worth(after).annual
        assert saved["saved"][helped] > 0
        assert saved.loc[untouched, ["saved", "saved_p05", "saved_p95"]].tolist() == [0, 0, 0]

    def test_the_care_barrier_of_an_average_year_counts_when_people_die(self, risk):
        own, weights = risk.sample.districts, risk.sample.weights
        expected = np.average(own["care_barrier"], axis=0, weights=own["deaths"] * weights[:, None])
        assert risk.year.chain.given.care_barrier == pytest.approx(expected, rel=1e-5)
        assert expected.mean() > 1.1 * own["care_barrier"].mean()


def test_one_magnitude_does_not_hide_that_the_draws_or_the_rates_differ():
    one, other = (made.model(POINT | {"magnitude": 6, "rate": rate}) for rate in (0.1, 0.2))
    for after in (sw.simulate_risk(one, 30, seed=1), sw.simulate_risk(other, 30)):
        with refused("risk.other_earthquakes"):
            sw.simulate_risk(one, 30).worth(after)


def test_a_comparison_names_all_that_differs():
    model = made.model()
    before, fixed = sw.simulate_risk(model, 30), sw.simulate_risk(model, 30, retrofit={"weak": "strong"})
    wet = sw.simulate_risk(made.model(hazard={"vs30": 200}).copy(weather="bad"), 30, retrofit={"weak": "strong"})
    assert before.worth(wet).measures == "retrofit: 'weak' to 'strong'; other `weather`, hazard"
    assert fixed.worth(before).measures == "no measure, against retrofit: 'weak' to 'strong'"


def test_what_is_not_modelled_is_left_out_and_not_shown_as_nobody():
    def run(**more):
        tables = {"hospitals.csv": villages()}
        return sw.simulate_risk(made.model(tables=tables, hospitals=made.HOSPITAL | more), 100)

    assert not {"without_care", "displaced_by_outage"} & run().figures.keys()
    partly = run(beds=1)
    assert partly.annual.loc["without_care", "mean"] > 0
    assert partly.worth(partly).annual["complete"][["without_care", "deaths"]].tolist() == [False, True]


def test_a_network_of_unknown_state_makes_those_displaced_by_outages_a_lower_bound():
    nodes = pd.DataFrame({"id": ["well", "tap"], "role": ["source", "demand"], "x": [WEST + 0.01, WEST], "y": 0.0})
    tables = {"nodes": nodes, "links": pd.DataFrame({"id": ["main"], "from": "well", "to": "tap"})}
    risk = sw.simulate_risk(
        made.model(tables=tables, networks={"water": {"nodes": NODES, "links": LINKS}}, hazard={"model": "allen"}), 30
    )
    assert not risk.annual["complete"][["water_loss", "displaced_by_outage"]].any()


def test_a_source_that_no_event_fell_on_is_named():
    sources = {"often": LAW | POINT, "seldom": POINT | {"magnitude": 7.5, "return_period": 1e6}}
    assert notice(
        sw.simulate_risk(made.model(risk={"sources": sources}), 50), "risk.source_not_sampled", sources=["seldom"]
    )


def test_a_sampled_event_says_that_its_map_is_one_of_many(plain):
    assert notice(plain.event(100), "risk.one_event")


def test_a_retrofit_leaves_the_draws_among_other_classes_rival_curves_alone():
    buildings = made.sections()["buildings"] | {"classes": {name: name for name in ("strong", "weak", "woven")}}
    rivals = {name: {"file": "curves.csv", "classes": {"woven": name}} for name in MEDIANS}
    model = made.model(districts=villages(2, weak=[1, 0], woven=[0, 1]), buildings=buildings, fragility=rivals)
    before, after = (sw.simulate_risk(model, 100, retrofit=plan) for plan in ({}, {"weak": "strong"}))
    saved = before.worth(after).districts["displaced_saved"]
    assert saved["A"] > 0 == saved["B"]


def test_a_run_takes_no_notice_of_a_reports_counts():
    study = made.study(districts=villages(2))
    plain = sw.simulate_risk(sw.Assessment(study), 100)
    model = sw.Assessment(with_reports(study, {1: {"counts": [50, np.nan]}}))
    notice(model, "response.unknown")
    assert plain.under(model).year.notices == plain.year.notices


def test_a_run_says_that_its_outage_rule_is_the_reports():
    study = with_reports(sw.load_study("demo-city"), {1: {"counts": 5}})
    risk = sw.simulate_risk(sw.Assessment(study), 100)
    notice(risk, "risk.graded_by_reports")
    asked = sw.Assessment(study.replace(settings={"outage_rule": "graded"}))
    assert "risk.graded_by_reports" not in codes(risk.under(asked))
