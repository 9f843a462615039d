"""Tests of arithmetic: whether a column, or a row, is the sum of others."""

from collections.abc import Mapping
from itertools import combinations, product

import numpy as np

from shelterwise.arrays import Floats, Mask
from shelterwise.io.tables.totals import sums_of_neighbours

_MOST_COMBINED = 11  # beyond so many columns, only neighbours are tried together
_ROWS_TRIED = 100
_LEAST_TOTAL = 100  # smaller counts add up by chance


def parts_of(total: Floats, others: Mapping[str, Floats]) -> list[str]:
    """The two or more columns that add up to `total`, if any do. One row in five may have a slip."""
    names = list(others)
    rows = np.flatnonzero(total > 0)
    if len(names) < 2 or not len(rows):
        return []
    rows = rows[np.argsort(-total[rows], kind="stable")[:_ROWS_TRIED]]
    figures = np.nan_to_num(np.array([others[name][rows] for name in names]))
    choices = _choices(len(names))
    agreeing = np.isclose(choices @ figures, total[rows]).sum(axis=1)
    agreeing[choices @ figures.any(axis=1) < 2] = 0
    best = max(range(len(choices)), key=lambda at: (agreeing[at], choices[at].sum()))
    if agreeing[best] < 0.8 * len(rows):
        return []
    return [name for name, is_part in zip(names, choices[best], strict=True) if is_part]


def _choices(size: int) -> Floats:
    """Sets of columns, as rows of ones and zeros."""
    if size <= _MOST_COMBINED:
        return np.array(list(product((0.0, 1.0), repeat=size)))
    at = np.arange(size)
    return np.array([(start <= at) & (at < end) for start, end in combinations(range(size + 1), 2)], float)


def total_rows(counts: Floats, groups: list[np.ndarray]) -> Mask:
    """The rows that equal the sum of their neighbours, of the rest of a group, or of all the other rows."""
    counts = np.nan_to_num(counts).round()
    found = np.zeros(len(counts), bool)
    everything = np.zeros(len(counts), int)
    for _ in range(3):  # a total of totals shows only once those are gone
        rest = np.where(found[:, None], 0, counts)
        new = sums_of_neighbours(rest)
        for group_of in (*groups, everything):
            new |= _half_of_group(rest, group_of)
        if not new.any():
            break
        found |= new
    return found


def outdated_totals(counts: Floats) -> Mask:
    """The rows that equal the sum of all the others in two columns or more, as a total does that nobody renewed."""
    counts = np.nan_to_num(counts).round()
    agreeing = (2 * counts == counts.sum(axis=0)) & (counts >= _LEAST_TOTAL)
    return (agreeing.sum(axis=1) > 1) & (counts.any(axis=1).sum() > 2)


def _half_of_group(counts: Floats, group_of: np.ndarray) -> Mask:
    sums = np.column_stack([np.bincount(group_of, column) for column in counts.T])[group_of]
    members = np.bincount(group_of, counts.any(axis=1))[group_of]
    return (2 * counts == sums).all(axis=1) & (members > 2) & (counts >= _LEAST_TOTAL).any(axis=1)
