"""The [buildings] section, in each of its forms."""

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.io.tables import bulk
from tests.io.test_bad_input import did_you_mean
from tests.messages import notice, refused
from tests.town import IDS, study_of

ASSETS = """\
code,type,count,people,by_day,lon,lat,soil
007,A,10,100,40,13.001,42.002,400
007,B,30,900,700,13.001,42.002,400
012,B,5,50,80,13.015,42.005,
NA,C,8,64,10,13.025,42.005,800
110,A,1,3,1,13.035,42.005,250
"""
LONG = 'file = "assets.csv"\nkey = "code"\nclass = "type"\nnumber = "count"\nresidents = "people"'
PLACED = LONG + '\nlongitude = "lon"\nlatitude = "lat"'
CURVES = '[fragility.homes]\nlibrary = "ems98-index"'
ANY_CURVES = {"all": {"library": "ems98-index", "classes": {"*": "B"}}}


def built(town, keys=LONG, assets=ASSETS):
    return town.write("assets.csv", assets).append("study.toml", f"{CURVES}\n[buildings]\n{keys}")


def assets_of(study):
    stock = study.buildings
    columns = {"id": study.name_index.ids[stock.district_of], "class": np.array(stock.classes)[stock.class_of]}
    columns |= {name: getattr(stock, name) for name in ("number", "residents", "value")} | dict(stock.occupants)
    columns |= {name: getattr(stock.sites, name)[stock.site_of] for name in ("longitude", "latitude", "vs30")}
    return pd.DataFrame(columns)


def rows(study, *names):
    return assets_of(study)[list(names)].round(6).to_numpy().tolist()


def test_a_long_table_keeps_every_asset_and_says_where_it_came_from(town):
    study = built(town, PLACED + '\nday = "by_day"\nvs30 = "soil"\nvalue = ["count", "people"]').load()
    names = ("id", "class", "number", "residents", "day", "value", "longitude", "latitude", "vs30")
    assert rows(study, *names)[:2] == [
        ["007", "A", 10, 100, 40, 110, 13.001, 42.002, 400],
        ["007", "B", 30, 900, 700, 930, 13.001, 42.002, 400],
    ]
    assert len(study.buildings.sites) == 4
    assert np.isnan(study.buildings.sites.vs30).tolist() == [False, True, False, False]
    assert study.buildings.origins["day"] == "'by_day' in assets.csv"
    assert not study.buildings.notices
    source = next(source for source in study.sources if source.name == "buildings")
    assert (source.file, len(source.sha256)) == ("assets.csv", 64)


def test_points_find_their_districts_and_strays_are_named(town):
    study = built(town, PLACED.replace('key = "code"', 'join = "points"'), ASSETS + "x,A,1,1,1,20,50,300\n").load()
    assert assets_of(study)["id"].tolist() == ["007", "007", "012", "NA", "110"]
    notice(study, "join.points_outside", rows="7")


def test_keys_are_matched_as_in_any_table(town):
    assets = "place,type\nCARSI,A\nçarşı,B\nPort,B\nAtlantis,A\n,A\nÇarşı,Total\n"
    study = built(
        town, 'file = "assets.csv"\nkey = "place"\nmatch = "name"\nclass = "type"\naliases = {Port = "Harbour"}', assets
    ).load()
    assert rows(study, "id", "number", "residents") == [["007", 1, 500], ["007", 1, 500], ["012", 1, 2500]]
    notice(study, "join.spare_keys", keys=["Atlantis"])
    assert notice(study, "join.no_row").districts == ("NA", "110")
    notice(study, "buildings.total_left_out", districts="Çarşı (007) in row 7")
    notice(study.buildings, "buildings.assumed_one_a_row", file="assets.csv")


def test_rows_of_a_larger_area_are_split_among_its_districts(town):
    assets = "area,type,count\nOld Town,A,70\nOld Town,B,350\nHills,C,90\n"
    study = built(
        town, 'file = "assets.csv"\nkey = "area"\nmatch = "borough"\nclass = "type"\nnumber = "count"', assets
    ).load()
    expected = [
        ["007", "A", 20],
        ["007", "B", 100],
        ["012", "A", 50],
        ["012", "B", 250],
        ["NA", "C", 80],
        ["110", "C", 10],
    ]
    assert rows(study, "id", "class", "number") == expected
    notice(study, "buildings.shared_rows")


def test_the_order_of_rows_changes_no_site_or_class(town):
    first = built(town, PLACED).load().buildings
    head, *lines = ASSETS.splitlines()
    second = town.write("assets.csv", "\n".join([head, *lines[::-1]])).load().buildings
    assert (second.classes, second.sites.longitude.tolist()) == (first.classes, first.sites.longitude.tolist())


