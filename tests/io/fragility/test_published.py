"""Against OpenQuake's own files and results, and the transcriptions that the library was made from."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from shelterwise.io.findings import Findings
from shelterwise.io.fragility.sections import read_fragility
from shelterwise.io.study import reader_in
from shelterwise.models.fragility.curves import published_text
from shelterwise.models.fragility.library import library_set
from tests.messages import refused

TWO_STATES = {"LS1": "yield", "LS2": "collapse"}


def read(folder, **keys):
    return read_fragility({"a": keys}, reader_in(folder), Findings())


def export(path):
    return pd.read_csv(path, comment="#")


def mean_damage(fragility, assets, sites, fields, weights=None):
    """Shares by (asset, state), and the mean repair cost. `fields` holds PGA by (event, site)."""
    nearest = KDTree(sites[["lon", "lat"]]).query(assets[["lon", "lat"]])[1]
    motion = fields[sites.iloc[nearest, 0]].fillna(0).to_numpy()
    groups = assets.groupby("taxonomy").indices
    shares, costs = [None] * len(assets), np.zeros(len(assets))
    for model, rows in zip(fragility.models(list(groups))[0], groups.values(), strict=True):
        shaking = {"PGA": motion[:, rows]}
        damage = model.damage(shaking, np.empty(0))
        cost = model.consequences(shaking, damage).get("repair_cost", damage[0] * np.nan)
        costs[rows] = np.average(cost, 0, weights)
        for row, mean in zip(rows, np.average(damage, 1, weights).T, strict=True):
            shares[row] = mean
    return np.array(shares), costs


def test_nepal_matches_openquake_in_damage_and_in_loss(shared_data):
    folder = shared_data / "formats" / "openquake-nepal-demo"
    keys = {"file": "structural_fragility_model.xml", "repair_cost": {"file": "consequences.csv"}}
    fields = export(folder / "hazard/gmf-data_10.csv.gz").set_index(["event_id", "custom_site_id"])["gmv_PGA"]
    branches = export(folder / "hazard/events_10.csv")["rlz_id"]
    weights = export(folder / "hazard/realizations_10.csv")["weight"].to_numpy()[branches]
    assets, sites = export(folder / "exports/avg_damages-mean_11.csv"), export(folder / "hazard/sitemesh_10.csv")
    exposure = export(folder / "inputs/exposure_model.csv").set_index("id").loc[assets["asset_id"]]
    shares, costs = mean_damage(read(folder / "inputs", **keys), assets, sites, fields.unstack(), weights)
    expected = assets.loc[:, "structural-no_damage":"structural-complete"].to_numpy() / exposure[["number"]].to_numpy()
    assert shares.shape == (5662, 5)
    assert np.abs(shares - expected).max() < 1e-6
    value = (exposure["structural"] * exposure["number"]).to_numpy()
    assert np.abs(costs - assets["structural-losses"].to_numpy() / value).max() < 1e-6


@pytest.mark.parametrize(
    ("case", "file", "states", "results", "motion", "sites"),
    [
        *(
            (case, file, TWO_STATES, "expected-unsampled/avg_damages-rlz-000.csv", "gmf_scenario.csv", "sites.csv")
            for case, file in ((2, "fragility_continuous.xml"), (3, "fragility_discrete.xml"))
        ),
        (
            17,
            "fragility.xml",
            {"uninhabitable": "yield", "collapsed": "collapse"},
            "expected/avg_damages-rlz-000_time_event_day.csv",
            "gmf.csv",
            "sitemesh.csv",
        ),
    ],
)
def test_the_oracle_cases(shared_data, case, file, states, results, motion, sites):
    folder = shared_data / "formats" / f"oracle-case_{case}"
    assets, fields = export(folder / results), export(folder / motion)
    fields = fields.set_index(["eid", "sid" if "sid" in fields else "custom_site_id"])["gmv_PGA"].unstack()
    counts = assets.iloc[:, 4:7].to_numpy()
    shares, _ = mean_damage(read(folder, file=file, states=states), assets, export(folder / sites), fields)
    assert np.abs(shares - counts / counts.sum(axis=1, keepdims=True)).max() < 1e-6


def test_every_nrml_sample_is_read_or_asks_for_its_states(shared_data):
    folder, scales = shared_data / "formats" / "nrml-fragility", {}
    for path in folder.glob("*.xml"):
        keys = {"file": path.name}
        if path.stem in ("continuous", "discrete"):
            with refused("fragility.states_unclear", states=["LS1", "LS2"]):
                read(folder, **keys)
            keys["states"] = TWO_STATES
        fragility = read(folder, **keys)
        names = fragility.sections[0].curves.names
        assert len(fragility.models(names)[0]) == path.read_text(encoding="utf-8").count("<fragilityFunction")
        scales[path.stem] = fragility.scale
    expected = dict.fromkeys(("antioquia", "cianjur", "tijuana"), "hazus")
    assert scales == expected | dict.fromkeys(("continuous", "discrete"), "syner-g")


def test_tijuanas_mapping_mixes_steel_from_two_curves(shared_data):
    keys = {"file": "nrml-fragility/tijuana.xml", "mapping": "openquake-exposure/tijuana/taxonomy_mapping.csv"}
    models, _ = read(shared_data / "formats", **keys).models(["S/LFM/HEX:1", "CR/LFM/HBET:1,2", "MUR/LPB/HEX:1"])
    steel, concrete, masonry = (m.damage(dict.fromkeys(m.measures, np.array([[0.6]])), np.empty(0)) for m in models)
    assert steel == pytest.approx(0.7 * concrete + 0.3 * masonry)
    assert concrete != pytest.approx(masonry)


def test_the_bundled_tables_are_what_the_script_makes(shared_data):
    script = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "make_fragility_tables.py"))
    made = script["tables"](shared_data.parent / "methods" / "tables")
    assert len(made) == 10
    assert [name for name, content in made.items() if content != published_text(name)] == []


@pytest.mark.parametrize(
    ("name", "prefixes", "size", "spoilt"),
    [
        ("bucharest-sd", ["turnkey_3_01a"], 1, 6),
        ("bucharest-pga", ["turnkey_3_01b"], 9.80665, 0),
        ("luchon", ["turnkey_3_04"], 1, 0),
        ("patras-masonry", ["turnkey_3_15"], 1, 0),
        ("patras-rc", ["turnkey_3_16"], 1, 0),
        ("iceland", ["knowrisk_8"], 1, 0),
        ("groningen", ["turnkey_3_24", "turnkey_3_25"], 1, 0),
        ("bridges", ["turnkey_3_07"], 1, 0),
        ("luchon-bridges", ["turnkey_3_06"], 1, 0),
        ("tunnels", ["selva_1"], 1, 0),
    ],
)
def test_the_library_holds_the_usable_rows_and_no_others(shared_data, name, prefixes, size, spoilt):
    """`spoilt` rows are readable, but belong to a class that has an unreadable one."""
    folder = shared_data.parent / "methods" / "tables"
    table = pd.concat(pd.read_csv(next(folder.glob(f"{prefix}_*"))) for prefix in prefixes).query(
        "status != 'unusable'"
    )
    curves = library_set(name)
    kept = ~table.iloc[:, 0].isin(list(curves.left_out))
    assert (~kept).sum() == spoilt
    own = [np.column_stack([entry.curves.medians * size, entry.curves.betas]) for entry in curves.entries.values()]
    assert np.vstack(own) == pytest.approx(table[kept].filter(regex="^(median|alpha|beta)_").to_numpy())
