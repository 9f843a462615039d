"""Weights by dotted path. Each is relative to its siblings', so only ratios matter."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.indicators.tree import Criterion
from shelterwise.messages import StudyError, quoted, suggestion

Weights = Mapping[str, float]
# Each weight may also be an array of samples, all of one length.
SampledWeights = Mapping[str, Any]


def is_weight(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


def resolve_weights(defaults: Weights, changes: Weights, groups: Sequence[Criterion]) -> dict[str, float]:
    """Every weight, after `changes`. Raises StudyError if a path is unknown or a group cannot be weighed."""
    problems = []
    for path, weight in changes.items():
        if path not in defaults:
            problems.append(f"There is no criterion '{path}'. {suggestion(path, list(defaults))}")
        elif not is_weight(weight):
            problems.append(f"The weight of '{path}' is {weight!r}. Give it a number of 0 or more.")
    if problems:
        raise StudyError(*problems)
    weights = {path: float(changes.get(path, default)) for path, default in defaults.items()}
    for group in groups:
        if not any(weights[child.path] for child in group.children):
            name = f"'{group.label}'" + (f" ({group.path})" if group.path else "")
            members = quoted(child.path for child in group.children)
            problems.append(f"Every weight in {name} is 0, so nothing is left to weigh. Raise one of {members}.")
    if problems:
        raise StudyError(*problems)
    return weights


def sibling_shares(group: Criterion, weights: SampledWeights) -> Floats:
    """The weights of a group's children, scaled to sum to 1 along the last axis."""
    stacked = np.stack(np.broadcast_arrays(*(weights[child.path] for child in group.children)), axis=-1)
    stacked = stacked / stacked.max(axis=-1, keepdims=True)  # so that huge weights cannot overflow their sum
    return stacked / stacked.sum(axis=-1, keepdims=True)


def effective_shares(root: Criterion, weights: SampledWeights) -> dict[str, Any]:
    """Each criterion's share of the root's score, in a district that has every value."""
    shares: dict[str, Any] = {root.path: 1.0}
    for group in root.groups:
        within = sibling_shares(group, weights)
        for position, child in enumerate(group.children):
            shares[child.path] = shares[group.path] * within[..., position]
    return shares
