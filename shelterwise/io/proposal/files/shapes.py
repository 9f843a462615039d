"""Telling a table that has a row for each district and indicator, or a column for each district."""

from typing import Any

import numpy as np
import pandas as pd

from shelterwise.io.proposal.damage.states import UNITS, damage_words
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.columns import PLACES, REPORTED
from shelterwise.io.proposal.files.keys import MOST_COMPARED
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.vocabulary import terms
from shelterwise.io.tables.keys import one_or_list
from shelterwise.io.tables.pivot import MOST_CATEGORIES
from shelterwise.messages import Message

_MOST_VALUES = 3


def is_transposed(profile: FileProfile) -> bool:
    """Whether the first column reads like headers, each once, and the headers do not."""
    first = next(iter(profile.table.columns), "")
    if first not in profile.labels or profile.damage_words or profile.populations or profile.table.shapes is not None:
        return False
    is_each_once = len(profile.distinct((first,))) == profile.rows_with((first,))
    return is_each_once and len(profile.figures) > 1 and _read_like_headers(profile, first)


def pivot_for(draft: Draft, profile: FileProfile) -> dict[str, Any] | None:
    """The `pivot` that widens this part, or None if it is not long."""
    if len(profile.table) > 10 * MOST_COMPARED or len(set(profile.damage_words.values())) > 1:
        return None
    numbered = [name for name in profile.wholes(profile.values, "grade", "level") if _holds_grades(profile, name)]
    for column in (*profile.labels, *numbered):
        if (column in numbered or _names_figures(profile, column)) and (pivot := _pivot_on(draft, profile, column)):
            return pivot
    return None


def _holds_grades(profile: FileProfile, column: str) -> bool:
    return profile.terms[column].has("grade") and bool(np.isin(profile.values[column], range(6)).all())


def _names_figures(profile: FileProfile, column: str) -> bool:
    """Whether a column's values read like headers."""
    count = len(profile.distinct((column,)))
    if not 1 < count <= MOST_CATEGORIES or count == len(profile.table) or column in profile.remarks:
        return False
    if profile.terms[column].has("source"):
        return False
    if profile.terms[column].is_only("indicator", "name", "id") and profile.terms[column].has("indicator"):
        return True
    return _read_like_headers(profile, column) and not profile.wholes([column], *PLACES)


def _read_like_headers(profile: FileProfile, column: str) -> bool:
    if len(profile.distinct((column,))) > MOST_CATEGORIES:
        return False
    headers = {value: terms(value) for value in profile.table.coded(column)[0] if value}
    counted = [value for value, its in headers.items() if its.has(*REPORTED) or its.is_only("population", *UNITS)]
    damage = damage_words(headers)
    is_breakdown = column in profile.breakdowns and not damage
    return len({*damage, *counted}) >= max(2, 0.3 * len(headers)) and not is_breakdown


def _pivot_on(draft: Draft, profile: FileProfile, column: str) -> dict[str, Any] | None:
    def size(*columns: str) -> int:
        return int(profile.groups(columns).max()) + 1

    figures = [name for name in profile.figures if name not in (column, *profile.coordinates.values())]
    others = [name for name in (*profile.labels, *profile.codes, *profile.times, *profile.breakdowns) if name != column]
    others = [name for name in dict.fromkeys(others) if name not in (*profile.running, *profile.remarks)]
    # A unit follows the indicator, and a building's own id fills no row.
    others = [name for name in others if size(name, column) > size(column) and 1.5 * size(name) <= len(profile.table)]
    others.sort(key=lambda name: (not profile.terms[name].has("id", *PLACES), -size(name)))
    rows: list[str] = []
    for name in others:
        if not rows or size(*rows, name, column) > size(*rows, column):
            rows.append(name)
    values = [name for name in figures if size(*rows, name) > 1.1 * size(*rows)]
    values = profile.without_shares(values) or values
    if not rows or not 0 < len(values) <= _MOST_VALUES or 1.5 * size(*rows) > len(profile.table):
        return None
    pivot = {"rows": one_or_list(rows), "columns": column, "values": one_or_list(values)}
    if size(*rows, column, *values) == size(*rows, column):
        return pivot
    if not profile.wholes(values, "value", "total"):
        return None  # a row for each building, with its grade and perhaps its residents
    repeated = np.flatnonzero(pd.Index(profile.groups([*rows, column])).duplicated())
    text = Message("question.long_repeats", file=profile.name, column=column, rows=profile.table.rows[repeated])
    choices = {"sum": Message("choice.add_rows"), "refuse": Message("choice.refuse_rows")}
    is_summed = draft.ask(f"long:{profile.name}", text, choices, "sum") == "sum"
    return pivot | {"combine": "sum"} if is_summed else pivot
