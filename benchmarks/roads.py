"""Travel times over damaged roads, against NetworkX. Run: python benchmarks/roads.py [FOLDER]

FOLDER holds roads.gpkg and zones.gpkg of Coquimbo, from the example project of the package `aequilibrae`.
NetworkX is spared some work: it is handed the closures, and the places' ways onto the roads.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import shapely
from timing import best_seconds

import shelterwise as sw
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.lifelines.shaken import Shaken
from shelterwise.models.roads.closures import CLOSED, Closures
from shelterwise.models.roads.system import roads_of
from shelterwise.models.roads.travel import RoadTravel

COQUIMBO = Path(__file__).resolve().parents[2] / "shared" / "data" / "coquimbo-roads"
REALISATIONS, HOSPITALS, COLLAPSED = 100, 5, 0.05
LEAST_RATIO, ROUNDS = 10, 2


def coquimbo(folder):
    spec = {
        "districts": {"file": "zones", "id": "zone_id", "population": "population"},
        "scenarios": {"main": {"scale": "syner-g", "total": 1, "damage": {"collapse": COLLAPSED}}},
        "roads": {"file": "roads", "from": "a_node", "to": "b_node", "length": "distance"},
    }
    return sw.build_study(spec, {"zones": folder / "zones.gpkg", "roads": folder / "roads.gpkg"})


def by_networkx(streets, here, there, closed):
    """One graph, turned round so as to search from the few hospitals. Closed links are taken out and put back."""
    layout, graph, arcs = streets.layout, nx.DiGraph(), []
    for tails, heads, allowed in (
        (layout.start, layout.end, streets.forward),
        (layout.end, layout.start, streets.backward),
    ):
        links = np.flatnonzero(allowed)
        arcs += zip(heads[links].tolist(), tails[links].tolist(), streets.minutes[links].tolist(), links, strict=True)
    out, back = (
        zip(*(part.tolist() for part in ways), strict=True)
        for ways in (streets.ways(here, True), streets.ways(there, False))
    )
    arcs += [(node, f"from {place}", minutes, link) for place, node, minutes, link in out]
    arcs += [(f"to {place}", node, minutes, link) for place, node, minutes, link in back]
    parallel, pairs_of = {}, {}
    for tail, head, minutes, link in arcs:
        parallel.setdefault((tail, head), []).append((minutes, link))
        pairs_of.setdefault(link, []).append((tail, head))

    def put(pairs, lost):
        for pair in pairs:
            if left := [minutes for minutes, link in parallel[pair] if link not in lost]:
                graph.add_edge(*pair, weight=min(left))
            else:
                graph.remove_edge(*pair)

    put(parallel, set())
    found = np.empty((len(closed), len(here.link), len(there.link)))
    for state, lost in zip(found, (set(np.flatnonzero(own).tolist()) for own in closed), strict=True):
        put(pairs := {pair for link in lost for pair in pairs_of[link]}, lost)
        for at in range(len(there.link)):
            reached = nx.single_source_dijkstra_path_length(graph, f"to {at}")
            state[:, at] = [reached.get(f"from {place}", np.inf) for place in range(len(here.link))]
        put(pairs, set())
    return found + streets.off_road(here.km)[:, None] + streets.off_road(there.km)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=COQUIMBO)
    study = coquimbo(parser.parse_args().folder)
    roads, zones = roads_of(study), study.lifelines.districts
    impact = sw.Assessment(study).result.scenario.aftermath.buildings
    hosts = zones.take(np.argsort(-study.population)[:HOSPITALS])  # it has no hospitals: take the fullest zones
    x, y = shapely.get_coordinates(shapely.get_point(roads.layout.lines[roads.streets.access(hosts).link], 0)).T
    hospitals = replace(hosts, longitude=x, latitude=y)
    kept = {}

    def ours():
        fresh = replace(roads, streets=replace(roads.streets, _memo=type(roads.streets._memo)()))  # nothing is cached
        kept["travel"] = RoadTravel(Closures.of(fresh, Shaken(REALISATIONS), impact, Changes()))
        minutes, state_of = kept["travel"].realised(zones, hospitals)
        kept["ours"] = minutes[state_of]

    def theirs():
        streets, closed = roads.streets, kept["travel"].closures.samples == CLOSED
        kept["theirs"] = by_networkx(streets, streets.access(zones), streets.access(hospitals), closed)

    own, peer = best_seconds([ours, theirs], ROUNDS)
    np.testing.assert_allclose(kept["ours"], kept["theirs"], atol=1e-6)
    closed = (kept["travel"].closures.samples == CLOSED).sum(axis=1).mean()
    print(f"{len(roads.layout):,} links, {closed:,.0f} of them closed in each of {REALISATIONS} realisations")
    print(f"{len(zones)} zones to {HOSPITALS} places: all times agree; {np.isinf(kept['ours']).mean():.1%} have no way")
    print(f"shelterwise  {own:6.2f} s\nNetworkX     {peer:6.2f} s")
    print(f"{peer / own:.1f} times as fast; the target is {LEAST_RATIO}")
    return 0 if peer / own >= LEAST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
