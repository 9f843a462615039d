"""The "New study" page without a browser: its choices and its guards. Every place is invented."""

import base64
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyogrio
import pytest
import shapely

import shelterwise as sw
from shelterwise.app.serving.editions import open_studies
from shelterwise.app.serving.files import LoadedFiles
from shelterwise.app.serving.library import Library
from shelterwise.app.studies.forms import token
from shelterwise.app.studies.page import StudyMaker
from shelterwise.io.study import examples
from tests.app.studies import write_study
from tests.app.studies.test_page import DAMAGE, PEOPLE, ROWS


class Tab:
    """The page without a browser. With no event loop, its jobs are done by the time that an action returns."""

    def __init__(self, folder, target=None):
        library = Library(folder, [target] if target else [], is_own=True)
        self.page = StudyMaker(library, target, {"index": "", "home": "/", "logout": ""}, str)

    def act(self, action, key="", value=""):
        with ThreadPoolExecutor(1) as thread:  # Playwright leaves a loop running in this one
            thread.submit(self.page._receive, {"action": action, "key": key, "value": value, "id": "1"}).result()

    def add(self, given):
        contents = [text.encode() if isinstance(text, str) else text for text in given.values()]
        self.act("offer", value=[{"name": n, "size": len(contents[at]), "number": at} for at, n in enumerate(given)])
        while coming := self.page.work.inbox.coming:
            piece = contents[coming[0].number][coming[0].received : coming[0].end_of_piece]
            self.act("piece", value=base64.b64encode(piece).decode())
        return self

    def set(self, *place, to):
        self.act("set", json.dumps([place, 0]), to)

    def __getitem__(self, name):
        return self.page.context()[name]

    @property
    def displaced(self):
        assert self["problems"] == []
        return self["result"].totals.displaced


def test_lost_zeros_are_paired_and_choices_outlive_a_new_file(tmp_path):
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": DAMAGE.replace("\n00", "\n")})
    assert tab["joins"][0].aliases == {"1": "001", "2": "002", "3": "003", "4": "004"}
    tab.set("districts", "population", to=token("cars"))
    tab.add({"more.csv": "code,beds\n001,1\n002,2\n003,5\n004,9\n"})
    assert tab.displaced == pytest.approx(30 + 360 + 80 + 25)
    tab.act("unpair", "scenarios.damage", "2")
    assert tab.displaced == pytest.approx(30 + 80 + 25)
    tab.act("remove", "damage.csv")
    assert tab["result"] is None


def test_another_id_keeps_the_joins_and_rows_can_be_picked(tmp_path):
    days = "".join(f"{line},{day}\n" for day in ("mon", "tue") for line in DAMAGE.splitlines()[1:])
    days = days.replace("002,100,0,0,40,tue", "002,100,0,0,60,tue")
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": "code,homes,deaths,yellow,red,day\n" + days})
    tab.set("role", "people.csv", to=token("districts"))
    tab.set("districts", "id", to=token("name"))
    assert tab.displaced == pytest.approx(2150)  # the later day
    tab.set("scenarios", "day_tue", "where", "day", to=token("mon"))
    assert tab.displaced == pytest.approx(1750)
    assert "Birchwood" in tab["result"].study.name_index.ids


def test_a_scale_without_damage_columns_is_not_taken_for_no_damage(tmp_path):
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": DAMAGE})
    tab.set("scenarios", "damage", "scale", to=token("syner-g"))
    tab.act("save")
    assert tab["problems"] == ["Damage: choose the columns that count the damaged homes or buildings."]
    assert not (tmp_path / "my-study").exists()
    tab.set("scenarios", "damage", "scale", to=token("tags"))
    tab.set("scenarios", "damage", "damage", "red", to=token("red"))
    assert tab.displaced == pytest.approx(1750)


def test_an_outage_can_be_a_count_out_of_another_column(tmp_path):
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": DAMAGE})
    tab.set("scenarios", "damage", "outage", "water", "column", to=token("cars"))
    tab.set("scenarios", "damage", "outage", "water", "per", to=token("population"))
    tab.act("save")
    outage = sw.load_study(tmp_path / "my-study").scenarios["damage"].impact.outage["water"]
    assert outage.ravel() == pytest.approx([0.3, 0.45, 0.1, 0.5])


def test_an_ambiguous_decimal_mark_is_asked_for(tmp_path):
    people = "code;population\n001;1.000\n002;2.000\n003;4.000\n004;1.000\n"
    tab = Tab(tmp_path).add({"people.csv": people, "damage.csv": DAMAGE})
    assert "Which mark starts the decimals?" in tab.page.fragment.html
    assert tab["result"] is None
    tab.set("reading", "people.csv", "decimal", to=token(","))
    assert tab.displaced == pytest.approx(1750)


