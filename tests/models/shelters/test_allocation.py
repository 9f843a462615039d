import itertools
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import shelterwise as sw
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.lifelines.travel import StraightLine
from shelterwise.models.shelters import choosing, transport
from shelterwise.models.shelters.allocation import allocate
from shelterwise.models.shelters.choosing import choose
from shelterwise.models.shelters.placing import Demand, place
from shelterwise.models.shelters.siting import propose
from tests.sheltered import STEP, sheltered
from tests.town import assert_mentions, notice

SEEDS = st.integers(0, 2**32 - 1)


def tiny(seed, districts, sites, most=3):
    """Whole people, with ties of rank and of time, empty districts and sites, and pairs without a way."""
    random = np.random.default_rng(seed)
    minutes = np.where(random.random((districts, sites)) < 0.35, np.inf, random.integers(0, 9, (districts, sites)))
    people, ranks = random.integers(0, most + 1, districts), random.integers(1, 4, districts)
    return Demand(people * 1.0, ranks * 1.0, minutes), random.integers(0, most + 1, sites) * 1.0


def spread(seed, districts, sites, plenty, longest=np.inf, tiers=1000):
    random = np.random.default_rng(seed)
    homes, halls = 30 * random.random((districts, 1, 2)), 30 * random.random((sites, 2))
    minutes = np.linalg.norm(homes - halls, axis=2)
    people, room = random.lognormal(4, 1.5, districts) * np.exp(-homes[:, 0, 0] / 10), random.lognormal(0, 1, sites)
    demand = Demand(people, random.integers(0, tiers, districts) * 1.0, np.where(minutes > longest, np.inf, minutes))
    return demand, np.round(room * plenty * people.sum() / room.sum())


def outcome(demand, placed, travelled):
    """Higher is better: the people placed of each rank in turn, and then the least travel."""
    return [*(placed[demand.ranks == rank].sum() for rank in np.unique(demand.ranks)), -travelled]


def by_brute_force(demand, room):
    """Every way of sending whole people. The best is whole when the inputs are."""
    ways = [
        [way for way in itertools.product(*(range(int(people) + 1 if np.isfinite(trip) else 1) for trip in trips))
         if sum(way) <= people]
        for people, trips in zip(demand.people, demand.minutes, strict=True)
    ]  # fmt: skip
    flows = np.array(list(itertools.product(*ways)))
    flows = flows[(flows.sum(axis=1) <= room).all(axis=1)]
    travelled = (flows * np.nan_to_num(demand.minutes, posinf=0)).sum(axis=(1, 2))
    return max(outcome(demand, *each) for each in zip(flows.sum(axis=2), travelled, strict=True))


def by_one_programme_a_rank(demand, room):
    """Over every pair: the most that each rank can get is found in turn, and held."""
    district, site = np.nonzero(np.isfinite(demand.minutes))
    rows = [sparse.eye_array(len(demand.people), format="csr")[district].T, sparse.eye_array(len(room)).tocsr()[site].T]
    limits, best = [*demand.people, *room], []
    for aim in [*(1.0 * (demand.ranks[district] == rank) for rank in np.unique(demand.ranks)), None]:
        aim = -demand.minutes[district, site] if aim is None else aim
        best.append(-linprog(-aim, A_ub=sparse.vstack(rows), b_ub=limits).fun)
        rows, limits = [*rows, sparse.csr_array(-aim[None])], [*limits, 1e-8 - best[-1]]
    return best


@settings(max_examples=200)
@given(SEEDS, st.integers(1, 4), st.integers(1, 3))
def test_the_allocation_is_the_best_of_all_possible(seed, districts, sites):
    demand, room = tiny(seed, districts, sites)
    placing = place(demand, room)
    assert outcome(demand, placing.placed, placing.travelled) == pytest.approx(by_brute_force(demand, room))


