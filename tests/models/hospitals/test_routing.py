"""Routing patients, by hand and against a plain queue of events."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shelterwise.models.hospitals import routing
from shelterwise.models.hospitals.itineraries import Trips
from tests.hospitals import BROKEN, INF, LINE, NAN, near, queue


def routed(demand, stock, to_hospitals, between, working=True, informed=False):
    """The best and the worst case of one realisation."""
    trips = Trips(np.array([to_hospitals], float), np.array([between], float), np.zeros(1, int), np.arange(len(stock)))
    stock = np.array([stock], float)
    cases = routing.route(np.array([demand], float), stock, np.broadcast_to(working, stock.shape), trips, informed)
    return [case._make(field[0] for field in case) for case in cases]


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