def test_a_missing_coordinate_system_is_asked_for(tmp_path):
    squares = shapely.to_wkb([shapely.box(5e5 + 1e3 * at, 6e6, 5e5 + 1e3 * (at + 1), 6.001e6) for at in range(4)])
    codes = np.array(["001", "002", "003", "004"], object)
    pyogrio.raw.write(tmp_path / "map.shp", squares, [codes], ["code"], geometry_type="Polygon", crs="EPSG:32626")
    parts = {f"map.{suffix}": (tmp_path / f"map.{suffix}").read_bytes() for suffix in ("shp", "shx", "dbf")}
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": DAMAGE} | parts)
    assert "Which coordinate system is this map in?" in tab.page.fragment.html
    assert tab["result"].study.boundaries is None
    tab.set("reading", "map.shp", "crs", to="EPSG:32626")
    tab.act("save")
    assert sw.load_study(tmp_path / "my-study").boundaries is not None


def test_a_study_is_replaced_only_when_asked_and_is_then_set_aside(tmp_path):
    old = (write_study(tmp_path / "my-study", ROWS) / "study.toml").read_bytes()
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": DAMAGE})
    tab.act("save")
    assert (tmp_path / "my-study" / "study.toml").read_bytes() == old
    tab.act("save", "replace")
    assert len(sw.load_study(tmp_path / "my-study").name_index) == 4
    assert (tmp_path / "my-study.replaced" / "study.toml").read_bytes() == old
    assert list(tab.page.work.library.files()) == ["my-study"]


@pytest.mark.parametrize("file", ["d.geojson", "../../../north/d.geojson", "../files/d.geojson", "{north}/d.geojson"])
def test_an_uploaded_study_file_reads_only_the_files_that_came_with_it(tmp_path, file):
    north = write_study(tmp_path / "north", ROWS)
    text = (north / "study.toml").read_text("utf-8").replace("d.geojson", file.format(north=north.as_posix()))
    tab = Tab(tmp_path).add({"mine.toml": text, "d.geojson": (north / "d.geojson").read_bytes()})
    tab.act("save")
    if file == "d.geojson":
        assert (tmp_path / "old" / "study.toml").read_text("utf-8") == text
    else:
        assert "is not among your files" in tab["problems"][0]
        assert not (tmp_path / "old").exists()


def test_only_what_the_page_offers_can_be_set(tmp_path):
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": DAMAGE})
    for place in (("districts", "file"), ("districts", "population")):
        tab.set(*place, to=token("../other.csv"))
        assert "no longer offered" in tab.page.problem
    assert tab.displaced == pytest.approx(1750)


def test_a_report_joins_a_study_written_by_hand(tmp_path):
    (tmp_path / "people.csv").write_text(PEOPLE, "utf-8")
    (tmp_path / "study.toml").write_text(
        'format = 1\n# Ours\n[districts]\nfile = "people.csv"\nid = "code"\npopulation = "population"\n\n'
        '[scenarios.guess]\nscale = "syner-g"\ntotal = 100\ndamage.collapse = 1\n',
        "utf-8",
    )
    Tab(tmp_path / "library", *open_studies([tmp_path])).add({"people.csv": DAMAGE}).act("save")
    assert (tmp_path / "people.csv").read_text("utf-8") == PEOPLE
    assert "# Ours" in (tmp_path / "study.toml").read_text("utf-8")
    assert sw.Assessment(sw.load_study(tmp_path)).table["displaced"].sum() == pytest.approx(1750)


def test_a_report_updates_a_simulated_scenario_unless_it_is_to_stand_alone(tmp_path):
    folder = shutil.copytree(examples()["abruzzo"].parent, tmp_path / "abruzzo")
    report = "istat_code,inspected,yellow,red\n66049,100,20,50\n66044,10,1,8\n"
    tab = Tab(tmp_path / "library", *open_studies([folder])).add({"tags.csv": report})
    assert tab.page.work.checked.result.totals.unassessed == 0
    tab.set("scenarios", "tags", "updates", to="")
    assert tab.page.work.checked.result.totals.unassessed == 303
    tab.set("scenarios", "tags", "updates", to=token("laquila-2009"))
    tab.act("save")
    bases = sw.Assessment(sw.load_study(folder)).details["basis"]
    assert bases.value_counts().to_dict() == {"modelled": 303, "updated": 2}


def test_the_asset_files_of_an_exposure_model_are_watched(tmp_path):
    assets = tmp_path / "assets.csv"
    assets.write_text("id,lon,lat,taxonomy,number,night\na,0,0,W,1,10\nb,0,0,W,1,20\n", "utf-8")
    (tmp_path / "exposure.xml").write_text(
        '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><exposureModel><assets>assets.csv</assets>'
        "</exposureModel></nrml>",
        "utf-8",
    )
    (tmp_path / "study.toml").write_text(
        'format = 1\ndistricts = { file = "exposure.xml", id = "id", population = "night" }\n'
        'scenarios.main = { scale = "syner-g", total = 100, damage.collapse = 1 }\n',
        "utf-8",
    )
    (first := LoadedFiles(tmp_path / "study.toml")).read()
    assets.write_text(assets.read_text("utf-8").replace(",20", ",200"), "utf-8")
    assert first.now() != first.stamps
    assert (second := first.afresh()).read().population.sum() == 210
    assert second.digest != first.digest
