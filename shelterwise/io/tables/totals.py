"""Rows that add up other rows. Taken for districts, they would count their people twice."""

import re
from collections.abc import Iterable

import numpy as np

from shelterwise.arrays import Floats, Mask

_TOTAL = re.compile(
    r"(?i)(grand |sub-?|genel )?(totale?s?|totaal|toplam|sum|summe|gesamt|insgesamt|σύνολο|итого|всего|合计|合計)"
    r"(:| general| complessivo| all districts| \(.*\))?|all districts"
)
_TOTAL_WORD = re.compile(r"(?i)\b(sub)?(totale?s?|totaal|toplam[ıi]?|summe|gesamt|insgesamt|σύνολο|итого|всего)\b")
_STEMS = ("tota", "toplam", "sum", "gesamt", "σύνολο", "итого", "всего", "合计", "合計", "all districts")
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
    figures, at = np.nan_to_num(figures), np.flatnonzero(labelled)
    running = np.cumsum(np.where(labelled[:, None], 0, figures), axis=0)
    between = np.diff(running[at], axis=0, prepend=0, append=running[-1:])
    own, found = figures[at], np.zeros(len(figures), bool)
    for sums in (between[:-1], between[1:], running[-1]):
        found[at] |= 2 * (np.isclose(own, sums) & (own != 0)).sum(axis=1) > (own != 0).sum(axis=1)
    return found


def sums_of_neighbours(counts: Floats) -> Mask:
    """The rows that equal, in each of several columns, the sum of two or more rows just above or just below."""
    counts = np.nan_to_num(counts).round()
    found, used = np.zeros(len(counts), bool), np.flatnonzero(counts.any(axis=1))
    for order in (used, used[::-1]):
        before = np.cumsum(counts[order], axis=0) - counts[order]
        starts = {tuple(sums): at for at, sums in enumerate(before)}
        found[order] |= np.array(
            [starts.get(tuple(sums), at) < at - 1 for at, sums in enumerate(before - counts[order])], bool
        )
    return found & (np.count_nonzero(counts, axis=1) > 1) & (counts >= _LEAST_UNLABELLED).any(axis=1)
