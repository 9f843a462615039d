"""The "New study" page: whole journeys in Chromium, and its guards. Every place but Istanbul is invented."""

import base64
import csv
import json
import os
import shutil
import time
import tomllib
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from playwright.sync_api import expect
from websocket import WebSocketBadStatusException

import shelterwise as sw
from shelterwise.app.serving.editions import open_studies
from shelterwise.app.serving.files import Reading
from shelterwise.app.serving.library import Library, library_folder
from shelterwise.app.serving.site import Site
from shelterwise.app.studies import inbox
from shelterwise.app.studies.forms import token
from shelterwise.app.studies.page import StudyMaker
from shelterwise.io.study import examples
from tests.app.clients import Client, document, eventually
from tests.app.pages import download, names, press, shades
from tests.app.servers import running
from tests.app.studies import write_study

MARKUP = "<img src=x onerror=throw(1)>"
PEOPLE = f"""code,name,population,over 75,cars
001,Alderbrook,1000,100,300
002,Birchwood,2000,100,900
003,Cedar Falls,4000,1200,400
004,{MARKUP},1000,50,500
"""
DAMAGE = "code,homes,deaths,yellow,red\n001,100,0,0,10\n002,100,0,0,40\n003,100,0,0,20\n004,100,0,0,5\n"
# Two names nearly match, and one was renamed.
BY_NAME = f"""place,homes,deaths,yellow,red
Alderbrok,100,0,0,10
Birchwod,100,0,0,40
New Town,100,0,0,20
{MARKUP},100,0,0,5
"""
ROWS = [("a", "Alder", 1000, 10, 0.1), ("b", "Birch", 1000, 40, 0.3)]
PASSWORD = "a long password"


def files(**texts):
    return [{"name": f"{name}.csv", "mimeType": "text/csv", "buffer": text.encode()} for name, text in texts.items()]


def add(page, given):
    page.get_by_label("Choose files").set_input_files(given)


def choose(scope, label, option):
    scope.get_by_label(label, exact=True).select_option(label=option)


def shown(page, name):
    return page.locator(f".totals [data-id={name}] .big")


