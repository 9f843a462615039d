"""Proposals beyond `shelterwise init`: later reports, saved folders, and files of any shape."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shelterwise.io.proposal.propose import propose, propose_report
from shelterwise.io.proposal.writing import add_scenarios, save_folder, study_text
from shelterwise.io.study import reader_in
from shelterwise.io.tables.readers import table_from_frame
from tests.messages import refused
from tests.town import DAMAGE, STUDY

HEADERS = st.sampled_from(
    [
        *("id", "code", "name", "borough", "population", "homes", "total", "year", "lon", "lat", "tag", "a:b"),
        *("damaged", "collapsed", "slight", "damaged %", "no water", "deaths", "women", "Occupancy", "damage grade"),
        *("asset_id", "taxonomy", "number", "loss_type", "no_damage", "structural-no_damage", "structural-collapsed"),
    ]
)
CELLS = st.sampled_from(
    [range(1, 9), range(101, 109), "12121212", "abcdefgh", "aabbccdd", [0.5] * 8, [""] * 8, ["red", "green"] * 4]
)
FRAMES = st.builds(
    lambda columns, rows: pd.DataFrame({name: list(cells)[:rows] for name, cells in columns.items()}),
    st.dictionaries(HEADERS, CELLS, min_size=1, max_size=8),
    st.sampled_from([0, 1, 4, 8]),
)


@settings(max_examples=150)
@given(st.lists(FRAMES, min_size=1, max_size=3))
def test_any_tables_give_a_study_or_reasons_and_the_text_says_the_same(frames):
    def read(name, options, expected):
        return table_from_frame(frames[int(name)], name, options)

    draft = propose([str(at) for at in range(len(frames))], read)
    findings = draft.check(read)
    assert findings.study or findings.problems
    assert tomllib.loads(study_text(draft)) == draft.sections


@pytest.mark.parametrize("columns", ["homes,damaged,collapsed", "buildings,yielded,destroyed"])
def test_a_later_report_becomes_the_default_and_the_study_keeps_its_comments(town, tmp_path, columns):
    town.edit("study.toml", "[scenarios.night]", "# Ours.\n[scenarios.night]")
    (tmp_path / "new").mkdir()
    later = DAMAGE.replace("400,200,100", "400,100,300").replace("homes,damaged,collapsed", columns)
    (tmp_path / "new" / "later.csv").write_text(later)

    def read(name, options, expected):
        return reader_in(tmp_path / "new" if name == "later.csv" else town.folder)(name, options, expected)

    draft, names = propose_report(tomllib.loads(STUDY), ["later.csv"], read)
    scenarios = {name: draft.sections["scenarios"][name] for name in names}
    add_scenarios(town.folder / "study.toml", scenarios, tmp_path / "new")
    assert list(town.load().scenarios) == ["later", "night"]
    np.testing.assert_allclose(town.load().scenarios["later"].damage[0], [0, 0.25, 0.75])
    assert "# Ours.\n[scenarios.night]" in town.read("study.toml")
    with refused("proposal.scenario_taken", scenario="later"):
        add_scenarios(town.folder / "study.toml", scenarios, tmp_path / "new")


def test_a_folder_that_is_replaced_is_kept(town, tmp_path):
    save_folder("first", town.folder, tmp_path / "saved", replace=False)
    with pytest.raises(FileExistsError):
        save_folder("second", town.folder, tmp_path / "saved", replace=False)
    save_folder("third", town.folder, tmp_path / "saved", replace=True)
    assert [(tmp_path / name / "study.toml").read_text() for name in ("saved", "saved.replaced")] == ["third", "first"]
