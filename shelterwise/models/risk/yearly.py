"""An average year's losses, as a result that ranks under the stakeholders' weights like any scenario's."""

from dataclasses import replace

import numpy as np

from shelterwise.arrays import Floats, ratio
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.levels import Level
from shelterwise.models.losses.losses import Losses
from shelterwise.models.needs.chain import Chain
from shelterwise.models.result import CAUSES, Result
from shelterwise.models.risk.exceedance import annual_mean
from shelterwise.models.risk.sample import Sample
from shelterwise.models.study import Scenario, Study


def average_year(sample: Sample, result: Result) -> Result:
    """`result` gives the settings and the weights. Nothing of its scenario is kept."""
    study, settings, size = result.study, result.settings, len(result.study.name_index)
    means = study.cached((sample, "means"), lambda: _means(sample), "risk", 16)
    people = {name: means[name] for name in ("deaths", "injured", "displaced")}
    people |= dict.fromkeys(CAUSES, np.full(size, np.nan))
    losses = Losses({name: values[None] for name, values in people.items()}, sample.assessed, "", ())
    casualties, hindered = (
        means[f"deaths{kind}"] + settings["count_injured"] * means[f"injured{kind}"] for kind in ("", "_hindered")
    )
    barrier, access = ratio(hindered, casualties), study.cached("shelter access", lambda: _shelter_access(study))
    conditions = replace(
        result.chain.given,
        displaced=means["displaced"],
        casualties=casualties,
        evacuation_factor=np.full(size, float(settings["evacuation_factor"])),
        shelter_access=np.where(np.isnan(access), settings["shelter_access"], access),
        care_barrier=np.where(np.isnan(barrier), settings["care_barrier"], barrier),
    )
    year = Scenario("year", "An average year", "syner-g", np.full((size, len(SCALES["syner-g"])), np.nan))
    level = Level(study, result.level.name, sample.assessed)
    return replace(result, scenario=year, losses=losses, chain=Chain(conditions, result.weights), level=level)


def _means(sample: Sample) -> dict[str, Floats]:
    """With the casualties times their barrier to care, so that the barrier counts when there are casualties."""
    found, barrier = {}, sample.districts.get("care_barrier")
    for name in ("deaths", "injured", "displaced"):
        found[name] = annual_mean(sample.districts[name], sample.weights, sample.rate)[0]
    for name in ("deaths", "injured"):
        found[f"{name}_hindered"] = np.nan * found[name]
        if barrier is not None:
            total = np.einsum("e,ed,ed->d", sample.weights, sample.districts[name], barrier, dtype=float)
            found[f"{name}_hindered"] = total * sample.rate / len(sample)
    return found


def _shelter_access(study: Study) -> Floats:
    """It goes by the roads before any damage, so any scenario gives the same."""
    lifelines, size = study.lifelines, len(study.name_index)
    if lifelines is None or lifelines.shelters is None or not lifelines.shelters.supplies_access:
        return np.full(size, np.nan)
    calm = Scenario("calm", "", "syner-g", np.tile([1.0, 0, 0], (size, 1)), lifelines=lifelines)
    return calm.impact.quantity("shelter_access")[0]
