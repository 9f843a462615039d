"""The collection of small files that once went wrong, read in place."""

import numpy as np
import pytest

import shelterwise as sw
from tests.io.proposal.clerk import Proposed


@pytest.fixture
def cases(shared_data):
    return shared_data.parent / "cases"


def contents(folder, names):
    return {name.replace("/", " "): (folder / name).read_bytes() for name in names.split()}


def beds(done):
    return round(sw.Assessment(done.study).totals.shelter_seekers, -1)


@pytest.mark.parametrize(
    ("names", "asked"),
    [
        ("row-numbers/census.xlsx row-numbers/damage.xlsx", ["pairs"]),
        *((f"{name}.xlsx", []) for name in ("nildeaths", "remarks", "two-tabs", "repeated-row")),
        ("damage.xlsx exact.geojson", []),
        ("damage.xlsx census-partial.xlsx", ["new"]),
        ("damage.xlsx census-suffix.xlsx", ["pairs"]),
    ],
)
def test_the_clerks_sheets(tmp_path, cases, names, asked):
    done = Proposed(tmp_path, contents(cases / "clerks", names))
    assert (beds(done), done.scenario.deaths.sum(), done.in_doubt) == (2570, 66, asked)
    assert sum(name.startswith("Old Town") for name in done.study.name_index.names) == 1


def test_nil_is_zero(tmp_path, cases):
    done = Proposed(tmp_path, contents(cases / "clerks", "nil.xlsx"))
    assert (np.flatnonzero(done.scenario.damage[:, 2] == 0).tolist(), done.in_doubt) == ([3, 5, 8], [])


@pytest.mark.parametrize(
    "case",
    [
        *("sheet-plus-boundaries", "demolition-class-dropped", "affected-is-the-total"),
        *("totals-among-breakdown", "rounds-added-up", "hxl-row"),
    ],
)
def test_a_proposal_gives_what_the_study_written_by_hand_does(tmp_path, cases, case):
    files = {path.name: path.read_bytes() for path in (cases / case).iterdir() if path.suffix != ".toml"}
    done = Proposed(tmp_path, files)
    ours = sw.Assessment(done.study).table
    right = sw.Assessment(sw.load_study(cases / case / "right.toml")).table
    np.testing.assert_allclose(ours[["population", "displaced"]], right[["population", "displaced"]])
    assert done.in_doubt == []


def test_the_long_table(tmp_path, cases):
    scenario = Proposed(tmp_path, contents(cases / "long-table", "districts.csv figures.csv")).scenario
    assert (scenario.deaths.tolist(), scenario.injured.tolist()) == ([40, 2, 9], [210, 11, 60])
    np.testing.assert_allclose(scenario.damage[:, 2], [400 / 2500, 1000 / 1300, 120 / 2000])


@pytest.mark.parametrize("name", ["damage", "changed-only", "extra", "blank"])
def test_the_next_morning(tmp_path, cases, name):
    saved = Proposed(tmp_path, contents(cases / "clerks", "damage.xlsx"))
    assert beds(saved.then(contents(cases / "clerks", f"morning/{name}.xlsx"))) == 3730
