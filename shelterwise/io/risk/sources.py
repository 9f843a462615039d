"""A study's `[risk]`, with its seismic sources: written out one by one, or as the rows of a file."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from shelterwise.arrays import is_number
from shelterwise.formatting import about
from shelterwise.io import spec
from shelterwise.io.findings import Findings
from shelterwise.io.joins.linking import Reader
from shelterwise.io.lifelines.facilities import READING, Records, read_records
from shelterwise.messages import Notice, StudyError, counted, quoted, suggestion
from shelterwise.models.damage.buildings import Buildings
from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.earthquake import NUMBERS, USUAL_DEPTH
from shelterwise.models.hazard.rupture import RAKES
from shelterwise.models.risk.sources import rate_from_a
from shelterwise.models.risk.seismicity import Seismicity
from shelterwise.models.risk.sources import Area, Fault, SeismicSource
from shelterwise.models.study import Source

MOST_SOURCES = 5000
_FAR_KM, _TOO_FAR_KM, _THINNEST = 300, 1000, 1e-3
_LIMITS = {
    "rate": (1e-9, 1000, "earthquakes a year"),
    "return_period": (0.001, 1e9, "years"),
    "a": (-10, 12, "log10 of the yearly number above magnitude 0"),
    "b": (0, 2, "the Gutenberg–Richter slope, which is near 1"),
    **dict.fromkeys(("magnitude", "min_magnitude", "max_magnitude"), NUMBERS["magnitude"]),
    **{key: NUMBERS[key] for key in ("longitude", "latitude", "depth", "rake", "dip")},
    **dict.fromkeys(("top", "bottom"), NUMBERS["depth"]),
}
_RATES, _OF_FAULTS = ("rate", "return_period", "a"), ("dip", "top", "bottom")


def _places(least: int) -> spec.Kind:
    def is_place(place: Any) -> bool:
        return isinstance(place, list | tuple) and len(place) == 2 and all(map(is_number, place))

    return spec.Kind(
        lambda value: isinstance(value, list | tuple) and len(value) >= least and all(map(is_place, value)),
        f"Give at least {least} places, as [[longitude, latitude], …].",
    )


RISK = {"sources": spec.SECTION, "time": spec.SIMULATED["time"], "casualty_model": spec.SCENARIO["casualty_model"]}
WRITTEN = dict.fromkeys(_LIMITS, spec.NUMBER) | {"mechanism": spec.TEXT, "area": _places(3), "trace": _places(2)}
_NUMBER_OR_COLUMN = spec.Kind(lambda value: is_number(value) or isinstance(value, str), "Give a number or a column.")
IN_A_FILE = READING | dict.fromkeys(_LIMITS, _NUMBER_OR_COLUMN) | dict.fromkeys(("mechanism", "id", "name"), spec.TEXT)


def read_seismicity(section: Any, buildings: Buildings | None, read: Reader, findings: Findings) -> Seismicity:
    keys = spec.checked(section, RISK, "[risk]", findings)
    if not keys.get("sources"):
        raise StudyError("[risk] needs seismic sources. Add a [risk.sources.NAME] for each.")
    sources, before = [], len(findings.problems)
    for name, own in keys["sources"].items():
        where = f"[risk.sources.{name}]"
        with findings.attempt():
            has_file = isinstance(own, Mapping) and "file" in own
            usable = spec.checked(own, IN_A_FILE if has_file else WRITTEN, where, findings)
            if len(usable) < len(own):
                continue
            with findings.attempt(where):
                for label, values, shape in _rows(name, usable, read, findings) if has_file else [(name, usable, None)]:
                    with findings.attempt(f"{where}, '{label}' in {own['file']}" if has_file else where):
                        sources.append(_source(label, values, _drawn(values) if shape is None else shape))
    if len(findings.problems) > before or buildings is None:
        raise StudyError  # the cause is already listed
    _check_distances(sources, buildings, findings)
    return Seismicity(tuple(sources), keys.get("time"), keys.get("casualty_model"))


def _rows(section: str, keys: Mapping[str, Any], read: Reader, findings: Findings) -> Iterator[tuple[str, Any, Any]]:
    """Each row's name, its keys without the blank ones, and its shape."""
    numbers = {key: value for key, value in keys.items() if key in _LIMITS}
    records = read_records(keys, read, findings, [value for value in numbers.values() if isinstance(value, str)])
    table = records.table
    if len(table) > MOST_SOURCES:
        raise StudyError(
            f"{table.name} has {len(table):,} sources, and the limit is {MOST_SOURCES:,}. Keep the nearest."
        )
    description = f"{table.form}, {counted(len(table), 'count.row')}"
    findings.sources.append(Source(f"risk.sources.{section}", table.name, description, table.sha256, "a source each"))
    columns: dict[str, Any] = {key: records.numbers(value, "any").numbers for key, value in numbers.items()}
    for at, name in enumerate(records.name_index.names):
        values = {key: float(column[at]) for key, column in columns.items() if not np.isnan(column[at])}
        style = _mechanism(keys.get("mechanism", ""), records, at)
        label = name if {"id", "name"} & keys.keys() else f"{section} {name}"
        yield label, values | style, None if table.shapes is None else table.shapes[at]


