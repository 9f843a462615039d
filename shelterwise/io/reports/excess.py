"""Damage that passes the homes which it is a share of."""

import numpy as np

from shelterwise.arrays import Floats, Mask, ratio
from shelterwise.indicators.name_index import NameIndex
from shelterwise.messages import Message, Notice

_ROUNDING = 1e-6


def passes(part: Floats, whole: Floats) -> Mask:
    return part > whole * (1 + _ROUNDING)


def shares_reached(worst_first: Floats, homes: Floats) -> Floats:
    """The share of homes in each grade or a worse one, along the last axis.

    Where there are too many, the worst grades stand, as sheds are more often among the lesser ones.
    """
    return np.minimum(ratio(np.cumsum(worst_first, axis=-1), homes[..., None]), 1)


def excess_notices(damaged: Floats, homes: Floats, key: str, name_index: NameIndex) -> list[Notice]:
    """Where damage is cut to fit, and where there are no homes to fit it to. `key` gives the homes."""
    homeless = (damaged > 0) & ~(homes > 0)
    notices = name_index.notice("missing", "reports.no_homes", homeless, damaged, urgent=True, key=key)
    capped = passes(damaged, homes) & (homes > 0)
    if capped.any():
        districts = name_index.listing(capped, damaged, homes)
        notices.append(Notice("capped", Message("reports.capped", key=key, districts=districts), tuple(districts)))
    return notices
