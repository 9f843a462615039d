"""A study's systems in one scenario, in the book's order: buildings, roads, hospitals (SYNER-G, Sect. 2.2.3)."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.models.impact import Impact
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.lifelines.shaken import Shaken
from shelterwise.models.lifelines.systems import Lifelines
from shelterwise.models.lifelines.travel import StraightLine, Travel

if TYPE_CHECKING:
    from shelterwise.models.lifelines.hospitals.facilities import HospitalStates
    from shelterwise.models.simulation import Simulation

DRAWS = 100  # of the components' luck, where the buildings have only one realisation


def shaken_by(simulation: "Simulation | None", buildings: Impact) -> Shaken:
    count = buildings.realisations if buildings.realisations > 1 else DRAWS
    if simulation is None:
        return Shaken(count)
    felt = simulation.outcome().at_components
    motion = {measure: np.broadcast_to(values, (count, values.shape[1])) for measure, values in felt.items()}
    return Shaken(count, simulation.seed, buildings.weights, motion, getattr(simulation.shaking, "magnitude", np.nan))


@dataclass(frozen=True, eq=False)
class Aftermath:
    """`buildings` is the impact before any system adds to it. `shaken` covers all of `lifelines.sites`.

    `cached` keeps work for the scenario's other what-ifs: closing a shelter damages no road.
    """

    lifelines: Lifelines
    buildings: Impact
    shaken: Shaken
    changes: Changes
    cached: Callable[[Hashable, Callable[[], Any]], Any]

    def shaken_at(self, system: str) -> Shaken:
        span = self.lifelines.spans[system]
        return replace(self.shaken, motion={name: values[:, span] for name, values in self.shaken.motion.items()})

    @cached_property
    def travel(self) -> Travel:
        if (roads := self.lifelines.roads) is None:
            return StraightLine(self.shaken.count)
        own = self.changes.of("roads")
        return self.cached(("roads", own), lambda: roads.damaged(self.shaken_at("roads"), self.buildings, own))

    @cached_property
    def hospitals(self) -> "HospitalStates | None":
        if (hospitals := self.lifelines.hospitals) is None:
            return None
        outage = {name: shares[:, hospitals.places.district] for name, shares in self.buildings.outage.items()}
        own = self.changes.of("hospitals")
        return hospitals.damaged(self.shaken_at("hospitals"), outage, own, self.lifelines.districts)

    @cached_property
    def impact(self) -> Impact:
        """With access to care and to shelter, wherever the scenario does not give those itself."""
        impact, supplied = self.buildings, self._access()
        quantities, origins = dict(impact.quantities), dict(impact.origins)
        for name, (values, origin) in supplied.items():
            given = quantities.get(name, np.nan)
            quantities[name] = np.where(np.isnan(given), values[None], given)
            origins[name] = f"{origins[name]}; else {origin}" if name in origins else origin
        notices = (*self.travel.notices, *(self.hospitals.notices if self.hospitals else ()))
        if self.changes:
            origins["changes"] = self.changes.description
        return replace(impact, quantities=quantities, origins=origins, notices=(*impact.notices, *notices))

    def _access(self) -> Mapping[str, tuple[Floats, str]]:
        lifelines, travel, hospitals, found = self.lifelines, self.travel, self.hospitals, {}
        if hospitals is not None and hospitals.method.care_barrier:
            key = "care", self.changes.of("roads", "hospitals")
            found["care_barrier"] = self.cached(
                key, lambda: hospitals.care_barrier(travel, lifelines.districts, lifelines.population)
            )
        if (shelters := lifelines.shelters) is not None and shelters.supplies_access:
            # From the sites as listed, over the roads as they were: a closure must not lower anyone's need.
            found["shelter_access"] = self.cached("shelter", lambda: shelters.access(travel, lifelines.districts))
        return found
