"""The median shaking at a study's sites, for any number of ruptures at once."""

from collections.abc import Sequence

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.ground_motion import (
    PERIODS,
    Prediction,
    akkar_bommer,
    akkar_bommer_covers,
    akkar_bommer_site,
    allen,
)
from shelterwise.models.hazard.measures import INTENSITY, PGA, PGV, Measure
from shelterwise.models.hazard.rupture import Distances, Ruptures
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Remark, Sites
from shelterwise.models.hazard.supply import MeasureConverter

USUAL_VS30 = 600.0  # ours: stiff soil
# Eurocode 8's S for ground types D, C, B and A. Type E cannot be told from Vs30.
_EUROCODE = {"eurocode-1": (1.35, 1.15, 1.2, 1.0), "eurocode-2": (1.8, 1.5, 1.35, 1.0)}


def eurocode_factor(vs30: Floats, spectrum: str) -> Floats:
    return np.select([vs30 < 180, vs30 < 360, vs30 <= 800, vs30 > 800], _EUROCODE[spectrum], np.nan)


def supply_of(hazard: Hazard) -> MeasureConverter:
    """The measures that the study's model gives."""
    if hazard.model == "allen":
        advice = 'For others, set model = "akkar-bommer" in [hazard].'
        return MeasureConverter(hazard, "Allen et al.'s model", [INTENSITY], advice=advice)
    advice = f"It also gives SA and SD from {PERIODS[0]:g} to {PERIODS[1]:g} s, and SAavg within those."
    return MeasureConverter(hazard, "Akkar and Bommer's model", [PGA, PGV], akkar_bommer_covers, advice)


class Medians:
    """Holds what depends on the sites alone, so that each further rupture costs little."""

    def __init__(self, hazard: Hazard, sites: Sites, measures: Sequence[Measure]) -> None:
        self.hazard = hazard
        self.places = sphere.unit_vectors(sites.longitude, sites.latitude)
        unknown = np.full(len(sites), np.nan)
        vs30 = np.where(sites.vs30 > 0, sites.vs30, unknown if hazard.vs30 is None else hazard.vs30[sites.district])
        factor = unknown if hazard.site_factor is None else hazard.site_factor[sites.district]
        self._guessed, self._unfactored = np.isnan(vs30) & np.isnan(factor), np.isnan(factor)
        vs30 = np.where(np.isnan(vs30), USUAL_VS30, vs30)
        self._soil = {each: np.where(np.isnan(factor), self._terms(each, vs30), np.log(factor)) for each in measures}

    def _terms(self, measure: Measure, vs30: Floats) -> Floats:
        """The logarithm of the amplification. Ours: the code has no factor for PGV, which keeps the model's."""
        way = self.hazard.amplification
        if way in _EUROCODE and measure != PGV:
            return np.log(eurocode_factor(vs30, way))
        return np.zeros(len(vs30)) if way == "none" or measure == INTENSITY else akkar_bommer_site(measure, vs30)

    def predict(self, ruptures: Ruptures, distances: Distances | None = None) -> dict[Measure, Prediction]:
        """At the surface, by (event, site)."""
        distances = distances or ruptures.distances(self.places)
        magnitude, rake, found = ruptures.magnitude[:, None], ruptures.rake[:, None], {}
        for measure, soil in self._soil.items():
            if measure == INTENSITY:
                rock, soil = allen(magnitude, distances.rupture), soil * self.hazard.conversion.slope
            else:
                rock = akkar_bommer(measure, magnitude, distances.surface, rake)
            found[measure] = rock._replace(mean=rock.mean + soil)
        return found

    @property
    def remarks(self) -> list[Remark]:
        hazard, remarks = self.hazard, []
        by_vs30 = hazard.amplification in _EUROCODE or (hazard.amplification == "model" and hazard.model != "allen")
        if hazard.site_factor is not None and self._unfactored.any():
            message = "There is no `site_factor`, so `amplification` applies in its place"
            remarks.append(Remark("missing", message, self._unfactored))
        if by_vs30 and self._guessed.any():
            message = f"Vs30 is unknown, and we assume stiff soil of {USUAL_VS30:g} m/s"
            everywhere = Remark("assumed", f"{message}. Soft ground shakes harder: give `vs30` in [hazard].")
            remarks.append(everywhere if self._guessed.all() else Remark("assumed", message, self._guessed))
        if hazard.model == "allen" and (by_vs30 or hazard.site_factor is not None):
            message = f"We turn soil factors into degrees of intensity by the slope of {hazard.conversion.label}."
            remarks.append(Remark("assumed", message))
        elif hazard.model == "allen" and hazard.amplification == "model":
            message = "Allen et al.'s model ignores the soil. To allow for it, set `amplification` or `site_factor`."
            remarks.append(Remark("assumed", message))
        return remarks
