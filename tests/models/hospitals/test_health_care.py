import json
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom, norm

import shelterwise as sw
from shelterwise.models.hazard.measures import CONVERSIONS
from shelterwise.models.hospitals import equations, routing
from shelterwise.models.hospitals.health_care import health_care
from shelterwise.models.hospitals.itineraries import Trips
from shelterwise.models.hospitals.outcome import treat
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.lifelines.shaken import Shaken
from tests.hospitals import KM, queue, region, shaken_region
from tests.models.hospitals import casualty_equations as book
from tests.town import assert_mentions, notice

INF, NAN = np.inf, np.nan


def care_of(study, **settings):
    return health_care(sw.Assessment(study, **settings).result)


def by_town(care, column):
    return care.districts[column].sort_index().tolist()


def near(values, tolerance=1e-4):
    return pytest.approx(values, abs=tolerance, nan_ok=True)


def field_hospital(km, beds=30, theatres=1):
    return {"added": {"hospitals": [{"longitude": 20 + km * KM, "latitude": 0, "beds": beds, "theatres": theatres}]}}


def test_the_books_capacity_and_beds():
    assert 24 * equations.treatment_capacity(1, 0.8, 8, True, 2) == pytest.approx(76.8)
    assert equations.treatment_capacity(1, 0.8, [8, NAN], False, 2).tolist() == [0, 0]
    assert equations.free_beds([780, 724, 690, 668, 646], 0.8).round().tolist() == [156, 145, 138, 134, 129]
    assert equations.free_beds(100, 0.8, surge=2) == pytest.approx(120)


def test_the_books_casualties():
    assert book.casualty_percentage([2, 5, 6, 7, 8, 9], 0.05, 4) == near([0, 0.05, 0.8, 4.05, 12.8, 31.25])
    intensity = CONVERSIONS["wald"].intensity(0.2)
    assert [intensity, book.casualty_percentage(intensity, 0.05, 4)] == near([6.731, 2.780], 1e-3)
    assert book.severe_of_casualties(1, 0.154, 0.625) == near(0.71408, 1e-5)
    assert book.dead_per_severe(0.154, 0.625) == near(0.4004)

    count = book.casualties(4.05, 50_000)
    severe = book.severe_of_casualties(count, 0.154, 0.625)
    assert [count, severe, count - severe, *equations.patients(severe, 1 / 3)] == near(
        [2025, 1446, 579, 482, 964], 0.05
    )
    assert book.severities(579, 1446, 2313.6) == near((0.154, 0.625))
    assert equations.severe_of_injured(1446 + 2313.6, 0.625) == near(1446)
    assert book.casualties(book.casualty_percentage(11, 0.05, 4), 500) == 500


def test_the_casualty_error_has_a_median_of_one():
    error = book.casualty_error(np.random.default_rng(0), 40_000)
    assert error.shape == (40_000, 1)
    assert [np.median(error), np.log(error).std(), error.std() / error.mean()] == near([1, 0.2936, 0.3], 0.006)


def routed(demand, stock, to_hospitals, between, working=True, informed=False):
    """The best and the worst case of one realisation."""
    trips = Trips(np.array([to_hospitals], float), np.array([between], float), np.zeros(1, int), np.arange(len(stock)))
    stock = np.array([stock], float)
    cases = routing.route(np.array([demand], float), stock, np.broadcast_to(working, stock.shape), trips, informed)
    return [case._make(field[0] for field in case) for case in cases]


LINE = [[0, 30], [10, 20], [30, 0]], [[0, 30], [30, 0]]
BROKEN = [[0, INF], [10, INF], [INF, 0]], [[0, INF], [INF, 0]]


def test_three_towns_on_a_line():
    surgical, bed = routed([8, 12, 5], [10, 30], *LINE)[0], routed([16, 24, 10], [20, 20], *LINE)[0]
    assert [*surgical.left, *bed.left] == near([0, 0, 0, 0, 10, 0])
    assert [*surgical.arrivals, *surgical.admitted, *bed.admitted] == near([20, 15, 10, 15, 20, 20])
    assert surgical.minutes == near([0, 2 * 10 + 10 * 40, 0])
    assert [surgical.longest, bed.longest, bed.no_route.sum()] == [40, 40, 0]


