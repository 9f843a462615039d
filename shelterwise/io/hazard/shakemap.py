"""A ShakeMap's grid.xml and uncertainty.xml, of versions 3 and 4."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.io import limits
from shelterwise.io.findings import Findings
from shelterwise.io.hazard.ground import GROUND_KEYS
from shelterwise.io.hazard.packed import unpacked
from shelterwise.io.hazard.units import check_unit
from shelterwise.io.joins.linking import Reader, read_whole
from shelterwise.io.tables.encodings import decode
from shelterwise.io.tables.offline import refuse_entities
from shelterwise.messages import StudyError, listing, quoted
from shelterwise.models.hazard.intensity import DEGREES
from shelterwise.models.hazard.maps import Grid, ShakingMap
from shelterwise.models.hazard.measures import INTENSITY, Measure, parse_measure, unit_name, units_of
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Remark
from shelterwise.models.study import Source

_SPECTRAL = re.compile(r"PSA(\d+)P?(\d)")  # PSA03, or PSA0P3
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_LARGEST_DEVIATION = 3


class _File(NamedTuple):
    name: str
    about: dict[str, str]
    medians: dict[Measure, Grid]
    deviations: dict[Measure, Grid]


def read_shakemap(title: str, keys: Mapping[str, Any], read: Reader, hazard: Hazard, findings: Findings) -> ShakingMap:
    files = _read(title, keys["shakemap"], read, findings)
    maps = [file for file in files if file.medians]
    if not maps:
        raise StudyError(
            f"{keys['shakemap']} holds only uncertainty. Give it as `uncertainty`, and grid.xml as `shakemap`."
        )
    if len(maps) > 1:
        raise StudyError(f"There are several maps: {listing(file.name for file in maps)}. Unzip the one to use.")
    main, deviations = maps[0], dict(maps[0].deviations)
    others = [file for file in files if not file.medians]
    if "uncertainty" in keys:
        others = [file for file in _read(title, keys["uncertainty"], read, findings) if file.deviations]
        if not others:
            raise StudyError(
                f"{keys['uncertainty']} has no deviations, such as STDPGA. Give the map's uncertainty.xml."
            )
    for other in others:
        _check_pair(main, other)
        deviations |= other.deviations
    advice = f"{main.name} comes with no uncertainty. Give its uncertainty.xml as `uncertainty`, or a `sigma`."
    remarks = () if deviations else (Remark("missing", advice),)
    source = f"the ShakeMap {main.name}"
    return ShakingMap(hazard, source, _origin(main), main.medians, deviations, remarks, _magnitude(main))


def _magnitude(file: _File) -> float:
    """Unknown unless it is one that a study could give: some maps hold a 0 for none."""
    try:
        magnitude = float(file.about.get("magnitude", ""))
    except ValueError:
        return np.nan
    return magnitude if GROUND_KEYS["magnitude"].accepts(magnitude) else np.nan


def _origin(file: _File) -> str:
    about = file.about
    facts = {"magnitude {}": "magnitude", "{}": "event_description", "event {}": "event_id"}
    facts |= {"at {}": "event_timestamp", "version {}": "shakemap_version"}
    told = [form.format(about[key].strip()[:100]) for form, key in facts.items() if about.get(key, "").strip()]
    if about.get("shakemap_event_type", "").upper() == "SCENARIO":
        told.append("a scenario, and no real earthquake")
    return f"the ShakeMap {file.name}" + (f" ({', '.join(told)})" if told else "")


def _check_pair(main: _File, other: _File) -> None:
    for key, what in (("event_id", "event"), ("shakemap_version", "version")):
        ours, theirs = main.about.get(key), other.about.get(key)
        if ours and theirs and ours != theirs:
            raise StudyError(
                f"{other.name} is of {what} '{theirs}', and {main.name} of '{ours}'. Download the two together."
            )


def _read(title: str, name: str, read: Reader, findings: Findings) -> list[_File]:
    whole = read_whole(name, read)
    if not whole.content:
        raise StudyError(f"{name} is empty, or is a table and no file. Give the ShakeMap's grid.xml.")
    members = unpacked(whole.name, whole.content, ".xml")
    if len(members) != 1:  # a whole product has stations and more besides
        members = {member: content for member, content in members.items() if b"shakemap_grid" in content[:4096]}
    if not members:
        raise StudyError(
            f"{whole.name} holds no ShakeMap grid. Download grid.xml: shapefiles and rasters are not read."
        )
    files = [_parse(member, content) for member, content in members.items()]
    held = [*(str(each) for file in files for each in file.medians)]
    held += [f"the deviation of {each}" for file in files for each in file.deviations]
    rows, columns = next(iter((files[0].medians or files[0].deviations).values())).values.shape
    description = f"ShakeMap grid, {columns:,} by {rows:,} nodes, with {listing(held)}"
    findings.sources.append(Source(title, whole.name, description, whole.sha256, "interpolated to the buildings"))
    return files


def _root(name: str, content: bytes) -> ElementTree.Element:
    refuse_entities(name, content)
    advice = "Give the ShakeMap's grid.xml."
    if not content[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        raise StudyError(f"{name} is not XML. {advice}")
    try:  # as text, since an editor may have changed the encoding and not the declaration
        root = ElementTree.fromstring(_DECLARATION.sub("", decode(content, name)[0]).rstrip("\x1a"))
    except ElementTree.ParseError as error:
        raise StudyError(f"{name} is not valid XML ({error}). It may be cut short: download it again.") from error
    if (kind := root.tag.rpartition("}")[2]) != "shakemap_grid":
        raise StudyError(f"{name} holds <{kind}>, and no ShakeMap grid. {advice}")
    return root


def _parse(name: str, content: bytes) -> _File:
    root = _root(name, content)
    event = root.find("{*}event")
    file = _File(name, (event.attrib if event is not None else {}) | root.attrib, {}, {})
    bounds, shape = _layout(name, root)
    fields = _fields(name, root)
    data = _data(name, root.findtext("{*}grid_data") or "", shape, len(fields))
    columns = dict(zip(fields, data.T, strict=True))
    node = _nodes(name, columns["LON"], columns["LAT"], bounds, shape)
    for field, unit in fields.items():
        spectral = _SPECTRAL.fullmatch(plain := field.removeprefix("STD"))
        measure = parse_measure(f"SA({spectral[1]}.{spectral[2]})" if spectral else plain)
        if measure is None or measure.lacks_period:
            continue
        values = np.empty(len(node))
        values[node] = np.where(np.isfinite(columns[field]) & (columns[field] >= 0), columns[field], np.nan)
        if plain == field and not np.isnan(values).all():
            file.medians[measure] = Grid(*bounds, _in_our_unit(name, field, measure, values, unit).reshape(shape))
        elif plain != field and (values > 0).any():
            # Whatever their header says: version 3 labels the deviation of ln PGA as 'pctg'.
            if (largest := np.nanmax(values)) > _LARGEST_DEVIATION:
                raise StudyError(f"{name}: {field} reaches {largest:g}, which is no deviation of a natural logarithm.")
            file.deviations[measure] = Grid(*bounds, np.where(np.isnan(values), largest, values).reshape(shape))
    if not file.medians and not file.deviations:
        raise StudyError(f"{name} has no values of MMI, PGA, PGV or PSA. Its fields are {quoted(fields)}.")
    return file


def _layout(name: str, root: ElementTree.Element) -> tuple[tuple[float, float, float, float], tuple[int, int]]:
    """The bounds, and the rows and columns. The nominal spacing is rounded, and so is not used."""
    found = root.find("{*}grid_specification")
    given = {} if found is None else found.attrib
    try:
        west, south, east, north = (float(given[key]) for key in ("lon_min", "lat_min", "lon_max", "lat_max"))
        rows, columns = int(given["nlat"]), int(given["nlon"])
    except (KeyError, ValueError) as error:
        raise StudyError(f"{name} has no usable grid_specification ({error}). Download it again.") from error
    east += 360 * (east < west)
    if not (-90 <= south < north <= 90 and 0 < east - west <= 360 and min(rows, columns) > 1):
        raise StudyError(f"{name} has a grid_specification that spans no area. Download it again.")
    if rows * columns > limits.ROWS:
        raise StudyError(f"{name} has {rows * columns:,} nodes, and the limit is {limits.ROWS:,}. Use a coarser grid.")
    return (west, south, east, north), (rows, columns)


def _fields(name: str, root: ElementTree.Element) -> dict[str, str]:
    """Each column's name and unit, in the data's order."""
    listed = root.findall("{*}grid_field")
    by_index = {field.get("index", "").strip(): field for field in listed}
    ordered = [by_index[str(at)] for at in range(1, len(listed) + 1) if str(at) in by_index]
    fields = {field.get("name", "").strip().upper(): field.get("units", "") for field in ordered}
    if len(fields) < len(listed) or not {"LON", "LAT"} <= set(fields):
        raise StudyError(f"{name} needs a grid_field for each column, numbered from 1, with LON and LAT among them.")
    return fields


def _data(name: str, text: str, shape: tuple[int, int], width: int) -> Floats:
    lines = text.strip().splitlines()
    try:
        values = np.loadtxt(lines, ndmin=2, comments=None) if lines else np.empty((0, width))
    except ValueError as error:
        cause = str(error).partition(";")[0].rstrip(".")
        raise StudyError(f"{name} has grid_data that cannot be read ({cause}). Download it again.") from error
    if values.size != shape[0] * shape[1] * width:
        raise StudyError(
            f"{name} declares {shape[1]:,} by {shape[0]:,} nodes with {width} values each, and has "
            f"{len(values):,} rows of {values.shape[1]}. It is cut short or was edited: download it again."
        )
    return values.reshape(-1, width)


def _nodes(name: str, longitude: Floats, latitude: Floats, bounds: tuple[float, ...], shape: tuple[int, int]) -> Ints:
    """Each row's place in the flattened grid, by its own coordinates."""
    (west, south, east, north), (rows, columns) = bounds, shape
    with np.errstate(invalid="ignore"):
        eastward = (longitude - (west + east) / 2 + 180) % 360 - 180 + (east - west) / 2
    column = np.round(eastward / (east - west) * (columns - 1))
    row = np.round((latitude - south) / (north - south) * (rows - 1))
    if ((column >= 0) & (column < columns) & (row >= 0) & (row < rows)).all():
        node = (row * columns + column).astype(np.intp)
        if np.bincount(node).max() == 1:
            return node
    raise StudyError(f"The LON and LAT of {name} do not lie on the grid that it declares. Download it again.")


def _in_our_unit(name: str, field: str, measure: Measure, values: Floats, stated: str) -> Floats:
    if measure == INTENSITY:
        if np.nanmax(values) > DEGREES[1]:
            raise StudyError(f"{name}: {field} reaches {np.nanmax(values):g}, which is no intensity.")
        return values
    units, unit = units_of(measure), unit_name(stated)
    if unit not in units:
        raise StudyError(
            f"{name} gives {field} in '{stated}', which is not read. Its unit must be one of {quoted(units)}."
        )
    # A few nodes beside a station may be far stronger than any district is.
    strongest = float(np.nanquantile(values, 0.99))
    check_unit(measure, strongest, unit, f"{field} in {name}", may_be_weak=True)
    return values * units[unit]
