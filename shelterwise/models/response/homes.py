"""How long damaged homes stay out of use."""

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.models.damage.scales import COLLAPSED_IF_UNUSABLE, USABILITY, inspected_usability
from shelterwise.models.impact import Impact

# Hazus's recovery times by its interruption factors, for houses (RES1) and flats (RES3) in each of its five states.
# Second-hand, from the Hazus_Consequence_Parameters.xlsx of Natural Resources Canada's OpenDRR/earthquake-scenarios.
DAYS_OUT_OF_USE = np.array([[0, 0, 60, 360, 720], [0, 0, 60, 480, 960]])
_NONE, _SLIGHT, _MODERATE, _EXTENSIVE, _COMPLETE = np.eye(5)
# Ours: each state of a scale, as shares of Hazus's.
_AS_HAZUS = {
    "hazus": np.eye(5),
    "ems98": np.array([_NONE, _SLIGHT, _MODERATE, _EXTENSIVE, _COMPLETE, _COMPLETE]),
    "syner-g": np.array([_NONE, (_MODERATE + _EXTENSIVE) / 2, _COMPLETE]),
    "tags": np.array([_NONE, _MODERATE, (1 - COLLAPSED_IF_UNUSABLE) * _EXTENSIVE + COLLAPSED_IF_UNUSABLE * _COMPLETE]),
}


def still_out_of_use(shares: Floats, scale: str, day: float) -> Floats:
    """The share of homes out of use past a day since the earthquake. Ours: half are houses, and half flats."""
    if scale in USABILITY:
        shares = inspected_usability(shares, scale)
        scale = "tags"
    return shares @ _AS_HAZUS[scale] @ (day < DAYS_OUT_OF_USE).mean(axis=0)


def share_out_of_use(impact: Impact, day: float) -> Floats:
    """By district. Inspections of usability outrank the modelled damage, as they do for the displaced."""
    share = still_out_of_use(impact.damage, impact.scale, day)
    if impact.inspections:
        scale, shares = impact.inspections
        inspected = still_out_of_use(shares, scale, day)
        share = np.where(np.isnan(inspected), share, inspected)
    return impact.mean(share)
