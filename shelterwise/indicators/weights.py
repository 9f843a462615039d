"""Weights by dotted path. Each is relative to its siblings', so only ratios matter."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, is_number
from shelterwise.indicators.tree import Criterion
from shelterwise.messages import Message, StudyError, suggestion

Weights = Mapping[str, float]
# Each weight may also be an array of samples, all of one length.
SampledWeights = Mapping[str, Any]


def is_weight(value: Any) -> bool:
    return is_number(value) and value >= 0


def resolve_weights(defaults: Weights, changes: Weights, groups: Sequence[Criterion]) -> dict[str, float]:
    """Every weight, after `changes`. Raises StudyError if a path is unknown or a group cannot be weighed."""
    problems = []
    for path, weight in changes.items():
        if path not in defaults:
            problems.append(
                Message("weights.no_criterion", path=str(path), suggestion=suggestion(path, list(defaults)))
            )
        elif not is_weight(weight):
            problems.append(Message("weights.not_a_weight", path=path, value=weight))
    if problems:
        raise StudyError(*problems)
    weights = {path: float(changes.get(path, default)) for path, default in defaults.items()}
    for group in groups:
        if not any(weights[child.path] for child in group.children):
            members = [child.path for child in group.children]
            problems.append(Message("weights.all_zero", criterion=group.named, members=members))
    if problems:
        raise StudyError(*problems)
    return weights


def sibling_shares(group: Criterion, weights: SampledWeights) -> Floats:
    """The weights of a group's children, scaled to sum to 1 along the last axis."""
    siblings = [weights[child.path] for child in group.children]
    # Dividing by the largest first keeps huge weights from overflowing their sum.
    if set(map(type, siblings)) == {float}:
        return _shares(*siblings)
    stacked = np.stack(np.broadcast_arrays(*siblings), axis=-1)
    stacked = stacked / stacked.max(axis=-1, keepdims=True)
    return stacked / stacked.sum(axis=-1, keepdims=True)


@lru_cache(1024)  # a table needs each group's shares twice, and a slider leaves most groups as they were
def _shares(*weights: float) -> Floats:
    largest = max(weights)
    total = sum([weight / largest for weight in weights])
    shares = np.array([weight / largest / total for weight in weights])
    shares.flags.writeable = False
    return shares


def effective_shares(root: Criterion, weights: SampledWeights) -> dict[str, Any]:
    """Each criterion's share of the root's score, in a district that has every value."""
    shares: dict[str, Any] = {root.path: 1.0}
    for group in root.groups:
        in_group = sibling_shares(group, weights)
        by_child = in_group.tolist() if in_group.ndim == 1 else in_group.T
        for child, share in zip(group.children, by_child, strict=True):
            shares[child.path] = shares[group.path] * share
    return shares
