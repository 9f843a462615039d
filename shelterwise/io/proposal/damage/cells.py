"""Asking what a report's empty cells and stray words mean. Unless a user says so, neither is ever a zero."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Mask
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.columns import SAMPLE_ROWS
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.references import names_in
from shelterwise.io.proposal.vocabulary import terms
from shelterwise.io.tables.keys import as_list, fold, join_keys, text, texts
from shelterwise.io.tables.numbers import is_no_data
from shelterwise.messages import Message

_MOST_WORDS = 30


def with_blanks(draft: Draft, profile: FileProfile, section: dict[str, Any]) -> dict[str, Any]:
    """Empty cells among a row's damage may stand for none. A wholly empty row is rather one that was not assessed."""
    columns = [name for name in names_in(section.get("damage", {})) if name in profile.values]
    key = tuple(as_list(section.get("key", [])))
    if not columns or not key or "blank" in profile.options:
        return section
    has_key = profile.has_key(key)[:SAMPLE_ROWS]
    empty = np.array([profile.cells[name].empty for name in columns]) & has_key
    is_inherited = "blank" in section
    rows = empty.all(axis=0) if is_inherited else empty.any(axis=0) & ~empty.all(axis=0)
    if not (empty.any() if is_inherited else rows.any()):
        return section
    rows = rows if rows.any() else empty.any(axis=0)
    names = list(dict.fromkeys(join_keys([profile.table.texts(name)[:SAMPLE_ROWS][rows] for name in key])))
    has_empty_rows = empty.all(axis=0).any()
    is_proved = any(
        set(parts) >= {name for name, cells in zip(columns, empty, strict=True) if cells.any()}
        for parts in profile.sums.values()
    )
    is_zero = (is_inherited or is_proved) and not has_empty_rows
    code = "question.empty_rows" if is_inherited and has_empty_rows else "question.empty_cells"
    choices = {"unknown": Message("choice.blank_unknown"), "zero": Message("choice.blank_zero")}
    asked = Message(code, file=profile.name, names=names)
    chosen = draft.ask(
        f"blank:{profile.name}", asked, choices, "zero" if is_zero else "unknown", is_offer=is_zero and is_inherited
    )
    rest = {key: value for key, value in section.items() if key != "blank"}
    return rest | {"blank": 0} if chosen == "zero" else rest


def with_words(draft: Draft, profile: FileProfile, section: Mapping[str, Any], columns: list[str]) -> dict[str, Any]:
    """For words in the columns that are used. "None" is likely a zero; with "many" unknown, the rest still counts."""
    found = dict(section)
    cells = {name: texts(profile.table.columns[name][:SAMPLE_ROWS]) for name in columns if name in profile.values}
    declared = {fold(text(word)) for key in ("missing", "zero") for word in as_list(section.get(key, []))}
    nothing: dict[str, str] = {}
    strange: dict[str, str] = {}
    for name, typed in cells.items():
        read = profile.cells[name]
        is_bad = read.unreadable | (
            (profile.values[name] < 0) & ~is_no_data(profile.values[name]) & (name in profile.counts)
        )
        is_bad |= _is_all_nines(profile.values[name]) & (name not in profile.populations)
        for word in [word for word in dict.fromkeys(typed[read.unknown | is_bad]) if fold(word) not in declared]:
            if name in profile.counts and terms(word).is_only("nothing"):
                nothing[word] = name
            elif word in typed[is_bad]:
                strange[word] = name
    if nothing:
        asked = Message("question.nothing", file=profile.name, words=list(nothing))
        choices = {"zero": Message("choice.blank_zero"), "unknown": Message("choice.blank_unknown")}
        key = "zero" if draft.ask(f"nothing:{profile.name}", asked, choices, "zero") == "zero" else "missing"
        found[key] = [*as_list(found.get(key, [])), *nothing]
    if 0 < len(strange) <= _MOST_WORDS:
        where = list(dict.fromkeys(strange.values()))
        asked = Message("question.words_for_numbers", file=profile.name, words=list(strange), columns=where)
        choices = {"unknown": Message("choice.words_unknown"), "refuse": Message("choice.refuse_words")}
        if draft.ask(f"words:{profile.name}", asked, choices, "unknown") == "unknown":
            found["missing"] = [*as_list(found.get("missing", [])), *strange]
    return found


def _is_all_nines(values: Floats) -> Mask:
    """9999 is a code for no data where every other figure is far smaller."""
    are_nines = np.isin(values, (9_999, 99_999, 999_999, 9_999_999))
    others = values[~are_nines & np.isfinite(values)]
    return are_nines & (values > 5 * others.max(initial=0)) & (len(others) > 0)
