"""A water network from an EPANET .inp file, through WNTR."""

import re
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from shelterwise.arrays import Floats
from shelterwise.indicators.name_index import NameIndex
from shelterwise.io import limits
from shelterwise.io.joins.linking import read_whole
from shelterwise.io.lifelines.facilities import Records, Region, checked_places
from shelterwise.io.networks.parts import Parts, blank_rows
from shelterwise.io.tables.encodings import decode
from shelterwise.io.tables.geometry import transformer_to_wgs84
from shelterwise.messages import Message, Notice, StudyError, counted
from shelterwise.models.networks.network import only_where
from shelterwise.models.study import Source

MOST_BYTES = 50_000_000
_NUMBER_KEYS = ("k1", "k2", "backup")
_KEYS = ("file", "encoding", "crs", "extent", *_NUMBER_KEYS)
# The only sections that WNTR is given: others can name further files, or hold what it would refuse needlessly.
_NODES = ("JUNCTION", "RESERVOIR", "TANK")
_LINKS = ("PIPE", "PUMP", "VALVE")
_NEEDED = (*_NODES, *_LINKS, "DEMAND", "STATU", "PATTERN", "CURVE", "COORDINATE", "VERTICE")  # without a last S
_TIPS = ("start_node_name", "end_node_name")


def is_epanet(name: str) -> bool:
    return name.lower().endswith(".inp")


def read_epanet(section: str, keys: Mapping[str, Any], region: Region) -> Parts:
    """Nodes and links get `node-` and `link-` before their ids, which EPANET numbers apart."""
    if stray := [key for key in keys if key not in _KEYS or (key in _NUMBER_KEYS and isinstance(keys[key], str))]:
        raise StudyError.of("networks_file.epanet_idle_keys", keys=stray)
    table = read_whole(keys["file"], region.read)
    name = table.name
    findings = region.findings
    if ("crs" in keys) == ("extent" in keys):
        raise StudyError.of("networks_file.epanet_unplaced", file=name)
    limits.check_size(name, len(table.content), MOST_BYTES)
    text, sections = _needed(decode(table.content, name, keys.get("encoding"))[0])
    _check_ids(name, sections)
    model = _parsed(name, text)
    drawn = {row[0] for row in sections.get("COORDINATE", [])}
    nodes = [node for _, node in model.nodes()]
    links = [link for _, link in model.links()]
    points = np.array([node.coordinates if node.name in drawn else (np.nan, np.nan) for node in nodes], float)
    if np.isnan(points).all():
        raise StudyError.of("networks_file.epanet_no_coordinates", file=name)
    ids = pd.Index([f"node-{node.name}" for node in nodes], dtype=object)
    x, y = checked_places(
        Records(table, NameIndex(ids, ids), keys, findings), *_placed(points, points, keys, name), region
    )
    demand = np.array([sum(part.base_value for part in getattr(node, "demand_timeseries_list", ())) for node in nodes])
    roles = np.where(demand < 0, "source", [node.node_type.lower() for node in nodes]).astype(object)
    node_rows = blank_rows(ids, role=roles, longitude=x, latitude=y, demand=np.maximum(demand, 0))

    start, end = np.array([ids.get_indexer([f"node-{getattr(link, tip)}" for link in links]) for tip in _TIPS])
    paths = [[points[one], *link.vertices, points[other]] for link, one, other in zip(links, start, end, strict=True)]
    vertices = np.nan_to_num(np.column_stack(_placed(np.vstack(paths), points, keys, name)))
    shapes = shapely.linestrings(vertices, indices=np.repeat(np.arange(len(paths)), list(map(len, paths))))
    lines = blank_rows(
        [f"link-{link.name}" for link in links],
        role=[link.link_type.lower() for link in links],
        km=[link.length / 1000 if link.link_type == "Pipe" else 0.0 for link in links],
        shut=_shut(links, sections).astype(float),
        **{key: float(keys[key]) for key in _NUMBER_KEYS if key in keys},
    )
    shut = lines["shut"] == 1
    if shut.any():
        findings.note(Notice.of("read", "networks_file.epanet_closed", file=name, ids=lines["id"][shut]))
    if "extent" in keys:
        findings.note(Notice.of("assumed", "networks_file.epanet_stretched", file=name))
    outcome = f"{counted(len(nodes), 'count.node')}, {counted(len(links), 'count.link')}"
    findings.sources.append(
        Source(section, name, f"EPANET, in {model.options.hydraulic.inpfile_units}", table.sha256, outcome)
    )
    placed = np.isfinite(x[start] + x[end])
    return Parts(node_rows, lines, start, end, np.arange(len(links)), only_where(placed, shapes))


