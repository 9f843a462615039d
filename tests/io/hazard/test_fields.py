"""OpenQuake's ground-motion fields: invented ones in each layout, and the engine's own."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.io import limits
from shelterwise.io.hazard import fields as reader
from tests.messages import codes, notice, refused
from tests.shaking import SECTION, drawn, felt, fields_of, likely, read_in, remark, sites_at, villages
from tests.town import column

COMMENT = "#,,\"generated_by='an invented run', checksum=1\"\n"
SITES = "site_id,lon,lat\n2,-134.6,0.21\n0,-135.0,0.01\n1,-134.85,0.06\n"
ROWS = [(0, 0, 0.5), (0, 1, 0.25), (0, 2, 0.125), (2, 2, 0.0625), (1, 1, 0.4), (1, 0, 0.2), (2, 0, 0.1)]
PGA = np.array([[0.5, 0.25, 0.125], [0.2, 0.4, 0], [0.1, 0, 0.0625]])
EVENTS = "event_id,rup_id,rlz_id\n0,0,0\n1,0,1\n2,0,1\n3,0,1\n"
BRANCHES = COMMENT + "rlz_id,branch_path,weight\n1,[B],2.5e-01\n0,[A],7.5e-01\n"


def written(header="event_id,site_id,gmv_PGA", row="{0},{1},{2:.5E}"):
    return "".join(f"{line}\n" for line in (header, *(row.format(*each) for each in ROWS)))


def archive(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    return packed.getvalue()


GMF = written()


@pytest.fixture
def load(tmp_path):
    def load(fields=GMF, sites=SITES, **keys):
        keys, files = (
            {key: value for key, value in (keys | {"fields": fields, "sites": sites}).items() if value is not None},
            {},
        )
        for key in ("fields", "sites", "events", "realizations"):
            if key in keys and not isinstance(content := keys[key], list):
                keys[key] = name = f"{key}.csv"
                files[name] = content if isinstance(content, pd.DataFrame) else tmp_path / name
                if not isinstance(content, pd.DataFrame):
                    files[name].write_bytes(content.encode() if isinstance(content, str) else content)
        return villages({"shaking": keys}, files=files)

    return load


LAYOUTS = {
    "plain": (GMF, SITES),
    "custom ids": (
        COMMENT + written("event_id,gmv_PGA,custom_site_id", "{0},{2},00{1}e1"),
        COMMENT + "site_id,custom_site_id,lon,lat\n0,002e1,-134.6,0.21\n1,000e1,-135.0,0.01\n2,001e1,-134.85,0.06\n",
    ),
    "rlzi": (written("rlzi,sid,eid,gmv_PGA", "0,{1},{0},{2}"), SITES),
    "no prefix": (written("eid,sid,PGA,LiqProb", "{0},{1},{2},0.5"), SITES),
    "windows": (("\ufeff" + COMMENT + GMF).replace("\n", "\r\n"), SITES.replace("\n", "\r\n")),
    "european": (GMF.replace(",", ";").replace(".", ","), SITES.replace(",", ";").replace(".", ",")),
    "spaced": (GMF.replace(",", ", "), SITES.replace(",", " , ")),
    "blank lines": (GMF.replace("\n1,1", "\n\n1,1") + ",,\n", SITES + "\n"),
    "decimal ids": (written(row="{0}.0,{1}.0,{2}"), SITES.upper()),
    "gzip": (gzip.compress(GMF.encode(), mtime=0), SITES),
    "zip": (archive({"gmf-data_7.csv": GMF, "sitemesh_7.csv": SITES, "sigma_epsilon_7.csv": "a\n1"}),) * 2,
    "frames": (pd.read_csv(io.StringIO(GMF)), pd.read_csv(io.StringIO(SITES))),
    "the job's sites": (GMF, [[-134.6, 0.21], [-135, 0.01], [-134.85, 0.06]]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_fields(load, layout):
    study = load(*LAYOUTS[layout])
    assert felt(study, "PGA") == pytest.approx(PGA)
    assert "table.titles_left_out" not in codes(study)


def test_the_engines_own_files_take_the_fast_path(load, monkeypatch):
    monkeypatch.delattr(reader, "table_from_bytes")
    study = load(*LAYOUTS["custom ids"], events=EVENTS, realizations=BRANCHES)
    assert [len(each.sha256) for each in study.sources if each.name == "scenarios.main.shaking"] == [64] * 4


def test_absent_rows_are_no_shaking_and_fields_come_in_any_batches(load):
    fields = fields_of(load(), "PGA", "intensity", count=500)
    assert (fields.count, fields.weights) == (3, None)
    assert fields.draw(1, 2)["intensity"][0] == pytest.approx([7.595, 8.371, 1], abs=1e-3)
    remark(fields, "shaking.rows_absent", count=2, total=9)


def test_a_branchs_weight_is_shared_among_its_events_even_those_that_shook_nothing(load):
    study = load(events=EVENTS, realizations=BRANCHES)
    assert felt(study, "PGA") == pytest.approx(np.vstack([PGA, [0, 0, 0]]))
    assert fields_of(study, "PGA").weights == pytest.approx([0.75, 0.25 / 3, 0.25 / 3, 0.25 / 3])
    assert remark(fields_of(load(events=EVENTS), "PGA"), "shaking.equal_weights").kind == "doubtful"
    remark(fields_of(load(events=EVENTS.replace("3,0,1", "3,1,1")), "PGA"), "shaking.several_ruptures", count=2)
    remark(fields_of(load(written(row="{0}0,{1},{2}")), "PGA"), "shaking.event_gaps")


def test_old_runs_number_each_branchs_events_from_zero(load):
    study = load("rlzi,sid,eid,gmv_PGA\n0,0,0,0.1\n1,0,0,0.2\n1,0,1,0.3\n", realizations=BRANCHES)
    assert felt(study, "PGA")[:, 0] == pytest.approx([0.1, 0.2, 0.3])
    assert fields_of(study, "PGA").weights == pytest.approx([0.75, 0.125, 0.125])


def test_buildings_far_from_every_site_are_unknown_unless_the_study_says_otherwise(load):
    sites = SITES.replace("-134.6,0.21", "-134.6,0.36")  # 17.8 km from the third village
    model = sw.Assessment(load(sites=sites))
    assert np.isnan(column(model, "displaced")).tolist() == [False, False, True]
    assert notice(model, "shaking.unknown_beyond").districts == ("C",)
    assert felt(load(sites=sites, beyond="unshaken"), "PGA") == pytest.approx(PGA * [1, 1, 0])
    assert felt(load(sites=sites, distance=18), "PGA") == pytest.approx(PGA)
    with refused("shaking.far_mesh", km=15, advice="hazard.longitude_sign"):
        load(sites=SITES.replace("-", ""), beyond="unshaken")


def test_other_units_and_measures(load):
    content = written("eid,sid,gmv_PGA,gmv_SA(1),gmv_PGV,gmv_MMI,gmv_AvgSA", "{0},{1},{2}e2,12,30,7.5,40")
    with refused("shaking.too_strong", advice=likely("%g")):
        load(content)
    study = load(content, unit="%g")
    assert felt(study, "PGA") == pytest.approx(PGA)
    assert [felt(study, name)[0, 0] for name in ("SA(1.0)", "PGV", "intensity", "SAavg")] == [0.12, 30, 7.5, 0.4]


@pytest.mark.parametrize(
    ("keys", "code", "fields"),
    [
        ({"fields": ""}, "table.empty", {"file": "fields.csv"}),
        ({"fields": "eid,sid,gmv_PGA\n"}, "shaking.no_rows", {}),
        ({"fields": b"\x89HDF\r\n"}, "shaking.not_csv", {}),
        ({"fields": SITES}, "shaking.no_motion_column", {}),
        ({"fields": "custom_site_id,lon,lat,PGA\na,1,2,0.1\n"}, "shaking.averages", {}),
        ({"fields": written("when,sid,gmv_PGA")}, "shaking.no_column", {"column": "event_id"}),
        ({"fields": written("eid,sid,PGA,gmv_PGA", "{0},{1},{2},{2}")}, "shaking.measure_twice", {}),
        ({"fields": written("eid,sid,PGA,PGA", "{0},{1},{2},{2}")}, "table.repeated_column", {"column": "PGA"}),
        ({"fields": GMF + "0,1,0.3\n"}, "shaking.row_repeated", {"rows": [9]}),
        ({"fields": COMMENT + GMF + "1,2,-0.3\n"}, "cell.negative", {"cases": "'-0.3' for the entry in row 10"}),
        ({"fields": GMF + "1,2,\n"}, "shaking.no_number", {"rows": [9]}),
        ({"fields": GMF + "1,2,inf\n"}, "cell.not_a_number", {"cases": "'inf' for the entry in row 9"}),
        ({"fields": GMF + "1,2,high\n"}, "cell.not_a_number", {"cases": "'high' for the entry in row 9"}),
        ({"fields": GMF + "1,,0.3\n"}, "shaking.no_id", {"column": "site_id", "rows": [9]}),
        ({"fields": GMF + "1,2,0,3\n"}, "table.long_rows", {"rows": [9]}),
        ({"fields": written(row="{0},{1},0,3")}, "table.long_rows", {}),
        ({"fields": GMF + "1,7,0.3\n"}, "shaking.site_lacking", {"file": "sites.csv", "ids": ["7"]}),
        ({"fields": archive({"a.csv": GMF, "b.csv": GMF})}, "shaking.not_one_csv", {"count": 2}),
        ({"sites": None}, "shaking.no_sites", {}),
        ({"sites": SITES + "1,0,0\n"}, "shaking.site_repeated", {"ids": ["1"]}),
        ({"sites": SITES.replace("lon,lat", "lat,lon")}, "shaking.sites_swapped", {}),
        ({"sites": SITES.replace("-135.0", "500000")}, "shaking.sites_not_degrees", {"rows": [3]}),
        ({"events": EVENTS.replace("2,0,1\n", "")}, "shaking.event_lacking", {"ids": ["2"]}),
        ({"realizations": BRANCHES}, "shaking.no_branch_column", {}),
        (
            {"events": EVENTS.replace("3,0,1", "3,0,2"), "realizations": BRANCHES},
            "shaking.branch_lacking",
            {"ids": ["2"]},
        ),
        ({"events": EVENTS, "realizations": "rlz_id,weight\n0,0\n1,0\n"}, "shaking.no_weight", {}),
    ],
)
def test_wrong_files_are_refused(load, keys, code, fields):
    with refused(code, places=[SECTION], **fields):
        load(**keys)


def test_files_past_the_limits_are_refused(load, monkeypatch):
    monkeypatch.setattr(reader, "MOST_VALUES", 8)
    with refused("shaking.too_many_values", count=3, sites=("count.site", {"count": 3})):
        load()
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with refused("shaking.too_large"):
        load(gzip.compress(b"0" * 20_000))


@pytest.mark.parametrize(
    ("folder", "fields", "sites"),
    [
        ("openquake-gmf/numeric-ids", "gmf-data.csv", "sitemesh.csv"),
        ("openquake-gmf/custom-ids", "gmf.csv", "sitemesh.csv"),
        ("openquake-gmf/with-rlzi", "gmf_scenario.csv", "../../oracle-case_2/sites.csv"),
        ("oracle-case_2", "gmf_scenario.csv", "sites.csv"),
        ("oracle-case_3", "gmf_scenario.csv", "sites.csv"),
        ("oracle-case_17", "gmf.csv", "sitemesh.csv"),
        ("openquake-nepal-demo/hazard", "gmf-data_10.csv.gz", "sitemesh_10.csv"),
    ],
)
def test_the_engines_fields_are_read_as_pandas_reads_them(shared_data, folder, fields, sites):
    folder = shared_data / "formats" / folder
    names = {"sid": "site", "site_id": "site", "custom_site_id": "site", "eid": "event", "event_id": "event"}
    rows, mesh = (pd.read_csv(folder / name, comment="#").rename(columns=names) for name in (fields, sites))
    shaking = read_in(folder, fields=fields, sites=sites)
    for name in (name for name in rows if name.startswith("gmv_")):
        expected = rows.pivot(index="event", columns="site", values=name).reindex(columns=mesh["site"]).fillna(0)
        assert (drawn(shaking, sites_at(mesh["lon"], mesh["lat"]), name[4:]) == expected.to_numpy()).all()


def test_nepals_weights_give_the_engines_average_shaking(shared_data):
    folder = shared_data / "formats/openquake-nepal-demo/hazard"
    names = {"sites": "sitemesh_10.csv", "events": "events_10.csv", "realizations": "realizations_10.csv"}
    average = pd.read_csv(folder / "avg_gmf_10.csv", comment="#")
    shaking = read_in(folder, fields="gmf-data_10.csv.gz", **names)
    fields = shaking.fields(sites_at(average["lon"], average["lat"]), ["PGA"], 1, 0)
    assert np.exp(fields.weights @ np.log(fields.draw(0, 200)["PGA"])) == pytest.approx(average["PGA"], rel=1e-4)
    with refused("shaking.averages"):
        read_in(folder, fields="avg_gmf_10.csv", **names)
