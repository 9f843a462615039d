"""Exports, read back by other libraries."""

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

from shelterwise.io.export import shapes_for, write_table
from shelterwise.io.tables.readers import read_table
from tests.messages import refused

FORMULA = "=SUM(A1:A9)"


@pytest.fixture
def model(town):
    return town.edit("districts.csv", "Harbour", FORMULA).edit("damage.csv", "110,200", "110,").assess()


def export(model, path):
    write_table(model.table, path, shapes_for(model.table, model.study, model.level))
    return path


TEXT_IDS = {"dtype": {"id": str}, "keep_default_na": False, "na_values": [""]}
READERS = {
    "csv": lambda path: pd.read_csv(path, **TEXT_IDS),
    "xlsx": lambda path: pd.read_excel(path, engine="openpyxl", **TEXT_IDS),
    "geojson": geopandas.read_file,
    "gpkg": geopandas.read_file,
}


@pytest.mark.parametrize("suffix", READERS)
def test_ids_names_figures_and_unknowns_survive(model, tmp_path, suffix):
    path = export(model, tmp_path / f"out.{suffix}")
    table = READERS[suffix](path).set_index("id")
    assert table.index.tolist() == ["007", "NA", "012", "110"]
    assert table.loc["007", "name"] == "Çarşı"
    assert table.loc["007", "places_needed_basis"] == "estimated"
    figures = model.table.drop(columns=["name", "parent", "places_needed_basis"]).astype(float)
    assert table[figures.columns].to_numpy(float) == pytest.approx(figures.to_numpy(), rel=1e-13, nan_ok=True)
    assert read_table(path, path.name, {}, ["id"]).texts("name")[2] == FORMULA


def test_text_never_becomes_a_formula(model, tmp_path):
    assert f"012,'{FORMULA}," in export(model, tmp_path / "out.csv").read_text(encoding="utf-8")
    cell = openpyxl.load_workbook(export(model, tmp_path / "out.xlsx")).active["B4"]
    assert (cell.value, cell.data_type) == (FORMULA, "s")


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
@pytest.mark.parametrize(
    ("level", "row", "bounds"),
    [("district", "NA", (13.02, 42, 13.03, 42.01)), ("parent", "Hills", (13.02, 42, 13.04, 42.01))],
)
def test_each_row_keeps_its_own_shape(model, tmp_path, suffix, level, row, bounds):
    frame = geopandas.read_file(export(model.copy(level=level), tmp_path / f"out.{suffix}")).set_index("id")
    assert (frame.crs.to_epsg(), frame.geometry[row].bounds) == (4326, pytest.approx(bounds))


@pytest.mark.parametrize(
    ("name", "code"),
    [("out.pdf", "export.unknown_format"), ("no/out.csv", "export.cannot_write"), ("out.gpkg", "export.no_boundaries")],
)
def test_an_export_that_cannot_be_made_leaves_no_file(model, tmp_path, name, code):
    with refused(code):
        write_table(model.table, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["town"]


@pytest.mark.parametrize("suffix", ["xlsx", "geojson", "gpkg"])
def test_a_flag_that_may_be_unknown_is_written_as_a_number(tmp_path, suffix):
    table = pd.DataFrame({"id": list("abc"), "flag": pd.array([True, False, None], "boolean")}).set_index("id")
    write_table(table, tmp_path / f"out.{suffix}", shapely.points([0, 1, 2], 0))
    assert READERS[suffix](tmp_path / f"out.{suffix}")["flag"].tolist() == pytest.approx([1, 0, np.nan], nan_ok=True)


def test_points_and_lines_share_a_valid_geopackage(tmp_path):
    shapes = np.array([shapely.Point(0, 0), shapely.LineString([(0, 0), (1, 1)]), None])
    write_table(pd.DataFrame({"id": list("abc")}).set_index("id"), tmp_path / "mixed.gpkg", shapes)
    assert pyogrio.read_info(tmp_path / "mixed.gpkg")["geometry_type"] == "Unknown"
    assert pyogrio.read_dataframe(tmp_path / "mixed.gpkg").geometry.tolist() == shapes.tolist()