def _needed(text: str) -> tuple[str, dict[str, list[list[str]]]]:
    """The text with all that WNTR need not see blanked, so that lines keep their numbers; and each section's rows."""
    kept = []
    sections = dict[str, list[list[str]]]()
    section = ""
    for line in re.split(r"\r\n?|\n", text.rstrip("\x1a")):
        words = line.partition(";")[0].split()
        is_title = bool(words) and words[0].startswith("[")
        if is_title:
            section = words[0].strip("[]").upper().removesuffix("S")
            if section == "END":
                break
        elif words:
            sections.setdefault(section, []).append(words)
        is_units = section == "OPTION" and (is_title or [word.upper() for word in words[:1]] == ["UNITS"])
        kept.append(" ".join(words) if section in _NEEDED or is_units else "")
    if not any(row[0].upper() == "UNITS" for row in sections.get("OPTION", [])):
        kept += ["[OPTIONS]", "UNITS GPM"]  # as EPANET does
    return "\n".join(kept), sections


def _check_ids(name: str, sections: Mapping[str, list[list[str]]]) -> None:
    nodes = [row[0] for kind in _NODES for row in sections.get(kind, [])]
    links = [row for kind in _LINKS for row in sections.get(kind, [])]
    if not nodes or not links:
        raise StudyError.of("networks_file.epanet_empty", file=name)
    for code, ids in (
        ("networks_file.epanet_repeated_node", pd.Index(nodes)),
        ("networks_file.epanet_repeated_link", pd.Index([row[0] for row in links])),
    ):
        if ids.has_duplicates:
            raise StudyError.of(code, file=name, ids=ids[ids.duplicated()].unique())
    known = set(nodes)
    lost = [
        Message("networks_file.node_of_link", node=node, link=row[0])
        for row in links
        for node in row[1:3]
        if node not in known
    ]
    if lost:
        raise StudyError.of("networks_file.epanet_unknown_nodes", file=name, nodes=lost)


def _parsed(name: str, text: str) -> Any:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about hydraulics
        try:
            from wntr.epanet.io import InpFile
        except ImportError as error:
            raise StudyError.of("networks_file.epanet_not_installed", file=name) from error
        path = Path(folder, "network.inp")
        path.write_text(text, encoding="utf-8")
        try:
            return InpFile().read(str(path))
        except Exception as error:  # WNTR raises whatever its parsing happens to meet
            cause = " ".join(str(error.__cause__ or error).replace(str(path), name).split())[:200]
            raise StudyError.of("networks_file.epanet_unreadable", file=name, reason=cause) from error


def _placed(points: Floats, nodes: Floats, keys: Mapping[str, Any], name: str) -> tuple[Floats, Floats]:
    if "crs" in keys:
        return transformer_to_wgs84(keys["crs"], name).transform(points[:, 0], points[:, 1])
    low = np.nanmin(nodes, axis=0)
    span = np.nanmax(nodes, axis=0) - np.nanmin(nodes, axis=0)
    corner, opposite = np.reshape(keys["extent"], (2, 2))
    x, y = (corner + (points - low + (span == 0) / 2) / np.where(span == 0, 1, span) * (opposite - corner)).T
    return x, y


def _shut(links: list[Any], sections: Mapping[str, list[list[str]]]) -> Any:
    """Ours: a pump that is off, or a link that a control or a rule acts on, is there when it is needed."""
    acting = [row for row in sections.get("RULE", []) if row[0].upper() in ("THEN", "ELSE", "AND") and len(row) > 2]
    operated = {row[1] for row in sections.get("CONTROL", []) if len(row) > 1}
    operated |= {row[2] for row in acting if row[1].upper() in ("LINK", "PIPE", "VALVE")}
    closed = [link.initial_status.name == "Closed" and link.link_type != "Pump" for link in links]
    return np.array(closed) & ~pd.Index([link.name for link in links]).isin(operated)