@pytest.mark.parametrize(("plenty", "longest"), [(3, np.inf), (1.01, np.inf), (0.5, np.inf), (0.7, 18), (1.2, 4)])
@pytest.mark.parametrize("guess", ["usual", "useless"])
def test_pricing_out_pairs_loses_nothing(plenty, longest, guess, monkeypatch):
    monkeypatch.setattr(transport, "SMALL", 0)
    if guess == "useless":
        monkeypatch.setattr(transport, "_guess_prices", lambda cost, supply, room: 100.0 * (np.arange(len(room)) % 7))
    demand, room = spread(1, 45, 110, plenty, longest, tiers=5)
    placing = place(demand, room)
    found = outcome(demand, placing.placed, placing.travelled)
    assert found == pytest.approx(by_one_programme_a_rank(demand, room), rel=1e-8, abs=1e-5)


@given(SEEDS, st.sampled_from([0.3, 0.9, 1, 1.1, 4]), st.sampled_from([3, 8, np.inf]), st.sampled_from([1, 4, 10**9]))
def test_everyone_is_accounted_for_in_any_order_of_rows(seed, plenty, longest, tiers):
    demand, room = spread(seed, 20 + seed % 70, 5 + seed % 101, plenty, longest, tiers)
    placing = place(demand, room)
    assert placing.placed + placing.shortfall == pytest.approx(demand.people, abs=1e-6)
    assert (placing.guests <= room + 1e-6).all()
    assert (placing.people > 0).all()
    assert np.isfinite(placing.minutes).all()
    # Nobody goes short within reach of a free place, or of one that a lower need holds.
    for short in np.flatnonzero(placing.shortfall):
        reach = np.isfinite(demand.minutes[short])
        assert placing.guests[reach] == pytest.approx(room[reach], abs=1e-6)
        assert (demand.ranks[placing.district[reach[placing.site]]] <= demand.ranks[short]).all()
    rows, columns = (np.random.default_rng(seed).permutation(size) for size in demand.minutes.shape)
    again = place(Demand(demand.people[rows], demand.ranks[rows], demand.minutes[rows][:, columns]), room[columns])
    assert again.placed == pytest.approx(placing.placed[rows], abs=1e-5)
    assert again.guests == pytest.approx(placing.guests[columns], abs=1e-5)


def test_a_higher_need_walks_further_so_that_a_lower_one_gets_a_place():
    minutes = np.array([[1, 50, np.inf], [np.inf, 1, 50], [1, np.inf, np.inf]])
    placing = place(Demand(np.full(3, 10.0), np.arange(3.0), minutes), np.full(3, 10.0))
    assert dict(zip(placing.district, placing.site, strict=True)) == {0: 1, 1: 2, 2: 0}


def merit(demand, placing):
    turn = np.unique(-demand.ranks, return_inverse=True)[1] + 1
    return tuple(np.round([placing.placed.sum(), placing.placed @ turn, -placing.travelled], 4))


def best_sites(demand, room, offered, count):
    sets = itertools.combinations(np.flatnonzero(offered), min(count, np.count_nonzero(offered)))
    return max(merit(demand, place(demand, room + offered * np.isin(range(len(room)), each))) for each in sets)


@settings(max_examples=30)
@given(SEEDS, st.integers(1, 3), st.booleans())
def test_the_proposal_is_the_best_of_all_possible(seed, count, whole):
    demand, room = tiny(seed, 6, 7, most=9) if whole else spread(seed, 9, 7, 1 + seed % 4, 12 + seed % 20)
    offered = room * (np.arange(7) > 1)
    choice = choose(demand, room - offered, offered, count, 60)
    assert (choice.exact, choice.finished) == (True, True)
    assert merit(demand, choice.placings[-1]) == pytest.approx(best_sites(demand, room - offered, offered, count))
    assert len(choice.sites) <= count


