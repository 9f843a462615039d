"""Everything that a long-term run depends on, beside the study and the number of events."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shelterwise.messages import StudyError, listing, suggestion
from shelterwise.models.analysis.draws import whole_number
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.losses.casualties import Casualties
from shelterwise.models.losses.habitability import Habitability
from shelterwise.models.risk.seismicity import SAMPLINGS
from shelterwise.models.study import Study


def physical_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of an Assessment that touch the losses, where they are not the defaults."""
    usual = {"weather": "good"} | Casualties().values() | Habitability().values()
    return {name: settings[name] for name, value in usual.items() if settings[name] != value}


@dataclass(frozen=True)
class Recipe:
    """`changes` are as an Assessment's. `retrofit` gives, for some building classes, the class that they become."""

    seed: int = 0
    sampling: str = "plain"
    settings: Mapping[str, Any] = field(default_factory=dict)
    changes: Mapping[str, Any] = field(default_factory=dict)
    retrofit: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0, 2**63 - 1))
        if self.sampling not in SAMPLINGS:
            raise StudyError(f"`sampling` cannot be {self.sampling!r}. {suggestion(self.sampling, SAMPLINGS)}")
        if not isinstance(self.retrofit, Mapping) or not all(isinstance(to, str) for to in self.retrofit.values()):
            raise StudyError('`retrofit` needs building classes and what each becomes, as in {"stone": "concrete"}.')
        if not isinstance(self.changes, Mapping):
            raise StudyError('`changes` needs a table, as in {"open": {"power": ["S1"]}}.')
        Changes.from_keys(self.changes)

    @property
    def weather(self) -> str:
        return self.settings.get("weather", "good")

    @property
    def casualties(self) -> Casualties:
        return Casualties(**{name: self.settings[name] for name in Casualties.names() if name in self.settings})

    @property
    def habitability(self) -> Habitability:
        return Habitability(**{name: self.settings[name] for name in Habitability.names() if name in self.settings})

    @property
    def measures(self) -> str:
        """What is done to the place, in words; empty if it is as it stands."""
        retrofits = listing(f"'{old}' to '{new}'" for old, new in self.retrofit.items())
        changes = Changes.from_keys(self.changes).description.replace(" open: ", " hardened: ")
        return "; ".join(filter(None, [retrofits and f"retrofit: {retrofits}", changes]))

    def is_like(self, other: "Recipe") -> bool:
        """Whether the two give the same events, however their changes are spelt."""
        same_changes = Changes.from_keys(self.changes) == Changes.from_keys(other.changes)
        return same_changes and replace(self, changes={}) == replace(other, changes={})

    def applied_to(self, study: Study) -> Study:
        """The study with its buildings retrofitted. Raises StudyError for a class that it lacks."""
        if not self.retrofit or (stock := study.buildings) is None or study.fragility is None:
            return study
        if unknown := [name for name in self.retrofit if not any(_covers(name, own) for own in stock.classes)]:
            raise StudyError(*(f"No buildings are '{name}'. {suggestion(name, stock.classes)}" for name in unknown))
        becomes = [self._becomes(name) for name in stock.classes]
        classes = tuple(dict.fromkeys(becomes))
        study.fragility.models(classes)
        class_of = np.array([classes.index(name) for name in becomes])[stock.class_of]
        return study.replace(buildings=replace(stock, classes=classes, class_of=class_of))

    def _becomes(self, name: str) -> str:
        """Its own entry, or else that of the first pattern that fits."""
        return self.retrofit.get(name) or next((to for rule, to in self.retrofit.items() if _covers(rule, name)), name)


def _covers(rule: str, name: str) -> bool:
    return re.fullmatch(".*".join(map(re.escape, rule.split("*"))), name, re.DOTALL) is not None