def test_a_closed_road_is_blamed_only_for_the_places_behind_it():
    surgical, bed = routed([8, 12, 5], [10, 30], *BROKEN)[0], routed([16, 24, 10], [20, 20], *BROKEN)[0]
    assert [*surgical.left, *bed.left] == near([0, 10, 0, 0, 20, 0])
    assert [surgical.longest, bed.longest] == [10, 10]
    assert [surgical.no_route[1], bed.no_route[1]] == near([10, 10])  # with the road open, 10 would still lack a bed


def test_those_who_reach_no_working_hospital_lack_a_route_unless_none_works():
    one = routed([8, 12, 5], [10, 3], *BROKEN, working=[False, True])[0]
    assert [*one.left, *one.no_route] == near([8, 12, 2, 8, 12, 0])
    none = routed([8, 12, 5], [10, 3], *BROKEN, working=False)[0]
    assert [*none.left, *none.no_route, *none.arrivals, none.longest] == near([8, 12, 5, 0, 0, 0, 20, 5, NAN])


def test_only_informed_patients_avoid_a_wrecked_hospital():
    blind, told = (routed([0, 12, 0], [10, 30], *LINE, [False, True], informed)[0] for informed in (False, True))
    assert [*blind.arrivals, blind.longest, *told.arrivals, told.longest] == near([12, 12, 40, 0, 12, 20])


def test_those_who_arrive_together_share_pro_rata():
    assert routed([10, 30, 7], [20], [[5], [5], [6]], [[0]])[0].left == near([5, 15, 7])
    # One comes straight, and one by way of a full hospital, after 0.1 + 0.2 minutes.
    assert routed([11, 30], [1, 20], [[0.1, 9], [9, 0.3]], [[0, 0.2], [0.2, 0]])[0].left == near([5, 15])


def test_hospitals_on_one_site_fill_one_after_the_other():
    found = routed([30, 9], [10, 25], [[5, 5], [6, 6]], [[0, 0], [0, 0]])[0]
    assert [*found.left, *found.arrivals, found.longest] == near([0, 4, 39, 29, 6])


def test_a_trace_of_a_patient_does_not_set_the_longest_journey():
    assert routed([5, 0.01], [20], [[5], [90]], [[0]])[0].longest == 5


