"""Problems and notices as the "New study" page words them."""

import pytest

from shelterwise.app.studies.words import FormWording, options_asked
from shelterwise.io import spec
from shelterwise.io.proposal.draft import Draft
from shelterwise.messages import Message, StudyError

SECTIONS = {
    "districts": {"file": "wards.csv"},
    "tables": {"census": {"file": "census.csv"}},
    "scenarios": {"night": {"label": "At night"}},
    "criteria": {"health": {"old": {"label": "Aged 75"}}},
}
NO_TOTAL = Message("scenario_file.no_total", undamaged="none")
NO_ID = Message("spec.missing_key", section="[districts]", key="id", advice=spec.COLUMNS.advice)
NO_ROWS = Message("proposal.no_rows", file="census.csv")
MINE = Message("text.given", text="Mine: `id` needs `id`.")


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (NO_ID, "Districts: choose a column for “District id”."),
        (
            NO_TOTAL.at("[scenarios.night]"),
            "Damage: choose a column for “All homes or buildings”, or for the undamaged.",
        ),
        (NO_ROWS.at("[tables.census]"), NO_ROWS),
        (MINE.at("[tables.census]"), f"census.csv: {MINE}"),
        (MINE.at("[criteria.health.old]"), f"Aged 75: {MINE}"),
        (MINE.at("[settings]"), f"[settings]: {MINE}"),
        (MINE.at(spec.key_in("[districts]", "population")), f"Districts, “Residents”: {MINE}"),
        (MINE.at(spec.key_in("[scenarios.night]", "damage.yield")), f"Damage, “Damaged”: {MINE}"),
        (MINE.at(spec.key_in("[scenarios.night]", "outage.gas")), f"Damage, “Without gas”: {MINE}"),
        (Message("cell.set_comma"), "If that is wrong, set “Decimal mark” in the file’s options."),
    ],
)
def test_sections_and_keys_become_the_forms_titles_and_labels(message, shown):
    assert FormWording(Draft(SECTIONS)).say(message) == shown


def test_one_of_several_scenarios_is_named():
    draft = Draft(SECTIONS | {"scenarios": {"day": {}, **SECTIONS["scenarios"]}})
    assert FormWording(draft).say(MINE.at("[scenarios.night]")) == f"Damage (At night): {MINE}"


def test_a_ready_made_study_file_keeps_its_own_names():
    message = MINE.at(spec.key_in("[districts]", "population"))
    assert FormWording(None).say(message) == f"[districts] “population”: {MINE}"


def test_a_problem_asks_for_an_option_of_its_own_file_alone():
    problem = Message("geometry.no_crs", file="map.shp", option="crs", advice=None).at("[tables.map]")
    assert list(options_asked(StudyError(NO_ROWS, problem).message, "map.shp")) == ["crs"]
    assert not list(options_asked(problem, "census.csv"))
