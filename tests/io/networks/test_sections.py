"""Networks from tables, line files and EPANET, and the command that shows them."""

import io
import json
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import shelterwise as sw
from shelterwise.cli import main
from shelterwise.io.hazard.ground import GROUND_KEYS
from shelterwise.io.joins.by_place import containing
from shelterwise.io.networks import parts, sections
from shelterwise.models.lifelines.changes import DEPENDENCIES
from shelterwise.models.networks.performance import component_table
from tests.networks import GIVEN, KM, NODES, STEP, WEST, assess, network, outage, performance, said, study

DOC = Path(__file__).parents[3] / "docs" / "networks.md"
PAIR = {"s": ("source", 0), "a": ("demand", 0.1), "b": ("demand", 1)}
DEGREES = {"crs": "EPSG:4326"}
needs_wntr = pytest.mark.skipif(find_spec("wntr") is None, reason="needs the epanet extra")
INP = """\
[TITLE]
Invented, at Çarşı
[JUNCTIONS]
;ID Elev Demand
 1  0  0
 2  0  30
 3  0  10
 4  0  5
[RESERVOIRS]
 R  100
[PIPES]
 1  1  2  {length}  12  100  0  Open
 2  2  3  {length}  12  100  0  Open
 3  3  4  {length}  12  100  0  Open
 4  1  4  {length}  12  100  0  Closed
[PUMPS]
 P  R  1  POWER 50
[OPTIONS]
 Units  {units}
 Hydraulics USE elsewhere.hyd
[COORDINATES]
 R  -135.004  0
 1  -135.003  0
 2  -135.000  0
 3  -134.997  0
 4  -134.980  0
[VERTICES]
 4  -134.99  0.002
[END]
"""


def cut_off(model, utility, *closed):
    """The districts' outages from these failures alone."""
    model.changes = {"closed": {utility: list(closed)}}
    return np.nan_to_num(outage(model, utility)).tolist()


def test_a_district_weighs_its_nodes_by_their_demand():
    nodes = {"s": ("source", 0)} | {
        key: ("demand", 0, {"demand": demand}) for key, demand in (("a", 30), ("b", 10), ("c", None))
    }
    model = assess(1, GIVEN, power=network(nodes, "s-a s-b s-c"))
    assert [cut_off(model, "power", key)[0] for key in "abc"] == pytest.approx([3 / 6, 1 / 6, 2 / 6])
    assert "we take a blank `demand` to be like its district's others: c." in said(model)


def test_few_points_find_the_districts_that_many_do():
    shapes = np.array([None, shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)], object)
    x, y = np.array([np.nan, 1, np.inf, 1.5, 0.5, 3]), np.array([0.5, 0.5, np.inf, 0.5, np.nan, 0.5])
    for times in (30, 300):
        assert containing(shapes, np.tile(x, times), np.tile(y, times)).tolist() == [-1, 1, -1, 2, -1, -1] * times


def test_a_named_district_or_node_wins_over_the_place():
    nodes = {"s": ("source", 0), "a": ("demand", 0, {"district": "b"}), "b": ("demand", 1, {"district": "A"})}
    assert cut_off(assess(2, GIVEN, power=network(nodes, "s-a s-b")), "power", "a") == [0, 1]
    model = assess(3, GIVEN, districts={"fed": ["b", "", "a"]}, power=network(PAIR, "s-a s-b", served_by="fed"))
    assert cut_off(model, "power", "b") == [1, 1, 0]
    assert "no demand node" not in said(model)


def test_a_district_without_a_node_takes_the_nearest_or_is_unknown():
    model = assess(4, GIVEN | {"closed": {"power": "b"}}, power=network(PAIR, "s-a s-b", reach=1.5 * KM))
    assert outage(model, "power") == pytest.approx([0, 1, 1, np.nan], nan_ok=True)
    assert "no demand node in these districts, so we take the nearest: C." in said(model)
    assert "so it says nothing of them: D." in said(model)


def test_a_part_without_a_source_is_named_and_is_no_outage():
    model = assess(2, {}, water=network(PAIR | {"j": ("junction", 1)}, "s-a b-j", columns={"k1": 0}))
    assert outage(model, "water") == pytest.approx([0, np.nan], nan_ok=True)
    assert "reach no source even before any damage, and are left out: b, j." in said(model)
    assert "so their outage is unknown: B." in said(model)


