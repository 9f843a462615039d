"""One [fragility.NAME] section: a set of curves, placed on a scale, and the buildings' classes that it covers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.messages import (
    Message,
    Notice,
    StudyError,
    suggestion,
)
from shelterwise.models.damage.scales import SCALES, state_mapping
from shelterwise.models.fragility.classes import PlacedEntry
from shelterwise.models.fragility.consequences import published_repair_cost
from shelterwise.models.fragility.sets import CurveSet, Mixture, RepairCost, matches
from shelterwise.models.fragility.states import Placing, placed, plain, state_matrix


@dataclass(frozen=True, eq=False)
class FragilitySection:
    """One [fragility.NAME] section: a set of curves, with its entries placed on a damage scale as `members`.

    `classes` leads from the buildings' classes, or patterns with `*`, to the set's.
    """

    name: str
    curves: CurveSet
    scale: str
    members: Mapping[str, PlacedEntry]
    classes: Mapping[str, Mixture] = field(default_factory=dict)
    weight: float = 1.0
    use_anyway: bool = False
    states: Collection[str] = ()  # those that the study places itself

    @property
    def where(self) -> str:
        return f"[fragility.{self.name}]"

    def rule(self, name: str) -> str | None:
        """The key of `classes` for a class: its own name; else none if the set has it; else the first pattern."""
        if name in self.classes:
            return name
        if name in self.curves.entries or name in self.curves.mixtures:
            return None
        return next((key for key in self.classes if "*" in key and matches(name, key)), None)

    def mixture(self, name: str) -> Mixture:
        """The entries for one of the buildings' classes; none if this section does not cover it."""
        rule = self.rule(name)
        if rule is None and self.curves.spelling(name) is None:
            return {}
        found: dict[str, float] = {}
        for target, share in ({name: 1.0} if rule is None else self.classes[rule]).items():
            for entry, part in self.curves.members(target).items():
                found[entry] = found.get(entry, 0.0) + share * part
        return found

    def notices(self, used: list[str]) -> list[Notice]:
        """What to know when these entries model homes. Raises StudyError if they should not."""
        curves = self.curves
        states = SCALES[self.scale]
        reached = {name: self.members[name].placing.sum(axis=0) > 0 for name in used}
        objections = [curves.objection] if curves.objection else []
        if never_collapsing := [name for name in used if not reached[name][-1]]:
            objections.append(Message("fragility.never_collapses", state=states[-1], classes=never_collapsing))
        if objections and not self.use_anyway:
            raise StudyError.of("fragility.unfit", set=curves.name, objections=objections).at(self.where)
        notices = []
        if objections:
            notices.append(Notice.of("doubtful", "fragility.used_anyway", set=curves.name, objections=objections))
        gaps = {states[at] for row in reached.values() for at in range(np.flatnonzero(row)[-1]) if not row[at]}
        if gaps - {"D1", "slight"}:
            notices.append(Notice.of("doubtful", "fragility.state_skipped", set=curves.name, states=sorted(gaps)))
        elif gaps:
            notices.append(Notice.of("assumed", "fragility.light_state_skipped", set=curves.name, states=sorted(gaps)))
        if readings := self._readings(used):
            notices.append(Notice.of("read", "fragility.states_read", set=curves.name, readings=readings))
        return notices + curves.notices(used)

    def _readings(self, used: list[str]) -> list[Message]:
        """The states that were placed by their names, and have other names on the scale."""
        stated = set(map(plain, (*self.states, *self.curves.states)))
        pairs = dict.fromkeys(
            (state, SCALES[self.scale][row.argmax()])
            for member in map(self.members.__getitem__, used)
            for state, row in zip(member.entry.curves.states, member.placing[1:], strict=True)
        )
        return [
            Message("fragility.state_as", state=state, placed=ours)
            for state, ours in pairs
            if plain(state) not in (*stated, plain(ours))
        ]


def members_of(
    curves: CurveSet, states: Mapping[str, str | Mapping[str, float]], repair_cost: RepairCost | None = None
) -> tuple[str, dict[str, PlacedEntry]]:
    """A set's scale, and its entries on that scale. `repair_cost` stands in for the entries' own."""
    lists = list(dict.fromkeys(entry.curves.states for entry in curves.entries.values()))
    scale, placings = placed(lists, {**curves.states, **states})
    matrices = {names: state_matrix(placing, scale) for names, placing in placings.items()}
    members = {}
    for name, entry in curves.entries.items():
        usual = None if isinstance(entry.repair_cost, str) and scale == "syner-g" else entry.repair_cost
        cost = _cost(repair_cost or usual, scale, placings[entry.curves.states])
        members[name] = PlacedEntry(entry, scale, matrices[entry.curves.states], cost)
    return scale, members


def _cost(given: RepairCost | None, scale: str, placing: Placing) -> Floats | None:
    """By the scale's states. They may also go by the curves' own names for them."""
    if given is None:
        return None
    states = SCALES[scale]
    if isinstance(given, str):
        if scale == "syner-g":
            raise StudyError.of("fragility.cost_too_coarse")
        return state_mapping(scale, "ems98") @ published_repair_cost(given)
    names = {plain(name): list(to) for name, to in placing.items()} | {plain(state): [state] for state in states}
    found: dict[str, float] = {}
    for name, share in given.items():
        if plain(name) not in names:
            raise StudyError.of("fragility.cost_unknown_state", state=name, suggestion=suggestion(name, states[1:]))
        for state in names[plain(name)]:
            if found.setdefault(state, share) != share:
                raise StudyError.of("fragility.cost_twice", state=state, states=states[1:])
    needed = dict.fromkeys(state for to in placing.values() for state in to if state != states[0])
    if lacking := [state for state in needed if state not in found]:
        raise StudyError.of("fragility.cost_lacking", states=lacking)
    return np.array([found.get(state, 0.0) for state in states])