@pytest.mark.parametrize(("most_pairs", "seconds"), [(100, 60), (0, 60), (100, 0), (0, 0)])
def test_the_site_that_is_best_alone_is_given_up_for_a_better_pair(most_pairs, seconds, monkeypatch):
    monkeypatch.setattr(choosing, "MOST_EXACT_PAIRS", most_pairs)
    demand = Demand(np.ones(2), np.ones(2), np.array([[0.0, 4, 10], [10, 4, 0]]))
    choice = choose(demand, np.zeros(3), np.full(3, 2.0), 2, seconds)
    assert (choice.exact, choice.finished) == (bool(most_pairs), bool(seconds))
    assert choice.placings[-1].travelled == (0 if seconds else 4)


@pytest.mark.parametrize("plenty", [0.8, 6])
def test_a_search_that_tries_few_candidates_comes_close(plenty, monkeypatch):
    demand, room = spread(3, 30, 30, plenty, 15)
    offered = room * (np.arange(30) > 9)
    best = choose(demand, room - offered, offered, 3, 60).placings[-1]
    monkeypatch.setattr(choosing, "MOST_EXACT_PAIRS", 0)
    monkeypatch.setattr(choosing, "_PAIRS_A_STEP", 0)
    found = choose(demand, room - offered, offered, 3, 60).placings[-1]
    assert found.placed.sum() >= 0.98 * best.placed.sum()
    assert found.travelled <= 1.05 * best.travelled


@pytest.fixture
def town(town):
    return sheltered(town)


def changes(**verbs):
    return {verb: {"shelters": entries} for verb, entries in verbs.items()}


def test_the_town_by_hand(town):
    model = town.assess()
    allocation, need = allocate(model.result), model.table["shelter_seekers"]
    assert list(need.index) == ["007", "NA", "012", "110"]
    first, second, third, _ = need
    assert first > 90
    # 40 places at the school and 175 / 3.5 = 50 in the hall all go to the first district.
    expected = [("s1", 40, 0), ("s2", 50, 3 * STEP), *(("", left, -1) for left in (first - 90, second, third))]
    flows = allocation.flows.fillna({"shelter": "", "minutes": -1})
    assert list(flows.index) == ["007", "007", "007", "NA", "012"]
    assert list(flows.itertuples(index=False)) == [pytest.approx(row, abs=1e-3) for row in expected]
    assert list(allocation.sites["status"]) == ["full", "full", "candidate", "candidate"]
    assert list(allocation.sites["capacity"]) == [40, 50, 100, 30]
    assert list(allocation.districts["cause"].fillna("")) == ["no room"] * 3 + [""]
    assert allocation.totals.shortfall_by_cause == {"no room": pytest.approx(need.sum() - 90)}
    assert allocation.totals.mean_minutes == pytest.approx(50 * 3 * STEP / 90, abs=1e-3)
    assert allocation.parents["placed"].to_dict() == {"Hills": 0, "Old Town": 90}
    assert (allocation.by_road, allocation.totals.in_words("placed")) == (False, "90")
    assert_mentions(notice(allocation, "We place"), "straight line", "our assumption")
    assert pickle.loads(pickle.dumps(allocation)).flows.equals(allocation.flows)


@pytest.mark.parametrize(("figure", "column"), [("low", "_low"), ("central", ""), ("high", "_high")])
def test_the_flows_add_up_to_each_figure(town, figure, column):
    model = town.assess(changes=changes(open=["s3"]))
    flows = allocate(model.result, figure).flows["people"].groupby("district").sum()
    expected = model.table[f"shelter_seekers{column}"]
    assert flows.reindex(expected.index, fill_value=0).tolist() == pytest.approx(expected.tolist())


def test_the_order_follows_by_and_stays_by_district_at_the_parent_level(town):
    flows = allocate(town.assess(by="population", level="parent").result).flows
    assert set(flows.dropna().index) == {"NA"}


