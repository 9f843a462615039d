"""From the measures that a source of shaking has to those that the curves ask for."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.messages import StudyError, listing
from shelterwise.models.hazard.correlation import PGA_PERIOD
from shelterwise.models.hazard.measures import INTENSITY, PGA, Measure, displacement, parse_measure
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Remark

Motion = Mapping[Measure, Floats]
_WIDEST_GAP = 6 + 1e-9  # between periods, as a ratio: from PGA to SA(0.3). A wider one would miss the spectrum's peak


class _Recipe(NamedTuple):
    needs: tuple[Measure, ...]
    make: Callable[[Motion], Floats]
    notes: tuple[str, ...] = ()


class ConversionPlan(NamedTuple):
    """The source's own measures that are needed, and how those asked for are made from them."""

    needs: list[Measure]
    make: Callable[[Motion], dict[str, Floats]]
    remarks: list[Remark]


@dataclass(frozen=True, eq=False)
class MeasureConverter:
    """What `source` has: the `given` measures, and any other that it `covers`."""

    hazard: Hazard
    source: str
    given: Sequence[Measure]
    covers: Callable[[Measure], bool] = lambda _: False
    advice: str = ""

    def offers(self, name: str) -> bool:
        return self._recipe(parse_measure(name)) is not None

    def plan(self, names: Sequence[str]) -> ConversionPlan:
        recipes = {name: recipe for name in names if (recipe := self._recipe(parse_measure(name)))}
        if lacking := [name for name in names if name not in recipes]:
            raise StudyError(*map(self._problem, lacking))
        notes = dict.fromkeys(note for recipe in recipes.values() for note in recipe.notes)
        return ConversionPlan(
            sorted({measure for recipe in recipes.values() for measure in recipe.needs}),
            lambda motion: {name: recipe.make(motion) for name, recipe in recipes.items()},
            [Remark("assumed", note) for note in notes],
        )

    def _problem(self, name: str) -> str:
        measure = parse_measure(name)
        if measure and measure.lacks_period:
            return f"The curves take {name}, which depends on the buildings' period. Give `period`, in seconds."
        advice = self.advice or "Give that measure too, or choose curves that take one of these."
        return f"The curves take {name}, and {self.source} gives {listing(self.given)}. {advice}"

    def _has(self, measure: Measure) -> bool:
        return measure in self.given or self.covers(measure)

    def _recipe(self, measure: Measure | None) -> _Recipe | None:
        if measure is None:
            return None
        if self._has(measure):
            return _Recipe((measure,), lambda motion: motion[measure])
        if measure.lacks_period:
            return None
        if measure.kind == "SD":
            return self._displacement(measure.period)
        if measure.kind in ("SA", "SAavg"):
            return self._interpolated(measure)
        conversion = self.hazard.conversion
        if measure == INTENSITY and self._has(PGA):
            note = f"Intensity is converted from PGA by {conversion.label}, without that relation's own scatter."
            return _Recipe((PGA,), lambda motion: conversion.intensity(motion[PGA]), (note,))
        if measure == PGA and self._has(INTENSITY):
            note = f"PGA is converted from intensity by {conversion.label}, without that relation's own scatter."
            return _Recipe((INTENSITY,), lambda motion: conversion.pga(motion[INTENSITY]), (note,))
        return None

    def _displacement(self, period: float) -> _Recipe | None:
        if (spectral := self._recipe(Measure("SA", period))) is None:
            return None
        note = "We take SD as the elastic displacement at the buildings' period. One that yields may move further."
        return _Recipe(
            spectral.needs, lambda motion: displacement(spectral.make(motion), period), (*spectral.notes, note)
        )

    def _interpolated(self, measure: Measure) -> _Recipe | None:
        """A straight line between the nearest periods, on logarithmic axes."""
        spectrum = {PGA_PERIOD: PGA} if PGA in self.given else {}
        spectrum |= {other.period: other for other in self.given if other.kind == "SA"}
        powers: dict[Measure, float] = defaultdict(float)
        for period in np.maximum(measure.periods, PGA_PERIOD):
            low = max((known for known in spectrum if known <= period + 1e-9), default=0)
            high = min((known for known in spectrum if known >= period - 1e-9), default=np.inf)
            if high > low * _WIDEST_GAP:
                return None
            share = np.log(period / low) / np.log(high / low) if high > low else 0
            powers[spectrum[low]] += (1 - share) / len(measure.periods)
            powers[spectrum[high]] += share / len(measure.periods)
        return _Recipe(
            tuple(powers),
            lambda motion: np.prod([motion[other] ** power for other, power in powers.items()], axis=0),
            (f"We interpolate spectral accelerations between those of {self.source}, with PGA at {PGA_PERIOD} s.",),
        )