def test_nodes_and_links_that_share_ids_are_told_apart():
    nodes, links, _ = network({"1": ("Reservoir", 0), "2": ("LOAD", 0), "3": ("KS", 1)}, "1-2 1-3")
    model = assess(2, GIVEN, power=(nodes, links.assign(id=["1", "2"]), {"roles": {"ks": "demand"}}))
    assert (cut_off(model, "power", "node-2"), cut_off(model, "power", "link-2")) == ([1, 0], [0, 1])


def test_nodes_without_places_go_by_their_districts():
    nodes = {
        key: (role, np.nan, {"district": home}) for key, role, home in (("s", "source", "A"), ("b", "demand", "B"))
    }
    water = study(water=network(nodes, "s-b")).lifelines.networks["water"]
    assert water.pipes.km.sum() == pytest.approx(KM, rel=1e-3)
    model = assess(water=network(PAIR | {"j": ("junction", np.nan)}, "s-a s-j j-b"))
    assert "water network is unknown: s-j, j-b." in said(model)


def test_a_blank_factor_is_named():
    assert "a blank `k1` as 1: s-b." in said(assess(water=network(PAIR, "s-a s-b", columns={"k1": [0.3, None]})))


@pytest.mark.parametrize(
    ("nodes", "links", "more", "words"),
    [
        (PAIR, "s-a s-bb", {}, r"column 'to', names nodes that water nodes does not have: 'bb' in row \d. Did you"),
        (PAIR | {"s": ("junction", 0)}, "s-a", {}, r"\[networks.water\]: water links has no source"),
        (PAIR | {"b": ("hydrant", 1)}, "s-a", {}, "no role 'hydrant', as given for 'b'"),
        (PAIR | {"b": ("demand", 1, {"district": "Q"})}, "s-a", {}, "names 'Q', as for 'b'"),
        (PAIR | {"b": ("pump", 1, {"backup": "80"})}, "s-a", {}, "a chance from 0 to 1: b has 80"),
        (PAIR | {"b": ("pump", 1, {"backup": "maybe"})}, "s-a", {}, "'maybe': b"),
        (PAIR | {"b": ("pump", 1, {"powered_by": "x"})}, "s-a", {}, r"Add \[networks.power\]"),
        (PAIR | {"b": ("pump", 1, {"class": "x"})}, "s-a", {}, "Give a `fragility`"),
        (PAIR | {"b": ("demand", 1, {"demand": -4})}, "s-a", {}, "negative value"),
        (PAIR, "a-b", {}, "no demand node of water links reaches a source"),
        (PAIR, "s-a", {"sources": ["z"]}, "`sources` names 'z'"),
        (PAIR, "s-a", {"columns": {"length": 5}}, "`length` and `length_unit` go together"),
        (PAIR, "s-a", {"columns": {"role": "source"}}, "a link cannot be a source"),
        (PAIR, "s-a", {"segmnet": 1}, "Did you mean 'segment'"),
        (PAIR, "s-a", {"hospitals": {"H": "a"}}, r"no \[hospitals\]"),
        (PAIR, "s-a", {"nodes": {"longitude": "y", "latitude": "x"}}, "swapped"),
    ],
)
def test_bad_tables_are_refused_by_name(nodes, links, more, words):
    with pytest.raises(sw.StudyError, match=words):
        study(water=network(nodes, links, **more))


def test_keys_that_would_do_nothing_and_unknown_buses_are_refused():
    with pytest.raises(sw.StudyError, match="'k1' has no effect on a power network"):
        study(power=network(PAIR, "s-a", columns={"k1": 1}))
    with pytest.raises(sw.StudyError, match="Did you mean 'power'"):
        study(powr=network(PAIR, "s-a"))
    water = network(PAIR | {"p": ("pump", 0)}, "s-p p-a a-b", buses={"p": "z"})
    with pytest.raises(sw.StudyError, match="names 'z', and the power network has no such node"):
        study(power=network(PAIR, "s-a s-b"), water=water)


