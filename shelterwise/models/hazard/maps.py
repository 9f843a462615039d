"""Shaking that is given as a map of medians: by district, or on a ShakeMap's grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Mask
from shelterwise.messages import StudyError, listing
from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.ground_motion import Prediction
from shelterwise.models.hazard.measures import INTENSITY, PGA, Measure
from shelterwise.models.hazard.residuals import scattered_fields
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Fields, Remark, Sites, placing_remarks
from shelterwise.models.hazard.supply import MeasureConverter


class Grid(NamedTuple):
    """Values by (row from the south, column from the west). `east` passes 180 if the grid does."""

    west: float
    south: float
    east: float
    north: float
    values: Floats

    def _position(self, sites: Sites) -> tuple[Floats, Floats, Mask]:
        """From 0 to 1 up and across the grid, and whether that is on it."""
        up = (sites.latitude - self.south) / (self.north - self.south)
        across = 0.5 + ((sites.longitude - (self.west + self.east) / 2 + 180) % 360 - 180) / (self.east - self.west)
        return up, across, np.maximum(np.abs(up - 0.5), np.abs(across - 0.5)) <= 0.5 + 1e-9

    def holds(self, sites: Sites) -> Mask:
        return self._position(sites)[2]

    def at(self, sites: Sites) -> Floats:
        """Bilinear between the four nodes around each site, and NaN outside the grid."""
        up, across, inside = self._position(sites)
        rows, columns = self.values.shape
        y, x = np.clip(up[inside], 0, 1) * (rows - 1), np.clip(across[inside], 0, 1) * (columns - 1)
        row, column = np.minimum(y.astype(int), rows - 2), np.minimum(x.astype(int), columns - 2)
        y, x = y - row, x - column
        below, above = (self.values[at, column] * (1 - x) + self.values[at, column + 1] * x for at in (row, row + 1))
        found = np.full(len(sites), np.nan)
        found[inside] = below * (1 - y) + above * y
        return found


Layer = Grid | Floats  # an array runs over the districts


def _at(layer: Layer, sites: Sites) -> Floats:
    return layer.at(sites) if isinstance(layer, Grid) else layer[sites.district]


@dataclass(frozen=True, eq=False)
class ShakingMap:
    """The shaking at the surface. `deviations` are of the natural logarithm, or in degrees of intensity.

    `source` names it in a message, and `origin` says in full where it comes from.
    """

    hazard: Hazard
    source: str
    origin: str
    medians: Mapping[Measure, Layer]
    deviations: Mapping[Measure, Layer] = field(default_factory=dict)
    remarks: Sequence[Remark] = ()
    magnitude: float = np.nan

    @property
    def _is_random(self) -> bool:
        return bool(self.deviations) and self.hazard.varies_within

    @property
    def _supply(self) -> MeasureConverter:
        return MeasureConverter(self.hazard, self.source, list(self.medians))

    @property
    def description(self) -> str:
        return self.origin + (f", with its scatter{self.hazard.scatter_details}" if self._is_random else "")

    def offers(self, measure: str) -> bool:
        return self._supply.offers(measure)

    def fields(self, sites: Sites, measures: Sequence[str], count: int, seed: int) -> Fields:
        plan, remarks = self._supply.plan(measures), [*self.remarks, *self._coverage(sites)]
        predictions = {}
        for measure in plan.needs:
            median = self._median(measure, sites, remarks)
            with np.errstate(divide="ignore"):  # no shaking stays none
                mean = median if measure == INTENSITY else np.log(median)
            predictions[measure] = Prediction(mean, 0.0, self._deviation(measure, sites))
        if self._is_random:
            message = "We treat all of the given scatter as varying from place to place, and none as common to all."
            remarks.append(Remark("assumed", message))
            if borrowing := [measure for measure in plan.needs if measure not in self.deviations]:
                message = f"No scatter is given for {listing(borrowing)}, so we take it from that of {self._lender}."
                remarks.append(Remark("assumed", message))
        return scattered_fields(predictions, plan, self.hazard, sites, count, seed, remarks)

    def _median(self, measure: Measure, sites: Sites, remarks: list[Remark]) -> Floats:
        """PGA and intensity fill each other's gaps."""
        median, conversion = _at(self.medians[measure], sites), self.hazard.conversion
        other = {PGA: INTENSITY, INTENSITY: PGA}.get(measure)
        if other is None or other not in self.medians or not np.isnan(median).any():
            return median
        converted = (conversion.pga if measure == PGA else conversion.intensity)(_at(self.medians[other], sites))
        if (filled := np.isnan(median) & ~np.isnan(converted)).any():
            message = f"No {measure} is given, so it is converted from {other} by {conversion.label}"
            remarks.append(Remark("assumed", message, filled))
        return np.where(filled, converted, median)

    @property
    def _lender(self) -> Measure:
        return PGA if PGA in self.deviations else next(iter(self.deviations))

    def _deviation(self, measure: Measure, sites: Sites) -> Floats | float:
        if not self._is_random:
            return 0.0
        lender = measure if measure in self.deviations else self._lender
        to_degrees = (measure == INTENSITY) - (lender == INTENSITY)
        return _at(self.deviations[lender], sites) * self.hazard.conversion.slope**to_degrees

    def _coverage(self, sites: Sites) -> list[Remark]:
        grid = next(iter(self.medians.values()))
        if not isinstance(grid, Grid):
            return []
        remarks, inside = placing_remarks(sites, "A ShakeMap"), grid.holds(sites)
        if not inside.any():
            places = sphere.unit_vectors(sites.longitude, sites.latitude)
            middle = (grid.west + grid.east) / 2, (grid.south + grid.north) / 2
            slip = sphere.likely_slip(places, *middle)
            raise StudyError(
                f"No building is on {self.source}, which runs from {sphere.place_name(grid.west, grid.south)} to "
                f"{sphere.place_name(grid.east, grid.north)}. The buildings are around "
                f"{sphere.place_name(*sphere.centre_of(places))}. {slip or 'Is it the map of another earthquake?'}"
            )
        if (outside := sites.placed & ~inside).any():
            remarks.append(Remark("missing", f"Some buildings lie outside {self.source}", outside))
        return remarks
