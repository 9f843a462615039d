"""The additive value model (SYNER-G book, Sect. 4.1.3): a group's score is the weighted mean of its children's.

Ours: a child without a value is left out and its siblings share its weight; a group whose children with a value all
weigh 0 has no value.
"""

from collections.abc import Mapping

import numpy as np

from shelterwise.arrays import Floats, Mask, ratio
from shelterwise.indicators.tree import Criterion
from shelterwise.indicators.weights import SampledWeights, Weights, effective_shares, sibling_shares


class ScaledTree:
    """A tree and its scaled indicators, ready to be scored under any weights."""

    def __init__(self, root: Criterion, scaled: Mapping[str, Floats], size: int) -> None:
        self.root = root
        self.leaves = root.leaves
        self.values = np.array([scaled[leaf.path] for leaf in self.leaves]).reshape(len(self.leaves), size)
        self._known = (~np.isnan(self.values)).astype(float)
        self._filled = np.nan_to_num(self.values)
        row = {leaf.path: position for position, leaf in enumerate(self.leaves)}
        self._blocks = {}
        for group in root.groups:
            own = [position for position, child in enumerate(group.children) if child.indicator]
            rows = [row[group.children[position].path] for position in own]
            self._blocks[group.path] = (own, self._filled[rows], self._known[rows])

    def score(self, weights: SampledWeights) -> Floats:
        """Each district's score, or NaN. Sampled weights give one row a sample."""
        if not self.root.children:
            return self.values[0].copy() if self.leaves else np.full(self.values.shape[1], np.nan)
        score, has_value = self._group_score(self.root, weights)
        return np.where(has_value, score, np.nan)

    def _group_score(self, group: Criterion, weights: SampledWeights) -> tuple[Floats, Mask]:
        shares = sibling_shares(group, weights)
        own, filled, known = self._blocks[group.path]
        total, mass = shares[..., own] @ filled, shares[..., own] @ known
        for position, child in enumerate(group.children):
            if child.children:
                score, has_value = self._group_score(child, weights)
                total = total + shares[..., position, None] * score
                mass = mass + shares[..., position, None] * has_value
        return ratio(total, mass, otherwise=0.0), mass > 0

    def coverage(self, weights: Weights) -> Floats:
        """The share of the tree's effective leaf weight that has data, in each district."""
        shares = effective_shares(self.root, weights)
        return np.clip(1 - np.array([shares[leaf.path] for leaf in self.leaves]) @ (1 - self._known), 0, 1)

    def contributions(self, weights: Weights) -> Floats:
        """What each leaf (row) adds to each district's score, after reweighting. The rows sum to the score."""
        shares = {self.root.path: np.ones(self.values.shape[1])}
        known = {leaf.path: row for leaf, row in zip(self.leaves, self._known, strict=True)}
        for group in self.root.groups:
            present = [
                known[child.path] if child.indicator else self._group_score(child, weights)[1]
                for child in group.children
            ]
            mass = sibling_shares(group, weights)[:, None] * np.array(present)
            for child, share in zip(group.children, ratio(mass, mass.sum(axis=0), otherwise=0.0), strict=True):
                shares[child.path] = shares[group.path] * share
        return np.array([shares[leaf.path] for leaf in self.leaves]).reshape(self.values.shape) * self._filled
