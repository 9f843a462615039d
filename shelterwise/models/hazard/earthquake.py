"""An earthquake, as a source of shaking."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from shelterwise.messages import StudyError
from shelterwise.models.hazard.shaking import Fields, Sites


@dataclass(frozen=True, eq=False)
class Hazard:
    """A study's `[hazard]`: the ground, and the models that turn any rupture into shaking."""


@dataclass(frozen=True, eq=False)
class Earthquake:
    hazard: Hazard
    title: str
    description: str

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], hazard: Hazard) -> "Earthquake":
        raise StudyError("Earthquakes cannot be simulated yet.")

    def offers(self, measure: str) -> bool:
        return False

    def fields(self, sites: Sites, measures: Sequence[str], count: int, seed: int) -> Fields:
        raise StudyError("Earthquakes cannot be simulated yet.")
