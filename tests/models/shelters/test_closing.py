import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

import shelterwise as sw
from shelterwise.models.shelters import sparing
from tests.messages import notice, refused
from tests.models.shelters.region import DAY, on, reported, study_with
from tests.reports import with_reports

SITES = [("a", "A", 500), ("a2", "A", 500), ("b", "B", 500), ("c", "C", 500), ("c2", "C", 500)]
COUNTS = [(site, on(0), people) for site, people in zip(("a", "a2", "b", "c", "c2"), (30, 60, 20, 40, 10), strict=True)]


def best_of(subsets, people):
    return max((subset.sum(), -people @ subset) for subset in subsets)


def subsets_of(count):
    return np.array(list(itertools.product([False, True], repeat=count)))


def test_the_emptiest_sites_close_and_their_people_stay_within_the_parent():
    model = reported([90, 20, 50], SITES, occupancy=COUNTS)
    plan = model.closable_sites(on(0))
    assert plan.sites["to_move"].to_dict() == {"c2": 10, "b": 20, "a": 30}
    moves = plan.moves.fillna("")[["to", "people", "crosses"]]
    assert list(moves.itertuples()) == [("a", "a2", 30, ""), ("b", "a2", 20, "district"), ("c2", "c", 10, "")]
    assert (plan.optimal, plan.headline.fields["people"]) == (True, 60)
    assert len(reported([90, 20, 50], SITES, occupancy=COUNTS, prefer_own=False).closable_sites(on(0)).sites) == 4


@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_best_of_all_choices_that_hold_the_high_forecast_on_every_day(seed):
    random = np.random.default_rng(seed)
    home = np.array([0, 0, 0, 1, 1, 2, 2, 2])
    places = random.integers(60, 200, 8)
    people = random.integers(5, 40, 8)
    ends = np.where(np.arange(8) == seed, 30, 10_000)
    sites = [(f"s{at}", "ABC"[home[at]], places[at], None, on(int(ends[at]))) for at in range(8)]
    model = reported(np.bincount(home, people), sites, occupancy=[(f"s{at}", on(0), people[at]) for at in range(8)])
    forecast = model.forecast(730)
    high, central = (
        forecast.pivot(columns="day", values=name).to_numpy() for name in ("in_shelters_high", "in_shelters")
    )
    ahead = 7
    to_move = people * (central[:, ahead] / central[:, 0])[home]
    room = places[:, None] * (np.arange(731) < ends[:, None])

    def fits(closed):
        pools = ((home < 2, high[0] + high[1]), (home == 2, high[2]))
        return all((room[own & ~closed].sum(axis=0) >= need)[ahead:].all() for own, need in pools)

    plan = model.closable_sites(on(ahead))
    closed = np.isin([site[0] for site in sites], plan.sites.index)
    assert fits(closed)
    assert (closed.sum(), -plan.moves["people"].sum()) == pytest.approx(best_of(filter(fits, subsets_of(8)), to_move))


def all_fit(need, room, reach):
    districts, sites = reach.shape
    graph = np.zeros((districts + sites + 2,) * 2, np.int32)
    graph[-2, :districts] = need
    graph[:districts, districts:-2] = 1000 * reach
    graph[districts:-2, -1] = room
    return maximum_flow(sparse.csr_array(graph), len(graph) - 2, len(graph) - 1).flow_value == need.sum()


