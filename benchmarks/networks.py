"""1,000 realisations of a real water network, beside NetworkX. Run: python benchmarks/networks.py [NAME]

NAME is a network that WNTR ships; default: ky4. It is laid over invented districts in the open Pacific.
"""

import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import wntr
from timing import best_seconds

import shelterwise as sw
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.networks.supply import Supply
from shelterwise.models.networks.system import supplies_of

COUNT, TARGET = 1000, 10
EXTENT = [-135.08, -0.05, -134.92, 0.05]


def study_on(name):
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(*EXTENT[::2], 6), np.linspace(*EXTENT[1::2], 5)))
    places = {"longitude": "x", "latitude": "y"}
    spec = {
        "districts": {"file": "districts", "id": "id", "population": "people", **places},
        "buildings": {"classes": {"B": 1}, **places},
        "fragility": {"homes": {"library": "ems98-index"}},
        "hazard": {"liquefaction": "moderate"},
        "networks": {"water": {"file": "net.inp", "extent": EXTENT}},
        "scenarios": {
            "main": {"realisations": COUNT, "earthquake": {"magnitude": 6.8, "longitude": -135, "latitude": 0.05}}
        },
    }
    districts = pd.DataFrame({"id": range(len(x)), "people": 1000, "x": x, "y": y})
    path = Path(wntr.__file__).parent / "library" / "networks" / f"{name}.inp"
    return sw.build_study(spec, {"districts": districts, "net.inp": path})


def main(name="ky4"):
    study = study_on(name)
    model = sw.Assessment(study, weather="bad")
    aftermath = model.result.scenario.aftermath
    first, shaken = supplies_of(aftermath)["water"], aftermath.shaken_at("water")
    network, links = first.network, first.network.graph
    graph, root = nx.Graph(), -1  # one search from a node behind all sources is NetworkX's quickest way
    graph.add_nodes_from(range(network.nodes))
    graph.add_edges_from((root, source) for source in np.flatnonzero(links.sources).tolist())
    pairs, pair_of = np.unique(np.sort([links.start, links.end], axis=0).T, axis=0, return_inverse=True)
    graph.add_edges_from(pairs.tolist())

    def ours(damage):
        return Supply.of(network, damage, Changes(), first.blackout, True).supplied

    def theirs(damage):
        found = np.zeros((COUNT, network.nodes + 1), bool)
        for row, up in zip(found, ~(damage.cut | network.shut[network.link_of]), strict=True):
            lost = pairs[np.bincount(pair_of.ravel(), up) == 0].tolist()
            graph.remove_edges_from(lost)
            row[list(nx.node_connected_component(graph, root))] = True
            graph.add_edges_from(lost)
        return found[:, :-1]

    damage = first.damage
    assert (ours(damage) == theirs(damage)).all()
    own, peer, drawing = best_seconds(
        [lambda: ours(damage), lambda: theirs(damage), lambda: network.damaged(shaken)], 9
    )
    whole, tables = best_seconds([lambda: sw.Assessment(study_on(name)), model.network_performance], 2)
    states = len(np.unique(np.packbits(damage.cut, axis=1), axis=0))
    print(f"{name}: {network.nodes:,} nodes and {len(network.link_of):,} links; {COUNT:,} realisations")
    print(f"{damage.cut.sum(axis=1).mean():.1f} pipes break in the mean, in {states:,} distinct states")
    print(f"Who is supplied: {1000 * own:.1f} ms; NetworkX {1000 * peer:.0f} ms; {peer / own:.0f} times as fast")
    both = (peer + drawing) / (own + drawing)
    print(f"With our {1000 * drawing:.0f} ms for drawing the breaks added to both: {both:.1f} times as fast")
    print(
        f"From the file to a ranking: {whole:.2f} s. Indicators, critical components and dependencies: {tables:.2f} s"
    )
    return both < TARGET


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
