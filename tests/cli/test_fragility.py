import io
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from shelterwise.cli import main
from shelterwise.models.fragility.library import set_names
from tests.town import assert_mentions


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line="", terminal=False):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
        return main(["fragility", *line.split()]), *capsys.readouterr()

    return command


def test_the_sets_are_listed_with_region_measure_unit_and_source(run):
    table = pd.read_csv(io.StringIO(run()[1]), index_col="set")
    assert list(table.index) == set_names()
    assert table[["region", "measure", "unit", "source"]].notna().all(axis=None)
    assert list(table.loc["bucharest-pga", ["unit", "classes", "left_out"]]) == ["m/s2", 13, 2]
    assert_mentions(run(terminal=True)[1], "patras-rc *", "iceland *", "PGA (m/s2)", "Table 3.15", "Cannot give deaths")


def test_a_set_lists_its_curves_with_status_and_notes(run):
    _, out, err = run("groningen s1* mixURML:3&4", terminal=True)
    assert_mentions(out, "Median PGA in g (and beta)", "0.19 (0.64)", "suspect", "may be swapped", "URM4L")
    assert "RC1L" not in out
    assert_mentions(err, "suspect for 'S1H', 'S1M'", "83% URM3L, 17% URM4L")
    assert "'?-5' is left out: label lost" in run("luchon")[2]


@pytest.mark.parametrize(("name", "file"), [("bucharest-pga", "own.csv"), ("port", "own.xlsx"), ("luchon", "own.csv")])
def test_a_written_set_reads_back_the_same(run, name, file):
    assert run(f"{name} --out {file}")[0] == 0
    assert run(file)[1] == run(name)[1]


@pytest.mark.parametrize("name", set_names())
def test_every_set_is_listed_and_plotted(run, tmp_path, name):
    table = pd.read_csv(io.StringIO(run(name)[1]))
    listed = run(name, terminal=True)[1]
    assert_mentions(listed, *table["class"])
    run(f"{name} --out plot.svg")
    assert len(ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}polyline")) == len(table)


def test_a_plotted_curve_passes_its_median_and_users_text_stays_text(run, tmp_path):
    (tmp_path / "own.csv").write_text("class,state,median,beta\n<script>&\x07,<b>,4,0.4\n", encoding="utf-8")
    for file in ("plot.svg", "plot.html"):
        assert run(f"own.csv --measure PGA --unit m/s2 --out {file}")[0] == 0
    page, drawing = (tmp_path / "plot.html").read_text(encoding="utf-8"), ElementTree.parse(tmp_path / "plot.svg")
    assert "&lt;script&gt;" in page
    assert not any(text in page for text in ("<script", "<b>", "src="))
    labels = {text.text: text.attrib for text in drawing.findall(".//{*}text")}
    x, y = np.array([point.split(",") for point in drawing.find(".//{*}polyline").get("points").split()], float).T
    assert np.interp(float(labels["4"]["x"]), x, y) == pytest.approx(float(labels["50%"]["y"]), abs=0.2)
    assert "PGA (m/s2)" in labels


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("gronigen", "Did you mean 'groningen'?"),
        ("groningen URM3", "nearest names are 'URM3L'"),
        ("groningen Z*", "no class like 'Z*'"),
        ("luchon W/LWAL+CDN/H:1", "two rows seem merged"),
        ("luchon --unit g", "for your own files"),
        ("luchon --out plot.png", "'.svg'"),
        ("--out plot.svg", "Name the set"),
        ("own.csv", "--measure PGA --unit g"),
        ("own.csv --measure PGA", "Give --unit"),
        ("own.csv --out own.csv", "would be lost"),
        ("own.csv --measure PGA --unit g --out plot.svg", "201 classes are too many"),
    ],
)
def test_a_mistake_ends_with_its_cause(run, tmp_path, line, words):
    rows = "".join(f"c{at},a,1,0.5\n" for at in range(201))
    (tmp_path / "own.csv").write_text(f"class,state,median,beta\n{rows}", encoding="utf-8")
    status, out, err = run(line)
    assert (status, out) == (1, "")
    assert words in err
