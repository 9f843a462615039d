import json
import math
import zipfile

import geopandas
import pytest
import shapely

import shelterwise as sw
from tests.messages import notice, refused
from tests.town import IDS, geojson, square, study_of

ASKS_FOR_CRS = {"option": "crs", "advice": "geometry.name_crs"}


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
    with refused("geometry.no_crs", file="map.shp", **ASKS_FOR_CRS):
        town.edit("study.toml", "map.geojson", "map.shp").load()
    assert corners(town.option("map.shp", 'crs = "EPSG:32633"').load())[:2] == pytest.approx([13, 42])
    with refused("geometry.unknown_crs", file="map.shp", **ASKS_FOR_CRS):
        town.edit("study.toml", "EPSG:32633", "UTM").load()


def test_layer(town):
    frame = geopandas.read_file(town.folder / "map.geojson")
    frame.to_file(town.folder / "map.gpkg", layer="old")
    frame.set_geometry(frame.translate(1, 0)).to_file(town.folder / "map.gpkg", layer="new")
    notice(town.edit("study.toml", "map.geojson", "map.gpkg").load(), "geometry.several_layers", file="map.gpkg")
    assert corners(town.option("map.gpkg", 'layer = "new"').load())[0] == 14
    with refused("geometry.no_layer", layer="newer", suggestion=("list.nearest", {"nearest": "new"})):
        town.edit("study.toml", '"new"', '"newer"').load()


def test_the_districts_table_may_be_a_geodataframe():
    frame = geopandas.GeoDataFrame({"id": ["a"]}, geometry=[shapely.box(13, 42, 14, 43)], crs=4326).to_crs(3857)
    assert corners(study_of(frame)) == pytest.approx([13, 42])


def test_a_study_without_polygons_still_ranks(town):
    model = town.edit("study.toml", '[tables.map]\nfile = "map.geojson"\nkey = "code"', "").assess()
    assert (model.study.boundaries, model.table["rank"].tolist()) == (None, [1, 2, 3, 4])


def test_polygons_that_share_a_key_merge_only_when_asked(town):
    town.write("map.geojson", geojson([("007", square(0, 0, 1)), ("007", square(1, 0, 1))]))
    clashes = ("list.all", {"items": [("table.clash_of_shapes", {"key": "007"})]})
    with refused("table.repeated_key", file="map.geojson", clashes=clashes, advice="table.keep_pick_or_combine"):
        town.load()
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
    assert notice(study, "study_file.no_polygon").districts == ("NA", "110")


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("", "geometry.unreadable"),
        ('{"type": "Feat', "geometry.unreadable"),
        (geojson({"007": square(math.inf, 42)}), "geometry.not_numbers"),
    ],
)
def test_a_broken_map(town, content, code):
    with refused(code, file="map.geojson"):
        town.write("map.geojson", content).load()


def test_a_map_whose_shapes_cannot_be_read_says_so(town):
    ring = [[str(x), str(y)] for x, y in square(13, 42)]
    study = town.write("map.geojson", geojson(dict.fromkeys(IDS, ring))).load()
    notice(study, "geometry.no_shapes", file="map.geojson")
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
    notice(zip_maps(town, {"maps/new.shp": 1, "maps/old.shp": 0}).load(), "geometry.several_layers")
    assert corners(town.option("map.zip", 'layer = "old"').load())[0] == pytest.approx(13)


def test_maps_in_several_zipped_folders_are_not_chosen_among_silently(town):
    with refused("geometry.several_maps", maps=["a/new.shp", "b/old.shp"]):
        zip_maps(town, {"a/new.shp": 1, "b/old.shp": 0}).load()
    assert corners(town.option("map.zip", 'layer = "old"').load())[0] == pytest.approx(13)


def test_the_layer_with_polygons_is_preferred(town):
    frame = geopandas.read_file(town.folder / "map.geojson")
    frame.set_geometry(frame.representative_point()).to_file(town.folder / "map.gpkg", layer="halls")
    frame.to_file(town.folder / "map.gpkg", layer="wards")
    assert corners(town.edit("study.toml", "map.geojson", "map.gpkg").load())[:2] == [13, 42]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(("name", "code"), [("map.gpkg", "geometry.no_crs"), ("metres.geojson", "geometry.wrong_crs")])
def test_metres_without_a_system_are_not_taken_for_degrees(town, name, code):
    frame = geopandas.read_file(town.folder / "map.geojson").to_crs(32633)
    frame.set_crs(None, allow_override=True).to_file(town.folder / name)
    with refused(code, file=name, **ASKS_FOR_CRS):
        town.edit("study.toml", "map.geojson", name).load()
    assert corners(town.option(name, 'crs = "EPSG:32633"').load())[:2] == pytest.approx([13, 42])


def test_invalid_polygons_are_repaired_with_a_notice(town):
    bow_tie, spiked = [[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]], [[3, 0], [4, 0], [6, 0], [4, 0], [4, 1], [3, 1], [3, 0]]
    study = town.write("map.geojson", geojson({"007": bow_tie, "012": spiked, "NA": square(7, 0, 1)})).load()
    shapes = study.boundaries.shapes[:3]
    assert (shapely.is_valid(shapes).all(), shapely.area(shapes).tolist()) == (True, [2, 1, 1])
    assert shapes[1].geom_type == "Polygon"
    assert notice(study, "study_file.polygons_repaired").districts == ("007", "012")


def test_a_zipped_shapefile_without_its_coordinate_system(town):
    with refused("geometry.no_crs", file="map.zip"):
        zip_maps(town, {"map.shp": 0}, without=[".prj"]).load()
