"""Rows that add up other rows. Taken for districts, they would count their people twice."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from shelterwise.arrays import Floats, Mask

# Words are as `_plain` leaves them: in lower case, and without accents.
_WORDS = (
    *("total", "totals", "totale", "totali", "totales", "totaux", "totaal", "toplam"),
    *("summe", "gesamt", "insgesamt", "συνολο", "συνολα", "итого", "всего"),
)
# These mean a total only when they stand alone.
_ALONE = ("sum", "合计", "总计", "合計", "総合計", "総計", "総数", "小計", "県計", "計", "all districts", "all areas")
_BEFORE = ("grand ", "gran ", "sub[- ]?", "sous[- ]", "genel ", "ara ", "γενικο ", "μερικο ", "jumlah ", "suma ")
_AFTER = (":", " general", " generale", " complessivo", " keseluruhan", " all districts", " all areas", r" \(.*\)")
_TOTAL = re.compile(rf"({'|'.join(_BEFORE)})?({'|'.join((*_WORDS, *_ALONE))})({'|'.join(_AFTER)})?")
_TOTAL_WORD = re.compile(rf"\b(sub)?({'|'.join(_WORDS)}|toplami)\b")
# Words for a total that are also places, such as Suma in Kobe and the Somme, or that end the name of one.
_NAMESAKES = ("suma", "somma", "somme", "ensemble", "overall", "genel", "keseluruhan", "semua", "συνολικα")
_NAMESAKE = re.compile(rf"({'|'.join(_NAMESAKES)}):?|(sub ?)?jumlah\b.*|.+(計|総数)")
_TERMS = {*_WORDS, *_ALONE, *_NAMESAKES, "jumlah"}
_STEMS = [term for term in _TERMS if not any(shorter in term for shorter in _TERMS - {term})]
_ACCENTS_AND_PADDING = re.compile(r"[\u0300-\u036f]|(?<=[\u4e00-\u9fff]) +(?=[\u4e00-\u9fff])")
_LEAST_UNLABELLED = 100  # smaller counts add up by chance
_MANY_PARTS = 4  # so many rows seldom add up by chance, even in one column


def _plain(label: str) -> str:
    if label.isascii():
        return label.lower()
    return _ACCENTS_AND_PADDING.sub("", unicodedata.normalize("NFKD", label).casefold()).replace("ı", "i")


def is_total_label(label: str) -> bool:
    return _TOTAL.fullmatch(_plain(label)) is not None


def mentions_total(label: str) -> bool:
    """As "North subtotal" does, and also a clinic called "Total Care": only the figures can tell them apart."""
    return _TOTAL_WORD.search(_plain(label)) is not None


def is_namesake_of_total(label: str) -> bool:
    """A word for a total that may as well be a place. It is taken for one unless it adds up several rows."""
    return _NAMESAKE.fullmatch(_plain(label)) is not None


def any_total(labels: Iterable[str]) -> bool:
    """A quick first look at many labels. It is true of all that the three tests above can be."""
    together = _plain("\n".join(labels))
    return any(stem in together for stem in _STEMS)


def _sums_around(figures: Floats, labelled: Mask) -> Iterator[tuple[Floats, Floats]]:
    """For each labelled row, the sums of the rows just above, just below and of all; each with how many they are."""
    rest = np.where(labelled[:, None], 0, figures)
    running: Floats = np.cumsum(np.column_stack([rest, rest.any(axis=1)]), axis=0)
    between = np.diff(running[labelled], axis=0, prepend=0, append=running[-1:])
    for sums in (between[:-1], between[1:], running[-1:]):
        yield sums[:, :-1], sums[:, -1]


def adds_up(figures: Floats, labelled: Mask, least_parts: int = 0) -> Mask:
    """The labelled rows in which most figures are the sum of the rows just above, just below, or of all rows."""
    figures = np.nan_to_num(figures)
    totals = figures[labelled]
    given = totals != 0
    found = np.zeros(len(figures), bool)
    for sums, parts in _sums_around(figures, labelled):
        agree = (np.isclose(totals, sums) & given).sum(axis=1)
        found[labelled] |= (2 * agree > given.sum(axis=1)) & (parts >= least_parts)
    return found


def unlabelled_totals(counts: Floats, suspect: Mask) -> Mask:
    """The suspect rows that add up others in every count, beyond what chance would do."""
    totals = counts[suspect]
    is_large = (totals >= _LEAST_UNLABELLED).any(axis=1)
    least_parts = np.where(np.count_nonzero(totals, axis=1) > 1, 2, _MANY_PARTS)
    all_others = counts.sum(axis=0) - totals, np.count_nonzero(counts.any(axis=1)) - 1
    found = np.zeros(len(counts), bool)
    for sums, parts in (*_sums_around(counts, suspect), all_others):
        found[suspect] |= (np.abs(totals - sums) < 0.5).all(axis=1) & is_large & (parts >= least_parts)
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
