"""Placing a set's limit states on one of our damage scales."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.messages import (
    Message,
    StudyError,
    suggestion,
)
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.fragility.sets import normalised

MODELLED_SCALES = ("hazus", "ems98", "syner-g")  # each converts to those after it
Placing = Mapping[str, Mapping[str, float]]  # a limit state -> the share of it in each of a scale's states
_GRADE = r"(?:d|dg|grade|ems)"
# Whole lists of names, plainly spelt and joined by spaces, and the states that they stand for.
_OBVIOUS = (
    (
        "(?:slight|minor|light) moderate (?:extensive|extreme|severe|heavy|major) (?:complete|collapsed?)",
        SCALES["hazus"][1:],
    ),
    ("yield(?:ing|ed)? collapsed?", SCALES["syner-g"][1:]),
    ("ds1 ds2 ds3 ds4 ds5", SCALES["ems98"][1:]),
    (rf"{_GRADE}1 {_GRADE}2 {_GRADE}3 {_GRADE}4[+/]?{_GRADE}?5", ("none", "yield", "yield", "collapse")),
)
_RANKS = (
    ("slight", "minor", "light"),
    ("moderate", "yield", "yielding"),
    ("extensive", "extreme", "severe", "heavy", "major"),
    ("complete",),
    ("collapse", "collapsed"),
)


def plain(state: str) -> str:
    return re.sub(r"[\s_-]|(?<=\w)\W?damage$", "", state.casefold())


def in_order(states: Sequence[str]) -> list[str]:
    """From the lightest on, if their names say which that is; else as they came."""
    ranks = {name: rank for rank, names in enumerate(_RANKS) for name in names}
    numbered = {state: re.match(r"(\D*)(\d{1,3})", plain(state)) for state in states}
    if all(numbered.values()) and len({found[1] for found in numbered.values() if found}) == 1:
        ranks = {plain(state): int(found[2]) for state, found in numbered.items() if found}
    known = all(plain(state) in ranks for state in states)
    return sorted(states, key=lambda state: ranks[plain(state)]) if known else list(states)


def _recognised(states: Sequence[str]) -> dict[str, str]:
    for pattern, ours in _OBVIOUS:
        if re.fullmatch(pattern, " ".join(map(plain, states))):
            return dict(zip(states, ours, strict=True))
    on_scales = {plain(state): state for scale in MODELLED_SCALES for state in SCALES[scale][1:]}
    named = {state: re.sub(rf"^{_GRADE}(?=[1-5]$)", "d", plain(state)) for state in states}
    return {state: on_scales[name] for state, name in named.items() if name in on_scales}


def placed(
    state_lists: Collection[tuple[str, ...]], given: Mapping[str, str | Mapping[str, float]]
) -> tuple[str, dict[tuple[str, ...], Placing]]:
    """The scale of a set whose classes have these lists of states, and each list's place on it."""
    names = list(dict.fromkeys(state for states in state_lists for state in states))
    spelt = {plain(name): name for name in names}
    if strays := [state for state in given if plain(state) not in spelt]:
        raise StudyError.of("fragility.unknown_state", state=strays[0], suggestion=suggestion(strays[0], names))
    chosen = {plain(state): {to: 1.0} if isinstance(to, str) else normalised(to) for state, to in given.items()}
    found = {}
    for states in state_lists:
        guess = {state: to for state in states for to in _recognised([state]).values()}
        # Once a user places some states, a guess at the whole list no longer holds.
        if not any(plain(state) in chosen for state in states):
            guess |= _recognised(states)
        if unknown := [state for state in states if plain(state) not in chosen and state not in guess]:
            raise StudyError.of("fragility.states_unclear", states=unknown, advice=_advice(states))
        found[states] = {state: chosen.get(plain(state)) or {guess[state]: 1.0} for state in states}
    targets = list(dict.fromkeys(to for placing in found.values() for shares in placing.values() for to in shares))
    for scale in MODELLED_SCALES:
        if set(targets) <= set(SCALES[scale]):
            return scale, dict(found)
    raise StudyError.of("fragility.scales_mixed", states=targets, advice=_advice(names))


def _advice(states: Sequence[str]) -> Message:
    scale = {4: "hazus", 5: "ems98"}.get(len(states), "syner-g")
    ours = [*("yield" for _ in states[1:]), "collapse"] if scale == "syner-g" else SCALES[scale][1:]
    keys = [state if re.fullmatch(r"[A-Za-z0-9_-]+", state) else f'"{state}"' for state in states]
    example = ", ".join(f'{key} = "{to}"' for key, to in zip(keys, ours, strict=True))
    return Message(
        "fragility.place_states",
        example=example,
        hazus=SCALES["hazus"],
        ems98=SCALES["ems98"],
        syner_g=SCALES["syner-g"],
    )


def state_matrix(placing: Placing, scale: str) -> Floats:
    """By row, where the undamaged and each limit state go on the scale."""
    rows = [{SCALES[scale][0]: 1.0}, *placing.values()]
    matrix = np.array([[row.get(state, 0.0) for state in SCALES[scale]] for row in rows])
    if (np.diff(matrix @ np.arange(matrix.shape[1])) < 0).any():
        raise StudyError.of("fragility.states_reordered", states=list(placing))
    return matrix
