"""A confined study reads only its own folder, and no study opens a network address."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, suppress
from socketserver import BaseRequestHandler, TCPServer

import pyogrio
import pytest

import shelterwise as sw
from shelterwise.io.study import confined_to, inspect_study
from shelterwise.io.tables.offline import gdal_offline
from tests.io.books import zipped
from tests.messages import codes, problem, refused
from tests.town import CENSUS, IDS, geojson, square

NOT_ITS_OWN = "study_file.outside_folder"
RINGS = {code: square(13 + at / 100, 42) for at, code in enumerate(IDS)}
EXPOSURE = '<nrml xmlns="n"><exposureModel><assets>{}</assets></exposureModel></nrml>'
VRT = '<OGRVRTDataSource><OGRVRTLayer name="census"><SrcDataSource>{}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'


def problems(town):
    return inspect_study(town.folder, confined_to(town.folder)).problems


def point_at(town, name, content=None):
    town.edit("study.toml", '"census.csv"', json.dumps(str(name)))
    return town.write(name, content) if content else town


def move_out(town, name):
    """Leave a link in the file's place."""
    (town.folder / name).symlink_to(shutil.move(town.folder / name, town.folder.parent))


@pytest.fixture
def outside(town):
    """A file in a folder whose name starts as the study's does."""
    (path := town.folder.with_name("town2") / "census.csv").parent.mkdir()
    path.write_text(CENSUS, encoding="utf-8")
    return path


def test_its_own_files_are_read(town):
    (town.folder / "data").mkdir()
    assert not problems(point_at(town, "data/../data/census.csv", CENSUS))


@pytest.mark.parametrize("name", ["../town2/census.csv", "..\\town2\\census.csv", "{}", "link/census.csv"])
def test_a_path_that_leads_out(town, outside, name):
    (town.folder / "link").symlink_to(outside.parent)
    assert point_at(town, name.format(outside)).load()
    assert NOT_ITS_OWN in codes(problems(town))


@pytest.mark.parametrize("name", ["../town2/censsus.csv", "../town2", "."])
def test_nothing_is_told_of_what_lies_outside(town, outside, name):
    (found,) = problems(point_at(town, name))
    assert (found.code, found.places, found.fields) == (NOT_ITS_OWN, ("[tables.census]",), {"file": name})


@pytest.mark.parametrize("name", ["census.csv", "study.toml"])
def test_a_link_that_leads_out(town, name):
    move_out(town, name)
    assert town.load()
    assert NOT_ITS_OWN in codes(problems(town))


@pytest.mark.parametrize("name", ["loop", "x" * 5000, "a\0b"], ids=["loop", "long", "zero byte"])
def test_a_path_that_leads_nowhere(town, name):
    (town.folder / "loop").symlink_to("loop")
    assert problems(point_at(town, name))


@pytest.mark.parametrize("suffix", ["dbf", "prj", "shx", "cpg"])
def test_a_shapefiles_other_parts(town, suffix):
    pyogrio.write_dataframe(pyogrio.read_dataframe(town.folder / "map.geojson"), town.folder / "map.shp")
    assert not problems(town.edit("study.toml", "map.geojson", "map.shp"))
    move_out(town, f"map.{suffix}")
    assert NOT_ITS_OWN in codes(problems(town))


@pytest.mark.parametrize("name", ["../town2/census.csv", "..\\town2\\census.csv", "{}"])
def test_an_exposures_assets_lie_beside_it(town, outside, name):
    problem(
        problems(point_at(town, "exposure.xml", EXPOSURE.format(name.format(outside)))), "openquake.assets_elsewhere"
    )


def test_an_exposures_assets_behind_a_link(town):
    assert not problems(point_at(town, "exposure.xml", EXPOSURE.format("census.csv")))
    move_out(town, "census.csv")
    assert NOT_ITS_OWN in codes(problems(town))


@pytest.mark.parametrize("name", ["census.vrt", "census.geojson", "census.gpkg", "census.zip"])
def test_a_virtual_file_under_any_name(town, outside, name):
    content = VRT.format(outside)
    content = zipped({"census.geojson": content}) if name.endswith("zip") else content
    problem(problems(point_at(town, name, content)), "geometry.points_elsewhere")


def test_a_map_may_hold_addresses_as_text(town):
    content = geojson(RINGS, crs={"type": "name", "properties": {"name": "EPSG:4326"}})
    assert not problems(town.write("map.geojson", content.replace('"code"', '"type": "link", "url": "none", "code"')))


def test_a_mapinfo_view(town, outside):
    view = f'!Table\n!Version 100\nOpen Table "{outside}" Hide\nCreate View census As Select * From census\n'
    problem(problems(point_at(town, "census.tab", view)), "geometry.points_elsewhere")


