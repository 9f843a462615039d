import json
import math
import zipfile

import geopandas
import pytest
import shapely

import shelterwise as sw
from tests.town import IDS, assert_mentions, geojson, notice, square, study_of


def corners(study):
    return shapely.bounds(study.boundaries.shapes)[:, :2].ravel().tolist()


@pytest.mark.parametrize(
    ("name", "system"), [("map.gpkg", 32633), ("map.shp", 3857), ("map.shp.zip", 4326), ("map.fgb", 3035)]
)
def test_any_format_in_any_declared_system(town, name, system):
    geopandas.read_file(town.folder / "map.geojson").to_crs(system).to_file(town.folder / name)
    study = town.edit("study.toml", "map.geojson", name).load()
    assert corners(study) == pytest.approx([13, 42, 13.01, 42, 13.02, 42, 13.03, 42])


def test_a_shapefile_without_its_system_needs_crs(town):
    geopandas.read_file(town.folder / "map.geojson").to_crs(32633).to_file(town.folder / "map.shp")
    (town.folder / "map.prj").unlink()
    assert_mentions(town.edit("study.toml", "map.geojson", "map.shp").refusal(), "map.shp", "crs =")
    assert corners(town.option("map.shp", 'crs = "EPSG:32633"').load())[:2] == pytest.approx([13, 42])
    assert "not known" in town.edit("study.toml", "EPSG:32633", "UTM").refusal()


def test_layer(town):
    frame = geopandas.read_file(town.folder / "map.geojson")
    frame.to_file(town.folder / "map.gpkg", layer="old")
    frame.set_geometry(frame.translate(1, 0)).to_file(town.folder / "map.gpkg", layer="new")
    assert "set `layer`" in notice(town.edit("study.toml", "map.geojson", "map.gpkg").load(), "read the layer").message
    assert corners(town.option("map.gpkg", 'layer = "new"').load())[0] == 14
    assert "mean 'new'" in town.edit("study.toml", '"new"', '"newer"').refusal()


def test_the_districts_table_may_be_a_geodataframe():
    frame = geopandas.GeoDataFrame({"id": ["a"]}, geometry=[shapely.box(13, 42, 14, 43)], crs=4326).to_crs(3857)
    assert corners(study_of(frame)) == pytest.approx([13, 42])


def test_a_study_without_polygons_still_ranks(town):
    model = town.edit("study.toml", '[tables.map]\nfile = "map.geojson"\nkey = "code"', "").assess()
    assert (model.study.boundaries, model.table["rank"].tolist()) == (None, [1, 2, 3, 4])


def test_polygons_that_share_a_key_merge_only_when_asked(town):
    town.write("map.geojson", geojson([("007", square(0, 0, 1)), ("007", square(1, 0, 1))]))
    assert_mentions(town.refusal(), "map.geojson", "'007' (with different shapes)", "combine")
    assert town.option("map.geojson", 'combine = "sum"').load().boundaries.shapes[0].equals(shapely.box(0, 0, 2, 1))


def test_lists_and_records_among_the_properties(town):
    collection = json.loads(town.read("map.geojson"))
    for feature in collection["features"]:
        feature["properties"] |= {"names": ["a", "b"], "box": [1.5, 2.5], "tags": {"place": "suburb"}}
    collection["features"].append(collection["features"][0])
    assert len(corners(town.write("map.geojson", json.dumps(collection)).load())) == 8


def test_open_rings_heights_and_missing_shapes(town):
    collection = json.loads(
        geojson({"007": square(13, 42)[:-1], "012": [[*xy, 700] for xy in square(14, 42)], "NA": []})
    )
    collection["features"][2]["geometry"] = None
    study = town.write("map.geojson", json.dumps(collection)).load()
    assert shapely.area(study.boundaries.shapes[:2]).tolist() == pytest.approx([1e-4, 1e-4])
    assert notice(study, "unmapped").districts == ("NA", "110")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "cannot be read"),
        ('{"type": "Feat', "cannot be read"),
        (geojson({"007": square(math.inf, 42)}), "not numbers"),
    ],
)
def test_a_broken_map(town, content, words):
    assert_mentions(town.write("map.geojson", content).refusal(), "map.geojson", words)


