"""Is the index sound? Indicators that repeat or say nothing, other starting weights, and other ways to compute it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shelterwise.arrays import Mask
from shelterwise.indicators import diagnostics
from shelterwise.messages import Message, Notice
from shelterwise.models.analysis.draws import check_top, in_top
from shelterwise.models.result import Result
from shelterwise.models.study import Study

if TYPE_CHECKING:
    from shelterwise.models.assessment import Assessment

DAMAGE_ALONE = "Damage alone, without social factors"


def index_notices(result: Result) -> list[Notice]:
    """The two shelter trees feed one index, so they are checked together; `health` may rightly repeat them."""
    trees, notices = result.chain.given.scores.trees, []
    for names in (("displacement", "shelter_seeking"), ("health",)):
        leaves = [leaf for name in names for leaf in trees[name].leaves]
        scaled = np.vstack([trees[name].values for name in names])
        for first, second, correlation in diagnostics.twins(scaled):
            code = "criterion.redundant" if correlation > 0 else "criterion.opposed"
            pair = {"first": leaves[first].named, "second": leaves[second].named}
            notices.append(Notice("doubtful", Message(code, **pair, correlation=correlation)))
        for at in np.flatnonzero(diagnostics.flat(scaled)):
            notices.append(Notice.of("doubtful", "criterion.flat", criterion=leaves[at].named))
    return notices


def equal_weights(study: Study) -> dict[str, float]:
    """Siblings weigh the same."""
    return dict.fromkeys(study.weights, 1.0)


def principal_weights(result: Result) -> dict[str, float]:
    """Within each tree, a group weighs as much as its indicators together. The trees' own weights are kept."""
    weights = dict(result.weights)
    for tree in result.chain.given.scores.trees.values():
        if tree.root.children:
            shares = dict(zip(tree.leaves, diagnostics.principal_shares(tree.values).tolist(), strict=True))
            for group in tree.root.groups:
                sums = {child.path: sum(shares[leaf] for leaf in child.leaves) for child in group.children}
                mean = sum(sums.values()) / len(sums)
                weights |= {path: round(share / mean, 4) if mean else 1.0 for path, share in sums.items()}
    return weights


def without_criteria(study: Study) -> Study:
    def strip() -> Study:
        trees = {name: replace(tree, children=(), indicator=None, weight=1.0) for name, tree in study.trees.items()}
        return study.replace(trees=trees, indicator_values={})

    return study.cached("without criteria", strip)


class Alternative(NamedTuple):
    """The top under another way to compute the index."""

    label: str
    kept: int
    entering: Mask
    leaving: Mask


def alternatives(model: "Assessment", top: int) -> list[Alternative]:
    leaders, found = in_top(model.result, check_top(top)), []
    for label, other in _variants(model):
        theirs = in_top(other.result, top)
        found.append(Alternative(label, int((leaders & theirs).sum()), theirs & ~leaders, leaders & ~theirs))
    return found


def _variants(model: "Assessment") -> Iterator[tuple[str, "Assessment"]]:
    study = model.study
    if not study.indicator_values:
        return
    unweighted: dict[str, Any] = {**model.settings, "weights": {}}
    yield DAMAGE_ALONE, type(model)(without_criteria(study), **unweighted)
    yield "Equal weights", model.copy(weights=equal_weights(study))
    yield "Principal-component weights", model.copy(weights=principal_weights(model.result))
    if model.by == "shelter_needs_index":
        rule = "sum" if model.rule == "product" else "product"
        meaning = "adding social factors to damage" if rule == "sum" else "scaling damage by social factors"
        yield f"The {rule} rule: {meaning}", model.copy(rule=rule)
    for label, scaling in model.setting("scaling").get_range().items():  # type: ignore[attr-defined]
        if scaling != model.indicators.scaling:
            yield f"Scaling: {label.lower()}", model.copy(scaling=scaling)
    capped = model.indicators.cap_outliers
    yield "Outliers not capped" if capped else "Outliers capped", model.copy(cap_outliers=not capped)
