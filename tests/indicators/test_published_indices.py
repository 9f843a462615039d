"""Two published composite indices, built as a user would build them."""

import pandas as pd
import pytest

import shelterwise as sw

NO_DAMAGE = {"none": {"scale": "syner-g", "total": 1, "damage": {"collapse": 0}}}


@pytest.fixture(scope="module")
def asem(shared_data):
    folder = shared_data / "asem-coinr"
    structure = pd.read_csv(folder / "structure.csv")

    def children(parent):
        return {row.iCode: criterion(row) for row in structure[structure["Parent"] == parent].itertuples()}

    def criterion(row):
        if row.Type == "Aggregate":
            return {"weight": row.Weight, **children(row.iCode)}
        keys = {"column": row.iCode, "weight": row.Weight, "direction": "higher" if row.Direction > 0 else "lower"}
        return keys | ({} if pd.isna(row.Denominator) else {"per": row.Denominator})

    spec = {
        "districts": {"file": "asem", "id": "uCode", "parent": "EurAsia_group", "population": "Population"},
        "scenarios": NO_DAMAGE,
        "criteria": {"health": children("Index")},
        "settings": {"missing_values": "parent_mean", "cap_outliers": True, "by": "impact_factor"},
    }
    return sw.Assessment(sw.build_study(spec, {"asem": folder / "indicators.csv"}))


def test_asem_indicators_and_index_as_coinr_computes_them(asem, shared_data):
    expected = pd.read_csv(shared_data / "asem-coinr/expected_scores.csv", index_col="uCode").loc[
        asem.study.name_index.ids
    ]
    tree = asem.result.chain.given.scores.trees["health"]
    codes = [leaf.path.rpartition(".")[2] for leaf in tree.leaves]
    assert len(codes) == 49
    assert pytest.approx(expected[codes].to_numpy(), abs=1e-9) == 100 * tree.values.T
    assert (100 * asem.table["impact_factor"]).to_dict() == pytest.approx(expected["Index"].to_dict(), abs=1e-9)
    assert [notice.code for notice in asem.notices].count("criterion.outliers_capped") == 15


def test_asem_ranks_and_subindices_as_coinr_publishes_them(asem, shared_data):
    published = pd.read_csv(shared_data / "asem-coinr/published_scores.csv", index_col="uCode")
    assert asem.table.loc[published.index, "rank"].tolist() == published["Rank"].tolist()
    for name, weights in {"Index": {}, "Conn": {"health.Sust": 0}, "Sust": {"health.Conn": 0}}.items():
        scores = 100 * asem.copy(weights=weights).table.loc[published.index, "impact_factor"]
        assert scores.tolist() == pytest.approx(published[name].tolist(), abs=0.005)


THEMES = {
    "1": ["POV150", "UNEMP", "HBURD", "NOHSDP", "UNINSUR"],
    "2": ["AGE65", "AGE17", "DISABL", "SNGPNT", "LIMENG"],
    "3": ["MINRTY"],
    "4": ["MUNIT", "MOBILE", "CROWD", "NOVEH", "GROUPQ"],
}
ROUNDING = 5.001e-5  # CDC rounds each percentile to four decimals


@pytest.fixture(scope="module")
def tracts(shared_data):
    frame = pd.read_csv(shared_data / "cdc-svi-de-tracts/svi2020_de_tracts.csv", dtype={"GEOID": str})
    return frame[frame["E_TOTPOP"] > 0].set_index("GEOID")


@pytest.fixture(scope="module")
def svi(tracts):
    themes = {
        theme: {"weight": len(names), **{name: {"column": f"EP_{name}"} for name in names}}
        for theme, names in THEMES.items()
    }
    spec = {
        "districts": {"file": "svi", "id": "GEOID", "population": "E_TOTPOP", "missing": [-999]},
        "scenarios": NO_DAMAGE,
        "criteria": {"health": themes},
    }
    return sw.Assessment(sw.build_study(spec, {"svi": tracts}), scaling="percentile", by="impact_factor")


def test_cdc_svi_percentiles(svi, tracts):
    tree = svi.result.chain.given.scores.trees["health"]
    published = tracts[[f"EPL_{name}" for names in THEMES.values() for name in names]].replace(-999, float("nan"))
    assert pytest.approx(published.to_numpy(), abs=ROUNDING, nan_ok=True) == tree.values.T


def test_cdc_svi_sums_and_overall_ranks(svi, tracts):
    ranked = tracts[tracts["RPL_THEMES"] >= 0]
    scores = svi.table.loc[ranked.index, "impact_factor"]
    assert scores.tolist() == pytest.approx((ranked["SPL_THEMES"] / 16).tolist(), abs=ROUNDING)
    percentiles = (scores.round(9).rank(method="min") - 1) / (len(ranked) - 1)
    # CDC's rounding splits or swaps a few neighbours.
    assert percentiles.tolist() == pytest.approx(ranked["RPL_THEMES"].tolist(), abs=2 / len(ranked))
    assert scores.nlargest(3).index.tolist() == ["10001041000", "10003002200", "10003002100"]


def test_the_tract_that_cdc_leaves_unranked_is_ranked_with_its_coverage_shown(svi):
    assert svi.table.index[svi.table["coverage"] < 1].tolist() == ["10001980000"]
    assert svi.table["rank"].notna().all()