def test_a_map_whose_shapes_cannot_be_read_says_so(town):
    ring = [[str(x), str(y)] for x, y in square(13, 42)]
    study = town.write("map.geojson", geojson(dict.fromkeys(IDS, ring))).load()
    assert "map.geojson" in notice(study, "no shape that can be read").message
    assert len(sw.Assessment(study).table) == 4


def zip_maps(town, maps, without=()):
    """Zip the town's map under each of these names, moved east by so many degrees."""
    frame = geopandas.read_file(town.folder / "map.geojson")
    for name, degrees in maps.items():
        (path := town.folder / "loose" / name).parent.mkdir(parents=True, exist_ok=True)
        frame.set_geometry(frame.translate(degrees, 0)).to_crs(32633).to_file(path)
    with zipfile.ZipFile(town.folder / "map.zip", "w") as archive:
        archive.writestr("__MACOSX/._map.shp", "resource fork")
        for path in sorted((town.folder / "loose").rglob("*.*")):
            if path.suffix not in without:
                archive.write(path, path.relative_to(town.folder / "loose"))
    return town.edit("study.toml", "map.geojson", "map.zip")


@pytest.mark.parametrize("name", ["map.shp", "my maps/2024/wards.shp", "export/map.gpkg"])
def test_a_zipped_folder(town, name):
    assert corners(zip_maps(town, {name: 0}).load())[:2] == pytest.approx([13, 42])


def test_zipped_shapefiles_are_layers(town):
    notice(zip_maps(town, {"maps/new.shp": 1, "maps/old.shp": 0}).load(), "set `layer`")
    assert corners(town.option("map.zip", 'layer = "old"').load())[0] == pytest.approx(13)


def test_maps_in_several_zipped_folders_are_not_chosen_among_silently(town):
    assert_mentions(zip_maps(town, {"a/new.shp": 1, "b/old.shp": 0}).refusal(), "several maps", "b/old.shp")
    assert corners(town.option("map.zip", 'layer = "old"').load())[0] == pytest.approx(13)


@pytest.mark.parametrize(("part", "words"), [(".prj", "crs ="), (".shx", "needs its .shx"), (".dbf", "no column")])
def test_a_zipped_shapefile_that_lacks_a_part(town, part, words):
    assert_mentions(zip_maps(town, {"map.shp": 0}, without=[part]).refusal(), "map.zip", words)


def test_the_layer_with_polygons_is_preferred(town):
    frame = geopandas.read_file(town.folder / "map.geojson")
    frame.set_geometry(frame.representative_point()).to_file(town.folder / "map.gpkg", layer="halls")
    frame.to_file(town.folder / "map.gpkg", layer="wards")
    assert corners(town.edit("study.toml", "map.geojson", "map.gpkg").load())[:2] == [13, 42]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("name", ["map.gpkg", "metres.geojson"])
def test_metres_without_a_system_are_not_taken_for_degrees(town, name):
    frame = geopandas.read_file(town.folder / "map.geojson").to_crs(32633)
    frame.set_crs(None, allow_override=True).to_file(town.folder / name)
    assert_mentions(town.edit("study.toml", "map.geojson", name).refusal(), name, "crs =")
    assert corners(town.option(name, 'crs = "EPSG:32633"').load())[:2] == pytest.approx([13, 42])


def test_invalid_polygons_are_repaired_with_a_notice(town):
    bow_tie, spiked = [[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]], [[3, 0], [4, 0], [6, 0], [4, 0], [4, 1], [3, 1], [3, 0]]
    study = town.write("map.geojson", geojson({"007": bow_tie, "012": spiked, "NA": square(7, 0, 1)})).load()
    shapes = study.boundaries.shapes[:3]
    assert (shapely.is_valid(shapes).all(), shapely.area(shapes).tolist()) == (True, [2, 1, 1])
    assert shapes[1].geom_type == "Polygon"
    assert notice(study, "repaired").districts == ("007", "012")