def test_an_area_follows_the_viewers_standard(town):
    assert allocate(town.assess(area_per_person=4.5).result).sites["capacity"].tolist() == [40, 38, 100, 30]


def test_sites_are_closed_opened_and_added(town):
    tents = {"name": "Tents", "longitude": 13.025, "latitude": 42.005, "capacity": 10_000}
    keys = changes(closed=["s1"], open=["s4"], added=[tents])
    allocation = allocate(town.assess(changes=keys).result)
    assert allocation.sites["status"].tolist() == ["closed", "empty", "candidate", "full", "in use"]
    assert (allocation.totals.shortfall, allocation.flows["shelter"].isna().sum()) == (0, 0)
    assert allocation.sites.equals(allocate(town.assess().result, changes=Changes.from_keys(keys)).sites)


@pytest.mark.parametrize("rule", ["product", "sum"])
def test_closing_a_site_lowers_nobodys_need_or_priority(town, rule):
    model = town.option("sites.csv", "access = true\naccess_minutes = 1").assess(rule=rule)
    before = allocate(model.result).districts
    for closed in (["s1"], ["s2"], ["s1", "s2"]):
        other = model.copy(changes=changes(closed=closed))
        after = allocate(other.result).districts
        pd.testing.assert_frame_equal(other.table, model.table)
        assert after[["priority", "shelter_seekers"]].equals(before[["priority", "shelter_seekers"]])
        assert after["shortfall"].sum() > before["shortfall"].sum()


def test_access_is_supplied_only_on_request_and_costs_nobody_their_turn(town):
    town.edit("sites.csv", "School,40,,,no", "School,40,,,yes")
    plain = town.assess(rule="sum", by="shelter_seeking_index")
    assert "shelter_access" not in plain.result.impact.quantities
    town.option("sites.csv", f"access = true\naccess_minutes = {STEP}")
    model = town.assess(rule="sum", by="shelter_seeking_index")
    assert model.result.chain.given.shelter_access == pytest.approx([1 / 8, 1 / 4, 1 / 2, 1], abs=1e-3)
    assert "our formula" in model.result.impact.origins["shelter_access"]
    assert list(model.table.index) != list(plain.table.index)
    allocation = allocate(model.result)
    assert list(allocation.districts.index) == list(plain.table.index)
    assert notice(allocation, "leaves out access")


def test_a_blank_capacity_is_unknown_and_makes_the_shortfall_an_upper_bound(town):
    allocation = allocate(town.edit("sites.csv", "School,40", "School,").assess().result)
    school = allocation.sites.loc["s1"]
    assert school["status"] == "capacity unknown"
    assert school[["capacity", "people", "spare", "fill"]].isna().all()
    assert "s1" not in set(allocation.flows["shelter"])
    assert_mentions(notice(allocation, "upper bound"), "School (s1)")
    assert allocation.totals.in_words("shortfall").startswith("at most")
    assert allocation.totals.in_words("capacity") == "at least 50"
    assert set(allocation.totals.shortfall_by_cause) == {"no known room"}
    closed = allocate(town.assess(changes=changes(closed=["s1"])).result)
    assert not closed.totals.in_words("shortfall").startswith("at most")


def test_an_unassessed_district_is_unknown_and_not_without_need(town):
    allocation = allocate(town.edit("damage.csv", "007,400", "007,").assess().result)
    last = allocation.districts.iloc[-1]
    assert (last.name, last["cause"]) == ("007", "unassessed")
    assert last[["priority", "shelter_seekers", "placed", "shortfall"]].isna().all()
    assert allocation.flows.loc["007"].isna().all()
    assert allocation.totals.in_words("shortfall").startswith("at least")
    assert notice(allocation, "unassessed").districts == ("007",)
    assert allocation.parents["unassessed"].to_dict() == {"Hills": 0, "Old Town": 1}