def test_a_large_file_gives_the_same_stock(town, monkeypatch):
    head, body = ASSETS.split("\n", 1)
    careful = assets_of(built(town, PLACED + '\nvs30 = "soil"', f"{head}\n{body * 2000}").load())
    monkeypatch.setattr(bulk, "LARGE_BYTES", 1000)
    pd.testing.assert_frame_equal(assets_of(town.load()), careful)


def test_the_wide_form_needs_no_file():
    columns = {"old": [30, 0], "brick_1": [5, 10], "brick_2": [5, 10], "x": [13.0, 14.0], "y": [42.0, 43.0]}
    buildings = {"classes": {"A": "old", "B": "brick_*"}, "longitude": "x", "latitude": "y"}
    study = study_of(columns, buildings=buildings, fragility=ANY_CURVES)
    assert rows(study, "id", "class", "number", "residents", "longitude") == [
        ["A", "A", 30, 750, 13],
        ["A", "B", 10, 250, 13],
        ["B", "B", 20, 1000, 14],
    ]
    notice(study.buildings, "buildings.assumed_spread_over_buildings")


@pytest.mark.parametrize("classes", ["A = 0.25, C = 0.75", "A = 25, C = 75", 'A = "a", C = "c"', 'A = "pa", C = "pc"'])
def test_shares_split_each_row_and_are_not_taken_for_buildings(town, classes):
    assets = "code,people,a,c,pa,pc\n007,100,0.25,0.75,25,75\n007,20,0.25,0.75,25,75\n"
    study = built(
        town, f'file = "assets.csv"\nkey = "code"\nresidents = "people"\nclasses = {{ {classes} }}', assets
    ).load()
    assert rows(study, "class", "residents") == [["A", 25], ["C", 75], ["A", 5], ["C", 15]]
    assert study.buildings.number is None


def test_a_rows_shares_and_soil_may_be_its_districts(town):
    keys = 'file = "assets.csv"\nkey = "code"\nnumber = "count"\nvs30 = "elderly"\nclasses = { A = "renting", B = 0.5 }'
    study = built(town, keys, "code,count\n007,10\n007,30\n012,6\n").load()
    assert rows(study, "number", "vs30") == [[5, 300], [5, 300], [15, 300], [15, 300], [1, 250], [5, 250]]
    assert notice(study, "buildings.shares_rescaled").districts == ("012",)


@pytest.mark.parametrize(
    ("old", "new", "code", "fields"),
    [
        ("10,100,", "10,,", "buildings.people_unknown", {"key": "residents"}),
        ("10,100,", "10,-999,", "buildings.people_unknown", {"key": "residents"}),
        ("007,A", "007,", "buildings.class_unknown", {}),
    ],
)
def test_a_blank_is_unknown_and_its_row_is_named(town, old, new, code, fields):
    study = built(town, assets=ASSETS.replace(old, new)).load()
    assert np.isnan(study.buildings.by_district(study.buildings.residents, 4)).tolist() == [True, False, False, False]
    notice(study, code, places=["assets.csv"], districts="Çarşı (007) in row 2", **fields)


def test_blank_fills_amounts_and_never_places_or_soil(town):
    assets = ASSETS.replace("5,50,80,13.015,42.005", "5,,80,,")
    study = built(town, PLACED + '\nvs30 = "soil"\nblank = 0', assets).load()
    assert rows(study, "residents", "longitude", "latitude")[2] == [0, 13.015, 42.005]
    assert np.isnan(assets_of(study).at[2, "vs30"])
    assert notice(study.buildings, "buildings.assumed_at_middle").districts == ("012",)


def test_a_place_far_from_its_district_is_not_believed(town):
    study = built(town, PLACED, ASSETS.replace("13.015", "31.015").replace("13.025,42.005", "0,0")).load()
    assert rows(study, "longitude")[2:4] == [[13.015], [13.025]]
    notice(study, "buildings.astray", districts="Harbour (012) in row 4")


def test_metres_are_converted(town):
    study = built(
        town, PLACED + '\ncrs = "EPSG:3857"', "code,type,count,people,lon,lat\n007,A,1,1,1447264.7,5161279.0\n"
    ).load()
    assert rows(study, "longitude", "latitude")[0] == pytest.approx([13.001, 42.002], abs=1e-5)


def test_occupants_at_night_stand_in_for_residents(town):
    study = built(town, LONG.replace("residents", "night")).load()
    assert study.buildings.residents.tolist() == [100, 900, 50, 64, 3]
    notice(study.buildings, "buildings.assumed_home_at_night")


