"""Editing the what-if's `changes`. Each edit comes on top of any that is still waiting, and may raise StudyError."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from shelterwise.app.board import Board
from shelterwise.messages import StudyError
from shelterwise.models.lifelines.changes import STATES, Changes
from shelterwise.models.lifelines.systems import check_changes
from shelterwise.models.study import Scenario

MOST_CHANGES = 200  # so that a link holds them all
WORKING = "Working out your changes"


class Change(NamedTuple):
    """`what` is an id, or an addition's keys. A verb that takes a plain list has no `system`."""

    verb: str
    system: str
    what: Any


def entries(keys: Mapping[str, Any]) -> list[Change]:
    """`Assessment.changes`, one by one."""

    def each() -> Iterator[Change]:
        for verb, held in keys.items():
            for system, listed in held.items() if isinstance(held, Mapping) else [("", held)]:
                for what in listed if isinstance(listed, list | tuple) else [listed]:
                    yield Change(verb, system, what if isinstance(what, Mapping) else str(what))

    return list(each())


def as_keys(changes: Iterable[Change]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for verb, system, what in changes:
        (keys.setdefault(verb, {}).setdefault(system, []) if system else keys.setdefault(verb, [])).append(what)
    return keys


def asked(board: Board) -> list[Change]:
    """The viewer's changes, with those that are still waiting."""
    return entries(board.asked["changes"])


def state_of(board: Board, system: str, key: str) -> str | None:
    """What the viewer has set a component to: "closed", "open", or None for as modelled."""
    return next((state for state in STATES if Change(state, system, key) in asked(board)), None)


def set_state(board: Board, system: str, key: str | Iterable[str], state: str | None) -> None:
    """Set one component, or several, to "closed" or "open". None goes back to as modelled."""
    keys = dict.fromkeys([key] if isinstance(key, str) else key)
    kept = [own for own in asked(board) if not (own.verb in STATES and own.system == system and own.what in keys)]
    apply(board, kept + [Change(state, system, key) for key in keys if state])


def switch(board: Board, verb: str, name: str, on: bool) -> None:
    """Put a name in the list of a verb that has no systems, such as `switched_off`, or take it out."""
    change = Change(verb, "", name)
    apply(board, [own for own in asked(board) if own != change] + [change] * on)


def add(board: Board, system: str, **keys: Any) -> str:
    """Add a place with a `longitude`, a `latitude`, the amounts in ADDABLE, and maybe a `name`. Gives its id."""
    apply(board, changes := [*asked(board), Change("added", system, keys)])
    return list(additions(_base(board), changes, system))[-1]


def additions(scenario: Scenario, changes: list[Change], system: str) -> dict[str, Change]:
    """By id. They are numbered on from those of `scenario`, which is the one without these changes."""
    own = [change for change in changes if change[:2] == ("added", system)]
    return {f"added-{at}": change for at, change in enumerate(own, len(scenario.changes.added(system)) + 1)}


def is_added(board: Board, system: str, key: str) -> bool:
    """Whether the viewer added it, and so can remove it."""
    return key in additions(_base(board), asked(board), system)


def remove(board: Board, system: str, key: str) -> None:
    """Take back an addition, by its id. Those after it move up by one."""
    changes = asked(board)
    added = additions(_base(board), changes, system)
    if key not in added:
        raise StudyError("Only what you have added can be removed.")
    moved = dict(zip((other for other in added if other != key), added, strict=False))

    def renumbered(change: Change) -> Change:
        is_state = change.verb in STATES and change.system == system
        return change._replace(what=moved.get(change.what, change.what)) if is_state else change

    gone = [Change(state, system, key) for state in STATES]
    apply(board, [renumbered(own) for own in changes if own is not added[key] and own not in gone])


def clear(board: Board) -> None:
    apply(board, [])


def apply(board: Board, changes: list[Change]) -> None:
    """Replace them all, once their effect has been worked out off the event loop."""
    check_count(keys := as_keys(changes))
    check_changes(_base(board).changes.then(Changes.from_keys(keys)), board.model.study.lifelines)
    board.ask(WORKING, changes=keys)


def check_count(keys: Any) -> None:
    if isinstance(keys, Mapping) and len(entries(keys)) > MOST_CHANGES:
        raise StudyError(f"The page takes up to {MOST_CHANGES} changes. Put more in a scenario of the study file.")


def _base(board: Board) -> Scenario:
    return unchanged(board.model.study.scenarios[board.asked["scenario"]], board.asked["earthquake"])


def unchanged(scenario: Scenario, earthquake: Mapping[str, Any]) -> Scenario:
    """Another earthquake drops what the scenario itself closes and adds."""
    return scenario.replace(changes=Changes()) if earthquake else scenario