def random_case(seed, runs=12):
    """One-way times, with closed roads. Even seeds have small whole numbers, so that much ties or fills exactly."""
    random = np.random.default_rng(seed)
    towns, hospitals, states = random.integers(1, 14), random.integers(1, 8), random.integers(1, 4)

    def draw(most, *shape, blank=0.0, chance=0.15):
        values = random.integers(1, most, shape) if seed % 2 == 0 else random.integers(1, 64 * most, shape) / 16
        return np.where(random.random(shape) < chance, blank, values)

    minutes = draw(5, states, towns, hospitals, blank=INF), draw(4, states, hospitals, hospitals, blank=INF)
    trips = Trips(*minutes, random.integers(0, states, runs), np.arange(hospitals))
    demand = draw(9, runs if seed % 3 else 1, towns)
    return demand, draw(2 + 12 * towns // hospitals, runs, hospitals), random.random((runs, hospitals)) < 0.8, trips


@pytest.mark.parametrize("informed", [False, True])
def test_routing_agrees_with_a_plain_queue(informed, monkeypatch):
    monkeypatch.setattr(routing, "BLOCK", 400)
    short = []
    for seed in range(120):
        demand, stock, working, trips = random_case(seed)
        found, same = routing.route(demand, stock, working, trips, informed)
        assert found is same
        for run, state in enumerate(trips.state):
            own = demand[run % len(demand)]
            times = trips.to_hospitals[state], trips.between[state]
            arrivals, admitted, left, journeys = queue(own, stock[run], working[run], *times, informed)
            late = np.cumsum([taken for _, taken in journeys[::-1]]) >= 0.5 - 1e-9
            longest = journeys[::-1][late.argmax()][0] if late.any() else NAN
            assert_allclose(
                [
                    *found.arrivals[run],
                    *found.admitted[run],
                    *found.left[run],
                    found.longest[run],
                    found.minutes[run].sum(),
                ],
                [*arrivals, *admitted, *left, longest, sum(time * taken for time, taken in journeys)],
                atol=1e-6,
                err_msg=f"seed {seed}",
            )
            short.append(sum(left) > 0)
    assert 0.3 < np.mean(short) < 0.8


def test_nobody_is_lost_no_stock_is_passed_and_order_does_not_matter():
    for seed in range(40):
        demand, stock, working, trips = random_case(seed)
        found = routing.route(demand, stock, working, trips)[0]
        assert_allclose(found.admitted.sum(axis=1) + found.left.sum(axis=1), np.resize(demand.sum(axis=1), len(stock)))
        assert (found.admitted <= stock * working).all()
        assert ((found.no_route >= 0) & (found.no_route <= found.left) & (found.left <= demand)).all()

        towns, wards = (np.random.default_rng(seed).permutation(each.shape[1]) for each in (demand, stock))
        minutes = trips.to_hospitals[:, towns][..., wards], trips.between[:, wards][..., wards]
        mixed = Trips(*minutes, trips.state, np.argsort(wards))
        again = routing.route(demand[:, towns], stock[:, wards], working[:, wards], mixed)[0]
        assert_allclose(again.left, found.left[:, towns], atol=1e-7)
        assert_allclose(again.arrivals, found.arrivals[:, wards], atol=1e-7)


def test_the_bounds_hold_whatever_the_unknown_capacities_are():
    for seed in range(40):
        demand, stock, working, trips = random_case(seed)
        hidden = (np.random.default_rng(seed).random(stock.shape) < 0.4) & (stock > 0)
        true = routing.route(demand, stock, working, trips)[0]
        best, worst = routing.route(demand, np.where(hidden, NAN, stock), working, trips)
        assert (best.left - 1e-6 <= true.left).all()
        assert (true.left <= worst.left + 1e-6).all()


def test_the_three_towns_as_a_study():
    care = care_of(region())
    assert by_town(care, "surgical_patients") + by_town(care, "bed_patients") == near([8, 12, 5, 16, 24, 10])
    assert by_town(care, "without_care") == by_town(care, "no_capacity") == near([0, 10, 0])
    assert by_town(care, "minutes_before") + by_town(care, "minutes_after") == near([0, 10, 0] * 2, 0.01)
    assert by_town(care, "minutes_to_admission") == near([0, (6 * 10 + 20 * 40) / 26, 0], 0.01)
    assert care.longest_minutes == near(40, 0.01)
    one, two = care.hospitals.to_dict("records")
    assert [one[name] for name in ("operations", "free_beds", "first_arrivals", "surgical_load")] == near(
        [10, 20, 60, 2]
    )
    assert [two[name] for name in ("surgical_p_overwhelmed", "bed_p_overwhelmed", "p_overwhelmed")] == [0, 1, 1]
    assert care.realisations["without_bed"].tolist() == near([10] * 100)
    assert care.totals["without_care"].interval is None
    assert pickle.loads(pickle.dumps(care)).totals == care.totals


def test_damage_without_shaking_is_unknown_and_not_nil():
    model = sw.Assessment(region())
    care = health_care(model.result)
    assert notice(model, "damage to hospitals is unknown").kind == "missing"
    assert care.hospitals[["p_out", "p_damaged", "p_no_power"]].isna().all(axis=None)
    assert (str(care.totals["without_care"]), str(care.totals["patients"])) == ("at least 10", "75")
    known = care_of(region(scenario={"open": {"hospitals": ["H1", "H2"]}}))
    assert (known.hospitals["p_out"].tolist(), str(known.totals["without_care"])) == ([0, 0], "10")


def test_parents_add_up_their_districts():
    parents = care_of(region(), level="parent").districts
    assert parents.loc["West", ["patients", "without_care", "minutes_after"]].tolist() == near([60, 10, 10], 0.01)


def test_severity_and_the_surgical_share():
    study = region(injured_are_severe=None, severe_per_light=0.25, surgical_share=0.4)
    assert [care_of(study).totals[name].value for name in ("surgical_patients", "bed_patients")] == near([6, 9])
    result = sw.Assessment(study).result
    assert health_care(result, surgical_share=0.5).totals["surgical_patients"].value == near(7.5)
    with pytest.raises(sw.StudyError, match="share from 0 to 1"):
        health_care(result, surgical_share=50)


def test_surge_unlimited_beds_and_a_longer_wait():
    assert care_of(region(surge=1.05)).totals["without_bed"].value == near(0)
    unlimited = care_of(region(unlimited_beds=True)).hospitals
    assert [*unlimited["bed_admitted"], *unlimited["bed_load"]] == near([40, 10, 2, 0.5])
    assert care_of(region(hours=48)).hospitals["surgical_arrivals"].tolist() == near([20, 5])


def test_a_closure_and_a_field_hospital():
    study = region()
    closed = care_of(study, changes={"closed": {"hospitals": ["H2"]}})
    assert closed.hospitals.loc["H2", ["p_out", "operations", "free_beds", "bed_admitted"]].tolist() == [1, 0, 0, 0]
    assert by_town(closed, "without_care") == near([0, 30, 15])
    assert by_town(closed, "minutes_after") == near([0, 10, 30], 0.01)

    added = care_of(study, changes=field_hospital(10 / 3))
    assert added.hospitals.loc["added-1", ["operations", "free_beds", "p_out", "bed_admitted"]].tolist() == near(
        [10, 30, 0, 24]
    )
    assert [added.totals["without_care"].value, *by_town(added, "minutes_before")] == near([0, 0, 10, 0], 0.01)
    gone = care_of(study, changes=field_hospital(10 / 3) | {"closed": {"hospitals": ["added-1"]}})
    assert gone.totals["without_care"].value == near(10)


def test_blank_capacity_gives_bounds():
    care = care_of(region({"beds": [100, NAN]}, theatres=None))
    assert by_town(care, "without_bed") == near([0, NAN, NAN])
    assert by_town(care, "without_bed_low") + by_town(care, "without_bed_high") == near([0, 0, 0, 0, 20, 10])
    assert str(care.totals["without_surgery"]) == "unknown: 0 to 25 or more"
    hospitals = care.hospitals
    assert [*hospitals["surgical_arrivals"], *hospitals["surgical_load"], *hospitals["bed_load_low"]] == near(
        [20, 5, NAN, NAN, 2, NAN]
    )
    assert hospitals["p_overwhelmed"].tolist() == near([1, NAN])
    assert_mentions(notice(care, "Theatres are unknown"), "H1, H2", "beds_per_theatre")
    assert notice(care, "Beds are unknown").message.endswith(": H2.")


def test_an_unassessed_district_is_unknown():
    study = region(districts={"fallen": [0.1, NAN, 0.1]})
    care = care_of(study)
    assert by_town(care, "without_care") + by_town(care, "patients") == near([0, NAN, 0, 24, NAN, 15])
    assert by_town(care, "minutes_after")[1] == near(10, 0.01)
    assert str(care.totals["patients"]) == "at least 39"
    assert notice(care, "leaves out 1 unassessed district").kind == "missing"

    result = sw.Assessment(study.replace(population=np.full(3, NAN))).result
    nothing = health_care(result)
    assert {str(total) for total in nothing.totals.values()} == {"unknown"}
    assert nothing.hospitals["p_overwhelmed"].isna().all()


def test_a_district_without_a_place_may_have_no_care_at_all():
    model = sw.Assessment(region(districts={"y": [0, NAN, 0]}))
    care = health_care(model.result)
    row = care.districts.loc["B"]
    assert row[["patients", "without_care", "without_care_low", "without_care_high"]].tolist() == near([36, NAN, 0, 36])
    assert row[["minutes_after", "p_cut_off", "care_barrier", "no_route"]].isna().all()
    assert notice(care, "may all be without care").districts == ("B",)


@pytest.mark.parametrize(
    ("keys", "out"),
    [
        ({"generator": False, "water_tank": True}, [0.4, 0]),
        ({"generator": True, "water_hours": 23}, [0, 1]),
        ({"generator": True, "water_hours": 24}, [0, 0]),
        ({}, [0.4, 1]),
    ],
)
def test_an_outage_stops_a_hospital_without_backup(keys, out):
    outage = {"power": "dark", "water": "dry", "gas": 1}
    model = sw.Assessment(region(None, {"dark": [0.4, 1, 0], "dry": [0, 1, 1]}, {"outage": outage}, **keys))
    care = health_care(model.result)
    assert care.hospitals["p_out_low"].tolist() == near(out)
    assert care.hospitals["operations"].tolist() == near([10 * (1 - out[0]), 30 * (1 - out[1])])
    assert any("we take them to have none" in str(each) for each in model.notices) == (not keys)
    if not keys:
        assert by_town(care, "p_cut_off") == near([0.4] * 3)
        assert care.totals["without_care"][:3] == (near(57), near(57), near((45, 75)))


def test_a_generator_may_fail_and_an_unknown_supply_is_named():
    study = region(
        None, {"dark": [1, 0, NAN]}, {"outage": {"power": "dark"}}, generator=True, generator_reliability=0.9
    )
    model = sw.Assessment(study)
    assert health_care(model.result).hospitals["p_no_power"].tolist() == near([0.1, NAN])
    assert notice(model, "whether these hospitals have power").message.endswith(": H2.")


def test_survival_follows_the_curve_and_the_default_is_labelled():
    model = sw.Assessment(shaken_region([0.5, 0.1, 0.9]))
    assert health_care(model.result).hospitals["p_out"].tolist() == near([0.5, norm.cdf(np.log(1.8) / 0.6)], 0.011)
    assert "illustrative curve of ours" in notice(model, "Hospitals are damaged").message

    own = shaken_region([0.5, 0.1, 0.9], fragility={"median": 0.25, "beta": 0.5})
    changes = field_hospital(0) | {"open": {"hospitals": ["H2"]}}
    assert care_of(own, changes=changes).hospitals["p_out"].tolist() == near([norm.cdf(np.log(2) / 0.5), 0, 0], 0.011)
    assert care_of(shaken_region([2, 2, 2], fragility=False)).hospitals["p_out_low"].tolist() == [0, 0]


def states_at(study, pga, count):
    lifelines = study.lifelines
    shaken = Shaken(count, motion={"PGA": np.tile(pga, (count, 1))})
    return lifelines.hospitals.damaged(shaken, {}, Changes(), lifelines.districts)


def test_theatres_fail_one_by_one():
    curves = {"fragility": {"median": 20, "beta": 0.1}, "theatre_fragility": {"median": 0.5, "beta": 0.6}}
    states = states_at(region({"theatres": [2.5, 4]}, **curves), [0.5, 0.3], 20_000)
    working = np.bincount(np.rint(states.operations[:, 1] / 10).astype(int)) / 20_000
    assert working == near(binom.pmf(range(5), 4, norm.sf(np.log(0.6) / 0.6)), 0.012)
    assert [states.operations[:, 0].mean(), states.free_beds.min()] == near([12.5, 20], 0.2)


def test_a_table_of_residual_capacity():
    table = {"pga": [0.2, 0.6], "capacity": {"old": [0.8, 0], "new": [1, 0.5]}}
    study = region({"kind": ["Old", "new"]}, residual=table, **{"class": "kind"})
    for pga, operations, beds in [
        ([0.1, 0.4], [9, 22.5], [20, 20]),
        ([0.57, 3], [0.6, 15], [20, 20]),
        ([0.58, NAN], [0, 30], [0, 20]),  # 0.4 operations round to none
    ]:
        states = states_at(study, pga, 1)
        assert [*states.operations[0], *states.free_beds[0]] == near(operations + beds)
    assert notice(states, "shaking at these hospitals is unknown").message.endswith(": H2.")


def barriers(study, **settings):
    return np.array(by_town(care_of(study, **settings), "care_barrier"))


def test_the_barrier_by_hand():
    size = np.array([(1 + 1 / 2) / 2, (1 + 3 / 2) / 2])
    access = 0.5 ** (np.array(LINE[0]) / 30) @ size
    assert barriers(region()) == near(2 / (1 + access / access[1]))  # the median resident lives in B
    assert barriers(region(cut_off_barrier=5), changes={"closed": {"hospitals": ["H1", "H2"]}}) == near([5, 5, 5])
    unsized = 0.5 ** (np.array(LINE[0]) / 10) @ [1, 1]
    assert barriers(region(beds=None, theatres=None, half_minutes=10)) == near(2 / (1 + unsized / unsized[1]))


def test_the_barrier_reaches_the_ranking_unless_it_is_given_or_switched_off():
    on, off = sw.Assessment(region()), sw.Assessment(region(care_barrier=False))
    factors = on.table["impact_factor"].sort_index(), off.table["impact_factor"].sort_index()
    assert factors[0].tolist() == near(barriers(region()) * factors[1].to_numpy())
    assert factors[0]["C"] < factors[1]["C"]
    assert "our gravity measure" in on.result.impact.origins["care_barrier"]
    assert "care_barrier" not in off.result.impact.quantities
    given = region(districts={"own": [3, NAN, NAN]}, scenario={"care_barrier": "own"})
    assert barriers(given)[:2] == near([3, 1])


@pytest.mark.parametrize("keys", [{}, {"theatres": None}, {"beds": None, "theatres": None}])
def test_closing_never_lowers_a_barrier_and_adding_never_raises_one(keys):
    study = shaken_region([0.3, 0.1, 0.6], **keys)
    usual = barriers(study)
    for key in ("H1", "H2"):
        assert (barriers(study, changes={"closed": {"hospitals": [key]}}) > usual).all()
        assert (barriers(study, changes={"open": {"hospitals": [key]}}) < usual).all()
    for beds in (1, 5000):
        assert (barriers(study, changes=field_hospital(60, beds)) < usual).all()
    assert barriers(study, changes=field_hospital(2, 0, 0)) == near(usual, 1e-12)


@dataclass
class Bridge:
    """The line of three towns, with B–C closed in the realisations where `down` is 1."""

    down: list
    unknown_districts = False

    def before(self, origins, destinations):
        return np.array(LINE[len(origins) == 2], float)

    def realised(self, origins, destinations):
        return np.array([LINE[len(origins) == 2], BROKEN[len(origins) == 2]]), np.array(self.down)


def test_closed_roads_in_weighted_realisations():
    lifelines, roads = region().lifelines, Bridge([0, 1, 1])
    districts, population = lifelines.districts, lifelines.population
    shaken = Shaken(3, weights=np.array([0.5, 0.3, 0.2]))
    states = lifelines.hospitals.damaged(shaken, {"power": np.array([[0, 0], [0, 0], [0, 1]])}, Changes(), districts)
    outcome = treat(np.array([[24.0, 36, 15]]), states, roads, districts, 1 / 3)
    assert outcome.people["without_care"][1].low == near([10, 30, 45])
    assert outcome.people["no_route"][0].low == near([0, 0.3 * 20, 0.2 * 15])
    assert outcome.nearest.p_cut_off == near([0, 0, 0.2])

    after = states.access(roads, districts, population)[1]
    assert (after < states.access(Bridge([0, 0, 0]), districts, population)[1]).all()
    assert replace(states, weights=np.array([0, 0, 1.0])).access(roads, districts, population)[1][2] == 0


def test_a_study_without_hospitals_says_so(town):
    with pytest.raises(sw.StudyError, match=r"Add \[hospitals\]"):
        health_care(town.assess().result)


def test_the_three_towns_over_roads(tmp_path):
    towns = [[20 + minutes * KM / 3, 0] for minutes in (0, 10, 30)]
    features = [
        {
            "type": "Feature",
            "properties": {"ref": ref, "kmh": 20},
            "geometry": {"type": "LineString", "coordinates": ends},
        }
        for ref, ends in (("AB", towns[:2]), ("BC", towns[1:]))
    ]
    (path := tmp_path / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    study = region(
        districts={"fallen": 0},
        sections={"roads": {"file": "roads", "id": "ref", "speed": "kmh"}},
        files={"roads": path},
    )
    intact, broken = care_of(study), care_of(study, changes={"closed": {"roads": ["BC"]}})
    assert by_town(intact, "without_care") + by_town(intact, "minutes_before") == near([0, 10, 0, 0, 10, 0], 0.05)
    assert by_town(broken, "without_surgery") + by_town(broken, "without_bed") == near([0, 10, 0, 0, 20, 0])
    assert by_town(broken, "no_route") == near([0, 20, 0])
    assert broken.longest_minutes == pytest.approx(intact.longest_minutes / 4, rel=0.01)
    assert (np.array(by_town(broken, "care_barrier")) > by_town(intact, "care_barrier")).all()

    alone = care_of(study, changes={"closed": {"roads": ["BC"], "hospitals": ["H2"]}}).districts.loc["C"]
    assert alone[["p_cut_off", "no_route", "minutes_after", "care_barrier"]].tolist() == near([1, 15, np.inf, 2])
