"""A served study of situation reports, as new ones arrive."""

import tomllib

import pytest

import shelterwise as sw
from shelterwise.app.serving.carry import carry_over
from shelterwise.app.serving.files import LoadedFiles
from shelterwise.app.state import ViewerState
from tests.app.studies.tab import Tab
from tests.io.reports.folder import Folder

REPORT = "town,beds\nAlder,10\n"


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path / "study")
    for day in (3, 4):
        folder.write(f"in/2027-03-0{day}.csv", REPORT)
    folder.describe(file="in/*.csv", date=None, observed="beds")
    return folder


@pytest.mark.parametrize("confined", [False, True])
def test_a_new_file_is_noticed_and_a_viewer_on_the_latest_follows_it(folder, confined):
    first = LoadedFiles(folder.path / "study.toml", confined)
    old = first.read()
    folder.write("in/notes.txt", "no report")
    assert first.now() == first.stamps
    folder.write("in/2027-03-05.csv", REPORT)
    assert first.now() != first.stamps
    second = first.afresh()
    new = second.read(first)
    for shown, offered in (("2027-03-04", "2027-03-05"), ("2027-03-03", "2027-03-03")):
        assert carry_over(ViewerState(sw.Assessment(old, shown)), new)[0].model.scenario == offered

    (folder.path / "in/2027-03-05.csv").rename(folder.path / "in/2027-03-06.csv")
    third = first.afresh()
    third.read(second)
    assert len({first.digest, second.digest, third.digest}) == 3


def send(folder, name):
    return Tab(folder.path.parent / "library", "study", report=True, given=[folder.path]).add({name: REPORT})


@pytest.mark.parametrize(
    ("name", "listed"), [("5 March.csv", "in/*.csv"), ("5 March.txt", ["in/*.csv", "5 March.txt"])]
)
def test_a_report_that_is_sent_joins_the_series(folder, name, listed):
    tab = send(folder, name)
    assert tab.screen.result.scenario.name == "2027-03-05"
    assert tab.save() == "study"
    assert tomllib.loads((folder.path / "study.toml").read_text())["reports"]["file"] == listed
    assert sw.Assessment(sw.load_study(folder.path)).scenario == "2027-03-05"


def test_a_file_without_a_date_is_asked_for_one(folder):
    tab = send(folder, "today.csv")
    assert [question.text.code for question in tab.screen.questions] == ["question.date"]
    tab.set("reports", "dates", "today.csv", to=("2027-03-06",)).save()
    assert sw.Assessment(sw.load_study(folder.path)).scenario == "2027-03-06"
