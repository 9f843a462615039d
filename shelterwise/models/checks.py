"""What must hold of any study, whether it was read from files or changed in a notebook."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shelterwise.arrays import Floats, is_number
from shelterwise.indicators.name_index import NameIndex
from shelterwise.messages import Notice, StudyError, suggestion
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.impact import UTILITIES
from shelterwise.models.losses.casualties import model_problem

if TYPE_CHECKING:
    from shelterwise.models.study import Scenario


class Quantity(NamedTuple):
    label: str
    most: float


QUANTITIES = {
    "deaths": Quantity("Reported deaths", np.inf),
    "injured": Quantity("Reported injured", np.inf),
    "observed": Quantity("People counted in shelters", np.inf),
    "intensity": Quantity("Shaking intensity", 12),
    "evacuated": Quantity("Share ordered to leave", 1),
    "evacuation_factor": Quantity("Evacuation factor", np.inf),
    "shelter_access": Quantity("Access to shelters", 1),
    "care_barrier": Quantity("Barrier to care", np.inf),
    "occupancy": Quantity("Share of residents indoors", 1),
}


def range_problems(what: str, values: Floats, name_index: NameIndex, most: float = np.inf) -> list[str]:
    """A problem for values below 0, and another for values above `most`."""
    problems = []
    if (negative := values < 0).any():
        advice = "Correct it, or list the code under `missing` if it means 'no data'."
        problems.append(f"{what} cannot be negative: {name_index.listing(negative, values)}. {advice}")
    if (excessive := (values > most) | np.isposinf(values)).any():
        advice = "If these are per cent, write { column = …, per = 100 }." if most == 1 else "Correct the value."
        problems.append(f"{what} cannot be above {most:g}: {name_index.listing(excessive, values)}. {advice}")
    return problems


def study_problems(name_index: NameIndex, population: Floats, origin: str = "") -> list[str]:
    if np.shape(population) != (len(name_index),):
        return [f"The population needs one value for each of the {len(name_index)} districts."]
    return range_problems(f"The population ({origin})" if origin else "The population", population, name_index)


def scenario_problems(scenario: "Scenario", name_index: NameIndex, population: Floats) -> list[str]:
    where = f"Scenario '{scenario.name}'"
    if problems := _shape_problems(scenario, len(name_index)):
        return [f"{where}: {problem}" for problem in problems]

    def describe(name: str) -> str:
        return f"{where}: `{name}`" + (f" ({scenario.origins[name]})" if name in scenario.origins else "")

    impact = scenario.given
    for utility, shares in impact.outage.items():
        problems += range_problems(describe(f"outage.{utility}"), shares[0], name_index)
    for name, (values,) in impact.quantities.items():
        problems += range_problems(describe(name), values, name_index, QUANTITIES[name].most)
        if name in ("deaths", "injured") and (excess := (values > population) & (population > 0)).any():
            problems.append(
                f"{describe(name)} is more than the residents: {name_index.listing(excess, values, population)}. "
                "Correct the count or the population."
            )
    if problem := model_problem(scenario.casualty_model, scenario.outline):
        problems.append(f"{where}: {problem}")
    return problems


def _shape_problems(scenario: "Scenario", size: int) -> list[str]:
    if scenario.scale not in SCALES:
        return [f"there is no scale '{scenario.scale}'. {suggestion(scenario.scale, list(SCALES))}"]
    damage, states = scenario.damage, len(SCALES[scenario.scale])
    if not isinstance(damage, np.ndarray) or damage.shape != (size, states):
        return [f"`damage` must be an array of {size} districts by {states} states."]
    if (damage < 0).any() or (np.abs(damage.sum(axis=1) - 1) > 1e-6).any():
        return ["`damage` must hold shares that sum to 1 in each district."]
    if problem := _report_problem(scenario, size):
        return [problem]
    if scenario.weather not in (None, "good", "bad"):
        return [f"`weather` is '{scenario.weather}'. It must be 'good' or 'bad'."]
    values = {name: getattr(scenario, name) for name in QUANTITIES} | dict(scenario.outage)
    return [
        f"there is no utility '{utility}'. {suggestion(utility, UTILITIES)}"
        for utility in scenario.outage
        if utility not in UTILITIES
    ] + [
        f"`{name}` needs one number, or one for each of the {size} districts."
        for name, value in values.items()
        if np.shape(value) not in ((), (size,)) or (value is not None and np.asarray(value).dtype.kind not in "biuf")
    ]


def _report_problem(scenario: "Scenario", size: int) -> str | None:
    counts = {name: value for name in ("inspected", "total") if (value := getattr(scenario, name)) is not None}
    if scenario.simulation is None:
        return "`inspected` and `total` update a simulation, and it has none." if counts else None
    if len(scenario.simulation.name_index) != size:
        return "its simulation is of other districts."
    if scenario.inspected is None and not np.isnan(scenario.damage).all():
        return "its damage is modelled. Give `inspected` too, to update the model, or simulation=None, to replace it."
    if not (is_number(scenario.prior_strength) and scenario.prior_strength > 0):
        return f"`prior_strength` cannot be {scenario.prior_strength!r}. Give a number of buildings above 0."
    for name, values in counts.items():
        if np.shape(values) != (size,) or (values < 0).any() or np.isinf(values).any():
            return f"`{name}` needs a count, or NaN, for each of the {size} districts."
    return None


def shares_for_counts(damaged: Floats, units: Floats, key: str, inspected: bool) -> list[Notice]:
    """Shares that are set against a number of buildings would pass for next to no damage.

    A model may well expect under one damaged building in every district, but inspectors count whole ones.
    """
    found = damaged[units > 1]
    if (found > 1.01).any() or not ((found > 0) & (found % 1 > 0)).any():
        return []
    message = (
        f"`damage` looks like shares, but is read as counts out of `{key}`, which leaves next to no damage. "
        "Give counts, or give the undamaged state's share too."
    )
    if inspected:
        raise StudyError(message)
    return [Notice("doubtful", message)]
