"""Maps as they are passed around: shapefiles short of a part, folders of KML, and shapes astride 180°."""

import json

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer

import shelterwise as sw
from shelterwise.io.joins.by_place import containing
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.intake import take_in
from shelterwise.io.study import reader_in
from shelterwise.io.tables.geometry import unbroken
from shelterwise.io.tables.readers import read_table
from tests.io.books import zipped
from tests.messages import codes, notice, refused

ASTRIDE = shapely.box(179.9, -17, 180.1, -16.9)


def write(path, shapes, crs="EPSG:4326", encoding=None, **columns):
    fields = [np.array(cells, object) for cells in columns.values()]
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), fields, list(columns), geometry_type="Unknown", crs=crs, encoding=encoding
    )
    return path


def shapefile(folder, names, page):
    """With no word of its encoding. Written as Latin-1, the bytes go in as they are."""
    cells = [(name if isinstance(name, bytes) else name.encode(page)).decode("latin-1") for name in names]
    path = write(folder / "m.shp", [shapely.box(0, 0, 1, 1)] * len(names), encoding="ISO-8859-1", name=cells)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    return path


def read(path, expected=(), **options):
    return read_table(path, path.name, options, expected)


def zip_up(folder):
    (folder / "m.zip").write_bytes(zipped({f"map/{part.name}": part.read_bytes() for part in folder.iterdir()}))
    return folder / "m.zip"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("utf-8", ["Çamlık", "Şehir"]),
        ("cp1252", ["Canicattì Alta Città", "Forlì"]),
        ("cp1254", ["Çamlık", "Şehir"]),
        ("cp932", ["輪島市", "かほく市"]),
        ("cp1256", ["إدلب", "جبلة"]),
    ],
)
def test_a_shapefiles_encoding_is_detected(tmp_path, page, names):
    for path in (shapefile(tmp_path, names, page), zip_up(tmp_path)):
        table = read(path)
        assert table.texts("name").tolist() == names
        assert table.encodings[:1] == (() if page == "utf-8" else (page,))
        assert codes(table) == ([] if page == "utf-8" else ["table.guessed_encoding"])


def test_a_name_cut_within_a_letter_is_still_utf8(tmp_path):
    table = read(shapefile(tmp_path, ["Θεσσαλονίκη".encode()[:-1], "Βόλος"], "utf-8"))
    assert table.texts("name").tolist() == ["Θεσσαλονίκ", "Βόλος"]


def test_a_declared_encoding_is_believed(tmp_path):
    path = shapefile(tmp_path, ["Győr"], "cp1250")
    assert read(path, encoding="cp1250").texts("name").tolist() == ["Győr"]
    path.with_suffix(".cpg").write_text("1250")
    assert (read(path).texts("name").tolist(), read(path).encodings) == (["Győr"], ())


@pytest.mark.parametrize("lacking", [["m.shx", "m.dbf", "m.prj"], ["m.shx"], ["m.dbf"]])
def test_a_shapefile_asks_for_its_other_parts(tmp_path, lacking):
    path = shapefile(tmp_path, ["Ash"], "ascii")
    for part in lacking:
        (tmp_path / part).unlink()
    for given in (path, zip_up(tmp_path)):
        with refused("geometry.lacks_parts", parts=lacking):
            read(given)


def geojson(path, geometry, *features):
    features = [{"type": "Feature", "properties": {"kind": "a"}, "geometry": geometry, **own} for own in features]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize("ids", [[41003, 41001], [0, 1], ["b", "a"]])
def test_a_features_id_is_a_column(tmp_path, ids):
    path = geojson(tmp_path / "m.json", ASTRIDE.__geo_interface__, *({"id": each} for each in ids))
    assert read(path, ["id"], file="m.json").texts("id").tolist() == list(map(str, ids))


