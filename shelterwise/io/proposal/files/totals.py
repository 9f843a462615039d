"""Rows that add up other rows, or only head them, with no word that says so."""

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Mask
from shelterwise.io.proposal.files.columns import PLACES, SAMPLE_ROWS
from shelterwise.io.proposal.files.keys import MOST_COMPARED
from shelterwise.io.proposal.files.sieve import RowSieve
from shelterwise.io.proposal.files.sums import outdated_totals, total_rows
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.vocabulary import terms
from shelterwise.io.tables.totals import adds_up, is_total_label
from shelterwise.messages import Message

_MOST_CATEGORIES = 30
_FOOTNOTE_MARKS = tuple("*†¹²³※")
_MOST_NAMED = 500
# A row that is a sum in so many columns, or of so many rows, is none by chance.
_SURE_COLUMNS = 3
_SURE_ROWS = 7


def take_whole(rows: RowSieve, column: str) -> None:
    """Rows for "all" stand beside their parts. They are known by that word, or by their figures."""
    if column in rows.by or not rows.varies(column):
        return
    values = list(pd.unique(rows.table.texts(column)[rows.kept]))
    named = [value for value in values[:_MOST_NAMED] if _says_all(value)]
    tried = values if len(values) <= _MOST_CATEGORIES else [values[0], values[-1]]
    whole = named or [value for value in tried if _sums_the_others(rows, column, value)]
    if whole and rows.covers_all(rows.has(column, whole[:1])):
        rows.keep(column, whole[:1])
    elif whole:
        rows.drop(column, whole)


def _says_all(value: str) -> bool:
    words = terms(value)
    return is_total_label(value) or (words.has("all", "total") and not words.besides("all", "total", *PLACES))


def _sums_the_others(rows: RowSieve, column: str, value: str) -> bool:
    if not rows.counts or len(rows.table) > MOST_COMPARED or len(rows.values(column)) < 2 + bool(value):
        return False
    groups = rows.profile.groups(rows.by)
    is_value = rows.has(column, [value])
    figures = rows.figures()
    own, others = (_sums(groups, figures, rows.kept & which) for which in (is_value, ~is_value))
    given = own.any(axis=1)
    agree = np.isclose(own[given], others[given], rtol=0.005).all(axis=0) & own.any(axis=0)
    parts = np.bincount(groups, rows.kept & ~is_value)[given]
    return bool(given.sum() > 1 and (parts > 1).mean() > 0.5 and 2 * agree.sum() > own.any(axis=0).sum())


def leave_out_totals(rows: RowSieve) -> None:
    """Statistical offices list a province among its own districts, with no word to tell it from them."""
    if not rows.counts or len(rows.table) > MOST_COMPARED or rows.profile.has_polygons:
        return
    column = rows.key[-1]
    is_keyless = np.any([rows.table.texts(name) == "" for name in rows.key], axis=0)
    labels = [name for name in rows.profile.labels if name not in rows.key]
    is_labelled = np.any([rows.labelled_totals(name) for name in (*rows.key, *rows.profile.codes)], axis=0)
    for name in labels if is_keyless.any() else ():
        is_labelled |= is_keyless & rows.labelled_totals(name)
    candidates = (rows.kept | is_keyless) & ~is_labelled & ~rows.copies()
    figures = np.where(candidates[:, None], rows.figures(), 0)
    coarser = [*rows.profile.meaning(labels, *PLACES), *rows.key[:-1], *rows.by[len(rows.key) :]]
    nameless = candidates & is_keyless
    # With no name to lose, one column is proof enough; and an empty row holds nobody.
    is_sum = adds_up(figures, nameless) | (nameless & ~figures.any(axis=1)) if nameless.any() else nameless
    figures[is_sum] = 0
    is_sum = is_sum | total_rows(figures, [rows.profile.groups([name]) for name in coarser])
    is_sure = is_sum & ((np.count_nonzero(figures, axis=1) >= _SURE_COLUMNS) | is_keyless)
    is_sure |= is_sum & (2 * figures == figures.sum(axis=0)).all(axis=1) & (candidates.sum() > _SURE_ROWS)
    is_outdated = outdated_totals(np.where(is_sum[:, None], 0, figures))
    # A city may equal the rest in homes and people. A total that nobody renewed stands last, or is close in damage too.
    is_outdated[: np.flatnonzero(candidates).max(initial=0)] = False
    is_sum |= is_outdated
    texts = rows.table.texts(column)
    is_sum |= _larger_areas(texts, np.where(is_sum[:, None], 0, figures), has_subtotals=bool(is_sum.any()))
    is_sum &= ~pd.Index(texts).isin(texts[candidates & ~is_sum])  # it can be left out only by its name
    is_sum = _confirmed(rows, is_sum, is_sure, figures.shape[1])
    if is_sum.any():
        rows.drop(column, list(pd.unique(texts[is_sum])))