def test_a_virtual_table_in_a_database(town, outside):
    with closing(sqlite3.connect(town.folder / "census.sqlite", isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        definition = f"CREATE VIRTUAL TABLE census USING VirtualText('{outside}', 'UTF-8')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'census', 'census', 0, ?)", [definition])
    problem(problems(point_at(town, "census.sqlite")), "geometry.points_elsewhere")


@pytest.fixture
def listener(monkeypatch):
    """A port of the test's own on loopback, which counts its callers and hangs up."""
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)

    class Counting(BaseRequestHandler):
        def handle(self):
            self.server.calls += 1

    with TCPServer(("127.0.0.1", 0), Counting) as server:
        server.calls, server.port = 0, server.server_address[1]
        server.url = f"http://127.0.0.1:{server.port}/census.csv"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


GML = (
    '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:gml="http://www.opengis.net/gml" xmlns:a="a" '
    'xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    'xsi:schemaLocation="a URL?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:b">'
    '<gml:featureMember><a:b><a:code>007</a:code><a:c xlink:href="URL#c"/></a:b></gml:featureMember>'
    "</wfs:FeatureCollection>"
)
SCHEMA = (
    '<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:include schemaLocation="/vsicurl/URL"/></xs:schema>'
)
LINKED = geojson(RINGS, crs={"type": "link", "properties": {"href": "URL", "type": "proj4"}})
FILES = {
    "vrt": {"census.vrt": VRT.format("/vsicurl/URL")},
    "vrt under another name": {"census.geojson": VRT.format("URL")},
    "wfs": {"census.xml": "<OGRWFSDataSource><URL>URL</URL></OGRWFSDataSource>"},
    "pipeline": {"census.gdalg.json": '{"type": "gdal_streamed_alg", "command_line": "gdal vector convert URL"}'},
    "linked system": {"census.geojson": LINKED},
    "linked system, escaped": {"census.geojson": LINKED.replace('"crs"', '"\\u0063rs"')},
    "linked system, padded": {"census.geojson": LINKED.replace('"crs": {', '"crs": {' + " " * 5000)},
    "linked system, with a comment": {"census.geojson": LINKED.replace('"crs": {', '"crs": /* } */ {')},
    "named system": {"census.geojson": geojson(RINGS, crs={"type": "name", "properties": {"name": "URL"}})},
    "gml": {"census.gml": GML},
    "gml with a schema": {"census.gml": GML, "census.xsd": SCHEMA},
    "kml": {"census.kml": "<kml><NetworkLink><Link><href>URL</href></Link></NetworkLink></kml>"},
    "entity": {"census.gml": f'<!DOCTYPE x [<!ENTITY e SYSTEM "URL">]>{GML.replace("007", "&e;")}'},
    "assets": {"exposure.xml": EXPOSURE.format("URL")},
}


def write_all(town, files, url):
    for name, content in files.items():
        town.write(name, re.sub("(?<![</])URL|(?<=l/)URL", url, content))
    return point_at(town, next(iter(files)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["vrt", "linked system"])
def test_gdal_would_call_unless_it_is_kept_offline(town, listener, kind):
    path = write_all(town, FILES[kind], listener.url).folder / next(iter(FILES[kind]))
    with gdal_offline(), suppress(RuntimeError):
        pyogrio.read_info(path)
    assert listener.calls == 0
    # In another process: some builds hold Python's lock while they call, and the listener could never answer.
    unguarded = "import sys, pyogrio; pyogrio.read_info(sys.argv[1])"
    subprocess.run([sys.executable, "-c", unguarded, path], capture_output=True, timeout=120)
    assert listener.calls > 0


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("no_proxy", ["", "*"])  # with the second, curl passes by any proxy
def test_no_file_opens_an_address(town, listener, monkeypatch, kind, no_proxy):
    monkeypatch.setenv("no_proxy", no_proxy)
    with pytest.raises(sw.StudyError) as caught:
        write_all(town, FILES[kind], listener.url).load()
    assert caught.value.problems
    assert listener.calls == 0


@pytest.mark.parametrize("name", ["URL", "/vsicurl/URL", "/vsizip//vsicurl/URL", "WFS:URL", "zip+URL"])
def test_an_address_is_not_a_file(town, listener, name):
    with refused("study_file.not_local"):
        point_at(town, name.replace("URL", listener.url)).load()
    assert listener.calls == 0


def test_a_file_whose_name_reads_as_an_address(town, listener, monkeypatch):
    monkeypatch.chdir(town.folder)
    monkeypatch.setenv("no_proxy", "*")
    point_at(town, f"WFS:127.0.0.1:{listener.port}", "not a map")
    with refused("geometry.unreadable"):
        sw.load_study("study.toml")
    assert listener.calls == 0


@pytest.mark.parametrize("system", ["URL", "+proj=longlat +nadgrids=URL", "+init=URL:1"])
def test_a_coordinate_system_is_not_fetched(town, listener, system):
    system = system.replace("URL", listener.url)
    with refused("geometry.unknown_crs"):
        town.option("map.geojson", f'crs = "{system}"').load()
    assert listener.calls == 0