def _mechanism(given: str, records: Records, row: int) -> dict[str, str]:
    text = given if not given or given in RAKES else records.table.texts(given)[row]
    return {"mechanism": "-".join(text.casefold().replace("_", " ").split())} if text else {}


def _drawn(keys: Mapping[str, Any]) -> Any:
    given = [key for key in ("area", "trace", "longitude") if key in keys]
    if len(given) != 1 or ("longitude" in keys) != ("latitude" in keys):
        raise StudyError("It needs one place: an `area`, a fault's `trace`, or a `longitude` and a `latitude`.")
    if "longitude" in keys:
        return shapely.Point(keys["longitude"], keys["latitude"])
    return shapely.Polygon(keys["area"]) if "area" in keys else shapely.LineString(keys["trace"])


def _source(name: str, keys: Mapping[str, Any], shape: Any) -> SeismicSource:
    if problems := list(_problems(keys)):
        raise StudyError(*problems)
    low, high = (float(keys.get(key, keys.get("magnitude"))) for key in ("min_magnitude", "max_magnitude"))
    b = float(keys.get("b", 0))
    rate = rate_from_a(keys["a"], b, low, high) if "a" in keys else keys.get("rate") or 1 / keys["return_period"]
    if not _LIMITS["rate"][0] <= rate <= _LIMITS["rate"][1]:
        raise StudyError(f"`a` and `b` give {rate:g} earthquakes a year. For the number itself, write `rate`.")
    rake = float(keys.get("rake", RAKES.get(keys.get("mechanism", ""), np.nan)))
    return SeismicSource(name, float(rate), b, low, high, rake, _geometry(keys, shape))


def _problems(keys: Mapping[str, Any]) -> Iterator[str]:
    for key, (low, high, meaning) in _LIMITS.items():
        if key in keys and not low <= keys[key] <= high:
            hint = " It looks like β, which is 2.303 times b." if key == "b" and high < keys[key] < 4 else ""
            yield f"`{key}` cannot be {keys[key]:g}. Give {meaning}, from {low:g} to {high:g}.{hint}"
    if sum(key in keys for key in _RATES) != 1:
        yield "It needs one of `rate`, `return_period` and `a`, to say how often it has an earthquake."
    law = ("b", "min_magnitude", "max_magnitude")
    if "magnitude" in keys:
        if stray := [key for key in ("a", *law) if key in keys]:
            yield f"{quoted(stray)} has no effect beside one `magnitude`. Keep one or the other."
    elif lacking := [key for key in law if key not in keys]:
        yield f"It needs {quoted(lacking)}, or else one `magnitude`."
    elif keys["min_magnitude"] >= keys["max_magnitude"]:
        yield "`min_magnitude` must be under `max_magnitude`. If they are equal, write `magnitude`."
    if "rake" in keys and "mechanism" in keys:
        yield "`rake` and `mechanism` say the same thing. Give one of them."
    if keys.get("mechanism", "normal") not in RAKES:
        yield f"`mechanism` cannot be {keys['mechanism']!r}. {suggestion(keys['mechanism'], list(RAKES))}"


