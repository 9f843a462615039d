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
    """The rules by which indicators are prepared. An indicator's own `scaling` or `bounds` win over `scaling` here."""

    scaling: str = "minmax"
    missing_values: str = "reweight"
    cap_outliers: bool = False
    most_capped: int = 5

    def apply(
        self, leaf: Criterion, values: Floats, name_index: NameIndex, parents: pd.Index | None
    ) -> tuple[Floats, list[Notice]]:
        """One indicator's values on 0…1, and the notices about them."""
        indicator = leaf.indicator
        assert indicator is not None
        named = leaf.named
        if np.isnan(values).all():
            return values, [Notice.of("missing", "criterion.no_values", criterion=named)]

        notices = []
        if self.missing_values == "parent_mean" and parents is not None:
            gaps = np.isnan(values)
            values = scaling.fill_by_group_mean(values, parents)
            filled = gaps & ~np.isnan(values)
            notices += name_index.notice("assumed", "criterion.filled_from_parent", filled, criterion=named)
        notices += name_index.notice("missing", "criterion.reweighted", np.isnan(values), criterion=named)

        if indicator.bounds:
            low, high = indicator.bounds
            outside = (values < low) | (values > high)
            notices += name_index.notice(
                "capped", "criterion.out_of_bounds", outside, values, criterion=named, low=low, high=high
            )
        elif self.cap_outliers:
            raw = values
            values = scaling.cap_outliers(raw, self.most_capped)
            capped = np.abs(values - raw) > 0
            notices += name_index.notice("capped", "criterion.outliers_capped", capped, raw, criterion=named)
            if scaling.heavy_tail(values):
                notices.append(Notice.of("doubtful", "criterion.still_skewed", criterion=named))
        if scaling.is_constant(values):
            code = "criterion.constant_within_bounds" if indicator.bounds else "criterion.constant"
            notices.append(Notice.of("doubtful", code, criterion=named))

        method = indicator.scaling or self.scaling
        if indicator.bounds and method == "percentile":
            method = "minmax"
        return read_only(scaling.scale(values, method, indicator.direction, indicator.bounds)), notices
