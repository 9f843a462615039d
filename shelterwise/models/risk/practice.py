"""The parameters of risk-targeted design, and their two published sets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from shelterwise.arrays import is_number
from shelterwise.formatting import figure
from shelterwise.messages import Notice, StudyError, quoted
from shelterwise.models.hazard.measures import parse_measure

# As given by Silva, Crowley and Bazzurro: theirs after Douglas et al. (2013), and that of Luco et al. (2007).
PRACTICES = {
    "europe": {"beta": 0.5, "collapse_at_design": 1e-5, "target": 1e-5, "return_period": 475.0},
    "us": {"beta": 0.8, "collapse_at_design": 0.1, "target": 1 - 0.99 ** (1 / 50), "return_period": 2475.0},
}
_MEANT_FOR = {"europe": ("European", "PGA", "PGA"), "us": ("US", "SA", "spectral acceleration")}
# Ours: wide enough for any published value, and narrow enough to catch per cent or years in the wrong place.
RANGES = {
    "beta": (0.05, 2, "Give a standard deviation of logarithms from 0.05 to 2, as in 0.5."),
    "collapse_at_design": (1e-12, 0.5, "Give a probability from 1e-12 to 0.5, as in 1e-5."),
    "target": (1e-12, 0.005, "Give an annual probability from 1e-12 to 0.005: 1% in 50 years is 2e-4."),
    "return_period": (10, 100_000, "Give years from 10 to 100,000, as in 475."),
}


def is_in_range(name: str, value: Any) -> bool:
    return is_number(value) and RANGES[name][0] <= value <= RANGES[name][1]


def chance(probability: float) -> str:
    """A small probability, as in 1.08e-5."""
    if not 0 < probability < 0.001:
        return figure(probability)
    digits, exponent = f"{probability:.2e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"


@dataclass(frozen=True)
class Parameters:
    """What a design's figures rest on. As text, it is the sentence to show beside them."""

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
        own = usual.get("practice", "europe")
        practice = given.pop("practice", own)
        if not isinstance(practice, str) or practice not in PRACTICES:
            raise StudyError(f"`practice` cannot be {practice!r}. Choose from {quoted(PRACTICES)}.")
        values = {**PRACTICES[practice], **(usual if practice == own else {}), **given}
        if wrong := [name for name in RANGES if not is_in_range(name, values[name])]:
            raise StudyError(*(f"`{name}` cannot be {values[name]!r}. {RANGES[name][2]}" for name in wrong))
        return cls(measure, practice, **{name: float(values[name]) for name in RANGES})

    @property
    def changed(self) -> list[str]:
        """The parameters that differ from their practice's."""
        return [name for name, value in PRACTICES[self.practice].items() if getattr(self, name) != value]

    @property
    def sentence(self) -> str:
        practice = f"{_MEANT_FOR[self.practice][0]} practice{', changed' if self.changed else ''}"
        return (
            f"A new building designed for the {self.return_period:,g}-year {self.measure} collapses at that motion "
            f"with probability {chance(self.collapse_at_design)}, on a curve with beta {self.beta:g}. "
            f"The target is {chance(self.target)} a year ({practice})."
        )

    @property
    def notices(self) -> list[Notice]:
        (name, kind, meant), measure = _MEANT_FOR[self.practice], parse_measure(self.measure)
        if (measure and measure.kind == kind) or {"beta", "collapse_at_design"} <= set(self.changed):
            return []
        message = (
            f"The collapse curve of {name} practice is meant for {meant}, and these hazard curves are of "
            f"{self.measure}. Mixing them can reverse which districts meet the target. Use curves of {meant}, "
            "another `practice`, or your own `beta` and `collapse_at_design`."
        )
        return [Notice("doubtful", message)]

    def __str__(self) -> str:
        return self.sentence
