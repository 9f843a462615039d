"""What is known, or supposed, of single components: a reported closure, or a what-if."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from shelterwise.arrays import Mask, is_number
from shelterwise.messages import StudyError, listing, quoted, suggestion

# `open` is known to work, or hardened so that it cannot fail. It also opens a candidate shelter.
STATES = ("closed", "open")
VERBS = (*STATES, "added")
SWITCH = "switched_off"
# Each is named for the system that depends, and then what it depends on.
DEPENDENCIES = (
    *("water_on_power", "gas_on_power", "homes_on_power", "homes_on_water", "homes_on_gas"),
    *("roads_on_debris", "hospitals_on_power", "hospitals_on_water"),
)
ADDABLE = {"shelters": ("capacity",), "hospitals": ("beds", "theatres")}
MOST_ADDED, _MOST_AMOUNT, _LONGEST_NAME = 500, 10_000_000, 200


@dataclass(frozen=True)
class Changes:
    """`states` holds (system, id, state). `additions` holds a system, and the items of what is added to it."""

    states: frozenset[tuple[str, str, str]] = frozenset()
    additions: tuple[tuple[str, tuple[tuple[str, Any], ...]], ...] = ()
    switched_off: frozenset[str] = frozenset()

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> "Changes":
        """From `{"closed": {"roads": ["r1"]}, "added": {"shelters": [{…}]}}`. Raises StudyError."""
        if problems := list(_problems(keys)):
            raise StudyError(*problems)
        states = {(system, str(key), state) for state in STATES for system, key in _entries(keys, state)}
        if both := sorted(
            key for system, key, state in states if state == "open" and (system, key, "closed") in states
        ):
            raise StudyError(f"{quoted(both)} cannot be both closed and open.")
        additions = tuple((system, tuple(sorted(entry.items()))) for system, entry in _entries(keys, "added"))
        return cls(frozenset(states), additions, frozenset(_listed(keys.get(SWITCH, []))))

    def __bool__(self) -> bool:
        return bool(self.states or self.additions or self.switched_off)

    def keeps(self, dependency: str) -> bool:
        return dependency not in self.switched_off

    @property
    def description(self) -> str:
        parts = [
            f"{system} {state}: {listing(self.ids(system, state))}"
            for system, state in sorted({(system, state) for system, _, state in self.states})
        ]
        parts += [f"switched off: {listing(sorted(self.switched_off))}"] if self.switched_off else []
        added = {system: [entry["name"] for entry in self.added(system)] for system in ADDABLE}
        return "; ".join([*parts, *(f"{system} added: {listing(names)}" for system, names in added.items() if names)])

    def then(self, later: "Changes") -> "Changes":
        changed = {(system, key) for system, key, _ in later.states}
        kept = {entry for entry in self.states if entry[:2] not in changed}
        return Changes(later.states | kept, self.additions + later.additions, self.switched_off | later.switched_off)

    def of(self, *systems: str) -> "Changes":
        states = frozenset(entry for entry in self.states if entry[0] in systems)
        switched_off = frozenset(name for name in self.switched_off if name.partition("_on_")[0] in systems)
        return Changes(states, tuple(entry for entry in self.additions if entry[0] in systems), switched_off)

    def ids(self, system: str, state: str) -> list[str]:
        return sorted(key for own, key, held in self.states if (own, held) == (system, state))

    def mask(self, system: str, state: str, ids: pd.Index) -> Mask:
        return ids.isin(self.ids(system, state))

    def added(self, system: str) -> list[dict[str, Any]]:
        """Each with an `id`, a `name`, its place, and the amounts that ADDABLE lists."""
        own = [dict(items) for other, items in self.additions if other == system]
        return [{"name": f"Added {at}", **entry, "id": f"added-{at}"} for at, entry in enumerate(own, 1)]


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _entries(keys: Mapping[str, Any], verb: str) -> Iterator[tuple[str, Any]]:
    return ((system, entry) for system, entries in keys.get(verb, {}).items() for entry in _listed(entries))


def _problems(keys: Mapping[str, Any]) -> Iterator[str]:
    for verb, systems in keys.items():
        if verb == SWITCH:
            for name in (name for name in _listed(systems) if name not in DEPENDENCIES):
                yield f"There is no dependency {name!r} to switch off. {suggestion(name, DEPENDENCIES)}"
        elif verb not in VERBS:
            yield f"There is no change '{verb}'. {suggestion(verb, (*VERBS, SWITCH))}"
        elif not isinstance(systems, Mapping):
            yield f'`{verb}` cannot be {systems!r}. List them by system, as in {{ shelters = ["…"] }}.'
        elif verb == "added":
            entries = list(_entries(keys, verb))
            if len(entries) > MOST_ADDED:
                yield f"{len(entries):,} places are added, and the limit is {MOST_ADDED}. Put them in the study's file."
            for system, entry in entries[:MOST_ADDED]:
                yield from _addition_problems(system, entry)
        elif odd := [key for _, key in _entries(keys, verb) if type(key) is not int and not isinstance(key, str)]:
            yield f"`{verb}` cannot hold {odd[0]!r}. Give ids, in quotes."


def _addition_problems(system: str, entry: Any) -> Iterator[str]:
    if system not in ADDABLE:
        yield f"Nothing can be added to '{system}'. {suggestion(system, list(ADDABLE))}"
        return
    bounds = {"longitude": (-180, 180), "latitude": (-90, 90), **dict.fromkeys(ADDABLE[system], (0, _MOST_AMOUNT))}
    where = f"An addition to the {system}"
    if not isinstance(entry, Mapping):
        yield f"{where} cannot be {entry!r}. Give a table with {quoted(bounds)}."
        return
    for key in entry.keys() - {*bounds, "name"}:
        yield f"{where} has the unknown key '{key}'. {suggestion(key, [*bounds, 'name'])}"
    if not isinstance(name := entry.get("name", ""), str) or len(name) > _LONGEST_NAME:
        yield f"{where} needs text of up to {_LONGEST_NAME} letters for its `name`."
    for key, (low, high) in bounds.items():
        if not (is_number(value := entry.get(key, "")) and low <= value <= high):
            yield f"{where} needs a number from {low} to {high:,} for its `{key}`."