def drawn(folder, **lines):
    features = [
        {
            "type": "Feature",
            "properties": {"id": key, "start": "source" if key == "main" else None},
            "geometry": {"type": "LineString", "coordinates": [[WEST + STEP * x, STEP * y] for x, y in points]},
        }
        for key, points in lines.items()
    ]
    (folder / "pipes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"pipes": folder / "pipes.geojson"}


def test_points_cut_the_lines_that_they_stand_on(tmp_path):
    tables = drawn(tmp_path, main=[(-0.3, 0), (1, 0), (2, 0)], spur=[(1, 0), (1, 0.3)])
    points = {"s": ("source", -0.3), "a": ("demand", 0), "pump": ("pump", 0.5), "c": ("demand", 2)}
    tables["nodes"] = network(points | {"b": ("demand", 1, {"y": 0.4 * STEP})}, "s-a")[0]
    model = assess(3, GIVEN, tables, water={"file": "pipes", "id": "id", "nodes": NODES})
    assert model.study.lifelines.networks["water"].pipes.km.sum() == pytest.approx(2.6 * KM, rel=1e-3)
    assert [cut_off(model, "water", key) for key in ("pump", "spur", "main", "a")] == [
        [0, 1, 1],
        [0, 1, 0],
        [1, 1, 1],
        [1, 0, 0],
    ]
    assert "over 100 m from any line, and we join them to the nearest: b." in said(model)
    assert component_table(model.result).at[("water", "main"), "geometry"].length == pytest.approx(2.3 * STEP)


def test_lines_alone_make_a_network(tmp_path):
    tables = drawn(tmp_path, main=[(-0.3, 0), (0, 0)], next=[(0, 0), (1, 0)])
    model = assess(2, GIVEN, tables, gas={"links": {"file": "pipes", "id": "id", "from_role": "start"}})
    assert cut_off(model, "gas", "next") == [0, 1]
    assert "we take every junction for one" in said(model)
    with pytest.raises(sw.StudyError, match="pipes has no source"):
        study(2, GIVEN, tables, gas={"file": "pipes"})


def from_epanet(folder, text=INP, units="GPM", length=2500, encoding="utf-8", keys=DEGREES):
    (folder / "net.inp").write_bytes(text.format(units=units, length=length).encode(encoding))
    return assess(2, GIVEN, {"net.inp": folder / "net.inp"}, water={"file": "net.inp", **keys})


@needs_wntr
@pytest.mark.parametrize(
    ("text", "units", "length", "encoding"),
    [
        (INP, "GPM", 2500, "utf-8"),
        (INP.replace("\n", "\r\n"), "lps", 762, "cp1254"),
        (INP.replace(" Units  {units}\n", "").replace("[PIPES]", "[pipes] ;mains"), "", 2500, "utf-16"),
    ],
)
def test_epanet_gives_lengths_demands_pumps_and_closed_pipes(tmp_path, text, units, length, encoding):
    model = from_epanet(tmp_path, text, units, length, encoding)
    water = model.study.lifelines.networks["water"]
    assert water.pipes.km.sum() == pytest.approx(4 * 0.762)
    assert water.name_index.ids[water.powered.component].tolist() == ["link-P"]
    assert cut_off(model, "water", "link-2") == pytest.approx([0.25, 1])
    assert cut_off(model, "water", "link-P") == [1, 1]
    model.changes = {"closed": {"water": ["link-2"]}, "open": {"water": ["link-4"]}}
    assert not np.nansum(outage(model, "water"))
    assert "unless listed as `open`: link-4." in said(model)


@needs_wntr
def test_a_control_opens_a_pipe_and_a_tank_supplies_until_it_is_said_not_to(tmp_path):
    controlled = from_epanet(tmp_path, INP.replace("[END]", "[CONTROLS]\nLINK 4 OPEN AT TIME 2"))
    assert cut_off(controlled, "water", "link-2") == [0, 0]
    text = INP.replace(" 4  0  5\n", "[TANKS]\n 4 10 5 0 10 20 0\n")
    assert cut_off(from_epanet(tmp_path, text), "water", "link-P") == [0, 0]
    dry = from_epanet(tmp_path, text, keys=DEGREES | {"roles": {"tank": "junction"}})
    assert cut_off(dry, "water", "link-P") == [1, 1]


@needs_wntr
@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (INP, {}, "does not say where it lies"),
        (INP, {"crs": "EPSG:32633"}, "No place in net.inp is near the districts"),
        (INP, DEGREES | {"k1": "material"}, "no columns"),
        (INP.replace(" 3  3  4", " 3  3  9"), DEGREES, "nodes that it does not list: '9' for '3'"),
        (INP.replace(" 3  0  10", " 2  0  10"), DEGREES, "more than one node '2'"),
        (INP.replace(" 2  0  30", " 2  0  much"), DEGREES, "net.inp cannot be read .*much"),
        (INP.partition("[COORD")[0], DEGREES, r"no \[COORDINATES\]"),
        ("id,from,to\n1,2,3\n", DEGREES, r"no \[JUNCTIONS\]"),
    ],
)
def test_a_bad_epanet_file_is_refused(tmp_path, text, keys, words):
    with pytest.raises(sw.StudyError, match=words):
        from_epanet(tmp_path, text, keys=keys)


