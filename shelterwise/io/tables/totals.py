"""Rows that add up other rows. Taken for districts, they would count their people twice."""

import re
from collections.abc import Iterable

import numpy as np

from shelterwise.arrays import Floats, Mask

_WORDS = (
    "total",
    "totals",
    "totale",
    "totales",
    "totaal",
    "toplam",
    "summe",
    "gesamt",
    "insgesamt",
    "σύνολο",
    "итого",
    "всего",
)
_LABELS = (*_WORDS, "sum", "合计", "合計")  # the last three mean a total only when they stand alone
_MENTIONS = (*_WORDS, "toplamı", "toplami")
_ALL = "all districts"
_TOTAL = re.compile(
    rf"(?i)(grand |sub-?|genel )?({'|'.join(_LABELS)})(:| general| complessivo| {_ALL}| \(.*\))?|{_ALL}"
)
_TOTAL_WORD = re.compile(rf"(?i)\b(sub)?({'|'.join(_MENTIONS)})\b")
_TERMS = {*_LABELS, *_MENTIONS, _ALL}
_STEMS = [term for term in _TERMS if not any(shorter in term for shorter in _TERMS - {term})]
_LEAST_UNLABELLED = 100  # smaller counts add up by chance


def is_total_label(label: str) -> bool:
    return _TOTAL.fullmatch(label) is not None


def mentions_total(label: str) -> bool:
    """As "North subtotal" does, and also a clinic called "Total Care": only the figures can tell them apart."""
    return _TOTAL_WORD.search(label) is not None


def any_total(labels: Iterable[str]) -> bool:
    """A quick first look at many labels. It is true of all that the two tests above can be."""
    together = "\n".join(labels).casefold()
    return any(stem in together for stem in _STEMS)


def adds_up(figures: Floats, labelled: Mask) -> Mask:
    """The labelled rows in which most figures are the sum of the rows just above, just below, or of all rows."""
    figures = np.nan_to_num(figures)
    at = np.flatnonzero(labelled)
    running = np.cumsum(np.where(labelled[:, None], 0, figures), axis=0)
    between = np.diff(running[at], axis=0, prepend=0, append=running[-1:])
    totals = figures[at]
    given = totals != 0
    found = np.zeros(len(figures), bool)
    for sums in (between[:-1], between[1:], running[-1]):
        found[at] |= 2 * (np.isclose(totals, sums) & given).sum(axis=1) > given.sum(axis=1)
    return found


def sums_of_neighbours(counts: Floats) -> Mask:
    """The rows that equal, in each of several columns, the sum of two or more rows just above or just below."""
    counts = np.nan_to_num(counts).round()
    found = np.zeros(len(counts), bool)
    used = np.flatnonzero(counts.any(axis=1))
    for order in (used, used[::-1]):
        before = np.cumsum(counts[order], axis=0) - counts[order]
        starts = {tuple(sums): at for at, sums in enumerate(before)}
        found[order] |= np.array(
            [starts.get(tuple(sums), at) < at - 1 for at, sums in enumerate(before - counts[order])], bool
        )
    return found & (np.count_nonzero(counts, axis=1) > 1) & (counts >= _LEAST_UNLABELLED).any(axis=1)