@pytest.mark.parametrize(
    ("old", "new", "code", "fields"),
    [
        (
            "10,100",
            "-10,100",
            "cell.negative",
            {"file": "assets.csv", "column": "count", "cases": "'-10' for Çarşı (007) in row 2"},
        ),
        ("5,50", "5,many", "cell.not_a_number", {"column": "people", "cases": "'many' for Harbour (012) in row 4"}),
        ("13.015,42.005", "42.005,13.015", "buildings.swapped", {"districts": "Harbour (012) in row 4"}),
        ("13.015,42.005", "335000.5,4650000.5", "buildings.not_degrees", {"districts": "Harbour (012) in row 4"}),
        (",800", ",0.8", "buildings.vs30_out_of_range", {"districts": "'0.8' for Mill Lane (NA) in row 5"}),
        ("NA,C", "NA,Cc", "fragility.no_curves", {"name": "Cc", "suggestion": "The nearest name is 'C'."}),
        ("type", "kind", "table.no_column", {"column": "type"}),
    ],
)
def test_bad_cells_are_named(town, old, new, code, fields):
    with refused(code, **fields):
        built(town, PLACED + '\nvs30 = "soil"', ASSETS.replace(old, new)).load()


KEYED = 'file = "assets.csv"\nkey = "code"'


@pytest.mark.parametrize(
    ("keys", "code", "fields"),
    [
        ("", "buildings.no_file", {}),
        (KEYED, "buildings.no_class_key", {"columns": ASSETS.split()[0].split(",")}),
        ('file = "assets.csv"\nclass = "type"', "buildings.no_district_key", {}),
        (LONG + "\nclasses = { A = 1 }", "buildings.several_forms", {"keys": ["class", "classes"]}),
        (LONG + '\nlongitude = "lon"', "buildings.one_coordinate", {}),
        (LONG + '\ncrs = "EPSG:3857"', "buildings.crs_without_places", {}),
        (LONG + '\ncombine = "sum"', "spec.unknown_key", {"key": "combine"}),
        (LONG + '\nnigth = "people"', "spec.unknown_key", {"suggestion": did_you_mean("night")}),
        (LONG + "\nday = -1", "study.negative", {"places": ["[buildings] `day`"]}),
        (PLACED + '\njoin = "points"', "buildings.key_with_join", {"keys": ["key"]}),
        (LONG + '\nlongitude = "lat"\nlatitude = "lon"', "buildings.swapped", {}),
        (LONG + '\nlongitude = "count"\nlatitude = "lon"', "buildings.all_astray", {"file": "assets.csv"}),
        ('key = "code"\nclasses = { A = 1 }', "spec.needs_file", {"keys": ["key"]}),
        ("classes = {}", "buildings.empty_classes", {}),
        ("classes = { A = 0 }", "buildings.no_known_class", {}),
        (
            'classes = { A = "eldrly" }',
            "column.not_found",
            {"places": ["[buildings] `classes.A`"], "suggestion": did_you_mean("elderly")},
        ),
        (
            KEYED + '\nclasses = { A = "cuont" }',
            "table.no_column",
            {"file": "assets.csv", "suggestion": did_you_mean("count")},
        ),
        (KEYED + '\nclasses = { A = "count", B = 0.5 }', "buildings.counts_and_shares", {}),
        (LONG.replace('"people"', '"residents"'), "table.no_column", {"file": "assets.csv", "column": "residents"}),
    ],
)
def test_bad_keys_say_what_to_do(town, keys, code, fields):
    with refused(code, **fields):
        built(town, keys).load()


def test_buildings_and_curves_need_each_other(town):
    with refused("scenario_file.needs_buildings", section="[fragility]"):
        town.append("study.toml", CURVES).load()
    with refused("scenario_file.needs_fragility"):
        town.edit("study.toml", CURVES, "[buildings]\nclasses = { A = 1 }").load()


CENSUS = """\
code,material,period,floors,terraced,upkeep
007,Masonry,1919-1945,2,yes,good
007,muratura,before 1919,5+,Yes,poor
012,reinforced concrete,1990,1-2,no,good
NA,,1965,3,,
110,masonry,,2,no,good
"""
BY_CENSUS = """\
file = "assets.csv"
key = "code"
[buildings.census]
structure = { column = "material", values = { muratura = "masonry" } }
built = "period"
storeys = "floors"
attached = "terraced"
well_kept = { column = "upkeep", values = { good = true, poor = false } }
zoned = 1984"""


def test_a_census_gives_vulnerability_classes(town):
    """Scores by KnowRISK's Table 3: 60 − 5 − 9 − 10 = 36; 60; 45 − 20 − 15 − 10 − 20 = −20; 52 − 13.2 − 3 = 35.8."""
    study = built(town, BY_CENSUS, CENSUS).load()
    assert assets_of(study)["class"].tolist()[:4] == ["B", "A", "E", "B"]
    assert notice(study, "buildings.class_unknown").districts == ("110",)
    assumed = ["buildings.usual_structure", "buildings.usually_attached", "buildings.usual_upkeep"]
    notice(study.buildings, "buildings.census_silent", features=assumed)