def test_without_wntr_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "wntr.epanet.io", None)
    with pytest.raises(sw.StudyError, match="pip install wntr"):
        from_epanet(tmp_path)


@needs_wntr
@pytest.mark.filterwarnings("ignore")  # WNTR's own
def test_a_real_water_network_agrees_with_wntrs_own_graph():
    """ky4, of the University of Kentucky's research database, laid over invented districts in the open Pacific."""
    import wntr

    path = Path(wntr.__file__).parent / "library" / "networks" / "ky4.inp"
    water = {"file": "ky4.inp", "extent": [WEST - 0.01, -0.05, WEST + 0.15, 0.05], "k1": 3}
    model = assess(8, {"realisations": 40}, {"ky4.inp": path}, water=water)
    theirs, supply = wntr.network.WaterNetworkModel(str(path)), model.result.scenario.aftermath.supplies["water"]
    ids, sources = supply.network.name_index.ids, {*theirs.reservoir_name_list, *theirs.tank_name_list}
    assert len(ids) == theirs.num_nodes + theirs.num_links > 2000
    assert supply.network.pipes.km.sum() == pytest.approx(theirs.query_link_attribute("length").sum() / 1000)
    demand, served = pd.Series({name: node.base_demand for name, node in theirs.junctions()}), []
    for damaged in supply.damaged:
        graph, broken = nx.MultiGraph(theirs.to_graph()), set(ids[damaged])
        graph.remove_edges_from([edge for edge in graph.edges(keys=True) if f"link-{edge[2]}" in broken])
        fed = set().union(*(piece for piece in nx.connected_components(graph) if piece & sources))
        served.append(demand[demand.index.isin(fed)].sum() / demand.sum())
    assert performance(model, top=2).realisations["serviceability"].tolist() == pytest.approx(served)
    assert 0.8 < np.mean(served) < 0.999
    assert model.totals.displaced_by_outage > 0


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


