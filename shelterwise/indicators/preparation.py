"""From raw indicator values to scaled ones, with a notice for whatever was filled, capped or left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, read_only
from shelterwise.indicators import scaling
from shelterwise.indicators.name_index import NameIndex
from shelterwise.indicators.tree import Criterion
from shelterwise.messages import Notice


@dataclass(frozen=True)
class Preparation:
    """How indicators are prepared. An indicator's own `scaling` or `bounds` win over `scaling` here."""

    scaling: str = "minmax"
    missing_values: str = "reweight"
    cap_outliers: bool = False
    most_capped: int = 5

    def apply(
        self, leaf: Criterion, values: Floats, name_index: NameIndex, parents: pd.Index | None
    ) -> tuple[Floats, list[Notice]]:
        indicator = leaf.indicator
        assert indicator is not None
        name = f"'{leaf.label}' ({leaf.path})"
        if np.isnan(values).all():
            return values, [Notice("missing", f"{name} has no value in any district, so it counts for nothing.")]

        notices = []
        if self.missing_values == "parent_mean" and parents is not None:
            raw, values = values, scaling.fill_by_group_mean(values, parents)
            filled = np.isnan(raw) & ~np.isnan(values)
            notices += name_index.notice(
                "assumed", f"{name} has no value, so it takes its parent district's mean", filled
            )
        notices += name_index.notice(
            "missing", f"{name} has no value, so its siblings share its weight", np.isnan(values)
        )

        if indicator.bounds:
            low, high = indicator.bounds
            message = f"{name} is outside its bounds, {low:g} to {high:g}, and counts as the nearer one"
            notices += name_index.notice("capped", message, (values < low) | (values > high), values)
        elif self.cap_outliers:
            raw, values = values, scaling.cap_outliers(values, self.most_capped)
            notices += name_index.notice(
                "capped", f"{name} has outliers, which were capped", np.abs(values - raw) > 0, raw
            )
            if scaling.heavy_tail(values):
                notices.append(Notice("doubtful", f'{name} is still very skewed after capping. Try scaling = "log".'))
        if scaling.is_constant(values):
            score = "" if indicator.bounds else " and scores 0.5"
            notices.append(Notice("doubtful", f"{name} is the same everywhere, so it separates nothing{score}."))

        method = indicator.scaling or self.scaling
        if indicator.bounds and method == "percentile":
            method = "minmax"
        return read_only(scaling.scale(values, method, indicator.direction, indicator.bounds)), notices
