"""Input past a limit is refused before it is unpacked or parsed."""

import struct

import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.io import limits
from tests.io.books import edited, open_document, workbook, zipped
from tests.io.tables.test_readers import cells
from tests.messages import codes, problem, refused
from tests.town import CENSUS

SHEET = "xl/worksheets/sheet1.xml"
ENTITIES = ('<!ENTITY a{} "{}">'.format(n + 1, f"&a{n};" * 10) for n in range(9))
LAUGHS = '<!DOCTYPE x [<!ENTITY a0 "ha">' + "".join(ENTITIES) + "]>"


def load_as_census(town, name, content):
    return town.write(name, content).edit("study.toml", "census.csv", name).load()


@pytest.fixture
def unopened(monkeypatch):
    """Past these limits, the workbook's reader would abort the whole process."""
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)


@pytest.mark.parametrize(("name", "most"), [("census.csv", limits.FILE_BYTES), ("study.toml", limits.STUDY_FILE_BYTES)])
def test_file_size(town, name, most):
    with (town.folder / name).open("ab") as file:
        file.truncate(2 * most)  # a sparse file, which takes no room
    with refused("limit.size", file=name, megabytes=2 * most / 10**6, most=most / 10**6):
        town.load()


@pytest.mark.parametrize("name", ["census.xlsx", "census.ods", "census.zip", "census.kmz"])
def test_unzipped_size(town, unopened, name):
    content = bytearray(zipped({"part.xml": "<x/>"}))
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 3_000_000_000)
    with refused("limit.unzipped_size", file=name, megabytes=3000, most=2000):
        load_as_census(town, name, content)


def test_an_archive_that_understates_its_size(town, unopened):
    content = bytearray(zipped({SHEET: " " * 1_000_000}))
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 100)
    with refused("table.unreadable_workbook"):
        load_as_census(town, "census.xlsx", content)


def test_an_archive_in_an_archive(town):
    with refused("geometry.nested_archive"):
        load_as_census(town, "census.zip", zipped({"inner.zip": zipped({"census.csv": CENSUS})}))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_rows_of_text(town, ending):
    with refused("limit.rows", file="census.csv", count=5_000_001, most=5_000_000):
        load_as_census(town, "census.csv", f"code{ending}" + f"1{ending}" * (limits.ROWS + 1))


def test_rows_of_parquet(town, monkeypatch):
    pytest.importorskip("pyarrow")
    content = pd.DataFrame({"code": False}, pd.RangeIndex(limits.ROWS + 1)).to_parquet()
    monkeypatch.setattr(pd, "read_parquet", None)
    with refused("limit.rows", places=["[tables.census]"], file="census.parquet", count=5_000_001):
        load_as_census(town, "census.parquet", content)


def test_a_table_at_the_limit_is_read(town, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 4)
    assert len(town.load().name_index) == 4
    monkeypatch.setattr(limits, "ROWS", 3)
    with refused("limit.rows", file="districts.csv", count=4):
        town.load()


def test_cells_of_text(town):
    content = ",".join(["code", *map(str, range(20_000))]) + "\n" + "1\n" * 10_000
    with refused("limit.cells", rows=10_000, columns=20_001, most=100_000_000):
        load_as_census(town, "census.csv", content)


@pytest.mark.parametrize(
    ("cell", "reach"), [("XFD1048576", {"row": 1_048_576, "column": 16_384}), ("D4000000000", {"row": 4_000_000_000})]
)
def test_a_stray_cell_in_excel(town, unopened, cell, reach):
    content = edited(workbook(Data=cells(CENSUS)), SHEET, 'r="D5"', f'r="{cell}"')
    with refused("limit.sheet", file="census.xlsx", most_cells=100_000_000, **reach):
        load_as_census(town, "census.xlsx", content)


def test_a_stray_cell_in_a_binary_workbook(town, unopened):
    sheet = b"\x81\x01\x00\x94\x01\x10" + struct.pack("<4I", 0, 1_048_575, 0, 16_383)
    with refused("limit.sheet", row=1_048_576):
        load_as_census(town, "census.xlsb", zipped({"xl/worksheets/sheet1.bin": sheet}))


def test_a_repeated_cell_in_an_open_document(town, unopened):
    content = edited(open_document(Data=cells(CENSUS)), "content.xml", '"16384"', '"16384" office:value="1"')
    with refused("limit.sheet", file="census.ods", row=1_048_005, column=16_384):
        load_as_census(town, "census.ods", content)


@pytest.mark.parametrize("depth", [limits.TREE_DEPTH + 2, 3000])
def test_tree_depth(town, depth):
    town.append("study.toml", f'[criteria.health{".a" * (depth - 1)}]\ncolumn = "income"')
    with pytest.raises(sw.StudyError) as caught:
        town.load()
    # A newer Python's TOML parser itself stops at a key of thousands of parts.
    if depth <= 1000 or codes(caught.value) != ["spec.too_deep"]:
        problem(caught.value, "study_file.criteria_too_deep", most=50)


def test_a_tree_at_the_limit_is_ranked(town):
    town.append("study.toml", f'[criteria.health{".a" * (limits.TREE_DEPTH - 1)}]\ncolumn = "income"')
    assert town.assess().table["rank"].notna().all()


def test_a_tree_that_holds_itself():
    tree = {}
    tree["again"] = tree
    with refused("study_file.criteria_too_deep", most=50):
        sw.build_study({"districts": {}, "scenarios": {}, "criteria": {"health": tree}}, {})


def test_deep_brackets(town):
    with refused("spec.too_deep"):
        town.append("study.toml", f"unit = {'[' * 50_000}{']' * 50_000}").load()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("exposure.xml", f"{LAUGHS}<nrml><exposureModel>&a9;</exposureModel></nrml>"),
        ("census.gml", f"{LAUGHS}<FeatureCollection>&a9;</FeatureCollection>"),
        ("census.kml", f"<!--{' ' * 100_000}-->{LAUGHS}<kml>&a9;</kml>"),
        ("census.kml", f"{LAUGHS}<kml>&a9;</kml>".encode("utf-16")),
        ("census.kmz", zipped({"doc.kml": f"{LAUGHS}<kml>&a9;</kml>"})),
        ("census.xlsx", edited(workbook(Data=cells(CENSUS)), SHEET, "<worksheet", f"{LAUGHS}<worksheet")),
        ("census.ods", edited(open_document(Data=cells(CENSUS)), "content.xml", "<office:", f"{LAUGHS}<office:")),
    ],
    ids=["exposure", "gml", "after a long comment", "utf-16", "kmz", "xlsx", "ods"],
)
def test_xml_entities(town, name, content):
    file = ("geometry.part_of_file", {"file": name, "part": "doc.kml"}) if name == "census.kmz" else name
    with refused("geometry.entities", file=file):
        load_as_census(town, name, content)
