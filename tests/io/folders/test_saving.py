"""Saving a change, earlier versions, and a folder of studies."""

import errno
import itertools
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import shelterwise as sw
from shelterwise.io.folders.saving import Revision, save_change
from shelterwise.io.folders.shelf import Shelf
from shelterwise.io.folders.versions import VersionStore
from tests.messages import refused

OLD = b'format = 1\ntitle = "Vale"\nreports.file = "in/*.csv"\n'
NEW = OLD.replace(b"Vale", b"Dale")


def titled(title):
    return Revision(OLD.replace(b"Vale", title.encode()))


def visible(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".versions" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files if path.name != ".lock"}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "vale" / "in").mkdir(parents=True)
    (tmp_path / "vale" / "in" / "1.csv").write_text("first")
    (tmp_path / "vale" / "study.toml").write_bytes(OLD)
    (tmp_path / "sent.csv").write_text("second")
    return tmp_path / "vale" / "study.toml"


def filling_disk(monkeypatch, after):
    writes = itertools.count()

    def sync(descriptor):
        if next(writes) == after:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)


@pytest.mark.parametrize("after", range(6))
def test_a_full_disk_leaves_the_study_as_it_was_and_the_retry_works(study, tmp_path, monkeypatch, after):
    before = visible(study.parent)
    revision = Revision(NEW, {"in/2.csv": tmp_path / "sent.csv"}, ["Renamed"], "ana", ["in/1.csv"])
    filling_disk(monkeypatch, after)
    with refused("proposal.cannot_save", reason="folder.disk_full"):
        save_change(study, OLD, revision)
    assert visible(study.parent) == before
    save_change(study, OLD, revision)
    assert visible(study.parent) == {"study.toml": NEW, "in/2.csv": b"second"}
    history = VersionStore(study)
    latest, first = history.versions()
    assert (latest.who, latest.changes, latest.matched, history.content(1)) == ("ana", ["Renamed"], ["in/2.csv"], OLD)
    assert {name: path.read_text() for name, path in history.withdrawn_since(first).items()} == {"in/1.csv": "first"}


def test_a_newer_edit_or_another_file_of_that_name_is_never_overwritten(study, tmp_path):
    with refused("folder.changed_meanwhile"):
        save_change(study, OLD, Revision(NEW, {"in/1.csv": tmp_path / "sent.csv"}))

    def attempt(title):
        try:
            save_change(study, OLD, titled(title))
        except sw.StudyError:
            return None
        return title

    with ThreadPoolExecutor(4) as pool:
        (winner,) = filter(None, pool.map(attempt, "ABCD"))
    assert visible(study.parent) == {"study.toml": titled(winner).content, "in/1.csv": b"first"}


def test_an_edit_by_hand_becomes_a_version(study):
    save_change(study, OLD, Revision(NEW))
    study.write_bytes(NEW + b"# Mine\n")
    save_change(study, NEW + b"# Mine\n", Revision(OLD))
    assert [VersionStore(study).content(number) for number in (1, 2, 3, 4)] == [OLD, NEW, NEW + b"# Mine\n", OLD]


def test_versions_of_format_1_open_and_newer_ones_are_refused(study):
    history = VersionStore(Path(__file__).parents[2] / "samples" / "versions-1" / "study.toml")
    latest, first = history.versions()
    assert (latest.number, latest.when, latest.who) == (2, "2030-02-14T08:10:00+01:00", "ana")
    assert (latest.changes, first.matched) == (["Withdrew in/13 Feb.csv"], ["in/12 Feb.csv", "in/13 Feb.csv"])
    assert history.withdrawn_since(first)["in/13 Feb.csv"].read_text() == "town,beds\nAlder,900\n"
    assert b'title = "Vale (invented)"' in history.content(1)
    save_change(study, OLD, Revision(NEW))
    (VersionStore(study).folder / "2.json").write_text('{"format": 2}')
    with refused("folder.newer_versions", value=2):
        save_change(study, NEW, Revision(OLD))


def test_titles_in_any_script_get_addresses_of_their_own_and_older_folders_keep_theirs(tmp_path):
    for name in ("Αθήνα", "Πάτρα"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "study.toml").write_bytes(titled(name).content)
    shelf = Shelf(tmp_path, {"north": None})
    titles = ["Κως", "Σάμος", "能登", "Study", "North", "New"]
    names = [shelf.add(title, titled(title)) for title in titles]
    assert names[3:] == ["study-3", "north-2", "new-2"]
    assert [shelf.namesake(title) for title in ("Αθήνα", "Πάτρα", *titles)] == ["study", "study-2", *names]
    shelf.delete("study")
    assert (shelf.namesake("Αθήνα"), shelf.namesake("Πάτρα")) == (None, "study-2")
    assert shelf.bring_back(shelf.deleted()[0].key) == "study"


def test_a_study_is_replaced_whole_or_not_at_all_and_can_be_brought_back(study, tmp_path, monkeypatch):
    shelf = Shelf(tmp_path, {})
    before = visible(tmp_path)
    filling_disk(monkeypatch, 1)
    with refused("proposal.cannot_save", reason="folder.disk_full"):
        shelf.add("Dale", Revision(NEW), replacing="vale")
    assert visible(tmp_path) == before
    assert shelf.add("Dale", Revision(NEW), replacing="vale") == "vale"
    assert shelf.bring_back(shelf.deleted()[0].key) == "vale-2"
    assert [path.read_bytes() for path in shelf.files().values()] == [NEW, OLD]
