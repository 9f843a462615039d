"""Another earthquake, on a study's own buildings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from shelterwise.messages import StudyError
from shelterwise.models.damage import SCALES
from shelterwise.models.draws import Progress, no_progress
from shelterwise.models.hazard.earthquake import Earthquake
from shelterwise.models.simulation import Simulation
from shelterwise.models.study import Scenario, Study

_KEPT = 8  # each holds all its realisations


def what_if(study: Study, name: str, earthquake: Mapping[str, Any], progress: Progress = no_progress) -> Scenario:
    """The scenario `name`; or, given an earthquake's keys, that earthquake under the scenario's models and time.

    Reports, outages and orders belong to the scenario's own earthquake, and are left out.
    """
    base = study.scenarios[name]
    if not earthquake:
        return base
    if study.buildings is None or study.fragility is None:
        raise StudyError("Another earthquake needs buildings to shake. Add [buildings] and [fragility] to the study.")
    own = base.simulation.shaking if base.simulation else None
    quake = Earthquake.from_keys(earthquake, own.hazard if isinstance(own, Earthquake) else study.hazard)
    simulation = (
        replace(base.simulation, shaking=quake)
        if base.simulation
        else Simulation(study.roster, study.buildings, study.fragility, quake)
    )

    def run() -> Scenario:
        simulation.outcome(progress)
        scale = simulation.fragility.scale
        return Scenario(
            name=name,
            label=f"What if: {quake.title}",
            scale=scale,
            damage=np.full((len(study.roster), len(SCALES[scale])), np.nan),
            weather=base.weather,
            casualty_model=base.casualty_model if base.simulation else None,
            origins={"shaking": quake.description},
            simulation=simulation,
        )

    return study.cached((name, repr(sorted(earthquake.items()))), run, "earthquakes", _KEPT)
