"""One [fragility.NAME] section: a set of curves, placed on a scale, and the buildings' classes that it covers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.messages import Notice, StudyError, listing, quoted, suggestion
from shelterwise.models.damage.scales import SCALES, state_mapping
from shelterwise.models.fragility.classes import Member
from shelterwise.models.fragility.consequences import published_repair_cost
from shelterwise.models.fragility.sets import CurveSet, Mixture, RepairCost, matches
from shelterwise.models.fragility.states import Placing, placed, plain, state_matrix


@dataclass(frozen=True, eq=False)
class FragilitySection:
    """`classes` leads from the buildings' classes, or patterns with `*`, to the set's."""

    name: str
    curves: CurveSet
    scale: str
    members: Mapping[str, Member]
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
        curves, states = self.curves, SCALES[self.scale]
        reached = {name: self.members[name].placing.sum(axis=0) > 0 for name in used}
        objections = [curves.objection] * bool(curves.objection)
        if short := [name for name in used if not reached[name][-1]]:
            objections.append(
                f"It never reaches '{states[-1]}' for {quoted(short)}, so no such building can collapse: deaths "
                "will come out near zero, and need too low, however strong the shaking."
            )
        message = f"'{curves.name}' cannot tell who needs help. {' '.join(objections)}"
        if objections and not self.use_anyway:
            raise StudyError(f"{self.where}: {message} Choose other curves, or set use_anyway = true.")
        notices = [Notice("doubtful", f"Do not plan by these figures: {message}")] * bool(objections)
        gaps = {states[at] for own in reached.values() for at in range(np.flatnonzero(own)[-1]) if not own[at]}
        if gaps:
            message = f"'{curves.name}' has no curve for {quoted(sorted(gaps))}, which counts with the state below"
            harmless = gaps <= {"D1", "slight"}
            ending = "." if harmless else ", so need may be too low."
            notices.append(Notice("assumed" if harmless else "doubtful", message + ending))
        return notices + self._readings(used) + curves.notices(used)

    def _readings(self, used: list[str]) -> list[Notice]:
        """The states that were placed by their names, and have other names on the scale."""
        stated, ours = set(map(plain, (*self.states, *self.curves.states))), SCALES[self.scale]
        readings = dict.fromkeys(
            f"'{state}' as '{ours[row.argmax()]}'"
            for member in map(self.members.__getitem__, used)
            for state, row in zip(member.entry.curves.states, member.placing[1:], strict=True)
            if plain(state) not in (*stated, plain(ours[row.argmax()]))
        )
        message = f"'{self.curves.name}': we read {listing(readings)}. To place them otherwise, give `states`."
        return [Notice("read", message)] * bool(readings)


def members_of(
    curves: CurveSet, states: Mapping[str, str | Mapping[str, float]], repair_cost: RepairCost | None = None
) -> tuple[str, dict[str, Member]]:
    """A set's scale, and its entries on that scale. `repair_cost` stands in for the entries' own."""
    lists = list(dict.fromkeys(entry.curves.states for entry in curves.entries.values()))
    scale, placings = placed(lists, {**curves.states, **states})
    matrices = {names: state_matrix(placing, scale) for names, placing in placings.items()}
    members = {}
    for name, entry in curves.entries.items():
        own = None if isinstance(entry.repair_cost, str) and scale == "syner-g" else entry.repair_cost
        cost = _cost(repair_cost or own, scale, placings[entry.curves.states])
        members[name] = Member(entry, scale, matrices[entry.curves.states], cost)
    return scale, members


def _cost(given: RepairCost | None, scale: str, placing: Placing) -> Floats | None:
    """By the scale's states. They may also go by the curves' own names for them."""
    if given is None:
        return None
    states = SCALES[scale]
    if isinstance(given, str):
        if scale == "syner-g":
            raise StudyError(
                "The published `repair_cost` needs finer states than these curves have. "
                "Give your own, as in repair_cost = { yield = 0.2, collapse = 0.9 }."
            )
        return state_mapping(scale, "ems98") @ published_repair_cost(given)
    names = {plain(own): list(to) for own, to in placing.items()} | {plain(state): [state] for state in states}
    found: dict[str, float] = {}
    for name, share in given.items():
        if plain(name) not in names:
            raise StudyError(f"`repair_cost` names the unknown state '{name}'. {suggestion(name, states[1:])}")
        for state in names[plain(name)]:
            if found.setdefault(state, share) != share:
                raise StudyError(
                    f"`repair_cost` has two figures for '{state}'. Give one for each of {quoted(states[1:])}."
                )
    needed = dict.fromkeys(state for to in placing.values() for state in to if state != states[0])
    if lacking := [state for state in needed if state not in found]:
        raise StudyError(f"`repair_cost` has no figure for {quoted(lacking)}. Give a share of the value for each.")
    return np.array([found.get(state, 0.0) for state in states])
