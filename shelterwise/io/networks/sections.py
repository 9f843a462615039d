"""A study's `[networks.power]`, `[networks.water]` and `[networks.gas]`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Ints, Mask, is_number
from shelterwise.io import spec
from shelterwise.io.lifelines.facilities import Region
from shelterwise.io.networks.components import component_places, read_equipment, read_pipes
from shelterwise.io.networks.epanet import is_epanet, read_epanet
from shelterwise.io.networks.parts import LINKS, NODES, ROLES, Parts, roles_of
from shelterwise.io.networks.serving import REACH_KM, district_shares, named_districts, named_nodes, nearest_of
from shelterwise.io.networks.tables import positions, read_parts, straight_lines
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.keys import text, texts
from shelterwise.messages import Notice, StudyError, listing, quoted, suggestion
from shelterwise.models.lifelines.places import Places
from shelterwise.models.networks.connectivity import NetworkGraph
from shelterwise.models.networks.network import ORDER, Network, Powered
from shelterwise.models.networks.pipes import RELATIONS

Keys = Mapping[str, Any]


def _is_id(value: Any) -> bool:
    return isinstance(value, str) or type(value) is int


_PAIRS = spec.Kind(
    lambda value: isinstance(value, Mapping) and all(map(_is_id, value.values())),
    'Give ids and the node of each, as in { "H1" = "n4" }.',
)
NETWORK = {
    "nodes": spec.SECTION,
    "links": spec.SECTION,
    "roles": spec.Kind(
        lambda value: isinstance(value, Mapping) and all(map(spec.one_of(list(ROLES)).accepts, value.values())),
        f'Give your words and ours, as in {{ "PS" = "pump" }}. Ours are {quoted(ROLES)}.',
    ),
    "sources": spec.Kind(lambda value: all(map(_is_id, as_list(value))), "Give the ids of nodes, in quotes."),
    "served_by": spec.TEXT,
    "reach": spec.Kind(lambda value: is_number(value) and 0 <= value <= 1000, "Give km, from 0 to 1000."),
    "fragility": spec.Kind(lambda value: value is False or isinstance(value, Mapping), "Give a table, or false."),
    "hospitals": _PAIRS,
    "buses": _PAIRS,
    "repairs": spec.one_of(list(RELATIONS)),
    "segment": spec.Kind(lambda value: is_number(value) and 0.01 <= value <= 100, "Give km, from 0.01 to 100."),
}
_OF_PIPES = ("repairs", "segment", "k1", "k2", "length", "liquefaction", "water_table", "landslide", "landslide_share")
_NO_EFFECT = {"power": (*_OF_PIPES, "buses", "backup", "powered_by"), "water": (), "gas": ("hospitals",)}


def read_networks(sections: Keys, region: Region, hospitals: Places | None) -> dict[str, Network]:
    """In the book's order. Raises StudyError once every network's problems are among the findings."""
    findings, networks = region.findings, dict[str, Network]()
    before = len(findings.problems)
    sections = spec.checked(sections, dict.fromkeys(ORDER, spec.SECTION), "[networks]", findings)
    if not sections and len(findings.problems) == before:
        raise StudyError("[networks] is empty. Add [networks.power], [networks.water] or [networks.gas].")
    for utility in (utility for utility in ORDER if utility in sections):
        try:
            keys, parts = _read(utility, sections[utility], region)
            network, rows = _network(utility, keys, parts, region)
            if utility == "power" or "power" in networks or "power" not in sections:
                networks[utility] = _linked(network, rows, keys, networks.get("power"), hospitals, region)
        except StudyError as error:
            for problem in error.problems:
                findings.refuse(problem if problem.startswith("[networks") else f"[networks.{utility}]: {problem}")
    if len(networks) < len(sections) or len(findings.problems) > before:
        raise StudyError
    return networks


def _read(utility: str, section: Keys, region: Region) -> tuple[Keys, Parts]:
    """The keys of `links` may stand in the section itself."""
    title, findings = f"networks.{utility}", region.findings
    if ("file" in section) == ("links" in section):
        raise StudyError("give either `links`, with their own `file`, or the `file` of its lines or of EPANET.")
    keys = spec.checked(section, NETWORK | (LINKS if "file" in section else {}), f"[{title}]", findings)
    if len(keys) < len(section):
        raise StudyError  # the cause is already listed
    links, nodes = {key: value for key, value in keys.items() if key in LINKS}, None
    if "links" in keys:
        links = spec.checked(keys["links"], LINKS, f"[{title}.links]", findings, ["file"])
    if "nodes" in keys:
        nodes = spec.checked(keys["nodes"], NODES, f"[{title}.nodes]", findings, ["file"])
    if len(links) < len(keys.get("links", ())) or len(nodes or ()) < len(keys.get("nodes", ())):
        raise StudyError
    if stray := [key for key in _NO_EFFECT[utility] if key in (*keys, *links, *(nodes or ()))]:
        raise StudyError(f"{quoted(stray)} has no effect on a {utility} network. Remove it.")
    keys = {**keys, "file": links["file"], "has_demand": "demand" in (nodes or ()) or is_epanet(links["file"])}
    if not is_epanet(links["file"]):
        return keys, read_parts(title, nodes, links, keys.get("roles", {}), region)
    if nodes is not None:
        raise StudyError(f"{links['file']} has its own nodes. Remove `nodes`.")
    return keys, read_epanet(title, links, region)


def _rows(utility: str, parts: Parts, keys: Keys, region: Region) -> pd.DataFrame:
    """The nodes and then the lines, with our roles and with ids that tell them apart."""
    nodes, lines = parts.nodes.copy(), parts.lines.copy()
    nodes["role"] = roles_of(nodes, keys.get("roles", {}), "junction")
    lines["role"] = roles_of(lines, keys.get("roles", {}), "line")
    if (odd := lines["role"].isin(("source", "tank", "demand"))).any():
        advice = "Give that role to a node, or to its end by `from_role` or `to_role`"
        raise StudyError(f"a link cannot be a source, a tank or a demand: {listing(lines['id'][odd])}. {advice}.")
    if len(shared := nodes["id"][nodes["id"].isin(lines["id"])]):
        message = (
            f"The {utility} network has a node and a link '{shared.iloc[0]}', so we put node- or link- before ids."
        )
        region.findings.note(Notice("read", message))
        for rows, prefix in ((nodes, "node-"), (lines, "link-")):
            rows["name"] = rows["name"].where(rows["name"] != rows["id"], prefix + rows["id"])
            rows["id"] = prefix + rows["id"]
    named = texts(np.array(as_list(keys.get("sources", [])), object))
    sources = named_nodes(named, pd.Index(nodes["id"], dtype=object), "`sources`", utility)
    nodes.loc[sources[sources >= 0], "role"] = "source"
    return pd.concat([nodes, lines], ignore_index=True)


def _network(utility: str, keys: Keys, parts: Parts, region: Region) -> tuple[Network, pd.DataFrame]:
    rows, size = _rows(utility, parts, keys, region), len(parts.nodes)
    roles, shut = rows["role"].to_numpy(object), (rows["shut"] == 1).to_numpy()
    graph = NetworkGraph(parts.start, parts.end, np.isin(roles[:size], ("source", "tank")))
    if not graph.sources.any():
        raise StudyError(f"{keys['file']} has no source. Give a node that `role`, or list its id under `sources`.")
    named = named_districts(rows[:size], region)
    components = component_places(rows, parts, named, region)
    nodes, link_of = components.take(np.arange(size)), np.where(parts.line < 0, parts.start, size + parts.line)
    if (undrawn := (parts.line >= 0) & pd.isna(parts.shapes)).any():  # their ends may have their districts' places now
        ends = pd.DataFrame({"longitude": nodes.longitude, "latitude": nodes.latitude})
        parts = replace(parts, shapes=np.where(undrawn, straight_lines(ends, parts.start, parts.end), parts.shapes))
        components = component_places(rows, parts, named, region)
    served_by = np.full(len(region.districts), -1)
    if "served_by" in keys:
        served_by = named_nodes(region.catalogue.texts(keys["served_by"]), nodes.name_index.ids, "`served_by`", utility)
    demand = rows["demand"].to_numpy(float)[:size]
    consumers, assumptions = _consumers(roles[:size], demand, named, served_by)
    live = graph.supplied(np.ones((1, size), bool), ~shut[link_of][None])[0]
    if not (consumers & live).any():
        raise StudyError(f"no demand node of {keys['file']} reaches a source, even before any damage. Check its links.")
    equipment, vulnerability, assumed = read_equipment(utility, rows, keys, region)
    pipes = None if utility == "power" else read_pipes(parts, roles[size:] == "line", keys, keys["file"], region)

    def note(kind: Any, message: str, where: Mask) -> None:
        if where.any():
            region.findings.note(
                Notice(kind, f"In the {utility} network, {message}: {nodes.name_index.listing(where)}.")
            )

    note("doubtful", "these nodes reach no source even before any damage, and are left out", ~live)
    guessed = nodes.placed & rows["longitude"].isna().to_numpy()[:size]
    note("assumed", "we take these nodes, which have no place, to be at the middle of their district", guessed)
    note("missing", "these nodes have no place, so any shaking there is unknown", ~nodes.placed)
    if keys["has_demand"]:
        note("assumed", "we take a blank `demand` to be like its district's others", consumers & np.isnan(demand))
    serves = district_shares(utility, nodes, consumers, live, named, served_by, demand, keys, region)
    consumers &= live
    residents = serves @ np.nan_to_num(region.catalogue.known_population())
    stated = demand[consumers & (demand > 0)]
    capacity = np.where(graph.sources, rows["capacity"].to_numpy(float)[:size], 0)
    if rows["capacity"].notna().any():
        note("missing", "these sources have no `capacity`, so the loss of capacity is unknown", np.isnan(capacity))
    if (roles == "tank").any():
        assumptions.append('tanks never run dry, as in the book (for later days, set roles = { tank = "junction" })')
    network = Network(
        utility=utility,
        components=components,
        roles=roles,
        shut=shut,
        graph=graph,
        link_of=link_of,
        lines=parts.shapes,
        consumers=consumers,
        serves=serves,
        residents=residents,
        demand=np.nan_to_num(demand, nan=stated.mean()) * consumers if len(stated) else residents,
        capacity=capacity if capacity.sum() > 0 else None,
        equipment=equipment,
        vulnerability=vulnerability,
        pipes=pipes,
        powered=Powered(np.arange(0), np.arange(0), np.zeros(0)),
        assumptions=tuple(assumptions),
        shaking_assumptions=tuple(assumed),
    )
    return network, rows


def _consumers(roles: Any, demand: Any, named: Ints, served_by: Ints) -> tuple[Mask, list[str]]:
    """Nodes with that role, or a demand. Failing any, those with a district; then the stations; then the junctions."""
    chosen = np.isin(np.arange(len(roles)), served_by)
    if (stated := (roles == "demand") | (demand > 0)).any():
        return stated | chosen, []
    if (placed := (named >= 0) & ~np.isin(roles, ("source", "tank", "pump")) | chosen).any():
        return placed, []
    role = "station" if (roles == "station").any() else "junction"
    return roles == role, [f"it marks no demand node, so we take every {role} for one"]


def _linked(
    network: Network, rows: pd.DataFrame, keys: Keys, power: Network | None, hospitals: Places | None, region: Region
) -> Network:
    """With each pump's bus and each hospital's node: the one that is named, or else the nearest demand node."""
    utility, components, reach = network.utility, network.components, keys.get("reach", REACH_KM)
    if hospitals is not None:
        names = _paired(keys.get("hospitals", {}), hospitals.name_index.ids, "`hospitals`", "hospital")
        network = replace(network, hospitals=_attached(hospitals, names, network, "`hospitals`", reach))
    elif "hospitals" in keys:
        raise StudyError("`hospitals` has no effect, as the study has no [hospitals].")
    if utility == "power":
        return network
    names = _paired(keys.get("buses", {}), components.name_index.ids, "`buses`", "component")
    names = np.where(names == "", rows["powered_by"].to_numpy(object), names)
    own = np.flatnonzero(np.isin(network.roles, ("pump", "station")) | (names != ""))
    if power is None and (names != "").any():
        raise StudyError("`powered_by` and `buses` name nodes of the power network. Add [networks.power].")
    bus = np.full(len(own), -1)
    if power is not None:
        bus = _attached(components.take(own), names[own], power, "`powered_by` or `buses`", reach)
    backup, assumptions = rows["backup"].to_numpy(float)[own], network.assumptions
    if len(guessed := own[(names[own] == "") & (bus >= 0)]):
        ids = listing(components.name_index.ids[guessed])
        assumptions += (f"we take power to come from the nearest demand node where `powered_by` is not given ({ids})",)
    if np.isnan(backup).any():
        assumptions += ("we take a pump or a station to need power, and to have no `backup` unless one is given",)
    return replace(network, powered=Powered(own, bus, np.nan_to_num(backup)), assumptions=assumptions)


def _paired(pairs: Keys, ids: pd.Index, key: str, what: str) -> Any:
    """For each of `ids`, the node that `pairs` gives it, or a blank."""
    names, at = np.full(len(ids), "", object), positions(texts(np.array(list(pairs), object)), ids)
    if lost := [name for name, place in zip(pairs, at, strict=True) if place < 0]:
        raise StudyError(f"{key} has {quoted(lost)}, which is no {what}. {suggestion(lost[0], ids[:2000].tolist())}")
    names[at] = [text(node) for node in pairs.values()]
    return names


def _attached(places: Places, names: Any, network: Network, key: str, reach: float) -> Ints:
    nodes = network.components.take(np.arange(network.nodes))
    named = named_nodes(names, nodes.name_index.ids, key, network.utility)
    if (dead := (named >= 0) & ~network.live[named]).any():
        raise StudyError(f"{key} names {quoted(names[dead])}, which reaches no source even before any damage.")
    return np.where(named >= 0, named, nearest_of(nodes, network.consumers, places, reach))
