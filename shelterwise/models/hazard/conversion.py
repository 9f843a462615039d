"""From the measures that a source of shaking has to those that the curves ask for."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.messages import (
    Message,
    StudyError,
)
from shelterwise.models.hazard.correlation import PGA_PERIOD
from shelterwise.models.hazard.measures import INTENSITY, PGA, Measure, displacement, parse_measure
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Remark

Motion = Mapping[Measure, Floats]
_WIDEST_GAP = 6 + 1e-9  # between periods, as a ratio: from PGA to SA(0.3). A wider one would miss the spectrum's peak


class _Derivation(NamedTuple):
    """How one measure is made from those that a source has, and what that assumes."""

    needs: tuple[Measure, ...]
    make: Callable[[Motion], Floats]
    remarks: tuple[Remark, ...] = ()


class ConversionPlan(NamedTuple):
    """A plan for some measures: which of the source's it needs, and how it makes those asked for from them."""

    needs: list[Measure]
    make: Callable[[Motion], dict[str, Floats]]
    remarks: list[Remark]


@dataclass(frozen=True, eq=False)
class MeasureConverter:
    """Derives measures from those that `source` has: the `given` ones, and any other that it `covers`."""

    hazard: Hazard
    source: str
    given: Sequence[Measure]
    covers: Callable[[Measure], bool] = lambda _: False
    advice: Message | None = None

    def offers(self, name: str) -> bool:
        return self._derivation(parse_measure(name)) is not None

    def plan(self, names: Sequence[str]) -> ConversionPlan:
        derivations = {}
        problems = []
        for name in names:
            if derivation := self._derivation(parse_measure(name)):
                derivations[name] = derivation
            else:
                problems.append(self._problem(name))
        if problems:
            raise StudyError(*problems)
        remarks = {remark.code: remark for derivation in derivations.values() for remark in derivation.remarks}
        return ConversionPlan(
            sorted({measure for derivation in derivations.values() for measure in derivation.needs}),
            lambda motion: {name: derivation.make(motion) for name, derivation in derivations.items()},
            list(remarks.values()),
        )

    def _problem(self, name: str) -> Message:
        measure = parse_measure(name)
        if measure and measure.lacks_period:
            return Message("shaking.no_period", measure=name)
        advice = self.advice or Message("shaking.give_measure")
        given = list(map(str, self.given))
        return Message("shaking.measure_not_given", measure=name, source=self.source, given=given, advice=advice)

    def _has(self, measure: Measure) -> bool:
        return measure in self.given or self.covers(measure)

    def _derivation(self, measure: Measure | None) -> _Derivation | None:
        if measure is None:
            return None
        if self._has(measure):
            return _Derivation((measure,), lambda motion: motion[measure])
        if measure.lacks_period:
            return None
        if measure.kind == "SD":
            return self._displacement(measure.period)
        if measure.kind in ("SA", "SAavg"):
            return self._interpolated(measure)
        conversion = self.hazard.conversion
        if measure == INTENSITY and self._has(PGA):
            remark = Remark.of("assumed", "shaking.intensity_from_pga", relation=conversion.label)
            return _Derivation((PGA,), lambda motion: conversion.intensity(motion[PGA]), (remark,))
        if measure == PGA and self._has(INTENSITY):
            remark = Remark.of("assumed", "shaking.pga_from_intensity", relation=conversion.label)
            return _Derivation((INTENSITY,), lambda motion: conversion.pga(motion[INTENSITY]), (remark,))
        return None

    def _displacement(self, period: float) -> _Derivation | None:
        spectral = self._derivation(Measure("SA", period))
        if spectral is None:
            return None
        remarks = (*spectral.remarks, Remark.of("assumed", "shaking.elastic_displacement"))
        return _Derivation(spectral.needs, lambda motion: displacement(spectral.make(motion), period), remarks)

    def _interpolated(self, measure: Measure) -> _Derivation | None:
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
        return _Derivation(
            tuple(powers),
            lambda motion: np.prod([motion[other] ** power for other, power in powers.items()], axis=0),
            (Remark.of("assumed", "shaking.interpolated", source=self.source, period=PGA_PERIOD),),
        )