@pytest.mark.parametrize(
    ("old", "new", "code", "fields"),
    [
        (
            "muratura =",
            "pietra =",
            "buildings.bad_census_cells",
            {"places": ["[buildings.census] `structure`"], "districts": "'muratura' for Çarşı (007) in row 3"},
        ),
        (
            'built = "period"',
            'built = "floors"',
            "buildings.bad_census_cells",
            {
                "places": ["[buildings.census] `built`"],
                "wanted": "buildings.a_year_built",
                "cell": "2",
                "districts": IDS,
            },
        ),
        ('storeys = "floors"', "", "spec.missing_key", {"key": "storeys"}),
        (
            "zoned = 1984",
            "zoned = true",
            "buildings.bad_census_value",
            {"places": ["[buildings.census] `zoned`"], "wanted": "buildings.a_year_zoned"},
        ),
        ('"terraced"', '"teraced"', "table.no_column", {"suggestion": did_you_mean("terraced")}),
    ],
)
def test_a_census_that_cannot_be_read_says_why(town, old, new, code, fields):
    with refused(code, **fields):
        built(town, BY_CENSUS.replace(old, new), CENSUS).load()


EXPOSURE = """\
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><exposureModel id="e"><conversions><area type="{area}"/><costTypes>
<costType name="structural" type="{cost}"/></costTypes></conversions><assets>assets.csv</assets></exposureModel></nrml>
"""
ENGINE = """\
id,lon,lat,taxonomy,number,structural,area,night,day,zone
a,13.005,42.005,A,4,100,7,20,5,007
b,13.015,42.005,B,1,1,1,1,1,?
"""


@pytest.mark.parametrize(
    ("file", "cost", "area", "value"),
    [
        ("assets.csv", "", "", 100),
        ("exposure.xml", "aggregated", "", 100),
        ("exposure.xml", "per_asset", "", 400),
        ("exposure.xml", "per_area", "aggregated", 700),
        ("exposure.xml", "per_area", "per_asset", 2800),
    ],
)
def test_an_exposure_needs_only_its_districts_named(town, file, cost, area, value):
    town.write("exposure.xml", EXPOSURE.format(cost=cost, area=area))
    study = built(town, f'file = "{file}"\nkey = "zone"', ENGINE).load()
    assert rows(study, "id", "class", "number", "residents", "day", "value", "longitude") == [
        ["007", "A", 4, 20, 5, value, 13.005]
    ]
    notice(study, "join.keyless_rows", rows=[3])


def test_an_exposure_is_refused_for_a_stated_reason(town):
    with refused("buildings.no_district_key", columns=["zone"]):
        built(town, 'file = "assets.csv"', ENGINE).load()
    with refused("buildings.repeated_asset", ids=["a"]):
        town.edit("assets.csv", "\nb,", "\na,").load()


TOO_FEW = ("buildings.too_few_people", {})


@pytest.mark.parametrize(
    ("file", "key", "ids", "assets", "buildings", "said"),
    [
        ("tijuana/exposure_model.xml", "USOSUELO", ["RESIDENCIAL"], None, None, None),
        ("cianjur/Exposure_model_Cianjur.xml", "NAME_1", ["Jawa Barat Province"], None, None, TOO_FEW),
        ("cianjur/Exposure_Cianjur_cleaned.csv", "NAME_1", ["Jawa Barat Province"], None, None, TOO_FEW),
        ("field-mapping/exposure_model.xml", "id", ["COLLAPSED", "NO DAMAGE"], 2, 2, None),
        ("inline-assets/exposure_model.xml", "region", ["Alhué"], 1, 2000, ("join.keyless_rows", {"rows": [1, 3]})),
    ],
)
def test_openquakes_own_exposures(shared_data, file, key, ids, assets, buildings, said):
    path = shared_data / "formats" / "openquake-exposure" / file
    spec = {
        "districts": {"file": "districts", "id": "id", "population": 1000},
        "buildings": {"file": "exposure", "key": key},
        "fragility": ANY_CURVES,
        "scenarios": {"main": {"scale": "syner-g", "damage": {"none": 1}}},
    }
    study = sw.build_study(spec, {"districts": pd.DataFrame({"id": ids}), "exposure": path})
    if assets is None:
        table = pd.read_csv(next(path.parent.glob("Expos*.csv"))).query(f"{key} in @ids")
        assets, buildings = len(table), table.filter(like="number").sum().item()
        assert study.buildings.residents.sum() == pytest.approx(table.filter(like="night").sum().item())
    assert (len(study.buildings), study.buildings.number.sum()) == (assets, buildings)
    assert np.isfinite([*study.buildings.value, *study.buildings.sites.longitude]).all()
    if said:
        notice(study, said[0], **said[1])
