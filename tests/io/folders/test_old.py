"""Saving a study in a folder."""

import tomllib

import numpy as np
import pytest

from shelterwise.io.folders.old import add_scenarios, save_folder
from shelterwise.io.proposal.propose import extend
from shelterwise.io.study import reader_in
from tests.messages import refused
from tests.town import DAMAGE, STUDY


@pytest.mark.parametrize("columns", ["homes,damaged,collapsed", "buildings,yielded,destroyed"])
def test_a_later_report_becomes_the_default_and_the_study_keeps_its_comments(town, tmp_path, columns):
    town.edit("study.toml", "[scenarios.night]", "# Ours.\n[scenarios.night]")
    (tmp_path / "new").mkdir()
    later = DAMAGE.replace("400,200,100", "400,100,300").replace("homes,damaged,collapsed", columns)
    (tmp_path / "new" / "later.csv").write_text(later)

    def read(name, options, expected):
        return reader_in(tmp_path / "new" if name == "later.csv" else town.folder)(name, options, expected)

    draft = extend(tomllib.loads(STUDY), ["later.csv"], read)
    scenarios = {name: draft.sections["scenarios"][name] for _, name in draft.added}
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