def exported(page):
    press(page, "Export")
    return list(csv.DictReader(download(page, "CSV").path().read_text("utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def own(home):
    """As on the user's own machine: no option is given. Its one study has no map, so a saved one must bring its own."""
    with running("serve", write_study(home / "first", ROWS, shapes=False), cwd=home) as server:
        yield server
    assert "Traceback" not in server.output


def test_istanbul_from_its_raw_files(visit, own, shared_data):
    page, folder = visit(own.links["Dashboard"]), shared_data / "istanbul"
    page.get_by_role("link", name="New study").click()
    raw = "deprem-senaryosu-analiz-sonuclar.csv", "2017-yl-mahalle-bazl-bina-saylar.csv", "mahalle_nufus.xlsx"
    add(page, [folder / name for name in raw])
    join = page.get_by_role("group", name="Join of mahalle_nufus.xlsx")
    join.get_by_role("button", name="Accept all").click()
    expect(join).to_contain_text("pairs recorded")
    expect(page.get_by_role("status")).to_have_text("Ready")

    # Other neighbourhoods were renamed. The crosswalk is not uploaded: it stands in for what a local would know.
    with (folder / "mahalle_crosswalk.csv").open(encoding="utf-8") as file:
        known = {row["nufus_name"]: f"{row['ilce_adi']} / {row['mahalle_adi']}" for row in csv.DictReader(file)}
    join.locator("details[data-id='by hand']").evaluate("(details) => { details.open = true; }")
    for name in sorted(set(join.get_by_label("In the file").locator("option").all_text_contents()) & set(known)):
        choose(join, "In the file", name)
        choose(join, "Is the district", known[name])
        press(page, "Pair")
    expect(join).to_contain_text("958 of 959 districts matched")
    page.get_by_label("Title of the study").fill("İstanbul")
    press(page, "Save and open the ranking")
    expect(names(page).first).to_be_visible()
    assert page.url == own.links["Dashboard"] + "istanbul"
    rows = exported(page)
    assert len(rows) == 959
    assert sum(float(row["displaced"] or 0) for row in rows) == pytest.approx(1_647_765.3, abs=0.05)


def test_from_mismatched_files_to_a_ranking_and_a_later_report(visit, own, home):
    page, saved = visit(own.links["Dashboard"] + "new"), home / "shelterwise-studies"
    assert zipfile.is_zipfile(download(page, "Download a workbook to fill in").path())
    add(page, [*files(people=PEOPLE), {"name": "notes.docx", "mimeType": "text/plain", "buffer": b"x"}])
    expect(page.get_by_text("notes.docx is not a kind of file that can be read")).to_be_visible()
    expect(page.get_by_role("complementary")).to_contain_text("choose the columns that count the damaged")
    expect(page.get_by_role("button", name="Save and open the ranking")).to_be_disabled()

    dropped = page.evaluate_handle(
        "(text) => { const data = new DataTransfer(); data.items.add(new File([text], 'damage.csv')); return data; }",
        BY_NAME,
    )
    page.get_by_text("Drop more files here").dispatch_event("drop", {"dataTransfer": dropped})
    choose(page.get_by_role("listitem", name="people.csv"), "Use as", "The list of districts")
    choose(page.get_by_role("listitem", name="damage.csv"), "Use as", "A damage report")
    join = page.get_by_role("group", name="Join of damage.csv")
    choose(join, "Its column", "place")
    choose(join, "Must equal", "name")
    expect(join).to_contain_text("1 of 4 districts matched")
    expect(shown(page, "unassessed")).to_have_text("3")  # a suggestion is not used by itself
    press(page, "Accept Alderbrok as Alderbrook")
    expect(shown(page, "unassessed")).to_have_text("2")
    press(page, "Accept Birchwod as Birchwood")
    expect(shown(page, "unassessed")).to_have_text("1")
    join.get_by_text("Pair by hand").press("Enter")
    choose(join, "In the file", "New Town")
    choose(join, "Is the district", "Cedar Falls")
    press(page, "Pair")
    # With no deaths or yellow tags, the displaced are those whose homes are red: 100 + 800 + 800 + 50.
    expect(shown(page, "displaced")).to_have_text("1,750")

    choose(page, "Indicator", "Aged 75 and over")
    choose(page, "From the column", "over 75")
    press(page, "Add the indicator")
    choose(page.get_by_role("group", name="Aged 75 and over"), "Divided by", "population")
    choose(page, "Indicator", "Something else: few other places to go")
    choose(page, "From the column", "cars")
    page.get_by_label("Call it").fill(MARKUP)
    press(page, "Add the indicator")
    choose(page.get_by_role("group", name=MARKUP), "More need when", "It is lower")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.set_viewport_size({"width": 1366, "height": 768})

    kept = write_study(saved / "b-valley-b", ROWS) / "study.toml"
    before = kept.read_bytes()
    page.get_by_label("Title of the study").fill("<b>Valley</b>")
    press(page, "Save and open the ranking")
    expect(page.get_by_text("There is already a study called “b-valley-b”")).to_be_visible()
    press(page, "Keep both")
    expect(names(page).last).to_have_text(MARKUP)
    expect(page.get_by_role("heading", level=1)).to_contain_text("<b>Valley</b>")
    assert kept.read_bytes() == before
    folder = saved / "b-valley-b-2"
    written = tomllib.loads((folder / "study.toml").read_text("utf-8"))
    pairs = {"Alderbrok": "Alderbrook", "Birchwod": "Birchwood", "New Town": "Cedar Falls"}
    assert written["scenarios"]["damage"]["aliases"] == pairs
    assert written["criteria"]["displacement"]["age"]["elderly"]["per"] == "population"
    (cars,) = written["criteria"]["shelter_seeking"].values()
    assert cars == {"label": MARKUP, "column": "cars", "direction": "lower"}

    page.get_by_role("link", name="Add a report").click()
    add(page, files(damage=BY_NAME.replace(",0,5\n", ",0,95\n")))
    expect(shown(page, "displaced")).to_have_text("2,650")  # with the pairs that were confirmed before
    page.get_by_label("Label", exact=True).fill("Day 2")
    press(page, "Add the report and open the ranking")
    expect(names(page).first).to_have_text(MARKUP)
    expect(page.get_by_label("Scenario").locator("option")).to_have_text(["Day 2", "damage"])
    assert (folder / "damage.csv").read_text("utf-8") == BY_NAME
    assert sw.Assessment(sw.load_study(folder), scenario="damage").table["displaced"].sum() == pytest.approx(1750)
    eventually(lambda: page.wait_for_timeout(50) or not list((saved / ".incoming").iterdir()))


def test_a_file_larger_than_a_websocket_message_arrives_whole(visit, own, home):
    page = visit(own.links["Dashboard"] + "new")
    large = PEOPLE.replace("00\n", "00" + " " * 1_200_000 + "\n")
    add(page, files(people=large, damage=DAMAGE))
    expect(shown(page, "displaced")).to_have_text("1,750")
    (staged,) = (home / "shelterwise-studies" / ".incoming").glob("*/files/people.csv")
    assert staged.read_bytes() == large.encode()
    page.close()
    eventually(lambda: not staged.exists())


def test_a_ready_made_study_opens_with_its_map(visit, own, tmp_path):
    page = visit(own.links["Dashboard"] + "new")
    add(page, list(write_study(tmp_path, ROWS, label="Mapped").iterdir()))
    press(page, "Save and open the ranking")
    expect(names(page)).to_have_text(["Birch", "Alder"])
    assert shades(page)


def test_uploads_need_the_sign_in_and_our_own_page_and_are_listed_after_a_restart(visit, tmp_path):
    (tmp_path / "uploads").mkdir()
    write_study(tmp_path / "uploads" / "earlier", ROWS, label="Made earlier")
    outside = write_study(tmp_path / "uploads" / "prying", ROWS) / "study.toml"
    outside.write_text(outside.read_text("utf-8").replace('"d.geojson"', '"../earlier/d.geojson"'), "utf-8")
    options = (
        "--url",
        "http://localhost/shelter/",
        "--uploads",
        tmp_path / "uploads",
        "--processes",
        1 + hasattr(os, "fork"),
    )
    with running("serve", *options, env=os.environ | {"SHELTERWISE_PASSWORD": PASSWORD}) as server:
        stranger, ana = Client(server.links["Listening"]), Client(server.links["Listening"])
        assert {stranger.ask(f"/shelter/{path}").status for path in ("new", "studies", "earlier", "nowhere")} == {302}
        ana.ask("/shelter/login", {"password": PASSWORD})
        key = ana.token("/shelter/new")
        for client, origin in ((stranger, {}), (ana, {"origin": "https://other.example"})):
            with (
                pytest.raises(WebSocketBadStatusException, match="403"),
                client.socket("/shelter/new/ws", key, **origin),
            ):
                pass
        statuses = {"nowhere": 404, "prying": 409, "new?report=abruzzo": 403, "new?report=../uploads/earlier": 404}
        assert {path: ana.ask(f"/shelter/{path}").status for path in statuses} == statuses
        with ana.socket("/shelter/earlier/ws", ana.token("/shelter/earlier")) as link:
            assert "Birch" in document(link)

        page = visit(server.links["Listening"] + "studies")
        page.get_by_label("Password").fill(PASSWORD)
        press(page, "Sign in")
        expect(page.get_by_role("heading", level=2).last).to_have_text("Made earlier")
        expect(page.get_by_role("link", name="Add a damage report")).to_have_count(1)
        page.get_by_role("link", name="New study").click()
        add(page, files(people=PEOPLE, damage=DAMAGE))
        expect(shown(page, "displaced")).to_have_text("1,750")
        expect(page.get_by_role("complementary")).not_to_contain_text(str(tmp_path))
        press(page, "Save and open the ranking")
        expect(names(page).first).to_have_text("Birchwood")
        assert page.url.endswith("/shelter/my-study")
    assert "is not one of the study's own files" in server.output
    assert "Traceback" not in server.output


def test_a_served_dashboard_takes_nothing_without_uploads(tmp_path):
    study = write_study(tmp_path / "north", ROWS)
    with running("serve", study, env=os.environ | {"SHELTERWISE_PASSWORD": PASSWORD}) as server:
        ana = Client(server.links["Dashboard"])
        ana.ask("/login", {"password": PASSWORD})
        assert {ana.ask(path).status for path in ("/new", "/new?report=north", "/studies")} == {404}
        with pytest.raises(WebSocketBadStatusException), ana.socket("/new/ws", ana.token("/")):
            pass
        with ana.socket("/ws", ana.token("/")) as link:
            page = document(link)
    assert "Sign out" in page
    assert "New study" not in page
    assert "Add a report" not in page


def test_who_gets_the_page(tmp_path):
    assert library_folder(Site(), None) == Path("shelterwise-studies")
    assert library_folder(Site(public=True), None) is None
    assert library_folder(Site(url="https://example.org/", public=True), None) is None
    with pytest.raises(sw.StudyError, match="would let anyone write"):
        library_folder(Site(public=True), tmp_path)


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


def test_lost_zeros_are_paired_only_when_accepted_and_choices_outlive_a_new_file(tmp_path):
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": DAMAGE.replace("\n00", "\n")})
    assert tab["result"] is None
    assert tab["joins"][0].suggested == {"1": "001", "2": "002", "3": "003", "4": "004"}
    tab.act("accept", "scenarios.damage")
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
    assert tab.displaced == pytest.approx(1950)  # both days added up
    assert any("added up" in text for text in tab["to_check"])
    tab.set("scenarios", "damage", "where", to=token("day"))
    assert tab.displaced == pytest.approx(2150)
    tab.set("scenarios", "damage", "where", "day", to=token("mon"))
    assert tab.displaced == pytest.approx(1750)
    assert "Birchwood" in tab["result"].study.roster.ids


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
    assert len(sw.load_study(tmp_path / "my-study").roster) == 4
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
    for name, size, words in [("a.csv", 2**31, "limit is 1,000 MB"), ("a.csv", 0, "empty"), ("a.vrt", 9, "not a kind")]:
        with pytest.raises(sw.StudyError, match=words):
            box.expect(name, size, 0)
    for number in range(inbox.MOST_FILES):
        box.expect(f"{number}.csv", 3, number)
    with pytest.raises(sw.StudyError, match="up to 50 files"):
        box.expect("more.csv", 3, 50)
    with pytest.raises(sw.StudyError, match="did not arrive whole"):
        box.receive(base64.b64encode(b"more than was announced").decode())
    assert not list(box.folder.iterdir())


def test_uploads_left_by_a_stopped_server_are_swept(tmp_path):
    old, recent = inbox.Inbox(tmp_path).folder, inbox.Inbox(tmp_path).folder
    os.utime(old.parent, (0, time.time() - inbox.ABANDONED_SECONDS - 1))
    assert inbox.Inbox(tmp_path).folder.exists()
    assert (old.exists(), recent.exists()) == (False, True)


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
    (first := Reading(tmp_path / "study.toml")).read()
    assets.write_text(assets.read_text("utf-8").replace(",20", ",200"), "utf-8")
    assert first.now() != first.stamps
    assert (second := first.afresh()).read().population.sum() == 210
    assert second.digest != first.digest
