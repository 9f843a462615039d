"""Damage scales, and conversions among them. Shares of homes by state lie along the last axis."""

import numpy as np

from shelterwise.arrays import Floats

SCALES = {
    "syner-g": ("none", "yield", "collapse"),
    "ems98": ("D0", "D1", "D2", "D3", "D4", "D5"),
    "hazus": ("none", "slight", "moderate", "extensive", "complete"),
    "tags": ("green", "yellow", "red"),
    "aedes": ("A", "B", "C", "D", "E", "F"),
}
# Scales that give usability itself: whether each state is fully usable (0), partly (1) or not (2). Ours for AeDES.
USABILITY = {"tags": (0, 1, 2), "aedes": (0, 1, 1, 2, 2, 2)}
# Ours, for casualties alone: the share of unusable homes that had collapsed in the book's Thessaloniki event.
COLLAPSED_IF_UNUSABLE = 0.18
# The book's fully, partly and not usable shares (columns) of homes in each of its three states.
TABLE_4_1 = np.array([[0.87, 0.13, 0], [0.22, 0.25, 0.53], [0, 0.02, 0.98]])
_FINEST_FIRST = ("hazus", "ems98", "syner-g")


def hazus_to_ems98(shares: Floats, extensive_as_d4: float = 0.5) -> Floats:
    """TURNkey D4.2, Table 3.2: extensive damage splits between D3 and D4, and complete between D4 and D5."""
    matrix = np.eye(5, 6)
    matrix[3, 3:5] = 1 - extensive_as_d4, extensive_as_d4
    matrix[4, 4:6] = 0.5
    return shares @ matrix


def ems98_to_syner_g(shares: Floats) -> Floats:
    """Ours: none = D0 + D1, yield = D2 + D3, collapse = D4 + D5."""
    return shares[..., 0::2] + shares[..., 1::2]


def without_worse(counts: Floats, state: int) -> Floats:
    """Counts in which one state included every worse one, as "damaged, of which destroyed" does, with it on its own."""
    counts = counts.copy()
    counts[..., state] = np.maximum(counts[..., state] - counts[..., state + 1 :].sum(axis=-1), 0)
    return counts


def inspected_usability(shares: Floats, scale: str) -> Floats:
    """The fully usable, partly usable and unusable shares, from a scale that gives them."""
    return shares @ np.eye(3)[list(USABILITY[scale])]


def state_mapping(source: str, target: str) -> Floats:
    """P(target state | source state), by row. To `tags` it goes by the book's usability table."""
    states = np.eye(len(SCALES[source]))
    return convert(states, source, "syner-g") @ TABLE_4_1 if target == "tags" else convert(states, source, target)


def can_convert(source: str, target: str) -> bool:
    if source in USABILITY:
        return target == "syner-g"
    return _FINEST_FIRST.index(source) <= _FINEST_FIRST.index(target)


def convert(shares: Floats, source: str, target: str, extensive_as_d4: float = 0.5) -> Floats:
    """Shares on another scale. Conversion runs one way: hazus → ems98 → syner-g, and roughly from usability."""
    if not can_convert(source, target):
        raise ValueError(f"Damage on the {source} scale cannot be converted to {target}.")
    if source in USABILITY:
        as_states = np.array([[1, 0, 0], [0, 1, 0], [0, 1 - COLLAPSED_IF_UNUSABLE, COLLAPSED_IF_UNUSABLE]])
        return inspected_usability(shares, source) @ as_states
    if source == "hazus" and target != "hazus":
        shares = hazus_to_ems98(shares, extensive_as_d4)
    if target == "syner-g" and source != "syner-g":
        shares = ems98_to_syner_g(shares)
    return shares


def as_comparable(shares: Floats, scale: str, model_scale: str) -> tuple[Floats, str]:
    """Reported shares, and their scale, in states that a model's own can be mapped to by `state_mapping`."""
    if scale in USABILITY:
        return inspected_usability(shares, scale), "tags"
    if can_convert(model_scale, scale):
        return shares, scale
    return convert(shares, scale, model_scale), model_scale
