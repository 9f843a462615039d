"""The parameters of risk-targeted design, and their two published sets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from shelterwise.arrays import is_number
from shelterwise.formatting import figure
from shelterwise.messages import Message, Notice, StudyError
from shelterwise.models.hazard.measures import parse_measure

# As given by Silva, Crowley and Bazzurro: theirs after Douglas et al. (2013), and that of Luco et al. (2007).
PRACTICES = {
    "europe": {"beta": 0.5, "collapse_at_design": 1e-5, "target": 1e-5, "return_period": 475.0},
    "us": {"beta": 0.8, "collapse_at_design": 0.1, "target": 1 - 0.99 ** (1 / 50), "return_period": 2475.0},
}
_LABELS = {"europe": "European", "us": "US"}
# The kind of measure that a practice's collapse curve is meant for, and the notice if the hazard is of another.
_MEANT_FOR = {"europe": ("PGA", "design.not_pga"), "us": ("SA", "design.not_spectral")}
# Ours: wide enough for any published value, and narrow enough to catch per cent or years in the wrong place.
RANGES = {
    "beta": (0.05, 2, "design.give_beta"),
    "collapse_at_design": (1e-12, 0.5, "design.give_collapse_at_design"),
    "target": (1e-12, 0.005, "design.give_target"),
    "return_period": (10, 100_000, "design.give_return_period"),
}


def is_in_range(name: str, value: Any) -> bool:
    low, high, _ = RANGES[name]
    return is_number(value) and low <= value <= high


def range_advice(name: str) -> Message:
    return Message(RANGES[name][2])


def chance(probability: float) -> str:
    """A small probability, as in 1.08e-5."""
    if not 0 < probability < 0.001:
        return figure(probability)
    digits, exponent = f"{probability:.2e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"


@dataclass(frozen=True)
class Parameters:
    """The parameters that a design's figures rest on. As text, it is the sentence to show beside them."""

    measure: str
    practice: str
    beta: float
    collapse_at_design: float
    target: float
    return_period: float

    @classmethod
    def chosen(cls, measure: str, usual: Mapping[str, Any], given: Mapping[str, Any]) -> "Parameters":
        """`given` wins over the study's `usual`. Another practice than the study's drops the study's numbers."""
        given = {name: value for name, value in given.items() if value is not None}
        usual_practice = usual.get("practice", "europe")
        practice = given.pop("practice", usual_practice)
        if not isinstance(practice, str) or practice not in PRACTICES:
            raise StudyError.of("design.unknown_practice", value=practice, choices=list(PRACTICES))
        values = {**PRACTICES[practice], **(usual if practice == usual_practice else {}), **given}
        if wrong := [name for name in RANGES if not is_in_range(name, values[name])]:
            raise StudyError(
                *(
                    Message("design.out_of_range", key=name, value=values[name], advice=range_advice(name))
                    for name in wrong
                )
            )
        return cls(measure, practice, **{name: float(values[name]) for name in RANGES})

    @property
    def changed(self) -> list[str]:
        """The parameters that differ from their practice's."""
        return [name for name, value in PRACTICES[self.practice].items() if getattr(self, name) != value]

    @property
    def sentence(self) -> str:
        label = _LABELS[self.practice]
        practice = f"{label} practice, changed" if self.changed else f"{label} practice"
        return (
            f"A new building designed for the {self.return_period:,g}-year {self.measure} collapses at that motion "
            f"with probability {chance(self.collapse_at_design)}, on a curve with beta {self.beta:g}. "
            f"The target is {chance(self.target)} a year ({practice})."
        )

    @property
    def notices(self) -> list[Notice]:
        kind, code = _MEANT_FOR[self.practice]
        measure = parse_measure(self.measure)
        if (measure and measure.kind == kind) or {"beta", "collapse_at_design"} <= set(self.changed):
            return []
        return [Notice.of("doubtful", code, measure=self.measure)]

    def __str__(self) -> str:
        return self.sentence
