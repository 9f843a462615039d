"""A batch of sampled earthquakes, each through the buildings, the networks, the roads and the hospitals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, ratio
from shelterwise.messages import Message, Notice, StudyError
from shelterwise.models.hospitals.gravity import barrier
from shelterwise.models.hospitals.outcome import admissions
from shelterwise.models.lifelines.aftermath import Aftermath
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.lifelines.systems import check_changes
from shelterwise.models.losses.losses import count_losses
from shelterwise.models.networks.indicators import served_share
from shelterwise.models.risk.events import Events
from shelterwise.models.risk.run_setup import RunSetup
from shelterwise.models.roads.closures import OPEN
from shelterwise.models.roads.travel import RoadTravel
from shelterwise.models.study import Scenario, Study

_LARGEST_BATCH, _BATCH_CELLS, _BATCH_TRIPS = 500, 2_000_000, 20_000_000


class Batch(NamedTuple):
    """`totals` are by event, and `districts` by (event, district). The `partial` totals may be larger than they say."""

    first: int
    events: dict[str, Floats]
    totals: dict[str, Floats]
    districts: dict[str, Floats]
    partial: frozenset[str]
    notices: tuple[Notice, ...]

    @property
    def size(self) -> int:
        return len(self.events["weight"])


@dataclass(frozen=True, eq=False)
class BatchJob:
    """All that a worker needs. `study` is already retrofitted."""

    study: Study
    setup: RunSetup

    @classmethod
    def of(cls, study: Study, setup: RunSetup) -> "BatchJob":
        """Raises StudyError for a setup that does not fit the study."""
        if study.seismicity is None:
            raise StudyError.of("risk.no_sources")
        check_changes(Changes.from_keys(setup.changes), study.lifelines)
        name, first = next(iter(study.scenarios.items()))
        bare = Scenario(name, name, first.scale, np.nan * first.damage)  # the others' results need not travel
        return cls(setup.applied_to(study.replace(scenarios={name: bare}, boundaries=None)), setup)

    @property
    def batch_size(self) -> int:
        """It follows from the study alone, so the work is cut the same way wherever it runs."""
        districts, lifelines = len(self.study.name_index), self.study.lifelines
        parts = len(lifelines.sites) + (len(lifelines.roads.layout) if lifelines.roads else 0) if lifelines else 0
        hospitals = len(lifelines.hospitals.places) if lifelines and lifelines.hospitals else 1
        fitting = min(_BATCH_CELLS // (districts + parts), _BATCH_TRIPS // (hospitals * (districts + hospitals)))
        return int(np.clip(fitting, 1, _LARGEST_BATCH))

    def run(self, first: int, count: int) -> Batch:
        study, setup = self.study, self.setup
        seismicity, stock, fragility = study.seismicity, study.buildings, study.fragility
        assert seismicity and stock and fragility  # noqa: PT018
        peopled, sites = stock.main_sites
        events = Events(seismicity, study.hazard, first, count, setup.seed, setup.sampling, sites)
        scenario = Scenario.simulated(
            "events",
            "Sampled earthquakes",
            events.simulation(study.name_index, stock, fragility, study.lifelines),
            casualty_model=seismicity.casualty_model,
            changes=Changes.from_keys(setup.changes),
        )
        losses = count_losses(study, scenario, setup.weather, setup.casualties, setup.habitability)
        if not (losses.assessed & (study.population > 0)).any():
            why = (notice.message for notice in losses.notices if notice.kind == "missing" and notice.districts)
            raise StudyError(Message("risk.nothing_assessed"), *why)
        people = ("deaths", "injured", "displaced")
        totals = {name: losses.totals[name] for name in (*people, "displaced_by_outage")}
        districts = {name: losses.realised[name] for name in people}
        districts["pga"] = np.full((count, len(study.name_index)), np.nan)
        districts["pga"][:, peopled] = events.pga
        partial: set[str] = set()
        notices = [notice for notice in losses.notices if notice.topic != "shelters"]
        if aftermath := scenario.aftermath:
            for name, values, is_partial in _systems(aftermath, losses.realised["injured"]):
                totals[name] = values
                partial |= {name} if is_partial else set()
            if any(own.doubts and scenario.changes.keeps(f"homes_on_{at}") for at, own in aftermath.supplies.items()):
                partial.add("displaced_by_outage")
            if aftermath.hospitals and aftermath.hospitals.method.care_barrier:
                districts["care_barrier"] = _care_barrier(aftermath)
        drawn = events.drawn
        described = {"weight": drawn.weight, "source": drawn.source, **drawn.ruptures._asdict()}
        districts = {name: values.astype("<f4") for name, values in districts.items()}
        return Batch(first, described, totals, districts, frozenset(partial), tuple(notices))


def _systems(aftermath: Aftermath, injured: Floats) -> list[tuple[str, Floats, bool]]:
    """Each system's loss by event, and whether something unknown may make it larger."""
    found, travel, lifelines = [], aftermath.travel, aftermath.lifelines
    for utility, supply in aftermath.supplies.items():
        network = supply.network
        if network.measures or len(network.powered.component):  # or nothing is known of how it fails
            lost = np.maximum(1 - served_share(supply.supplied, network.residents), 0)
            found.append((f"{utility}_loss", lost, supply.doubts or not network.measures))
    if isinstance(travel, RoadTravel):
        km = travel.roads.layout.km
        found.append(("roads_loss", ((travel.closures.samples != OPEN) * km).sum(axis=1) / km.sum(), travel.is_unsure))
    if states := aftermath.hospitals:
        unsure = bool(states.damage_unknown.any())
        intact = states.sizes(1.0)
        if states.hospitals.damage or aftermath.supplies:
            lost = (intact - states.working * states.sizes(states.share)).sum(axis=1)
            found.append(("hospitals_loss", ratio(lost, intact.sum(), otherwise=0.0), unsure))
        listed = states.hospitals.resources
        if not np.isnan([listed.beds, listed.theatres]).all():  # or its least would be 0, which says nothing
            surgical, bed = admissions(injured, states, travel, lifelines.districts, states.method.surgical_share)
            least, most = surgical.left.plus(bed.left).each(lambda left: left.sum(axis=1))
            found.append(("without_care", least, unsure or travel.is_unsure or not np.allclose(least, most)))
        if travel.by_road:
            minutes, state = travel.realised(lifelines.districts, states.places)
            stranded = np.isinf(np.fmin.reduce(minutes, axis=2)) * np.nan_to_num(lifelines.population)
            found.append(("cut_off", stranded.sum(axis=1)[state], travel.is_unsure))
    return found


def _care_barrier(aftermath: Aftermath) -> Floats:
    states, lifelines = aftermath.hospitals, aftermath.lifelines
    assert states is not None
    access = states.access(aftermath.travel, lifelines.districts, lifelines.population, by_realisation=True)[1]
    return barrier(access, states.method.cut_off_barrier)
