"""Nothing assumes a UTF-8 locale, or a plain path."""

import ast
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.request import urlopen

import pandas as pd
import pytest

import shelterwise
from shelterwise.app.studies.inbox import safe_name
from shelterwise.cli import main
from shelterwise.filenames import DEVICES, on_disk
from tests.app.servers import running
from tests.town import Town

ROOT = Path(shelterwise.__file__).parent
ASCII_LOCALE = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
# One process for all the commands, since importing is what takes the time.
RUN_COMMANDS = """
import locale, sys
from shelterwise.cli import main
assert sys.platform != "linux" or "utf" not in (locale.getencoding() + sys.getfilesystemencoding()).lower()
for line in sys.argv[1:]:
    assert main(line.split("|")) == 0, line
"""
UPLOAD = """
import base64
from pathlib import Path
from shelterwise.app.studies.inbox import Inbox, sent_or_saved
inbox, name = Inbox(Path("studies"), beside=Path()), "h\\u0131zl\\u0131.csv"
inbox.expect(name, 8, 0)
inbox.receive(base64.b64encode(b"a,b\\n1,2\\n").decode())
assert list(sent_or_saved(inbox.folder, inbox.files, None, [])(name, {}, []).columns) == ["a", "b"]
inbox.remove(name)
assert not list(inbox.folder.iterdir())
"""


def in_ascii_locale(folder, code, *arguments):
    command = [sys.executable, "-c", code, *map(on_disk, arguments)]
    done = subprocess.run(command, cwd=folder, env=ASCII_LOCALE, capture_output=True, encoding="utf-8", timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def far_town(tmp_path):
    """Its folder, its files, its scenario and its districts all have letters that ASCII lacks."""
    town = Town(tmp_path / on_disk("Şehir planı 2 (東)"))
    for old, new in (("damage.csv", "hasar çizelgesi.csv"), ("map.geojson", "ilçe sınırı.geojson")):
        (town.folder / old).rename(town.folder / on_disk(new))
        town.edit("study.toml", old, new)
    return town.edit("study.toml", "scenarios.night", 'scenarios."gece yarısı"')


def test_the_commands_work_in_an_ascii_locale(far_town):
    folder, study = far_town.folder, f"{far_town.folder}/çalışma.toml"
    far_town.write(on_disk("çalışma.toml"), far_town.read("study.toml"))
    far_town.write(on_disk("ağırlık.csv"), "criterion,weight\ndisplacement.elderly,3\n")
    said = in_ascii_locale(
        folder,
        RUN_COMMANDS,
        f"check|{study}",
        f"rank|{study}|--scenario|gece yarısı|--weights|ağırlık.csv",
        *(f"rank|{study}|--out|sıra.{suffix}" for suffix in ("csv", "xlsx", "geojson", "gpkg")),
        f"robustness|{study}|--samples|100|--top|2",
        f"report|{study}|--out|özet.html",
        "init|districts.csv|hasar çizelgesi.csv|ilçe sınırı.geojson|--out|öneri.toml",
        "rank|öneri.toml",
        "fragility",
        "check|abruzzo",
    )
    assert [words for words in (",Çarşı,", "Scenario 'gece yarısı'", "Wrote sıra.gpkg") if words not in said] == []
    for name in ("sıra.csv", "sıra.geojson", "sıra.gpkg", "özet.html"):
        assert "Çarşı".encode() in (folder / on_disk(name)).read_bytes(), name
    assert "çalışma.toml" in far_town.read(on_disk("özet.html"))
    assert 'file = "ilçe sınırı.geojson"' in far_town.read(on_disk("öneri.toml"))
    written = pd.read_excel(folder / on_disk("sıra.xlsx"), engine="calamine")
    expected = far_town.assess().table
    assert written["name"].tolist() == expected["name"].tolist()
    assert written["displaced"].tolist() == pytest.approx(expected["displaced"].tolist())


def test_the_servers_work_in_an_ascii_locale(far_town):
    place = {"env": ASCII_LOCALE, "cwd": far_town.folder}
    with running("serve", far_town.folder, **place) as server, urlopen(server.links["Dashboard"]) as page:
        assert "Town" in page.read().decode()
    store = on_disk("çalıştay.sqlite")
    with running("workshop", ".", "--store", store, **place) as room, urlopen(room.links["Facilitator"]) as page:
        assert "Town" in page.read().decode()
    assert "Traceback" not in server.output + room.output
    assert (far_town.folder / store).stat().st_size


def test_an_upload_keeps_its_name_in_an_ascii_locale(far_town):
    assert in_ascii_locale(far_town.folder, UPLOAD) == ""


@pytest.mark.parametrize("folder", ["Urgent!", "a}b", "a #1; 100%20"])
@pytest.mark.parametrize("file", ["map.geojson", "map; new!.geojson", "map.zip", "shapes/map!.shp", "shapes"])
def test_a_map_is_read_from_a_path_with_signs_that_mean_something_to_gdal(town, tmp_path, folder, file):
    geopandas = pytest.importorskip("geopandas")
    expected, source = town.load().boundaries.shapes, town.folder / "map.geojson"
    town.write("map; new!.geojson", source.read_bytes()).edit("study.toml", "map.geojson", file)
    with zipfile.ZipFile(town.folder / "map.zip", "w") as archive:
        archive.write(source, "maps/map.geojson")
    (shapes := town.folder / "shapes").mkdir()
    geopandas.read_file(source).to_file(shapes / "map.shp")
    for part in list(shapes.iterdir()):
        part.rename(part.with_stem("map!"))
    found = shelterwise.load_study(town.folder.rename(tmp_path / folder)).boundaries.shapes
    assert [one.equals(other) for one, other in zip(found, expected, strict=True)] == [True] * 4


def test_without_fork_several_processes_are_refused_plainly(monkeypatch, capsys):
    monkeypatch.delattr(os, "fork", raising=False)
    assert main(["serve", "--processes", "2", "--no-browser"]) == 1
    assert "Leave out --processes" in capsys.readouterr().err


@pytest.mark.parametrize("given", ["NUL.csv", "com1.old.csv", "aux .1.csv"])
def test_an_upload_never_takes_the_name_of_a_windows_device(given):
    assert safe_name(given) == f"_{given}"


def test_the_package_can_be_unpacked_on_any_system():
    paths = [path.relative_to(ROOT) for path in ROOT.rglob("*") if "__pycache__" not in path.parts]
    assert len({path.as_posix().casefold() for path in paths}) == len(paths) > 100
    assert [path for path in paths if path.name.partition(".")[0].lower() in DEVICES] == []
    assert [path for path in paths if set(path.name) & set('<>:"\\|?*') or not path.name.isascii()] == []


def opens_text_in_the_locale(call):
    """Ruff's rule for this sees only the paths whose type it can infer."""
    keywords = {keyword.arg for keyword in call.keywords}
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    if "encoding" in keywords:
        return False
    if name == "open":
        words = [argument.value for argument in call.args if isinstance(argument, ast.Constant)]
        return len(words) == len(call.args) and not any("b" in str(mode) for mode in words)
    return len(call.args) == {"read_text": 0, "write_text": 1, "TextIOWrapper": 1}.get(name)


def test_no_text_file_is_opened_without_an_encoding():
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in ROOT.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and opens_text_in_the_locale(node)
    ]
    assert found == []
