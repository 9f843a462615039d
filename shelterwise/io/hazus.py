"""The `[hazus]` section of a study file: the inputs of the Hazus second opinion."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, ratio, read_only
from shelterwise.io import spec
from shelterwise.io.findings import Findings
from shelterwise.io.joins.by_key import Joined
from shelterwise.io.joins.values import Catalogue
from shelterwise.messages import Message, Notice, StudyError
from shelterwise.models.checks import range_problems
from shelterwise.models.needs.hazus import CATEGORIES, EMPTIED, STATES, Category, Hazus


def _is_shares(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(spec.NUMBER.accepts(item) and 0 <= item <= 1 for item in value)


_BY_STATE = spec.Kind(
    lambda value: _is_shares(value) and len(value) == 3, Message("spec.give_shares_by_state", states=STATES)
)
_SECTION = {
    **dict.fromkeys(EMPTIED, spec.VALUE),
    **{f"{kind}_emptied": _BY_STATE for kind in EMPTIED},
    **dict.fromkeys(CATEGORIES, spec.SECTION),
}
_CATEGORY = {
    "weight": spec.GROUP["weight"],
    "factors": spec.Kind(_is_shares, Message("spec.give_shares_by_class")),
    "classes": spec.Kind(
        lambda value: isinstance(value, list | tuple) and bool(value) and all(map(spec.VALUE.accepts, value)),
        Message("spec.give_values_by_class"),
    ),
}


def read_hazus(section: Mapping[str, Any], catalogue: Catalogue, findings: Findings) -> Hazus:
    keys = spec.checked(section, _SECTION, "[hazus]", findings, required=list(EMPTIED))
    dwellings = {}
    categories = {}
    with findings.attempt("[hazus]"):
        dwellings = {kind: read_only(_amount(keys[kind], catalogue)) for kind in EMPTIED}
    for name in (name for name in CATEGORIES if name in keys):
        with findings.attempt():
            given = spec.checked(keys[name], _CATEGORY, f"[hazus.{name}]", findings, required=["classes"])
            with findings.attempt(f"[hazus.{name}]"):
                categories[name] = _category(CATEGORIES[name], given, catalogue)
    absent = [name for name, usual in CATEGORIES.items() if usual.weight and name not in keys]
    if categories and absent:
        findings.note(Notice.of("assumed", "study_file.hazus_category_absent", categories=absent))
    return Hazus(dwellings, {kind: keys.get(f"{kind}_emptied", EMPTIED[kind]) for kind in EMPTIED}, categories)


def read_dwelling_damage(
    name: str, keys: Mapping[str, Any], own_table: Joined | None, catalogue: Catalogue, findings: Findings
) -> dict[str, Floats]:
    """A scenario's shares of each kind of dwelling by damage state, where it tells the kinds apart."""
    by_kind = {}
    for kind in (kind for kind in EMPTIED if f"{kind}_damage" in keys):
        where = f"[scenarios.{name}.{kind}_damage]"
        given = spec.checked(keys[f"{kind}_damage"], dict.fromkeys(STATES, spec.VALUE), where, findings)
        with findings.attempt(where):
            shares = np.column_stack([_amount(given.get(state, 0), catalogue, own_table) for state in STATES])
            sums = shares.sum(axis=1).round(6)
            if problems := range_problems(Message("study_file.sum_of_shares"), sums, catalogue.name_index, most=1):
                raise StudyError(*problems)
            by_kind[kind] = shares
    return by_kind


def _amount(given: Any, catalogue: Catalogue, own_table: Joined | None = None) -> Floats:
    value = catalogue.value(given, "amount", own_table)
    spec.check_amount(value.numbers, value.origin, catalogue.name_index)
    return value.numbers


def _category(usual: Category, given: Mapping[str, Any], catalogue: Catalogue) -> Category:
    classes = given["classes"]
    factors = given.get("factors", usual.factors)
    if len(factors) != len(classes):
        raise StudyError.of("study_file.hazus_factors_differ", classes=len(classes), factors=len(factors))
    people = np.column_stack([_amount(value, catalogue) for value in classes])
    shares = read_only(ratio(people, people.sum(axis=1, keepdims=True)))
    return Category(given.get("weight", usual.weight), tuple(factors), shares)
