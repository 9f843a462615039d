"""A set of curves by class name, from the library or from a user's file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cached_property
from glob import escape

from shelterwise.messages import (
    Message,
    Notice,
    StudyError,
)
from shelterwise.models.fragility.consequences import Fatality
from shelterwise.models.fragility.curves import Curves
from shelterwise.models.hazard.measures import Measure

Mixture = Mapping[str, float]  # class -> its share of the buildings
RepairCost = str | Mapping[str, float]  # a material with published factors, or state -> share of value


@dataclass(frozen=True, eq=False)
class CurveEntry:
    """One class of a set: its curves, their origin, and what its damage costs.

    `unit` is the one that its source uses; the curves are in ours. A `suspect` status warns of `note`.
    """

    curves: Curves
    unit: str
    description: str = ""
    status: str = "ok"
    note: str = ""
    reference: str = ""
    repair_cost: RepairCost | None = None
    fatality: Fatality | None = None


@dataclass(frozen=True, eq=False)
class CurveSet:
    """A named set of fragility curves, with an entry for each class.

    `mixtures` are further names, for one or several entries. `left_out` says why some classes have no curves.
    `objection` is a reason not to model homes with it, and `states` places states whose names do not place themselves.
    """

    name: str
    entries: Mapping[str, CurveEntry]
    mixtures: Mapping[str, Mixture] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
    subject: str = "buildings"
    region: str = ""
    source: str = ""
    caution: str = ""
    objection: str = ""
    states: Mapping[str, str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*self.entries, *self.mixtures]

    @cached_property
    def _by_case(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in (*self.names, *self.left_out):
            found.setdefault(name.casefold(), []).append(name)
        return found

    def spelling(self, name: str) -> str | None:
        """The class that `name` means, whether or not it is left out. Case counts only where it tells two apart."""
        alike = self._by_case.get(name.casefold(), [])
        if name in alike:
            return name
        return alike[0] if len(alike) == 1 else None

    def members(self, name: str) -> Mixture:
        """The entries that make up a class. Raises StudyError if there are none."""
        spelt = self.spelling(name)
        if spelt is None:
            raise StudyError.of("fragility.no_class", set=self.name, name=name, suggestion=nearest(name, self.names))
        if spelt in self.left_out:
            raise StudyError.of(
                "fragility.class_unusable",
                set=self.name,
                name=name,
                reason=self.left_out[spelt],
                suggestion=nearest(name, self.names),
            )
        return self.mixtures.get(spelt, {spelt: 1.0})

    def notices(self, used: Iterable[str]) -> list[Notice]:
        """What to know when these entries are used."""
        doubts: dict[str, list[str]] = {}
        for name in used:
            if self.entries[name].status == "suspect":
                doubts.setdefault(self.entries[name].note or Message("fragility.no_reason"), []).append(name)
        notices = []
        if self.caution:
            notices.append(Notice.of("assumed", "fragility.caution", set=self.name, caution=self.caution))
        for note, names in doubts.items():
            reason = note.rstrip(".") if note.endswith(".") else note  # only a table's own note has a full stop
            notices.append(Notice.of("doubtful", "fragility.suspect", set=self.name, classes=names, reason=reason))
        return notices


def matches(name: str, pattern: str) -> bool:
    """`*` stands for any text, and nothing else is special."""
    return fnmatchcase(name, "*".join(map(escape, pattern.split("*"))))


def with_periods(curves: CurveSet, periods: float | Mapping[str, float]) -> CurveSet:
    """Give a period to spectral measures that have none: by the class's name, or else the first pattern to fit."""
    by_name = periods if isinstance(periods, Mapping) else {"*": periods}
    entries = dict(curves.entries)
    used = set()
    for name, entry in curves.entries.items():
        key = name if name in by_name else next((key for key in by_name if matches(name, key)), None)
        if key is not None and Measure(entry.curves.measure).lacks_period:
            measure = str(Measure(entry.curves.measure, float(by_name[key])))
            entries[name] = replace(entry, curves=replace(entry.curves, measure=measure))
            used.add(key)
    if idle := [key for key in by_name if key not in used]:
        raise StudyError.of("fragility.period_unused", keys=idle, set=curves.name)
    return replace(curves, entries=entries)


def nearest(name: str, known: Iterable[str]) -> Message:
    """A sentence that lists the few names most like this one."""
    by_case = {other.casefold(): other for other in known}
    close = [by_case[other] for other in get_close_matches(name.casefold()[:200], list(by_case), n=3, cutoff=0.4)]
    if close:
        return Message("fragility.nearest", names=close, count=len(close))
    return Message("fragility.known_classes", names=by_case.values())


def normalised(weights: Mixture) -> Mixture:
    """Published shares are rounded, so they may miss 1 by a little."""
    total = sum(weights.values())
    if abs(total - 1) > 0.0101:
        raise StudyError.of("fragility.shares_not_one", names=list(weights), total=total)
    return {name: weight / total for name, weight in weights.items() if weight}
