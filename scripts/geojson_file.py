"""GeoJSON with one feature a line and short coordinates, so that the examples stay small and diff well."""

import json
from collections.abc import Iterable
from pathlib import Path

import shapely

DECIMALS = 5  # about a metre


def write_geojson(path: Path, key: str, ids: Iterable[str], shapes: Iterable[shapely.Geometry]) -> None:
    """`shapes` are in longitude and latitude."""
    lines = []
    for name, shape in zip(ids, shapes, strict=True):
        rounded = shapely.orient_polygons(shapely.transform(shape, lambda points: points.round(DECIMALS)))
        feature = {"type": "Feature", "properties": {key: name}, "geometry": shapely.geometry.mapping(rounded)}
        lines.append(json.dumps(feature, separators=(",", ":"), ensure_ascii=False))
    text = '{"type":"FeatureCollection","features":[\n' + ",\n".join(lines) + "\n]}\n"
    path.write_text(text, encoding="utf-8", newline="\n")