def _larger_areas(names: np.ndarray, figures: Floats, has_subtotals: bool) -> Mask:
    """Totals that do not quite add up: a first or last row as large as the rest, and an area with one district."""
    found = np.zeros(len(names), bool)
    used = np.flatnonzero(figures.any(axis=1))
    if len(used) < 4 or figures.shape[1] < _SURE_COLUMNS:
        return found
    for at in used[[0, -1]]:
        rest = figures.sum(axis=0) - figures[at]
        times = figures[at][rest > 0] / rest[rest > 0]
        is_called_so = terms(names[at]).has("parent", "all") and not terms(names[used[1]]).has("parent")
        found[at] = len(times) >= _SURE_COLUMNS and times.min() > 0.7 and (times.max() < 1.4 or is_called_so)
    are_twins = (figures[1:] == figures[:-1]).all(axis=1) & (np.count_nonzero(figures[1:], axis=1) >= _SURE_COLUMNS)
    for at in np.flatnonzero(are_twins):
        is_area = [terms(name).has("parent") for name in names[at : at + 2]]
        if has_subtotals or is_area[0] != is_area[1]:
            found[at + (is_area == [False, True])] = True
    return found


def leave_out_notes(rows: RowSieve) -> None:
    """Rows that are no places by their own words: "of which: centre", "Average", or a bare "Page 2 of 3"."""
    if not rows.counts or len(rows.table) > SAMPLE_ROWS or rows.key[-1] not in rows.profile.labels:
        return
    names = rows.table.texts(rows.key[-1])
    is_bare = np.isfinite([rows.profile.values[name] for name in rows.counts]).mean(axis=0) < 0.5
    notes = []
    for name, bare in zip(names[rows.kept], is_bare[rows.kept], strict=True):
        words = terms(name)
        is_note = bare and (
            ":" in name or name.startswith(_FOOTNOTE_MARKS) or words.has("page", "source", "date", "remarks")
        )
        if is_note or words.has("of_which") or (words.is_only("average") and len(name) > 5):
            notes.append(name)
    if notes:
        rows.drop(rows.key[-1], list(dict.fromkeys(notes)))


def leave_out_headings(rows: RowSieve) -> None:
    """A province's name may stand alone above its districts. A district with no figures looks the same."""
    if not rows.profile.populations or rows.table.shapes is not None or len(rows.table) > SAMPLE_ROWS:
        return
    is_bare = rows.kept & np.all([rows.profile.cells[name].empty for name in rows.profile.figures], axis=0)
    if not is_bare[0] or is_bare.sum() < 2 or is_bare[-1] or (is_bare[1:] & is_bare[:-1]).any():
        return
    names = list(pd.unique(rows.table.texts(rows.key[-1])[is_bare]))
    text = Message("question.headings", file=rows.profile.name, names=names)
    choices = {"heading": Message("choice.are_headings"), "district": Message("choice.are_districts")}
    if rows.draft.ask(f"headings:{rows.profile.name}", text, choices, "heading") == "heading":
        rows.drop(rows.key[-1], names)


def _confirmed(rows: RowSieve, is_sum: Mask, is_sure: Mask, columns: int) -> Mask:
    """Figures may add up by chance. Another file that has the row can tell; and where it disagrees, the user must."""
    is_total_there, is_district_there = np.zeros((2, len(is_sum)), bool)
    singles = [key for key in rows.profile.keys if len(key) == 1 and key[0] not in rows.profile.running]
    for other in rows.draft.profiles.values() if is_sum.any() else ():
        if other is not rows.profile and other.counts:
            districts, totals = _districts_and_totals(other)
            for at in np.flatnonzero(is_sum).tolist():
                spelt = {rows.profile.spelling(key, at) for key in singles} - {""}
                is_total_there[at] |= not spelt.isdisjoint(totals)
                is_district_there[at] |= not spelt.isdisjoint(districts)
    settled = is_sum & (is_total_there | (is_sure & ~is_district_there))
    unsure = is_sum & ~settled & (is_sure | ~is_district_there)
    if not unsure.any():
        return settled
    names = rows.keys_at(unsure)
    text = Message("question.total_rows", file=rows.profile.name, count=len(names), names=names)
    choices = {"total": Message("choice.is_total"), "district": Message("choice.is_district")}
    best = "total" if columns > 1 or rows.kept.sum() > 5 else "district"
    return settled | (unsure & (rows.draft.ask(f"totals:{rows.profile.name}", text, choices, best) == "total"))


def total_agrees(rows: RowSieve) -> bool:
    """Whether the file's own total row counts every one of the rows."""
    labels, codes = rows.table.coded(rows.key[0])
    is_total = np.array([is_total_label(label) for label in labels], bool)[codes]
    if not rows.counts or not is_total.any():
        return False
    figures = rows.figures()
    return bool(np.isclose(figures[is_total], figures[rows.kept].sum(axis=0)).all(axis=1).any())


def _districts_and_totals(profile: FileProfile) -> tuple[set[str], set[str]]:
    """The names and codes of a part's ordinary rows, and of those that add up others."""
    if len(profile.table) > MOST_COMPARED:
        return set(), set()
    keys = [key for key in profile.keys if len(key) == 1 and key[0] not in profile.running]
    finest = [key for key in keys if len(profile.distinct(key)) == max(len(profile.distinct(each)) for each in keys)]
    if not finest:
        return set(), set()
    is_plain = profile.has_key(finest[0]) & ~pd.Index(profile.groups(finest[0])).duplicated()
    is_sum = total_rows(np.column_stack([profile.numbers(name) * is_plain for name in profile.counts]), [])
    totals = {profile.spelling(key, at) for key in finest for at in np.flatnonzero(is_sum).tolist()}
    return set().union(*map(profile.distinct, finest)) - totals, totals


def _sums(groups: np.ndarray, figures: Floats, rows: Mask) -> Floats:
    return np.column_stack([np.bincount(groups, column * rows) for column in figures.T])
