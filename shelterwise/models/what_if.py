"""Another earthquake on a study's own buildings, or changes to its shelters, roads and hospitals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

from shelterwise.messages import StudyError
from shelterwise.models.analysis.draws import Progress, no_progress
from shelterwise.models.damage.simulation import Simulation
from shelterwise.models.hazard.earthquake import Earthquake
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.losses.casualties import model_problem
from shelterwise.models.risk.events import Event
from shelterwise.models.study import Scenario, Study

_KEPT = 8  # each holds all its realisations
_IN_USE: WeakValueDictionary[Any, Scenario] = WeakValueDictionary()  # a viewer's what-if outlives the shelf


def what_if(
    study: Study,
    name: str,
    earthquake: Mapping[str, Any],
    progress: Progress = no_progress,
    changes: Mapping[str, Any] | None = None,
) -> Scenario:
    """The scenario `name`; or, given an earthquake's keys, that earthquake under the scenario's models and time.

    Reports, outages and orders belong to the scenario's own earthquake, and are left out. Whatever must be simulated
    is simulated here, so a caller that wants progress calls this before it sets an Assessment's scenario or earthquake.
    """
    wanted = Changes.from_keys(changes or {})
    scenario = unchanged = _shaken(study, name, earthquake, progress)
    if wanted:
        scenario = study.cached((unchanged, wanted), lambda: unchanged.with_changes(wanted), "changes", _KEPT)
    scenario.impact  # noqa: B018 (worked out here, where the caller expects to wait)
    return scenario


def _shaken(study: Study, name: str, earthquake: Mapping[str, Any], progress: Progress) -> Scenario:
    base = study.scenarios[name]
    if not earthquake:
        if base.simulation:
            base.simulation.outcome(progress)
        return base
    if study.buildings is None or study.fragility is None:
        raise StudyError("Another earthquake needs buildings to shake. Add [buildings] and [fragility] to the study.")
    buildings, fragility = study.buildings, study.fragility

    def describe() -> Scenario:
        if "event" in earthquake:
            event = Event.numbered(earthquake, study.seismicity, study.hazard)
            simulation = event.events.simulation(study.name_index, buildings, fragility, study.lifelines, event)
            model = event.events.seismicity.casualty_model
            return Scenario.simulated(name, f"What if: {event.title}", simulation, casualty_model=model)
        own = base.simulation.shaking if base.simulation else None
        quake = Earthquake.from_keys(earthquake, own.hazard if isinstance(own, Earthquake) else study.hazard)
        simulation = Simulation(study.name_index, buildings, fragility, quake, lifelines=study.lifelines)
        if base.simulation:
            usual = replace(base.simulation, shaking=quake)
            simulation = usual if usual.first_event is None else replace(simulation, time=usual.time)
        scenario = Scenario.simulated(
            name,
            f"What if: {quake.title}",
            simulation,
            weather=base.weather,
            lifelines=study.lifelines,
            changes=Changes(switched_off=base.changes.switched_off),
            prior_strength=base.prior_strength,
        )
        unfit = model_problem(base.casualty_model, scenario.outline)
        return scenario if unfit else scenario.replace(casualty_model=base.casualty_model)

    scenario = study.cached((name, repr(sorted(earthquake.items(), key=str))), describe, "earthquakes", _KEPT)
    parts = map(id, (buildings, fragility, study.hazard, study.seismicity))
    scenario = _IN_USE.setdefault((base, *parts, repr(earthquake)), scenario)
    assert scenario.simulation is not None
    scenario.simulation.outcome(progress)
    return scenario
