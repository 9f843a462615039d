"""A study's systems in one scenario, in the book's order: utilities, homes, roads, hospitals (SYNER-G, Sect. 2.2.3)."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.messages import Notice, listing
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.impact import UTILITIES, Impact
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.lifelines.places import Places
from shelterwise.models.lifelines.shaken import Shaken
from shelterwise.models.lifelines.systems import Lifelines
from shelterwise.models.lifelines.travel import StraightLine, Travel
from shelterwise.models.networks.outages import reported_in, supply_notices, with_outages
from shelterwise.models.networks.supply import Supply

if TYPE_CHECKING:
    from shelterwise.models.damage.simulation import Simulation
    from shelterwise.models.hospitals.facilities import HospitalStates

DRAWS = 100  # of the components' luck, where the buildings have only one realisation


def shaken_by(simulation: "Simulation | None", buildings: Impact) -> Shaken:
    count = buildings.realisations if buildings.realisations > 1 else DRAWS
    if simulation is None:
        return Shaken(count)
    are_events = simulation.first_event is not None
    if are_events or (buildings.realisations == 1 and simulation.lifelines and simulation.lifelines.networks):
        simulation.check_size(count := simulation.realisations)  # their luck reaches the homes
    felt = simulation.outcome().at_components
    motion = {measure: np.broadcast_to(values, (count, values.shape[1])) for measure, values in felt.items()}
    magnitude, hazard = (
        getattr(simulation.shaking, "magnitude", np.nan),
        getattr(simulation.shaking, "hazard", Hazard()),
    )
    first = simulation.first_event or 0
    return Shaken(count, simulation.seed, buildings.weights, motion, magnitude, hazard.ground, first, are_events)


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
        return self.shaken.at(self.lifelines.spans[system])

    @cached_property
    def supplies(self) -> dict[str, Supply]:
        """Each network's, with power first."""
        found: dict[str, Supply] = {}
        for utility, network in self.lifelines.networks.items():
            damage = self.cached(("damage", utility), lambda: network.damaged(self.shaken_at(utility)))  # noqa: B023
            places = network.components.take(network.powered.component)
            blackout = self._lacking("power", places, found.get("power"), network.powered.bus)
            if not (self.is_shaken or self.changes.ids(utility, "closed") or self.changes.ids("power", "closed")):
                blackout = np.nan * blackout  # a table's outages alone do not set a network going
            found[utility] = Supply.of(network, damage, self.changes, blackout, self.is_shaken)
        return found

    @property
    def is_shaken(self) -> bool:
        return bool(self.shaken.motion) or self.buildings.basis is not None

    def _lacking(self, utility: str, places: Places, supply: Supply | None, nodes: Ints) -> Floats:
        """By (realisation or 1, place), the chance that a utility is out: its district's report, or else its node's."""
        reported = np.where(places.placed, reported_in(self.buildings, utility)[places.district], np.nan)[None]
        return reported if supply is None else np.where(np.isnan(reported), supply.lacking_at(nodes), reported)

    @cached_property
    def homes(self) -> Impact:
        """The buildings' impact, with the outages that reach them."""
        supplies = {utility: own for utility, own in self.supplies.items() if self.changes.keeps(f"homes_on_{utility}")}
        felt = {
            name: shares for name, shares in self.buildings.outage.items() if self.changes.keeps(f"homes_on_{name}")
        }
        return with_outages(replace(self.buildings, outage=felt), supplies)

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
        outage = {}
        for utility in ("power", "water"):
            supply = self.supplies.get(utility)
            if not self.changes.keeps(f"hospitals_on_{utility}"):
                outage[utility] = np.zeros((1, len(hospitals.places)))
            elif supply and supply.speaks:
                outage[utility] = self._lacking(utility, hospitals.places, supply, supply.network.hospitals)
            elif utility in self.buildings.outage:
                outage[utility] = self.buildings.outage[utility][:, hospitals.places.district]
        own = self.changes.of("hospitals")
        return hospitals.damaged(self.shaken_at("hospitals"), outage, own, self.lifelines.districts)

    @cached_property
    def impact(self) -> Impact:
        """With access to care and to shelter, wherever the scenario does not give those itself."""
        impact, supplied = self.homes, self._access()
        quantities, origins = dict(impact.quantities), dict(impact.origins)
        for name, (values, origin) in supplied.items():
            given = quantities.get(name, np.nan)
            quantities[name] = np.where(np.isnan(given), values[None], given)
            origins[name] = f"{origins[name]}; else {origin}" if name in origins else origin
        notices = (*self._notices(), *self.travel.notices, *(self.hospitals.notices if self.hospitals else ()))
        if self.changes:
            origins["changes"] = self.changes.description
        return replace(impact, quantities=quantities, origins=origins, notices=(*impact.notices, *notices))

    def _notices(self) -> Iterator[Notice]:
        for utility, supply in self.supplies.items():
            if self.changes.keeps(f"homes_on_{utility}"):
                reported, districts = (
                    ~np.isnan(reported_in(self.buildings, utility)),
                    self.lifelines.districts.name_index,
                )
                yield from supply_notices(supply, self.shaken_at(utility), reported, districts)
        if self.changes.switched_off:
            names = listing(name.replace("_", " ") for name in sorted(self.changes.switched_off))
            yield Notice("assumed", f"These dependencies are switched off, so what they cost is not counted: {names}.")

    def _access(self) -> Mapping[str, tuple[Floats, str]]:
        lifelines, travel, hospitals, found = self.lifelines, self.travel, self.hospitals, {}
        if hospitals is not None and hospitals.method.care_barrier:
            key = "care", self.changes.of("roads", "hospitals", *UTILITIES)
            found["care_barrier"] = self.cached(
                key, lambda: hospitals.care_barrier(travel, lifelines.districts, lifelines.population)
            )
        if (shelters := lifelines.shelters) is not None and shelters.supplies_access:
            # From the sites as listed, over the roads as they were: a closure must not lower anyone's need.
            found["shelter_access"] = self.cached("shelter", lambda: shelters.access(travel, lifelines.districts))
        return found
