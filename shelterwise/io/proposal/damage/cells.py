"""Asking what a report's empty cells and stray words mean. Unless a user says so, neither is ever a zero."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.profile import SAMPLE_ROWS, FileProfile
from shelterwise.io.proposal.references import names_in
from shelterwise.io.tables.keys import as_list, join_keys, texts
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
    text = Message(code, file=profile.name, names=names)
    chosen = draft.ask(
        f"blank:{profile.name}", text, choices, "zero" if is_zero else "unknown", is_offer=is_zero and is_inherited
    )
    rest = {key: value for key, value in section.items() if key != "blank"}
    return rest | {"blank": 0} if chosen == "zero" else rest


def with_words(draft: Draft, profile: FileProfile, section: Mapping[str, Any], columns: list[str]) -> dict[str, Any]:
    """Words such as "many", in columns that are used, are taken as unknown, so that other districts still count."""
    found: dict[str, str] = {}
    for name in [name for name in columns if name in profile.values]:
        cells = profile.table.columns[name][:SAMPLE_ROWS]
        found |= dict.fromkeys(texts(cells[profile.cells[name].unreadable]), name)
    known = as_list(section.get("missing", []))
    words = [word for word in found if word not in known]
    if not words or len(words) > _MOST_WORDS:
        return dict(section)
    where = list(dict.fromkeys(found[word] for word in words))
    text = Message("question.words_for_numbers", file=profile.name, words=words, columns=where)
    choices = {"unknown": Message("choice.words_unknown"), "refuse": Message("choice.refuse_words")}
    is_unknown = draft.ask(f"words:{profile.name}", text, choices, "unknown") == "unknown"
    return {**section, "missing": [*known, *words]} if is_unknown else dict(section)
