"""Everything that a long-term run depends on, beside the study and the number of events."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from shelterwise.messages import StudyError, listing, suggestion
from shelterwise.models.casualties import Casualties
from shelterwise.models.draws import whole_number
from shelterwise.models.habitability import Habitability
from shelterwise.models.lifelines.changes import Changes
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
        if unknown := [name for name in self.retrofit if name not in stock.classes]:
            raise StudyError(*(f"No buildings are '{name}'. {suggestion(name, stock.classes)}" for name in unknown))
        # Classes are renamed and never merged, as the draws among rival curves go by a class's place.
        classes = tuple(self.retrofit.get(name, name) for name in stock.classes)
        study.fragility.models(classes)
        return study.replace(buildings=replace(stock, classes=classes))
