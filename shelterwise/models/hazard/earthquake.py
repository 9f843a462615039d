"""An earthquake, as a source of shaking."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, is_number
from shelterwise.formatting import about
from shelterwise.messages import StudyError, quoted, suggestion
from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.ground_motion import MODELS
from shelterwise.models.hazard.medians import Medians, supply_of
from shelterwise.models.hazard.residuals import scattered_fields
from shelterwise.models.hazard.rupture import RAKES, Ruptures, style_of, typical_area, typical_width
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Fields, Remark, Sites, placing_remarks

__all__ = ["Earthquake", "Hazard"]

# Each number's lowest and highest value, and what it is.
NUMBERS = {
    "magnitude": (3, 9.5, "the moment magnitude"),
    "longitude": (-180, 360, "degrees east"),
    "latitude": (-90, 90, "degrees north"),
    "depth": (0, 700, "km under the ground"),
    "rake": (-180, 360, "degrees"),
    "strike": (0, 360, "degrees clockwise from north"),
    "dip": (1, 90, "degrees down from the horizontal"),
    "length": (0.1, 1500, "km along the strike"),
    "width": (0.1, 300, "km down the dip"),
}
KEYS = (*NUMBERS, "mechanism")
USUAL_DEPTH = 10.0  # ours, as are the dips for each style of faulting
_USUAL_DIPS = (90.0, 50.0, 40.0, 90.0)
_CRUST_KM, _FAR_KM, _TOO_FAR_KM = 35, 100, 1000


@dataclass(frozen=True, eq=False)
class Earthquake:
    """`keys` are those that were given, and make it again. `rupture` holds one event, with our defaults filled in."""

    hazard: Hazard
    keys: dict[str, Any]
    rupture: Ruptures

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], hazard: Hazard) -> "Earthquake":
        """Raises StudyError with every problem. A key that holds None is left out."""
        keys = {key: value for key, value in keys.items() if value is not None}
        if problems := list(_problems(keys)):
            raise StudyError(*problems)
        keys = {key: keys[key] if key == "mechanism" else float(keys[key]) for key in KEYS if key in keys}
        magnitude, rake = keys["magnitude"], keys.get("rake", RAKES.get(keys.get("mechanism", ""), np.nan))
        plane = {}
        if "strike" in keys:
            area = typical_area(magnitude, rake)
            width = keys.get("width", area / keys["length"] if "length" in keys else typical_width(magnitude, rake))
            width = min(width, NUMBERS["width"][1])
            plane = {"strike": keys["strike"], "dip": keys.get("dip", _USUAL_DIPS[int(style_of(rake))]), "width": width}
            plane["length"] = keys.get("length", min(area / width, NUMBERS["length"][1]))
        place = (keys["longitude"] - 360 * (keys["longitude"] > 180), keys["latitude"], keys.get("depth", USUAL_DEPTH))
        return cls(hazard, keys, Ruptures.of(magnitude, *place, rake, **plane))

    @property
    def magnitude(self) -> float:
        return self.keys["magnitude"]

    @property
    def epicentre(self) -> tuple[float, float]:
        """Longitude and latitude: of the point, or of the plane's centre."""
        return float(self.rupture.longitude[0]), float(self.rupture.latitude[0])

    @property
    def outline(self) -> Floats | None:
        """The ground above the plane, as a closed ring of (longitude, latitude) from its top edge. None for a point."""
        return self.rupture.outline() if "strike" in self.keys else None

    @property
    def title(self) -> str:
        return f"magnitude {round(self.magnitude, 2)} at {sphere.place_name(*self.epicentre)}"

    @property
    def description(self) -> str:
        *_, depth, rake, strike, dip, length, width = (values[0] for values in self.rupture)
        shape = f"a point {depth:.3g} km deep"
        if "strike" in self.keys:
            shape = f"a plane of {length:.4g} by {width:.3g} km, centred {depth:.3g} km deep"
            shape += f", strike {strike:g}, dip {dip:g}"
        style = "" if np.isnan(rake) else f", {list(RAKES)[int(style_of(rake))]} faulting"
        return f"an earthquake of {self.title} ({shape}{style}), by {self.hazard.description}"

    def offers(self, measure: str) -> bool:
        return supply_of(self.hazard).offers(measure)

    def fields(self, sites: Sites, measures: Sequence[str], count: int, seed: int) -> Fields:
        plan, remarks = supply_of(self.hazard).plan(measures), placing_remarks(sites, "An earthquake")
        medians = Medians(self.hazard, sites, plan.needs)
        distances = self.rupture.distances(medians.places)
        remarks += self._distance_remarks(medians.places, distances.surface[0])
        remarks += [*self._range_remarks(), *self._assumptions(), *medians.remarks]
        return scattered_fields(
            medians.predict(self.rupture, distances), plan, self.hazard, sites, count, seed, remarks
        )

    def _distance_remarks(self, places: Floats, km: Floats) -> Iterator[Remark]:
        nearest, model = float(np.nanmin(km)), MODELS[self.hazard.model]
        if nearest > _FAR_KM:
            message = (
                f"The earthquake of {self.title} is {about(nearest)} km from the nearest building. The buildings are "
                f"around {sphere.place_name(*sphere.centre_of(places))}. "
                + (sphere.likely_slip(places, *self.epicentre) or "Check `longitude` and `latitude`.")
            )
            if nearest > _TOO_FAR_KM:
                raise StudyError(message)
            yield Remark("doubtful", message)
        if (beyond := km > model.distance).any():
            message = f"{model.label} holds to {model.distance:g} km from the rupture, and is extrapolated beyond"
            yield Remark("assumed", message, beyond)

    def _range_remarks(self) -> Iterator[Remark]:
        model, depth = MODELS[self.hazard.model], self.rupture.depth[0]
        low, high = model.magnitudes
        if not low <= self.magnitude <= high:
            message = f"{model.label} holds for magnitudes {low} to {high}, and is extrapolated to {self.magnitude:g}."
            if self.magnitude > high and self.hazard.model == "akkar-bommer":
                message += " Where its shaking would fall as the magnitude rises, we hold it level. It may be too low."
            yield Remark("doubtful", message)
        if depth > _CRUST_KM:
            ignored = " It takes no account of depth." if self.hazard.model == "akkar-bommer" else ""
            message = f"{model.label} is for shallow earthquakes, and this one is {depth:.3g} km deep.{ignored}"
            yield Remark("doubtful", f"{message} Prefer a ShakeMap.")

    def _assumptions(self) -> Iterator[Remark]:
        keys, rupture, by_depth = self.keys, self.rupture, self.hazard.model == "allen"
        if "strike" not in keys:
            message = "The earthquake is taken as a point, so the shaking near its fault is too low."
            yield Remark("doubtful" if self.magnitude >= 6 else "assumed", f"{message} For a plane, give `strike`.")
        elif sized := [key for key in ("length", "width") if key not in keys]:
            message = f"We take the plane's {' and '.join(sized)} from the magnitude, by Wells and Coppersmith (1994)."
            yield Remark("assumed", message)
        if "strike" in keys and "dip" not in keys:
            yield Remark("assumed", f"No `dip` is given, so we assume {rupture.dip[0]:g} degrees.")
        if "depth" not in keys and by_depth:
            yield Remark("assumed", f"No `depth` is given, so we assume {rupture.depth[0]:.3g} km.")
        if rupture.depth[0] > keys.get("depth", np.inf):
            message = f"The plane would stick out of the ground, so we lower its centre to {rupture.depth[0]:.3g} km."
            yield Remark("assumed", message)
        if np.isnan(rupture.rake[0]) and not by_depth:
            yield Remark("assumed", "No `mechanism` or `rake` is given, so we assume the shaking of a strike-slip.")
        if by_depth and self.hazard.scatter != "none":
            message = "We split Allen et al.'s scatter between and within events as Akkar and Bommer's is for PGA."
            yield Remark("assumed", message)


