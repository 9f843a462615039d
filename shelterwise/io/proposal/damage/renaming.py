"""Columns of the last report that a later one heads in other words."""

from collections.abc import Iterable

from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.columns import REPORTED
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.messages import Message


def by_meaning(profile: FileProfile, before: FileProfile, used: Iterable[str]) -> dict[str, str]:
    """Old header → new, where one new column has its meaning, or most of its names."""
    found: dict[str, str] = {}
    for old in _only_in(before, profile, used):
        alike = [new for new in _only_in(profile, before) if _is_alike(profile, new, before, old)]
        if len(alike) == 1 and alike[0] not in found.values():
            found[old] = alike[0]
    return found


def by_place(draft: Draft, profile: FileProfile, before: FileProfile, used: Iterable[str]) -> dict[str, str]:
    """Old header → new, where counts under unknown words stand in its place. Only the user can confirm that."""
    if len(profile.table.columns) != len(before.table.columns):
        return {}
    gone, fresh = _only_in(before, profile, used), _only_in(profile, before)
    beside = dict(zip(before.table.columns, profile.table.columns, strict=True))
    if not any(profile.table.find(name, loosely=True) for name in before.labels):
        return {}
    found = {
        old: beside[old]
        for old in gone
        if old in before.figures and beside[old] in fresh and _is_unknown_count(profile, beside[old])
    }
    found = {old: new for old, new in found.items() if old not in by_meaning(profile, before, [old])}
    if not found:
        return {}
    pairs = [Message("question.in_place_of", new=new, old=old) for old, new in found.items()]
    text = Message("question.renamed", file=profile.name, pairs=pairs)
    choices = {"same": Message("choice.same_figures"), "other": Message("choice.other_figures")}
    return found if draft.ask(f"renamed:{profile.name}", text, choices, "same") == "same" else {}


def _only_in(one: FileProfile, other: FileProfile, names: Iterable[str] | None = None) -> list[str]:
    table = one.table
    columns = table.columns if names is None else [each for name in names for each in table.find(name, loosely=True)]
    return [name for name in columns if not other.table.find(name, loosely=True)]


def _is_alike(profile: FileProfile, new: str, before: FileProfile, old: str) -> bool:
    if new in profile.labels and old in before.labels:
        names = profile.distinct((new,))
        return len(names & before.distinct((old,))) > 0.5 * len(names)
    if new in profile.dates and old in before.dates:
        return True
    return _meaning(before, old) is not None and _meaning(profile, new) == _meaning(before, old)


def _meaning(profile: FileProfile, column: str) -> str | None:
    if column in profile.damage_words:
        return profile.damage_words[column]
    if column not in profile.counts:
        return None
    header = profile.terms[column]
    return next((each for each in (*REPORTED, *UNITS, "population") if header.has(each)), None)


def _is_unknown_count(profile: FileProfile, column: str) -> bool:
    is_count = column in profile.figures and column not in profile.rates
    return is_count and column not in profile.counts and profile.is_strange(column)
