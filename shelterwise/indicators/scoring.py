"""The additive value model (SYNER-G book, Sect. 4.1.3): a group's score is the weighted mean of its children's.

Ours: a child without a value is left out and its siblings share its weight; a group whose children with a value all
weigh 0 has no value.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask, read_only
from shelterwise.indicators.tree import Criterion
from shelterwise.indicators.weights import SampledWeights, Weights, effective_shares, sibling_shares

_TINY = np.finfo(float).tiny
# For each group that holds indicators: their shares in it, and what one share weighs at the root in each pattern.
_Terms = dict[str, tuple[Floats, Any]]


class ScaledTree:
    """A tree and its scaled indicators, ready to be scored under any weights.

    Districts with the same pattern of gaps are reweighted alike, so that is worked out once for each pattern.
    """

    def __init__(self, root: Criterion, scaled: Mapping[str, Floats], size: int) -> None:
        self.root = root
        self.leaves = root.leaves
        self.values = read_only(np.array([scaled[leaf.path] for leaf in self.leaves]).reshape(len(self.leaves), size))
        gaps = np.isnan(self.values)
        packed = np.packbits(gaps, axis=0) if self.leaves else np.zeros((1, size), np.uint8)
        patterns = np.ascontiguousarray(packed.T).view(f"V{len(packed)}").ravel()
        _, examples, self._pattern_of = np.unique(patterns, return_index=True, return_inverse=True)
        self._gaps = gaps[:, examples].astype(float)
        row = {leaf.path: position for position, leaf in enumerate(self.leaves)}
        # By group, for the indicators directly in it: their places among its children, and their rows in `values`.
        self._positions: dict[str, Ints] = {}
        self._rows: dict[str, list[int]] = {}
        self._filled: dict[str, Floats] = {}
        self._known: dict[str, Floats] = {}
        for group in root.groups:
            if positions := [position for position, child in enumerate(group.children) if child.indicator]:
                rows = [row[group.children[position].path] for position in positions]
                self._positions[group.path] = np.array(positions)
                self._rows[group.path] = rows
                self._filled[group.path] = np.nan_to_num(self.values[rows])
                self._known[group.path] = 1 - self._gaps[rows]

    def score(self, weights: SampledWeights) -> Floats:
        """Each district's score, or NaN. Sampled weights give one row a sample."""
        if not self.root.children:
            return self.values[0].copy() if self.leaves else np.full(self.values.shape[1], np.nan)
        terms, has_value = self._reweigh(self.root, weights)
        score = None
        for path, (shares, factor) in terms.items():
            # The first term carries the NaN of a district that has no value into the sum.
            term = self._by_district(np.where(has_value, factor, np.nan) if score is None else factor)
            term *= shares @ self._filled[path]
            score = term if score is None else np.add(score, term, out=score)
        assert score is not None
        return score

    def coverage(self, weights: Weights) -> Floats:
        """The share of the tree's effective leaf weight that has data, in each district."""
        shares = effective_shares(self.root, weights)
        lacking = np.array([shares[leaf.path] for leaf in self.leaves]).T @ self._gaps
        return self._by_district(np.maximum(1 - lacking, 0))

    def contributions(self, weights: Weights) -> Floats:
        """What each leaf (row) adds to each district's score, after reweighting. The rows sum to the score."""
        parts = np.nan_to_num(self.values)
        if self.root.children:
            for path, (shares, factor) in self._reweigh(self.root, weights)[0].items():
                parts[self._rows[path]] *= shares[:, None] * self._by_district(factor)
        return parts

    def _reweigh(self, group: Criterion, weights: SampledWeights) -> tuple[_Terms, Mask]:
        """A group's terms, and the patterns in which it has a value."""
        shares = sibling_shares(group, weights)
        terms: _Terms = {}
        mass: Any = 0.0
        if group.path in self._positions:
            leaf_shares = shares.take(self._positions[group.path], axis=-1) if group.groups[1:] else shares
            terms[group.path] = (leaf_shares, 1.0)
            mass = leaf_shares @ self._known[group.path]
        for position, child in enumerate(group.children):
            if child.children:
                below, has_value = self._reweigh(child, weights)
                share = shares[position] if shares.ndim == 1 else shares[:, position, None]
                terms |= {path: (leaf_shares, share * factor) for path, (leaf_shares, factor) in below.items()}
                mass = mass + np.where(has_value, share, 0.0)
        has_value = mass > _TINY
        mass = np.where(has_value, mass, np.inf)
        return {path: (leaf_shares, factor / mass) for path, (leaf_shares, factor) in terms.items()}, has_value

    def _by_district(self, by_pattern: Floats) -> Floats:
        return by_pattern.take(self._pattern_of, axis=-1, mode="wrap")  # "wrap" skips a needless check
