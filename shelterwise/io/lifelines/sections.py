"""A study's `[shelters]`, `[roads]`, `[hospitals]` and `[networks]`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shelterwise.io.hospitals.sections import read_hospitals
from shelterwise.io.joins.linking import Reader
from shelterwise.io.joins.values import Catalogue, map_table
from shelterwise.io.lifelines.facilities import Region, district_places
from shelterwise.io.networks.sections import read_networks
from shelterwise.io.roads.sections import read_roads
from shelterwise.io.shelters.sections import read_shelters
from shelterwise.messages import StudyError
from shelterwise.models.lifelines.changes import SWITCH, VERBS, Changes
from shelterwise.models.lifelines.places import Places
from shelterwise.models.lifelines.systems import Lifelines, check_changes

SYSTEMS = ("shelters", "roads", "hospitals", "networks")
READERS: dict[str, Callable[[Any, Region], Any]] = {
    "shelters": read_shelters,
    "roads": read_roads,
    "hospitals": read_hospitals,
}


def read_lifelines(top: Mapping[str, Any], catalogue: Catalogue, read: Reader) -> Lifelines | None:
    """None if the study has no system. Raises StudyError if one cannot be read."""
    wanted, findings = [name for name in SYSTEMS if name in top], catalogue.findings
    if not wanted:
        return None
    mapped = map_table(catalogue.tables.values())
    shapes = mapped.spread(mapped.keyed.shapes()[0], None) if mapped else np.full(len(catalogue.name_index), None)
    districts = district_middles(top["districts"], catalogue, shapes)
    if not districts.placed.any():
        advice = "Add a file with their boundaries, or give `longitude` and `latitude` under [districts]"
        raise StudyError(*([] if catalogue.incomplete else [f"[{wanted[0]}] needs the districts' places. {advice}."]))
    message = "These districts have no place, so their way to shelter and care is unknown"
    findings.note(*catalogue.name_index.notice("missing", message, ~districts.placed))
    systems, region = dict[str, Any](), Region(catalogue, districts, shapes, read)
    for name in wanted:
        try:
            if name != "networks":
                earlier = len(findings.notices)
                systems[name] = READERS[name](top[name], region)
                findings.notices[earlier:] = [replace(own, topic=name) for own in findings.notices[earlier:]]
            elif "hospitals" in systems or "hospitals" not in top:
                hospitals = systems["hospitals"].places if "hospitals" in top else None
                systems[name] = read_networks(top[name], region, hospitals)
        except StudyError as error:
            for problem in error.problems:
                findings.refuse(problem if problem.startswith(f"[{name}") else f"[{name}]: {problem}")
    if len(systems) < len(wanted):
        raise StudyError
    for name in sorted({"shelters", "hospitals"} & systems.keys()) if "roads" in systems else ():
        remote = systems["roads"].remoteness(systems[name].places, name)
        findings.note(*(replace(own, districts=(), topic=name) for own in remote))
    return Lifelines(districts, catalogue.known_population(), **systems)


def district_middles(keys: Mapping[str, Any], catalogue: Catalogue, shapes: Any) -> Places:
    if ("longitude" in keys) != ("latitude" in keys):
        raise StudyError("[districts]: `longitude` and `latitude` go together. Give both.")
    x, y = np.full((2, len(shapes)), np.nan)
    if "longitude" in keys:
        x, y = (catalogue.value(keys[axis]).numbers for axis in ("longitude", "latitude"))
    places, middles = (
        district_places(catalogue, shapes, x, y),
        district_places(catalogue, shapes, *np.nan * np.array([x, y])),
    )
    astray = (np.abs(x) > 180) | (np.abs(y) > 90)
    astray |= (
        np.hypot(x - middles.longitude, y - middles.latitude)
        > 2 * np.hypot(y - middles.longitude, x - middles.latitude) + 1
    )
    if astray.any():
        raise StudyError(
            f"[districts]: these places are not degrees, or have longitude and latitude swapped: "
            f"{catalogue.name_index.listing(astray)}."
        )
    return places


def read_changes(scenarios: Sequence[Mapping[str, Any]], lifelines: Lifelines | None) -> Changes:
    """Scenarios' `closed`, `open`, `added` and `switched_off`, each on top of those before it."""
    changes = Changes()
    for keys in scenarios:
        changes = changes.then(Changes.from_keys({verb: keys[verb] for verb in (*VERBS, SWITCH) if verb in keys}))
    check_changes(changes, lifelines)
    return changes
