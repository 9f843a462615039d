"""Damage that passes the homes, with and without `excess = "cap"`."""

import numpy as np
import pytest

from tests.messages import codes, notice, problem, refused
from tests.town import study_of

COLUMNS = {"homes": [100, 100, 100, 0], "cracked": [20, 90, 10, 3], "ruined": [10, 30, 150, 1]}
KEYS = {"total": "homes", "damage": {"yield": "cracked", "collapse": "ruined"}}
CAPPED = np.array([[0.7, 0.2, 0.1], [0, 0.7, 0.3], [0, 0, 1], [np.nan] * 3])


def test_without_the_key_every_district_is_refused():
    with refused("scenario_file.damage_above_total") as caught:
        study_of({"homes": [1] * 12, "cracked": 0, "ruined": 2}, KEYS)
    assert len(problem(caught.value, "scenario_file.damage_above_total").fields["districts"]) == 12


@pytest.mark.parametrize("undamaged", [{}, {"none": "sound"}])
def test_the_worst_grades_stand(undamaged):
    keys = KEYS | {"excess": "cap", "damage": KEYS["damage"] | undamaged}
    scenario = study_of(COLUMNS | {"sound": [70, 5, 0, 0]}, keys).scenarios["main"]
    assert scenario.damage == pytest.approx(CAPPED, nan_ok=True)
    capped = notice(scenario, "reports.capped", key="total", districts=["B", "C"])
    assert capped.kind == "capped"
    assert "120" in str(capped)
    assert "100" in str(capped)
    notice(scenario, "reports.no_homes", districts=["D"])
    assert "scenario_file.states_off_total" not in codes(scenario)


def test_the_inspected_are_cut_to_the_total():
    columns = {"homes": 100, "seen": [50, 125, 200], "cracked": [60, 20, 100], "ruined": [10, 30, 50]}
    scenario = study_of(columns, KEYS | {"inspected": "seen", "excess": "cap"}).scenarios["main"]
    assert scenario.damage == pytest.approx(np.array([[0, 0.8, 0.2], [0.5, 0.2, 0.3], [0, 0.5, 0.5]]))
    notice(scenario, "reports.capped", key="inspected", districts=["A"])
    notice(scenario, "reports.capped", key="total", districts=["C"])
    notice(scenario, "scenario_file.inspected_capped", districts=["B", "C"])