def _geometry(keys: Mapping[str, Any], shape: Any) -> Area | Fault:
    longitude, latitude = shapely.get_coordinates(shape).T
    if not len(longitude) or np.abs(latitude).max() > 90 or np.abs(longitude).max() > 360:
        raise StudyError("Its places must be [longitude, latitude], in degrees.")
    if shapely.get_dimensions(shape) == 1:
        return _fault(
            keys, shapely.line_merge(shape, directed=True) if shapely.get_num_geometries(shape) > 1 else shape
        )
    if stray := [key for key in _OF_FAULTS if key in keys]:
        raise StudyError(
            f"{quoted(stray)} describes a fault, which needs a line for its `trace`. An area takes `depth`."
        )
    if np.ptp(longitude) > 180:
        shape = shapely.transform(shape, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))
    if len(longitude) > 1 and not (shapely.is_valid(shape) and shape.area > _THINNEST * shape.envelope.area):
        raise StudyError("Its outline crosses itself, or has next to no area. List the corners in order around it.")
    return Area(shape, float(keys.get("depth", USUAL_DEPTH)))


def _fault(keys: Mapping[str, Any], trace: Any) -> Fault:
    if lacking := [key for key in ("dip", "bottom") if key not in keys]:
        raise StudyError(f"A fault needs {quoted(lacking)}: its dip in degrees, and the km down to which it breaks.")
    if "depth" in keys:
        raise StudyError("`depth` has no effect on a fault, which breaks between `top` and `bottom`. Remove it.")
    if shapely.get_num_geometries(trace) > 1:
        raise StudyError("Its trace is in several pieces. Make each a source, with its own rate.")
    fault = Fault(shapely.remove_repeated_points(trace), *(float(keys.get(key, 0)) for key in _OF_FAULTS))
    if fault.width <= 0 or fault.length < 0.1 or shapely.is_closed(trace):
        raise StudyError("A fault needs a trace with two ends, and a `bottom` that is deeper than its `top`.")
    return fault


def _check_distances(sources: list[SeismicSource], buildings: Buildings, findings: Findings) -> None:
    sites = buildings.sites
    if not sites.placed.any():
        return
    places = sphere.unit_vectors(sites.longitude[sites.placed], sites.latitude[sites.placed])
    centre = sphere.centre_of(places)
    reach, far = float(np.hypot(*sphere.offsets(places, *centre)).max()), {}
    for source in sources:
        shape = shapely.segmentize(source.geometry.shape, 0.1)
        corners = shapely.get_coordinates(shape)
        km = sphere.nearest_km(sphere.unit_vectors(*corners.T), *centre) - reach
        if km > _FAR_KM and not shapely.contains_xy(shape, [centre[0], centre[0] % 360], centre[1]).any():
            far[source.name] = km, sphere.likely_slip(places, corners[:, 0].mean(), corners[:, 1].mean(), _FAR_KM)
    slip = next((slip for _, slip in far.values() if slip), "")
    if len(far) == len(sources) and (slip or min(km for km, _ in far.values()) > _TOO_FAR_KM):
        nearest, advice = about(min(km for km, _ in far.values())), slip or "Places are [longitude, latitude]."
        raise StudyError(f"[risk]: the nearest source is {nearest} km from the buildings. {advice}")
    if far:
        message = f"These sources are over {_FAR_KM} km from the buildings, and use up events: {quoted(far)}. {slip}"
        findings.note(Notice("doubtful", message.strip()))
