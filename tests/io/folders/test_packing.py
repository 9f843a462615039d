"""Copies of a study, and zips."""

import zipfile

import pytest

import shelterwise as sw
from shelterwise.io import limits
from shelterwise.io.folders.packing import gathered, holds_study, unpack, write_zip
from tests.messages import refused

STUDY = """format = 1
districts = {{ file = "{towns}", id = "town", population = "people" }}  # ours
reports = {{ file = "../post/*.csv", key = "town", observed = "beds" }}
"""


@pytest.fixture
def study(tmp_path):
    files = {
        "office/towns.csv": "town,people\nAlder,1000\nBirch,500\n",
        "office/salaries.csv": "private",
        "post/2027-03-03.csv": "town,beds\nAlder,10\nBirch,5\n",
        "post/2027-03-04.csv": "town,beds\nAlder,30\nBirch,7\n",
        "vale/notes.csv": "private",
        "vale/study.toml": STUDY.format(towns=(tmp_path / "office" / "towns.csv").as_posix()),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path / "vale" / "study.toml"


def test_a_zip_holds_what_the_study_reads_and_no_more_and_runs_elsewhere(study, tmp_path):
    content, files = gathered(study.read_bytes(), study.parent, confined=False)
    assert sorted(files) == ["files-1/towns.csv", "files-2/2027-03-03.csv", "files-2/2027-03-04.csv"]
    assert b"# ours" in content
    assert b"office" not in content
    with (tmp_path / "vale.zip").open("wb") as sink:
        write_zip(sink, content, files)
    assert holds_study(tmp_path / "vale.zip")
    unpack(tmp_path / "vale.zip", tmp_path / "there")
    assert sw.load_study(tmp_path / "there").scenarios["2027-03-04"].observed.tolist() == [30, 7]


def test_a_confined_study_gives_nothing_from_outside_its_folder(study):
    assert gathered(study.read_bytes(), study.parent, confined=True) == (study.read_bytes(), {})


def zipped(path, *names):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            archive.writestr(name, "twelve bytes")
    return path


def test_a_zipped_folder_is_a_study_and_a_zipped_map_is_not(tmp_path):
    assert not holds_study(zipped(tmp_path / "map.zip", "map.shp", "map.dbf"))
    names = "Vale/study.toml", "Vale/in/α.csv", "Vale/.versions/study.toml/1.toml", "__MACOSX/Vale/._study.toml"
    unpack(zipped(tmp_path / "vale.zip", *names), tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").rglob("*")) == ["in", "study.toml", "α.csv"]


@pytest.mark.parametrize("name", ["../up.csv", "in\\..\\..\\up.csv", "C:/up.csv", "{folder}/up.csv"])
def test_no_member_leaves_the_folder(tmp_path, name):
    with refused("folder.zip_path"):
        unpack(zipped(tmp_path / "a.zip", "study.toml", name.format(folder=tmp_path)), tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]


def test_a_zip_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 20)
    with refused("limit.unzipped_size", file="a.zip"):
        unpack(zipped(tmp_path / "a.zip", "study.toml", "b.csv"), tmp_path / "out")
