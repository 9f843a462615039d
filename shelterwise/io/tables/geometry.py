"""Vector files, through GDAL. Shapes come out in WGS 84, whatever system the file declares."""

import os
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from shelterwise.arrays import Mask
from shelterwise.io import limits
from shelterwise.io.tables.keys import Cells, simple_cells
from shelterwise.io.tables.offline import companions, gdal_offline
from shelterwise.io.tables.table import Table
from shelterwise.messages import Message, Notice, StudyError, suggestion

_POLYGONAL = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_ZIPPED = (".shp", ".gpkg", ".geojson", ".gml", ".kml")


def read_vector(path: Path, name: str, options: Mapping[str, Any]) -> Table:
    with _within_reach(path, name) as reachable:
        return _read(reachable, name, options)


def _is_plain(path: str) -> bool:
    """GDAL takes a path as UTF-8 whatever the locale, and pyogrio takes some signs for those of an address."""
    return os.fsencode(path) == path.encode(errors="replace") and not re.search(r"[!;{}]", path)


@contextmanager
def _within_reach(path: Path, name: str) -> Iterator[Path]:
    """The map itself; or a copy with its companions, if GDAL would misread its path."""
    if _is_plain(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        stem = path.stem if _is_plain(path.stem) else "map"
        copy = Path(folder, stem + path.suffix)
        try:
            if path.is_dir():
                copy.mkdir()
                copies = {part: copy / part.name for part in path.iterdir()}
            else:
                copies = {part: Path(folder, stem + part.name[len(path.stem) :]) for part in (path, *companions(path))}
            for part in filter(Path.is_file, copies):
                shutil.copyfile(part, copies[part])
        except OSError as error:
            raise StudyError.of("geometry.awkward_path", file=name, reason=str(error.strerror)) from error
        yield copy


def _read(path: Path, name: str, options: Mapping[str, Any]) -> Table:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        source = _source(path, name, options.get("layer"))
        with gdal_offline(), warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            layer = None
            notices = list[Notice]()
            if path.suffix.lower() != ".geojson":  # it has one layer, and listing that parses the whole file
                layer, notices = _choose_layer(dict(pyogrio.list_layers(source).tolist()), name, options)
            info = pyogrio.read_info(source, layer=layer)
            limits.check_rows(name, info["features"])
            meta, fids, wkb, fields = pyogrio.raw.read(
                source, layer, options.get("encoding"), force_2d=True, return_fids=True, datetime_as_string=True
            )
    except (DataSourceError, DataLayerError, UnicodeError, LookupError, zipfile.BadZipFile) as error:
        reason = str(error).replace(str(path), name).split(";")[0]
        raise StudyError.of("geometry.unreadable", file=name, reason=reason) from error
    remarks = list(dict.fromkeys(str(item.message).replace(str(path), name) for item in warned))
    notices += [Notice.of("read", "geometry.gdal_warning", file=name, warning=remark) for remark in remarks[:3]]
    columns = {str(field).strip(): simple_cells(values) for field, values in zip(meta["fields"], fields, strict=True)}
    if info["fid_column"]:
        columns.setdefault(info["fid_column"], fids)
    shapes = None
    system = options.get("crs") or meta["crs"]
    if wkb is not None:
        with np.errstate(invalid="ignore"):  # a coordinate that is not a number is refused below
            shapes = to_wgs84(shapely.from_wkb(wkb, on_invalid="fix"), system, name)
        if len(shapes) and shapely.is_missing(shapes).all():
            notices.append(Notice.of("doubtful", "geometry.no_shapes", file=name))
    form = f"{info['driver']} in {system}" if system and len(system) < 20 else info["driver"]
    return Table(name, columns, np.arange(1, len(fids) + 1), form, shapes=shapes, notices=tuple(notices))


def _source(path: Path, name: str, layer: str | None) -> str:
    """GDAL looks only at the top of a zip file, and people zip the folder."""
    if path.suffix.lower() != ".zip":
        return str(path)
    with zipfile.ZipFile(path) as archive:
        members = [PurePosixPath(member) for member in archive.namelist() if "__MACOSX" not in member]
    maps = [member for member in members if member.suffix.lower() in _ZIPPED and not member.name.startswith(".")]
    maps = [member for member in maps if member.stem == layer] or maps
    maps = [member for member in maps if member.suffix.lower() == ".shp"] or maps
    # A folder's shapefiles are the layers of one source.
    sources = {member.parent if member.suffix.lower() == ".shp" else member for member in maps}
    if len(sources) > 1:
        raise StudyError.of("geometry.several_maps", file=name, maps=map(str, maps))
    return f"/vsizip/{{{path}}}/{sources.pop()}".removesuffix("/.") if sources else str(path)


def _choose_layer(layers: dict[str, str | None], name: str, options: Mapping[str, Any]) -> tuple[str, list[Notice]]:
    wanted = options.get("layer")
    shape = options.get("shape", "Polygon")
    if wanted is not None and wanted not in layers:
        raise StudyError.of("geometry.no_layer", file=name, layer=wanted, suggestion=suggestion(wanted, list(layers)))
    if not layers:
        raise StudyError.of("geometry.no_layers", file=name)
    fitting = [wanted] if wanted else [layer for layer, kind in layers.items() if shape in (kind or "")]
    first, *others = fitting or list(layers)
    if not others:
        return first, []
    return first, [Notice.of("doubtful", "geometry.several_layers", file=name, layer=first, others=others)]


def shapes_of_frame(frame: pd.DataFrame, name: str, options: Mapping[str, Any]) -> tuple[Cells | None, Any]:
    """The shapes of a GeoDataFrame, or of any column of Shapely geometries, and that column's name."""
    for column, cells in frame.items():
        known = cells.dropna() if cells.dtype == object or cells.dtype.name == "geometry" else ()
        if len(known) and isinstance(known.iloc[0], shapely.Geometry):  # type: ignore[union-attr]
            shapes = cells.astype(object).where(cells.notna(), None).to_numpy()
            system = options.get("crs") or getattr(cells.array, "crs", None)
            return to_wgs84(shapely.force_2d(shapes), system, name), column
    return None, None


def to_wgs84(shapes: Cells, system: Any, name: str) -> Cells:
    if not len(shapely.get_coordinates(shapes)):
        return shapes
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise StudyError.of("geometry.not_numbers", file=name)
    if system is None:
        raise _asking_for_crs("geometry.no_crs", name)
    if str(system) != "EPSG:4326":
        shapes = shapely.transform(shapes, transformer_to_wgs84(system, name).transform, interleaved=False)
    longitude, latitude = np.abs(shapely.get_coordinates(shapes)).max(axis=0)
    if not (longitude <= 360 and latitude <= 90):
        raise _asking_for_crs("geometry.wrong_crs", name)
    return shapes


def transformer_to_wgs84(system: Any, name: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import CRSError, ProjError

    if isinstance(system, str) and re.search(r"\+(init|nadgrids|geoidgrids|grids|file)=\S*[/\\]", system):
        raise _asking_for_crs("geometry.unknown_crs", name)  # it would have PROJ open another file, or an address
    try:
        return Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except (CRSError, ProjError) as error:
        raise _asking_for_crs("geometry.unknown_crs", name) from error


def _asking_for_crs(code: str, name: str) -> StudyError:
    """A problem that the file's option `crs` would settle."""
    return StudyError.of(code, file=name, option="crs", advice=Message("geometry.name_crs"))


def has_polygons(shapes: Cells | None) -> bool:
    return shapes is not None and bool((shapely.get_dimensions(shapes) == 2).any())


def valid_polygons(shapes: Cells) -> tuple[Cells, Mask]:
    """The shapes' polygons (or None), and which of them had to be repaired."""
    shapes = shapes.copy()
    broken = shapely.is_geometry(shapes) & ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken])
    for at in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _POLYGONAL) | shapely.is_empty(shapes)):
        parts = shapely.get_parts(shapely.get_parts(shapes[at]))
        polygons = parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]
        shapes[at] = shapely.union_all(polygons) if len(polygons) else None
    return shapes, broken
