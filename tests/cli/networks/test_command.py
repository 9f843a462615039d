"""`shelterwise networks`"""

import io
import json
import re
import sys

import pandas as pd

import shelterwise as sw
from shelterwise.cli import main
from tests.networks import GIVEN, network, study

PAIR = {"s": ("source", 0), "a": ("demand", 0.1), "b": ("demand", 1)}


def test_the_command(capfd, tmp_path, monkeypatch):
    city = sw.load_study("demo-city")
    monkeypatch.setattr("shelterwise.cli.common.load_study", lambda _: city)

    def run(*options):
        status = main(["networks", "demo-city", "--scenario", "networks", "--top", "2", *options])
        return status, *capfd.readouterr()

    assert set(pd.read_csv(io.StringIO(run()[1]))["network"]) == {"power", "water", "gas"}
    failed = pd.read_csv(io.StringIO(run("--fail", "sub-5", "--level", "parent")[1]))
    assert failed["name"][0] == "Millwater"
    assert run("--table", "components", "--out", str(tmp_path / "map.geojson"))[0] == 0
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    assert {feature["geometry"]["type"] for feature in features} == {"Point", "LineString"}
    assert "Did you mean 'east-pump'" in run("--harden", "eastpump")[2]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "Millwater substation" in run()[1]
    assert "the displaced change by -" in run("--harden", "water:east-pump")[1]
    for table in ("realisations", "components", "districts"):
        assert re.search(r"15 of [\d,]+\.", run("--table", table)[1])


def test_the_overview_says_beside_its_total_that_outages_are_unknown(capfd, monkeypatch):
    own = study(2, GIVEN | {"closed": {"water": "s-a"}}, water=network(PAIR, "s-a s-b"))
    monkeypatch.setattr("shelterwise.cli.common.load_study", lambda _: own)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["networks", "demo-city"]) == 0
    assert "by outages\nOutages are unknown, or may be larger: water in 1 of" in capfd.readouterr().out
