"""Fields of ground motion that another program has drawn, on sites of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.formatting import about
from shelterwise.messages import StudyError
from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.measures import Measure
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Fields, Remark, Sites, placing_remarks
from shelterwise.models.hazard.supply import MeasureConverter

DISTANCE = 15.0  # km: OpenQuake's asset_hazard_distance


@dataclass(frozen=True, eq=False)
class GivenFields:
    """`values` run over (field, mesh site). A building takes the nearest mesh site within `distance` km.

    With none so near, its shaking is unknown, unless the study says that such buildings are `unshaken_beyond`.
    """

    hazard: Hazard
    source: str
    description: str
    longitude: Floats
    latitude: Floats
    values: Mapping[Measure, Floats]
    weights: Floats | None = None
    distance: float = DISTANCE
    unshaken_beyond: bool = False
    remarks: Sequence[Remark] = ()

    @property
    def _supply(self) -> MeasureConverter:
        return MeasureConverter(self.hazard, self.source, list(self.values))

    def offers(self, measure: str) -> bool:
        return self._supply.offers(measure)

    def fields(self, sites: Sites, measures: Sequence[str], count: int, seed: int) -> Fields:
        plan, remarks = self._supply.plan(measures), placing_remarks(sites, "A file of ground-motion fields")
        nearest = self._nearest(sites)
        used, column = np.unique(nearest, return_inverse=True)
        if (beyond := sites.placed & (nearest < 0)).any():
            far = f"Some buildings are over {self.distance:g} km from every site of {self.source}"
            advice = 'If its run left them out as too far to be harmed, set beyond = "unshaken"'
            kept = Remark("assumed", f"{far}, and are taken as unshaken", beyond)
            remarks.append(kept if self.unshaken_beyond else Remark("missing", f"{far}. {advice}", beyond))

        def draw(start: int, stop: int) -> dict[str, Floats]:
            motion = {each: self.values[each][start:stop].take(used, axis=1) * (used >= 0) for each in plan.needs}
            return {name: values.take(column, axis=1) for name, values in plan.make(motion).items()}

        known = sites.placed if self.unshaken_beyond else nearest >= 0
        count = len(next(iter(self.values.values())))
        return Fields(count, draw, known, self.weights, [*self.remarks, *remarks, *plan.remarks], alike=column)

    def _nearest(self, sites: Sites) -> Ints:
        """Each site's place in the mesh, or −1."""
        from scipy.spatial import KDTree

        placed, mesh = sites.placed, sphere.unit_vectors(self.longitude, self.latitude)
        places = sphere.unit_vectors(sites.longitude[placed], sites.latitude[placed])
        chord, found = KDTree(mesh.T).query(places.T)
        km = sphere.arc(chord)
        if km.min() > self.distance:
            middle = sphere.centre_of(mesh)
            raise StudyError(
                f"No building is within {self.distance:g} km of a site of {self.source}: the nearest is "
                f"{about(km.min())} km away. Its sites are around {sphere.place_name(*middle)}, and the buildings "
                f"around {sphere.place_name(*sphere.centre_of(places))}. "
                + (sphere.likely_slip(places, *middle) or "Give the fields of this place, or raise `distance`.")
            )
        nearest = np.full(len(sites), -1)
        nearest[placed] = np.where(km <= self.distance, found, -1)
        return nearest