@pytest.mark.parametrize("limits", [{}, {"MOST_ENUMERATED": 0}, {"MOST_SETS": 0}])
def test_where_trips_are_limited_everyone_can_still_reach_a_place(limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(sparing, name, value)
    random = np.random.default_rng(1)
    for _ in range(5):
        need, room, people = random.integers(5, 30, 3), random.integers(10, 50, 6), random.integers(0, 20, 6)
        reach = random.random((3, 6)) < 0.7
        fitting = [closed for closed in subsets_of(6) if all_fit(need, room * ~closed, reach)]
        minutes = np.where(reach, 1.0, np.inf)
        outlook = sparing.Outlook(need[None] * 1.0, np.array([0]), np.ones((1, 6), bool), room[None] * 1.0, minutes)
        closed, optimal = sparing.spare(outlook, np.zeros(3, int), np.zeros(6, int), np.ones(6, bool), people)
        assert all_fit(need, room * ~closed, reach)
        assert optimal == ("MOST_SETS" not in limits)
        assert not optimal or best_of([closed], people) == best_of(fitting, people)


@pytest.mark.parametrize(
    ("reports", "occupancy", "code"),
    [
        ({DAY: {"counts": [90, 20, np.nan]}}, None, "closing.kept_unknown_need"),
        ({0: {"counts": [90, 20, 50]}, DAY: {"counts": [90, 20, np.nan]}}, None, "closing.kept_doubted"),
        ({DAY - 1: {"counts": [90, 20, 400]}, DAY: {"counts": [90, 20, 50]}}, None, "closing.kept_doubted"),
        ({DAY: {"counts": [90, 20, 0], "damage": [[1, 0, 0], [1, 0, 0], [0.5, 0, 0.5]]}}, None, "closing.kept_doubted"),
        ({DAY: {"counts": [90, 20, 5]}}, COUNTS, "closing.kept_doubted"),
        ({DAY: {"counts": [90, 20, 50]}}, [("c", on(-4), 40), ("c2", on(-4), 10)], "closing.kept_stale"),
    ],
)
def test_nothing_closes_where_the_need_is_unknown_or_a_count_is_in_doubt(reports, occupancy, code):
    plan = sw.Assessment(with_reports(study_with(SITES, occupancy=occupancy), reports)).closable_sites(on(3))
    assert not {"c", "c2"} & set(plan.sites.index)
    notice(plan, code, sites=["c", "c2"])


def test_room_is_kept_for_a_district_that_its_own_parent_cannot_hold():
    sites = [("a", "A", 200), ("b", "B", 200), ("b2", "B", 200)]
    assert len(reported([20, 20], sites, parents="PP").closable_sites(on(0)).sites) == 2
    plan = reported([20, 20, 250], sites).closable_sites(on(0))
    assert list(plan.sites.index) == ["a"]
    assert notice(plan, "closing.short").districts == ("C",)


def test_nobody_is_moved_into_a_district_whose_count_is_in_doubt():
    sites = [("a", "A", 100), ("b", "B", 5000), ("c", "C", 500)]
    study = study_with(sites, parents="PPP")
    reports = {DAY - 1: {"counts": [20, 400, 50]}, DAY: {"counts": [20, 50, 50]}}
    assert sw.Assessment(with_reports(study, reports)).closable_sites(on(0)).moves["to"].to_dict() == {"a": "c"}


def test_a_capacity_that_we_made_up_lets_no_other_site_close():
    sites = [("a", "A", 500), ("blank", "A", None)]
    counts = [("a", on(0), 10), ("blank", on(0), 50)]
    assert list(reported([60], sites, parents="P", occupancy=counts).closable_sites(on(0)).sites.index) == ["blank"]
    plan = reported([60], sites, parents="P", occupancy=counts, assumed_capacity=500).closable_sites(on(0))
    assert plan.moves["to_assumed"].to_dict() == {"a": True}
    notice(plan, "closing.on_assumed", sites=["blank"])


def test_those_at_a_site_that_closes_anyway_are_among_the_moves_even_without_room():
    plan = reported([90, 0, 0], [("a", "A", 200, None, on(1)), ("b", "B", 30)]).closable_sites(on(1))
    assert (plan.sites.empty, plan.moves["closes_anyway"].all()) == (True, True)
    assert plan.moves["to"].fillna("").tolist() == ["b", ""]
    notice(plan, "closing.no_room")


def test_a_date_that_cannot_be_planned_for_is_refused():
    model = reported([0, 0, 0], SITES)
    for date, code in (
        ("03/04", "closing.bad_date"),
        (on(-1), "closing.out_of_range"),
        (on(366), "closing.out_of_range"),
    ):
        with refused(code):
            model.closable_sites(date)
    with refused("closing.undated"):
        sw.Assessment(study_with(SITES)).closable_sites(on(1))