def test_the_page_runs_as_printed_and_lists_every_key_and_column(tmp_path):
    text, names = DOC.read_text(encoding="utf-8"), {}
    for name, block in re.findall(r"`(\w+\.\w+)`:\n\n```\w+\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(block, encoding="utf-8")
    model = sw.Assessment(sw.load_study(tmp_path))
    assert f"{model.totals.displaced_by_outage:,.0f} people leave" in text
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    found = names["found"]
    columns = [*found.indicators, *found.realisations, *found.components, *found.critical, *found.dependencies]
    keys = {*sections.NETWORK, *parts.NODES, *parts.LINKS, *parts.ROLES, *GROUND_KEYS} - set(parts.READING)
    assert not [name for name in (*keys, *DEPENDENCIES, *columns) if f"`{name}`" not in text]


def piped(metres, nodes=PAIR):
    return network(nodes, "s-a s-b", columns={"length": metres}, links={"length_unit": "m"})


def test_a_pipe_without_a_length_is_measured_or_named():
    model = assess(2, {}, water=piped([100 * KM, 0]))
    assert model.study.lifelines.networks["water"].pipes.km.sum() == pytest.approx(1.1 * KM, rel=0.01)
    assert "measure these pipes on the map: s-b." in said(model)
    assert "cannot break. Give a `length`: s-a." in said(
        assess(2, {}, water=piped([None, 1000 * KM], PAIR | {"a": ("demand", 0)}))
    )


def test_lengths_in_another_unit_are_refused_or_named():
    with pytest.raises(sw.StudyError, match=r"0\.001\d* times those on the map.*`length_unit`"):
        study(2, {}, water=piped([0.1 * KM, KM]))
    assert "under a tenth of those on the map. Check their unit: s-a." in said(
        assess(2, {}, water=piped([0.1 * KM, 1000 * KM]))
    )
    assert "are 1,000 times those" in said(assess(2, {}, water=piped([1e5 * KM, 1e6 * KM])))
    assert "length" not in said(assess(2, {}, water=piped([100 * KM, 1000 * KM])))


def test_a_blank_role_is_named():
    model = assess(2, GIVEN, power=network(PAIR | {"j": ("", 0.5)}, "s-a s-j j-b"))
    assert "for a junction, which cannot fail: j." in said(model)


def test_a_water_table_in_centimetres_is_doubted():
    hazard = {"hazard": {"liquefaction": "high", "water_table": "depth", "magnitude": 7}}
    model = assess(2, {}, districts={"depth": [1.5, 150]}, sections=hazard, water=network(PAIR, "s-a s-b"))
    assert "Check that it is in metres: B." in said(model)


def test_a_shakemaps_own_magnitude_serves_liquefaction(tmp_path):
    def on_map(magnitude, /, **hazard):
        fields = {"LON": "dd", "LAT": "dd", "PGA": "pctg", "PGV": "cms"}
        (path := tmp_path / "grid.xml").write_text(
            f'<shakemap_grid><event magnitude="{magnitude}"/><grid_specification lon_min="-136" lat_min="-1" '
            'lon_max="-134" lat_max="1" nlon="2" nlat="2"/>'
            + "".join(
                f'<grid_field index="{at}" name="{name}" units="{fields[name]}"/>' for at, name in enumerate(fields, 1)
            )
            + "<grid_data>\n-136 1 30 30\n-134 1 30 30\n-136 -1 30 30\n-134 -1 30 30\n</grid_data></shakemap_grid>"
        )
        scenario = {"shaking": {"shakemap": "grid.xml"}, "hazard": {"liquefaction": "high", **hazard}}
        return assess(2, scenario, {"grid.xml": path}, water=network(PAIR, "s-a s-b"))

    own, stated = on_map(7.4, magnitude=5), on_map("", magnitude=7.4)
    assert outage(own, "water") == outage(stated, "water") > outage(on_map(5), "water")
    assert "liquefaction is for magnitude 7.4" in said(on_map(7.4))
    assert "Liquefaction needs a magnitude" in said(on_map(0))


def test_the_overview_says_beside_its_total_that_outages_are_unknown(capfd, monkeypatch):
    own = study(2, GIVEN | {"closed": {"water": "s-a"}}, water=network(PAIR, "s-a s-b"))
    monkeypatch.setattr("shelterwise.cli.common.load_study", lambda _: own)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["networks", "demo-city"]) == 0
    assert "by outages\nOutages are unknown, or may be larger: water in 1 of" in capfd.readouterr().out


def test_lines_may_be_text_in_a_table():
    lines = pd.DataFrame({"WKT": [f"LINESTRING ({WEST} 0, {WEST + STEP} 0)"], "first": "well", "last": "demand"})
    own = study(2, GIVEN, {"lines": lines}, water={"file": "lines", "from_role": "first", "to_role": "last"})
    assert own.lifelines.networks["water"].pipes.km.sum() == pytest.approx(KM, rel=0.01)
    broken = pd.concat([lines.assign(first=""), lines.assign(WKT="LINESTRING (")], ignore_index=True)
    with pytest.raises(sw.StudyError, match="have a `from_role`, and no line that can be read"):
        study(2, GIVEN, {"lines": broken}, water={"file": "lines", "from_role": "first", "to_role": "last"})
