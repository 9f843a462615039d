"""A plain queue of events, as the SYNER-G book describes it, and a small made-up region with hospitals."""

import heapq
import math
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw

KM = 1 / 111.19492664  # in degrees, along the equator: three minutes in a straight line
INF, NAN = np.inf, np.nan
# Minutes from three towns to two hospitals, and between those: intact, and with the road from B to C lost.
LINE = [[0, 30], [10, 20], [30, 0]], [[0, 30], [30, 0]]
BROKEN = [[0, INF], [10, INF], [INF, 0]], [[0, INF], [INF, 0]]


def near(values, tolerance=1e-4):
    return pytest.approx(values, abs=tolerance, nan_ok=True)


def queue(demand, stock, working, to_hospitals, between, informed=False):
    """One class of patients in one event. Returns arrivals, admitted, those left, and each (minutes, admitted)."""
    places = [own if works else 0 for own, works in zip(stock, working, strict=True)]
    everywhere = range(len(places))
    available = [at for at in everywhere if places[at] > 0]
    arrivals, admitted, left, journeys, moves = [0] * len(places), [0] * len(places), [0] * len(demand), [], []

    def send(now, town, count, tried, minutes, choices):
        choices = [at for at in choices if at not in tried and math.isfinite(minutes[at])]
        if choices:
            nearest = min(choices, key=lambda at: minutes[at])
            heapq.heappush(moves, (now + minutes[nearest], town, nearest, count, (*tried, nearest)))
        else:
            left[town] += count

    for town, count in enumerate(demand):
        if count > 0:
            send(0, town, count, (), to_hospitals[town], available if informed else everywhere)
    while moves:
        now, together, turned = moves[0][0], defaultdict(list), []
        while moves and moves[0][0] == now:
            move = heapq.heappop(moves)
            together[move[2]].append(move)
        for hospital, parties in together.items():
            come = sum(party[3] for party in parties)
            taken = min(come, places[hospital])
            arrivals[hospital] += come
            admitted[hospital] += taken
            places[hospital] -= taken
            journeys.append((now, taken))
            if come - taken > 1e-9:
                turned += [(town, at, count * (1 - taken / come), tried) for _, town, at, count, tried in parties]
        for town, hospital, count, tried in turned:
            send(now, town, count, tried, between[hospital], available if sum(places) > 1e-9 else [])
    return arrivals, admitted, left, journeys


def region(hospitals=None, districts=None, scenario=None, sections=None, files=None, **keys):
    """Towns A, B and C on a line, 10 and 20 minutes apart, with hospitals at A and C.

    Their patients are (8, 16), (12, 24) and (5, 10), and the stocks (10, 20) and (30, 20), as (surgical, bed).
    """
    towns = {"id": ["A", "B", "C"], "parent": ["West", "West", "East"], "population": [1000, 3000, 1500]}
    towns |= {"x": np.array([0, 10, 30]) * KM / 3 + 20, "y": 0.0, "hurt": [24, 36, 15], "fallen": 0.1}
    listed = {"id": ["H1", "H2"], "x": towns["x"][[0, 2]], "y": 0.0, "beds": 100, "theatres": [1, 3]}
    place = {"id": "id", "longitude": "x", "latitude": "y"}
    given = {"scale": "syner-g", "total": 1, "damage": {"collapse": "fallen"}, "injured": "hurt"}
    section = {"file": "hospitals", **place, "beds": "beds", "theatres": "theatres", "injured_are_severe": True}
    section |= {"staffing": 1, "operation_hours": 2.4}
    spec = {
        "districts": {"file": "towns", **place, "population": "population", "parent": "parent"},
        "scenarios": {"main": {key: value for key, value in (given | (scenario or {})).items() if value is not None}},
        "criteria": {"health": {"residents": {"column": "population"}}},
        "hospitals": {key: value for key, value in (section | keys).items() if value is not None},
    }
    tables = {"towns": pd.DataFrame(towns | (districts or {})), "hospitals": pd.DataFrame(listed | (hospitals or {}))}
    return sw.build_study(spec | (sections or {}), tables | (files or {}))


def shaken_region(pga, hospitals=None, **keys):
    """The same, with this PGA in each town."""
    buildings = {"classes": {"C": 1}, "residents": "population"}
    return region(
        hospitals,
        {"pga": pga},
        dict.fromkeys(("scale", "total", "damage")) | {"shaking": {"pga": "pga", "unit": "g"}},
        {"buildings": buildings, "fragility": {"homes": {"library": "ems98-index"}}},
        **keys,
    )
