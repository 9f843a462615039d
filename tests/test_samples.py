"""What the first release stored still opens whole. The figures are a snapshot of that release, and prove nothing more.

The two stores have their samples' tests beside their own.
"""

from pathlib import Path

import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.app import link
from shelterwise.app.state import ViewerState
from shelterwise.models.risk.sampled import seismicity_of

FOLDER = Path(__file__).parent / "samples" / "study-1"


@pytest.fixture(scope="module")
def study():
    return sw.load_study(FOLDER)


def test_a_study_of_format_1_keeps_every_part(study):
    assert list(study.scenarios) == ["evening", "morning", "modelled", "updated", "networks"]
    assert study.indicators.shape == (60, 34)
    assert set(study.lifelines.name_indexes) == {"shelters", "roads", "hospitals", "power", "water", "gas"}
    assert (len(study.buildings), len(seismicity_of(study).sources)) == (718, 3)
    assert study.hazus is not None
    assert study.settings["gas_weight"] == 0.2
    displaced = [sw.Assessment(study, name).totals.displaced for name in study.scenarios]
    assert displaced == pytest.approx(
        [67_691, 59_808, 86_627, 80_194, 275_483], rel=0.1
    )  # a later release may draw other numbers


def test_it_ranks_as_it_did_under_a_stored_weights_file(study):
    weights, notices = sw.read_weights(FOLDER / "weights.csv", study)
    released = pd.read_csv(FOLDER / "as-released.csv", index_col="id")
    assert notices == []
    pd.testing.assert_frame_equal(
        sw.Assessment(study, weights=weights).table[list(released)], released, check_dtype=False
    )


def test_a_link_of_version_1_restores_its_view(study):
    viewer = ViewerState(sw.Assessment(study))
    link.restore(viewer, "?v=1&w.displacement.age=3.0&scenario=morning&shelter_rate=0.4&tab=compare&selected=D12&top=5")
    assert (viewer.model.weights, viewer.model.scenario) == ({"displacement.age": 3}, "morning")
    assert (viewer.model.shelter.shelter_rate, viewer.tab, viewer.selected, viewer.top) == (0.4, "compare", "D12", 5)
