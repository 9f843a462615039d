"""A served study of situation reports, as new ones arrive."""

import tomllib

import pytest

import shelterwise as sw
from shelterwise.app.serving.carry import carry_over
from shelterwise.app.serving.files import LoadedFiles
from shelterwise.app.state import ViewerState
from shelterwise.app.studies import proposals
from shelterwise.app.studies.inbox import Inbox
from shelterwise.io.folders.old import add_report_files
from shelterwise.io.study import reader_in
from tests.io.reports.folder import Folder
from tests.messages import problem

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
    inbox = Inbox(folder.path.parent, folder.path)
    (inbox.folder / name).write_text(REPORT)
    inbox.sizes[name] = len(REPORT)
    read = inbox.reader(reader_in(folder.path))
    proposal = proposals.later_report(folder.path / "study.toml", [name], read, proposals.Choices())
    return inbox, proposals.check(proposal.draft, proposal.scenarios, read, proposal.reports)


@pytest.mark.parametrize(
    ("name", "listed"), [("5 March.csv", "in/*.csv"), ("5 March.txt", ["in/*.csv", "5 March.txt"])]
)
def test_a_report_that_is_sent_joins_the_series(folder, name, listed):
    inbox, checked = send(folder, name)
    assert checked.result.scenario.name == "2027-03-05"
    add_report_files(folder.path / "study.toml", inbox.folder)
    assert tomllib.loads((folder.path / "study.toml").read_text())["reports"]["file"] == listed
    assert sw.Assessment(sw.load_study(folder.path)).scenario == "2027-03-05"


def test_a_file_without_a_date_is_not_taken(folder):
    checked = send(folder, "today.csv")[1]
    problem(checked.findings.problems, "new_study.unusable_report", file="today.csv", reasons=["reports.no_date"])