def _problems(keys: Mapping[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        if key not in KEYS:
            yield f"The earthquake has the unknown key '{key}'. {suggestion(key, KEYS)}"
        elif key == "mechanism":
            if not isinstance(value, str) or value not in RAKES:
                yield f"`mechanism` cannot be {value!r}. {suggestion(value, list(RAKES))}"
        elif not is_number(value):
            yield f"`{key}` cannot be {value!r}. Give a number, without quotes: {NUMBERS[key][2]}."
        elif not NUMBERS[key][0] <= value <= NUMBERS[key][1]:
            low, high, meaning = NUMBERS[key]
            yield f"`{key}` cannot be {value:g}. Give {meaning}, from {low:g} to {high:g}.{_hint(key, value)}"
    for key in ("magnitude", "longitude", "latitude"):
        if key not in keys:
            yield f"The earthquake needs `{key}`: {NUMBERS[key][2]}."
    if "rake" in keys and "mechanism" in keys:
        yield "`rake` and `mechanism` say the same thing. Give one of them."
    if "strike" not in keys and (stray := [key for key in ("dip", "length", "width") if key in keys]):
        yield f"{quoted(stray)} describes a plane, which needs a `strike` too. Add it, or leave the earthquake a point."


def _hint(key: str, value: float) -> str:
    if key == "latitude" and abs(value) <= 180:
        return " Longitude and latitude may be swapped."
    if key in ("longitude", "latitude") and abs(value) > 1000:
        return " It looks like metres on a projected map."
    return " It looks like metres." if key in ("depth", "length", "width") and value >= 1000 else ""