@pytest.mark.parametrize("features", [[{}, {}], [{"id": 7}, {"id": 7}]])
def test_no_id_is_made_up(tmp_path, features):
    table = read(geojson(tmp_path / "m.geojson", ASTRIDE.__geo_interface__, *features))
    assert "id" not in table.columns or set(table.texts("id")) == {"7"}


def test_what_gdal_says_names_none_of_its_options(tmp_path):
    open_ring = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1]]]}
    table = read(geojson(tmp_path / "m.geojson", open_ring, {}))
    assert "OGR_" not in notice(table, "geometry.gdal_warning").fields["warning"]


def test_layers_are_stacked(tmp_path):
    point = "<Placemark><name>{}</name><Point><coordinates>13,42</coordinates></Point></Placemark>"
    folders = "".join(f"<Folder><name>{name}s</name>{point.format(name)}</Folder>" for name in ("School", "Hall"))
    path = tmp_path / "m.kml"
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>')
    table = read(path, layer=["Schools", "Halls"])
    assert (table.texts("name").tolist(), table.texts("layer").tolist()) == (["School", "Hall"], ["Schools", "Halls"])
    assert len(table.shapes) == 2
    assert notice(read(path), "geometry.several_layers", others=["Halls"]).urgent
    (proposed,) = take_in(Draft({}), ["m.kml"], reader_in(tmp_path))
    assert proposed.options == {"layer": ["Schools", "Halls"]}


def test_shapes_astride_the_antimeridian_are_whole():
    leaping = shapely.Polygon([(179.9, -17), (-179.9, -17), (-179.9, -16.9), (179.9, -16.9)])
    cut = shapely.MultiPolygon([shapely.box(179.9, -17, 180, -16.9), shapely.box(-180, -17, -179.9, -16.9)])
    world = shapely.box(-180, -90, 180, 90)
    *whole, unchanged, nothing = unbroken(np.array([leaping, cut, world, None]))
    assert shapely.area(shapely.symmetric_difference(whole, ASTRIDE)) == pytest.approx([0, 0], abs=1e-9)
    assert (unchanged, nothing) == (world, None)
    assert containing(np.array(whole[:1]), np.array([179.95, -179.95, 0]), np.full(3, -16.95)).tolist() == [0, 0, -1]


def test_a_study_astride_the_antimeridian_is_as_one_elsewhere(tmp_path):
    def table(middle, crs):
        def drawn(*spans):
            boxes = [shapely.box(middle + west, -17, middle + east, -16.9) for west, east in spans]
            project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
            return shapely.transform(boxes, project, interleaved=False)

        longitudes = [(middle + east + 180) % 360 - 180 for east in (-0.05, 0.07, 0.2)]
        tables = {
            "d": write(tmp_path / f"d{middle}.gpkg", drawn((-0.1, 0.1), (0.1, 0.3)), crs, name=["Ash", "Elm"]),
            "c": write(tmp_path / f"c{middle}.gpkg", drawn((-0.1, 0.05), (0.05, 0.3)), crs, people=["300", "500"]),
            "b": pd.DataFrame({"x": longitudes, "y": -16.95, "kind": "B", "town": ["Ash", "Ash", "Elm"]}),
        }
        spec = {
            "districts": {"file": "d", "id": "name", "population": "people"},
            "tables": {"census": {"file": "c", "join": "area"}},
            "buildings": {"file": "b", "key": "town", "longitude": "x", "latitude": "y", "class": "kind"},
            "fragility": {"f": {"library": "ems98-index"}},
            "hazard": {"scatter": "none"},
            "scenarios": {"q": {"earthquake": {"magnitude": 6.5, "longitude": middle - 0.01, "latitude": -16.95}}},
        }
        return sw.Assessment(sw.build_study(spec, tables)).table.loc[["Ash", "Elm"], ["population", "displaced"]]

    astride = table(180, "EPSG:3460")
    assert astride["population"].tolist() == pytest.approx([300 + 100, 400])
    assert astride.to_numpy() == pytest.approx(table(178, "EPSG:3460").to_numpy(), rel=1e-4)
