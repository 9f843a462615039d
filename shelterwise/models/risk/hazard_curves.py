"""Hazard curves: how often each district's shaking passes each level."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Mask, read_only
from shelterwise.messages import Notice, StudyError, counted

ROUNDING = 1.001  # a curve may rise by this factor, which a file's last digit can explain


@dataclass(frozen=True, eq=False, repr=False)
class HazardCurves:
    """A hazard curve for each district: annual `rates` of exceedance by (district, level). NaN is unknown.

    The districts are in the study's order. `levels` ascend, in g. They are one row for all districts, or a row for
    each, as motions by return period are.
    """

    measure: str
    levels: Floats
    rates: Floats
    origin: str
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        try:
            levels = np.asarray(self.levels, float)
            rates = np.asarray(self.rates, float)
        except (TypeError, ValueError) as error:
            raise StudyError.of("design.not_numbers") from error
        if rates.ndim != 2 or not rates.size or levels.shape not in (rates.shape, rates.shape[1:]):
            raise StudyError.of("design.wrong_shape", rates=rates.shape, levels=levels.shape)
        passed = np.fmax.accumulate(levels, axis=-1)[..., :-1]
        if (levels <= 0).any() or np.isinf(levels).any() or (levels[..., 1:] < passed).any():
            raise StudyError.of("design.bad_levels")
        if (rates < 0).any():
            raise StudyError.of("design.negative_rates")
        for name, value in (("levels", read_only(levels)), ("rates", read_only(rates)), ("notices", (*self.notices,))):
            object.__setattr__(self, name, value)

    @property
    def usable(self) -> Mask:
        """The points that have a place on logarithmic axes. A probability of 0 or 1 has none."""
        return np.isfinite(self.levels) & np.isfinite(self.rates) & (self.rates > 0)

    @property
    def rising(self) -> Mask:
        """The districts where stronger shaking is given as more frequent, which cannot be."""
        rates = np.where(np.isfinite(self.levels) & np.isfinite(self.rates), self.rates, np.nan)
        return (rates > ROUNDING * np.fmin.accumulate(rates, axis=1)).sum(axis=1) > 0

    def points(self, position: int) -> tuple[Floats, Floats]:
        """One district's usable levels and rates, as for a plot."""
        usable = self.usable[position]
        return np.broadcast_to(self.levels, self.rates.shape)[position, usable], self.rates[position, usable]

    def __repr__(self) -> str:
        known = f"{self.usable.any(axis=1).sum():,} of {counted(len(self.rates), 'count.district')}"
        return f"<HazardCurves of {self.measure} for {known}, from {self.origin}>"


@dataclass(frozen=True, eq=False)
class DesignBasis:
    """A study's `[design]`: its curves, if it names a file, and the parameters that it sets."""

    curves: HazardCurves | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
