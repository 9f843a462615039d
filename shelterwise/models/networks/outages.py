"""From the networks' supply to the districts' outages, under whatever has been reported."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from shelterwise.arrays import Floats, Mask
from shelterwise.indicators.name_index import NameIndex
from shelterwise.messages import Notice
from shelterwise.models.impact import Impact
from shelterwise.models.lifelines.shaken import Shaken
from shelterwise.models.networks.supply import Supply

_GAPS = {
    "shaking": "The shaking that they need is unknown (for pipes, PGV)",
    "magnitude": "Liquefaction needs a magnitude, and the shaking has none. Give `magnitude` under [hazard]",
    "liquefaction": "Their `liquefaction` is blank. Write none where the ground cannot liquefy",
    "landslide": "Their `landslide` is blank. Write none where the ground is stable",
    "landslide_share": "They may slide, and have no `landslide_share`",
}


def reported_in(buildings: Impact, utility: str) -> Floats:
    """By district, and NaN where there is no report."""
    return buildings.outage.get(utility, np.full((1, buildings.damage.shape[1]), np.nan))[0]


def with_outages(buildings: Impact, supplies: Mapping[str, Supply]) -> Impact:
    """A reported outage overrides the modelled one. One realisation of the buildings serves all of the networks'."""
    outage, origins = dict(buildings.outage), dict(buildings.origins)
    for utility, supply in supplies.items():
        reported = reported_in(buildings, utility)
        if supply.models_outage and np.isnan(reported).any():
            shares = np.where(np.isnan(reported), supply.outage, reported)
            outage[utility] = shares[:1] if (np.nan_to_num(shares) == np.nan_to_num(shares[0])).all() else shares
            origin = f"modelled on the {utility} network" + ("" if supply.is_shaken else ", from reported failures")
            key = f"outage.{utility}"
            origins[key] = f"{origins[key]}; else {origin}" if key in origins else origin
    return spread(replace(buildings, outage=outage, origins=origins))


def spread(impact: Impact) -> Impact:
    """With as many realisations of damage as there are of outages."""
    count = max(map(len, impact.outage.values()), default=1)
    if count <= impact.realisations:
        return impact

    def many(values: Floats) -> Floats:
        return np.broadcast_to(values, (count, *values.shape[1:]))

    return replace(
        impact,
        damage=many(impact.damage),
        indoors=None if impact.indoors is None else many(impact.indoors),
        consequences={name: many(values) for name, values in impact.consequences.items()},
    )


def supply_notices(supply: Supply, shaken: Shaken, reported: Mask, districts: NameIndex) -> Iterator[Notice]:
    network, utility = supply.network, supply.network.utility
    advice = "List the components that are known to be out under the scenario's `closed`"
    if not supply.models_outage:
        if not reported.any():
            cause = "it has no `fragility`, station or pipe" if supply.is_shaken else "the scenario has no shaking"
            if len(network.powered.component) and not supply.is_shaken:
                advice += ". Until then, a reported power outage stops none of its pumps or stations"
            yield Notice("missing", f"The {utility} network says nothing of outages, as {cause}. {advice}.")
        return
    if reported.all():
        if supply.is_shaken or supply.closed.any():
            yield Notice("assumed", f"The {utility} outage is reported everywhere, so its network changes none of it.")
        return
    how = network.description(shaken) if supply.is_shaken else "only reported failures count, as there is no shaking"
    details = "; ".join(filter(None, (how, *network.assumptions)))
    yield Notice("assumed", f"The {utility} outage is modelled on its network, and not observed: {details}.")
    yield from districts.notice("read", f"The reported {utility} outage overrides the modelled one", reported)
    for what, where in supply.gaps.items() if supply.is_shaken else ():
        if where.any():
            message = f"Damage to these parts of the {utility} network is unknown: {network.name_index.listing(where)}"
            yield Notice("missing", f"{message}. {_GAPS[what]}.")
    if supply.is_shaken and (where := np.logical_or.reduce(supply.perhaps_unpowered)).any():
        message = (
            f"It is not known whether these parts of the {utility} network have power, and we take it that they do"
        )
        yield Notice("missing", f"{message}: {network.name_index.listing(where)}.")
    message = f"The {utility} outage counts only the failures that are known, and may be larger"
    yield from districts.notice("missing", message, supply.in_doubt & ~np.isnan(supply.outage[0]) & ~reported)
