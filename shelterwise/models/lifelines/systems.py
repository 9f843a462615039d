"""A study's shelters, networks, roads and hospitals, as they were before any earthquake. Each is optional."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.indicators.name_index import NameIndex
from shelterwise.messages import StudyError, quoted, suggestion
from shelterwise.models.hazard.shaking import Sites
from shelterwise.models.lifelines.changes import ADDABLE, STATES, Changes
from shelterwise.models.lifelines.places import Places

if TYPE_CHECKING:
    from shelterwise.models.hospitals.facilities import Hospitals
    from shelterwise.models.networks.network import Network
    from shelterwise.models.roads.network import Roads
    from shelterwise.models.shelters.sites import Shelters

FAR_KM = 100  # ours: further than this from every district, a place is taken for a slip


class System(Protocol):
    @property
    def name_index(self) -> NameIndex:
        """The components that can be closed."""

    @property
    def sites(self) -> Sites:
        """Where it needs to know the shaking: nowhere, if none of it can be damaged."""

    @property
    def measures(self) -> set[str]: ...


@dataclass(frozen=True, eq=False)
class Lifelines:
    """`districts` are the places that each district's residents start from."""

    districts: Places
    population: Floats
    shelters: "Shelters | None" = None
    roads: "Roads | None" = None
    hospitals: "Hospitals | None" = None
    networks: Mapping[str, "Network"] = field(default_factory=dict)

    @property
    def shakeable(self) -> dict[str, System]:
        systems: dict[str, System | None] = {"roads": self.roads, "hospitals": self.hospitals, **self.networks}
        return {name: system for name, system in systems.items() if system is not None}

    @property
    def name_indexes(self) -> dict[str, NameIndex]:
        own = {} if self.shelters is None else {"shelters": self.shelters.name_index}
        return own | {name: system.name_index for name, system in self.shakeable.items()}

    @property
    def measures(self) -> set[str]:
        return {measure for system in self.shakeable.values() for measure in system.measures}

    @cached_property
    def sites(self) -> Sites:
        """Those of every system, one after another."""
        parts = [self.districts.take(np.arange(0)).sites, *(system.sites for system in self.shakeable.values())]
        return Sites.joined(parts)

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Each system's part of `sites`."""
        ends = np.cumsum([0, *(len(system.sites) for system in self.shakeable.values())]).tolist()
        return {name: slice(ends[at], ends[at + 1]) for at, name in enumerate(self.shakeable)}


def check_changes(changes: Changes, lifelines: Lifelines | None) -> None:
    """Raise StudyError for a change to something that the study does not have."""
    if lifelines is None:
        if changes:
            cause = "the study has no shelters, roads or hospitals, and no networks"
            raise StudyError(f"Nothing can be closed, opened, added or switched off, as {cause}.")
        return
    name_indexes, problems = lifelines.name_indexes, []
    for system in sorted({entry[0] for entry in (*changes.states, *changes.additions)}):
        if system not in name_indexes:
            problems.append(f"The study has no '{system}'. {suggestion(system, list(name_indexes))}")
            continue
        added = changes.added(system) if system in ADDABLE else []
        known = [*name_indexes[system].ids, *(entry["id"] for entry in added)]
        if unknown := sorted({key for state in STATES for key in changes.ids(system, state)}.difference(known)):
            owner = f"{system} network has" if system in lifelines.networks else f"{system} have"
            problems.append(f"The {owner} no id {quoted(unknown)}. {suggestion(unknown[0], known[:2000])}")
        for entry in added:
            if (
                lifelines.districts.nearest(np.array([entry["longitude"]]), np.array([entry["latitude"]]))[1][0]
                > FAR_KM
            ):
                advice = "Check that its longitude and latitude are not swapped"
                problems.append(f"'{entry['name']}' is over {FAR_KM} km from every district. {advice}.")
    if problems:
        raise StudyError(*problems)
