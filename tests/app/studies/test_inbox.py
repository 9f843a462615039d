"""The files that a tab sends to the "New study" page."""

import base64

import pytest

from shelterwise.app.studies import inbox
from shelterwise.io.study import reader_in
from tests.messages import refused


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("../../up.csv", "up.csv"),
        ("C:\\Users\\Nüfus 2023.XLSX", "Nüfus 2023.xlsx"),
        ("<b>a!b\n.zip", "_b_a_b.zip"),
        (".hidden.csv", "hidden.csv"),
        ("CON.csv", "_CON.csv"),
        ("ş" * 300 + ".csv", "ş" * 75 + ".csv"),
    ],
)
def test_names_are_made_safe(given, name):
    assert inbox.safe_name(given) == name


def test_limits_are_told_before_anything_is_sent(tmp_path):
    box = inbox.Inbox(tmp_path)
    for name, size, code, fields in [
        ("a.csv", 2**31, "limit.size", {"most": 1000}),
        ("a.csv", 0, "new_study.empty_file", {}),
        ("a.vrt", 9, "new_study.unknown_suffix", {}),
    ]:
        with refused(code, file=name, **fields):
            box.expect(name, size, 0)
    for number in range(inbox.MOST_FILES):
        box.expect(f"{number}.csv", 3, number)
    with refused("new_study.one_file_too_many", most=50):
        box.expect("more.csv", 3, 50)
    with refused("new_study.cut_short"):
        box.receive(base64.b64encode(b"more than was announced").decode())
    assert not list(box.folder.iterdir())


def test_a_problem_does_not_tell_the_servers_folders(tmp_path):
    study = tmp_path / "study"
    study.mkdir()
    read = inbox.sent_or_saved(tmp_path / "sent", (), reader_in(study), [study])
    with refused("table.no_file", file="gone.csv", folder="the study") as caught:
        read("gone.csv", {}, [])
    assert str(tmp_path) not in str(caught.value)
