"""Rows that split a district's figures, where some must not be added to the others."""

import math

from shelterwise.io.proposal.files.sieve import RowSieve
from shelterwise.io.proposal.vocabulary import terms

_MOST_LEVELS = 8


def take_level(rows: RowSieve) -> None:
    """A census may list provinces, towns and villages together. We keep the level that another file names most."""
    profile = rows.profile
    others = [other for other in rows.draft.profiles.values() if other is not profile and other.holds_damage]
    theirs = set().union(*(other.bare((name,)) for other in others for name in other.name_columns))
    for column in profile.meaning(rows.substance, "level"):
        values = rows.values(column)
        if not 1 < len(values) <= _MOST_LEVELS or profile.terms[column].has("damaged", "grade") or not theirs:
            continue
        named = [profile.bare_by_row(name) for name in profile.name_columns]
        shared = {
            value: sum(len(theirs & set(names[rows.has(column, [value])])) for names in named) for value in values
        }
        if any(shared.values()):
            rows.keep(column, [max(values, key=shared.__getitem__)])


def leave_out_overlaps(rows: RowSieve, column: str) -> None:
    """Men and women are everybody; 80 and over lies within 65 and over; and only some buildings are homes."""
    values = rows.values(column)
    header = rows.profile.terms[column]
    sexes = [[value for value in values if terms(value).is_only(sex)] for sex in ("male", "female")]
    if all(len(found) == 1 for found in sexes) and len(values) > 2:
        rest = [value for value in values if [value] not in sexes]
        if within := [value for value in rest if not terms(value).is_only("other_sex")]:
            rows.drop(column, within)
    elif header.has("age"):
        spans = {value: span for value in values if (span := _ages(value))}
        if within := [value for value in spans if any(_lies_in(spans[value], other) for other in spans.values())]:
            rows.drop(column, within)
    elif header.has("kind") and rows.profile.holds_damage:
        homes = [value for value in values if terms(value).has("residential") and not terms(value).has("not_homes")]
        if homes and len(homes) < len(values):
            rows.keep(column, sorted(homes))


def _ages(label: str) -> tuple[float, float] | None:
    """The first and last age of a group, if it says both."""
    label_terms = terms(label)
    numbers = [int(word.text) for word in label_terms.phrases if word.text.isdecimal()]
    if len(numbers) == 2:
        return numbers[0], numbers[1]
    if len(numbers) == 1 and ("+" in label or label_terms.has("over")):
        return numbers[0], math.inf
    if len(numbers) == 1 and ("<" in label or label_terms.has("under")):
        return 0, numbers[0] - 1
    return None


def _lies_in(span: tuple[float, float], other: tuple[float, float]) -> bool:
    return span != other and other[0] <= span[0] and span[1] <= other[1]
