"""Changes as users write them, checked against what the listed systems allow."""

from collections.abc import Iterator, Mapping
from typing import Any

from shelterwise.arrays import is_number
from shelterwise.messages import Message, StudyError, suggestion
from shelterwise.models import subjects
from shelterwise.models.lifelines.changes import STATES, SWITCH, VERBS, Changes
from shelterwise.models.lifelines.systems import LossFigure, System, in_dependency_order

MOST_ADDED = 500
_MOST_AMOUNT = 10_000_000
_LONGEST_NAME = 200


def _systems_in_order() -> list[type[System]]:
    named = {system.name: system for system in subjects.SYSTEMS}
    return [named[name] for name in in_dependency_order({name: named[name].depends_on for name in named})]


def dependencies() -> list[str]:
    """All that can be switched off, in any study."""
    return [name for system in _systems_in_order() for name in system.switches]


def addable() -> dict[str, tuple[str, ...]]:
    """The systems that can be added to, and the amounts that an addition gives."""
    return {system.name: system.addable for system in subjects.SYSTEMS if system.addable}


def loss_figures() -> dict[str, LossFigure]:
    """What the systems may add to a long-term run: numbers of people, and then shares."""
    figures = [item for system in _systems_in_order() for item in system.figures.items()]
    return dict(sorted(figures, key=lambda item: item[1].is_share))


def parse_changes(keys: Mapping[str, Any]) -> Changes:
    """From `{"closed": {"roads": ["r1"]}, "added": {"shelters": [{…}]}}`. Raises StudyError."""
    if problems := list(_problems(keys)):
        raise StudyError(*problems)
    states = {(system, str(key), state) for state in STATES for system, key in _entries(keys, state)}
    if both := sorted(key for system, key, state in states if state == "open" and (system, key, "closed") in states):
        raise StudyError.of("changes.closed_and_open", ids=both)
    additions = tuple((system, tuple(sorted(entry.items()))) for system, entry in _entries(keys, "added"))
    return Changes(frozenset(states), additions, frozenset(_listed(keys.get(SWITCH, []))))


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _entries(keys: Mapping[str, Any], verb: str) -> Iterator[tuple[str, Any]]:
    return ((system, entry) for system, entries in keys.get(verb, {}).items() for entry in _listed(entries))


def _problems(keys: Mapping[str, Any]) -> Iterator[Message]:
    for verb, value in keys.items():
        if verb == SWITCH:
            known = dependencies()
            for name in _listed(value):
                if name not in known:
                    yield Message("changes.no_dependency", name=name, suggestion=suggestion(name, known))
        elif verb not in VERBS:
            yield Message("changes.no_change", key=verb, suggestion=suggestion(verb, (*VERBS, SWITCH)))
        elif not isinstance(value, Mapping):
            yield Message("changes.not_by_system", key=verb, value=value)
        elif verb == "added":
            entries = list(_entries(keys, verb))
            if len(entries) > MOST_ADDED:
                yield Message("changes.too_many", count=len(entries), limit=MOST_ADDED)
            for system, entry in entries[:MOST_ADDED]:
                yield from _addition_problems(system, entry)
        elif odd := [key for _, key in _entries(keys, verb) if type(key) is not int and not isinstance(key, str)]:
            yield Message("changes.not_an_id", key=verb, value=odd[0])


def _addition_problems(system: str, entry: Any) -> Iterator[Message]:
    amounts = addable()
    if system not in amounts:
        yield Message("changes.not_addable", system=system, suggestion=suggestion(system, list(amounts)))
        return
    bounds = {"longitude": (-180, 180), "latitude": (-90, 90), **dict.fromkeys(amounts[system], (0, _MOST_AMOUNT))}
    if not isinstance(entry, Mapping):
        yield Message("changes.addition_not_a_table", system=system, value=entry, keys=list(bounds))
        return
    known = [*bounds, "name"]
    for key in entry:
        if key not in known:
            yield Message("changes.addition_key", system=system, key=key, suggestion=suggestion(key, known))
    name = entry.get("name", "")
    if not isinstance(name, str) or len(name) > _LONGEST_NAME:
        yield Message("changes.addition_name", system=system, limit=_LONGEST_NAME)
    for key, (low, high) in bounds.items():
        value = entry.get(key, "")
        if not (is_number(value) and low <= value <= high):
            yield Message("changes.addition_number", system=system, key=key, low=low, high=high)