def test_with_nobody_assessed_every_total_is_unknown(town):
    result = town.write("damage.csv", town.read("damage.csv").split("\n")[0] + "\n007,,,,,\n").assess().result
    totals = allocate(result).totals
    assert {totals.in_words(name) for name in ("shelter_seekers", "placed", "shortfall")} == {"unknown"}
    with pytest.raises(sw.StudyError, match="No district is assessed"):
        propose(result, 1)


@dataclass(frozen=True)
class Severed(StraightLine):
    """The first district has lost its only bridge."""

    by_road = True

    def planned(self, origins, destinations):
        return np.where(np.arange(len(origins))[:, None] == 0, np.inf, self.before(origins, destinations))


def test_each_shortfall_has_its_cause(town):
    town.edit("sites.csv", "School,40", "School,5").edit("damage.csv", "110,200,0,0", "110,200,50,0")
    result = town.edit("map.geojson", '"110"', '"elsewhere"').assess().result
    scenario = replace(result.scenario)
    vars(scenario.aftermath)["travel"] = Severed()
    causes = allocate(replace(result, scenario=scenario), longest_trip=1.5 * STEP).districts["cause"]
    assert causes.to_dict() == {"007": "no way to any site", "012": "no room", "NA": "no room", "110": "no known place"}
    allocation = allocate(replace(result, scenario=scenario), longest_trip=0.5 * STEP)
    assert allocation.districts["cause"][["012", "NA"]].tolist() == ["too far"] * 2
    assert allocation.districts["cut_off"].to_dict() == {"007": True, "012": False, "NA": False, "110": None}
    assert (allocation.by_road, notice(allocation, "no way").districts) == (True, ("007",))


def test_a_proposal_says_what_each_site_gains_and_can_be_opened(town):
    model = town.append("sites.csv", "s5,Field,,,,yes,13.015,42.005").assess()
    proposal = propose(model.result, 3)
    assert proposal.sites["more_placed"].to_dict() == pytest.approx({"s3": 100, "s4": 30})
    assert proposal.optimal
    assert_mentions(notice(proposal, "cannot be proposed"), "Field (s5)")
    assert notice(proposal, "2 candidates would")
    totals = allocate(model.copy(changes=proposal.changes).result).totals
    last = proposal.sites.iloc[-1]
    assert (last["shortfall"], last["mean_minutes"]) == pytest.approx((totals.shortfall, totals.mean_minutes))
    assert proposal.shortfall == pytest.approx(totals.shortfall + 130)


def test_a_site_that_gains_nothing_is_not_proposed(town):
    town.edit("sites.csv", "School,40", "School,4000").edit("sites.csv", "13.015", "13.2")
    assert list(propose(town.assess().result, 2).sites.index) == ["s3"]


def test_a_proposal_that_may_not_be_the_best_says_so(town, monkeypatch):
    result = town.assess().result
    hurried = propose(result, 1, seconds=0)
    monkeypatch.setattr(choosing, "MOST_EXACT_PAIRS", 0)
    for proposal, words in ((hurried, "stopped after 0 s"), (propose(result, 1), "swaps")):
        assert not proposal.optimal
        assert_mentions(proposal.method, words, "a better choice may exist")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"count": 0}, "from 1 to 100"),
        ({"count": 1.5}, "whole number"),
        ({"figure": "hihg"}, "Did you mean 'high'?"),
        ({"longest_trip": 0}, "minutes above 0"),
        ({"longest_trip": float("nan")}, "minutes above 0"),
        ({"seconds": -1}, "0 or more"),
        ({"changes": Changes.from_keys(changes(closed=["s9"]))}, "no id 's9'"),
        ({"changes": Changes.from_keys(changes(closed=["s3"], open=["s4"]))}, "no candidate"),
    ],
)
def test_bad_arguments_are_named(town, options, words):
    with pytest.raises(sw.StudyError) as caught:
        propose(town.assess().result, **{"count": 1} | options)
    assert_mentions(caught.value, words)
