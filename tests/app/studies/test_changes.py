"""Changing a saved study on the page. Every place is invented."""

import io
import json
import shutil
import tomllib

import pytest

import shelterwise as sw
from shelterwise.io.folders.packing import gathered, write_zip
from shelterwise.io.study import examples
from tests.app.studies import write_study
from tests.app.studies.tab import DAMAGE, PEOPLE, ROWS, Tab

LATER = DAMAGE.replace(",5\n", ",95\n")  # 900 more
MISSPELT = """name,homes,deaths,yellow,red
Alderbrook,100,0,0,10
Birchwod,100,0,0,40
Cedar Falls,100,0,0,20
Dunmore,100,0,0,5
"""


def displaced(folder):
    return round(sw.Assessment(sw.load_study(folder)).totals.displaced, 6)


@pytest.fixture
def vale(tmp_path):
    Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": DAMAGE}).act("title", value="Vale").save()
    return tmp_path / "vale"


def test_a_report_is_added_withdrawn_and_brought_back_with_an_earlier_version(tmp_path, vale):
    tab = Tab(tmp_path, "vale", report=True, who="ana").add({"damage.csv": LATER})
    assert (tab.screen.review.before.result.totals.displaced, tab.displaced) == (pytest.approx(1750), 2650)
    tab.save()
    Tab(tmp_path, "vale").act("withdraw", ("scenarios", "damage_2")).act("title", value="Dale").save()
    assert (displaced(vale), sw.load_study(vale).title) == (1750, "Dale")
    tab = Tab(tmp_path, "vale").unfold("versions")
    assert [(version.who, len(version.changes)) for version in tab.screen.versions] == [("", 2), ("ana", 1), ("", 1)]
    assert (tab.act("go_back", "2").displaced, displaced(vale)) == (2650, 1750)
    tab.save()
    assert (displaced(vale), sw.load_study(vale).title) == (2650, "Vale")


def test_the_only_report_cannot_be_taken_out(tmp_path, vale):
    tab = Tab(tmp_path, "vale").act("withdraw", ("scenarios", "damage"))
    assert (tab.page.problem.code, tab.screen.changes) == ("new_study.not_offered", [])


def test_a_census_with_the_old_name_corrects_the_old_one_which_is_kept(tmp_path, vale):
    Tab(tmp_path, "vale").add({"people.csv": PEOPLE.replace(",4000,", ",8000,")}).save()
    assert (displaced(vale), (vale / "people.csv").read_text()) == (2550, PEOPLE)


@pytest.mark.parametrize("way", ["rebase", "copy"])
def test_a_colleagues_newer_change_is_not_overwritten_and_neither_is_lost(tmp_path, vale, way):
    mine = Tab(tmp_path, "vale").add({"damage.csv": LATER}).set("scenarios", "damage_2", "label", to=("Mine",))
    theirs = Tab(tmp_path, "vale").add({"damage.csv": DAMAGE.replace(",10\n", ",20\n")})
    theirs.set("districts", "population", to="cars").save()
    assert mine.save() == "folder.changed_meanwhile"
    name = mine.act("rebase").save() if way == "rebase" else mine.save("copy")
    labels = [scenario.label for scenario in sw.load_study(tmp_path / name).scenarios.values()]
    if way == "rebase":
        assert (labels, displaced(vale)) == (["Mine", "damage-2", "damage"], 30 + 360 + 80 + 475)
    else:
        assert (labels, displaced(tmp_path / name), displaced(vale)) == (["Mine", "damage"], 2650, 60 + 360 + 80 + 25)


@pytest.mark.parametrize("is_first", [True, False])
def test_the_questions_of_the_last_save_can_be_answered_afterwards(tmp_path, is_first):
    tab = Tab(tmp_path).add({"people.csv": PEOPLE}).act("title", value="Vale")
    if not is_first:
        tab = Tab(tmp_path, tab.add({"monday.csv": LATER}).save())
    tab.add({"damage.csv": MISSPELT}).set("scenarios", "damage", "label", to=("Mine",)).save()
    tab = Tab(tmp_path, "vale").act("ask_again").act("answer", "pairs:damage.csv", "apart")
    for question in tab.screen.questions:
        tab.act("answer", question.key, "unknown" if question.key.startswith("carry") else question.chosen)
    assert tab.act("confirm").save() == "vale"
    study = sw.load_study(tmp_path / "vale")
    assert (study.title, study.scenarios["damage"].label, len(study.scenarios)) == ("Vale", "Mine", 2 - is_first)
    assert displaced(tmp_path / "vale") == 950
    assert not any("Birchwod" in doubt for doubt in Tab(tmp_path, "vale").screen.remarks.to_check)


def test_what_was_saved_in_doubt_stays_so_until_it_is_settled(tmp_path):
    name = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": MISSPELT}).save()
    morning = Tab(tmp_path, name, report=True).add({"damage.csv": MISSPELT.replace(",5\n", ",95\n")})
    assert sum("Birchwod" in doubt for doubt in morning.screen.remarks.to_check) == 1
    morning.save()
    Tab(tmp_path, name).act("confirm").save()
    assert Tab(tmp_path, name).screen.doubts == 0


def test_an_inherited_option_shows_and_can_be_changed(tmp_path):
    blank = DAMAGE.replace("004,100,0,0,5", "004,100,0,0,")
    tab = Tab(tmp_path).add({"people.csv": PEOPLE, "damage.csv": blank}).set("reading", "damage.csv", "blank", to=0)
    tab = Tab(tmp_path, tab.save(), report=True).add({"tuesday.csv": blank.replace(",10\n", ",20\n")})
    assert [(option.place[-1], option.value) for option in tab.screen.rows["tuesday.csv"].given] == [("blank", 0)]
    assert tab.screen.result.totals.unassessed == 0
    tab.set("reading", "tuesday.csv", "blank", to=None).save()
    scenarios = tomllib.loads((tmp_path / "my-study" / "study.toml").read_text("utf-8"))["scenarios"]
    assert [keys.get("blank") for keys in scenarios.values()] == [None, 0]


def test_a_study_written_by_hand_keeps_all_that_was_not_changed(tmp_path):
    file = write_study(tmp_path / "vale", ROWS) / "study.toml"
    text = f"# Ours.\n{file.read_text('utf-8')}settings.shelter_rate = 0.3  # agreed\n"
    file.write_text(text, "utf-8")
    assert Tab(tmp_path, "vale").save() == "vale"
    assert sorted(path.name for path in file.parent.iterdir()) == ["d.geojson", "study.toml"]
    Tab(tmp_path, "vale").set("criteria", "displacement", "young", "direction", to="higher").save()
    assert file.read_text("utf-8") == text.replace('"lower"', '"higher"')


@pytest.mark.parametrize(
    ("old", "new"),
    [("format = 1", "format = [1"), ("[districts]", "districts = 5\n[other]"), ('= "population"', '= "pop"')],
)
def test_a_study_that_no_longer_opens_can_be_rolled_back(tmp_path, vale, old, new):
    (vale / "study.toml").write_text((vale / "study.toml").read_text("utf-8").replace(old, new), "utf-8")
    tab = Tab(tmp_path, "vale")
    assert tab.screen.problems
    assert tab.act("go_back", "1").save() == "vale"
    assert displaced(vale) == 1750


def test_a_mistyped_key_and_a_lost_file_can_be_mended(tmp_path, vale):
    (vale / "study.toml").write_text(
        (vale / "study.toml").read_text("utf-8").replace("population =", "people ="), "utf-8"
    )
    (vale / "damage.csv").unlink()
    tab = Tab(tmp_path, "vale").add({"damage.csv": LATER})
    tab.set("districts", "population", to="population").act("unset", ("districts", "people")).save()
    assert displaced(vale) == 2650


def test_a_report_that_a_pattern_finds_is_withdrawn_and_comes_back(tmp_path):
    folder = shutil.copytree(examples()["demo-response"].parent, tmp_path / "days")
    before = (folder / "study.toml").read_bytes()
    first, second = (Tab(tmp_path, "days").act("withdraw", '"reports/Sitrep 5 Mar 2030.csv"') for _ in range(2))
    assert (first.save(), second.save()) == ("days", "folder.changed_meanwhile")
    assert (next(iter(sw.load_study(folder).scenarios)), (folder / "study.toml").read_bytes()) == ("2030-03-04", before)
    tab = Tab(tmp_path, "days").unfold("versions").act("go_back", "1")
    assert tab.screen.result.scenario.name == "2030-03-05"
    tab.save()
    assert next(iter(sw.load_study(folder).scenarios)) == "2030-03-05"


def test_a_zip_is_a_study_elsewhere_and_takes_a_report_with_it(tmp_path, vale):
    zipped = io.BytesIO()
    write_zip(zipped, *gathered((vale / "study.toml").read_bytes(), vale, confined=True))
    assert Tab(tmp_path / "there").add({"any.zip": zipped.getvalue()}).save() == "vale"
    assert (tmp_path / "there" / "vale" / "study.toml").read_bytes() == (vale / "study.toml").read_bytes()
    Tab(tmp_path / "later").add({"any.zip": zipped.getvalue(), "damage.csv": LATER}).save()
    assert sorted(path.name for path in (tmp_path / "later" / "vale").glob("*.csv"))[-1] == "people.csv"
    assert displaced(tmp_path / "later" / "vale") == 2650


def test_a_given_study_is_copied_and_a_shared_server_hands_out_neither(tmp_path):
    given = write_study(tmp_path / "north", ROWS)
    (given / "staff.csv").write_text("private")
    before = (given / "study.toml").read_bytes()
    tab = Tab(tmp_path / "uploads", "north", given=[given], is_own=False)
    name = tab.set("districts", "population", to="lost").save()
    assert tab.displaced < 50
    copy = tmp_path / "uploads" / name
    assert ((given / "study.toml").read_bytes(), displaced(copy), (copy / "staff.csv").exists()) == (
        before,
        tab.displaced,
        False,
    )
    again = Tab(tmp_path / "uploads", name, is_own=False).save("copy")
    assert [tab.library.may_download(tab.library.target(each)) for each in ("north", name, again)] == [False] * 3


@pytest.mark.parametrize("report", [False, True])
def test_a_shared_server_does_not_tell_where_a_given_studys_files_lie(tmp_path, report):
    for name, text in {"secret/people.csv": PEOPLE, "secret/in/2027-03-03.csv": DAMAGE, "north/x": ""}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "north" / "study.toml").write_text(
        f'format = 1\n[districts]\nfile = {json.dumps(str(tmp_path / "secret" / "people.csv"))}\nid = "code"\n'
        'population = "population"\n[reports]\nfile = "../secret/in/*.csv"\nkey = "code"\nscale = "tags"\n'
        'total = "homes"\ndeaths = "deaths"\ndamage.red = "red"\n'
    )
    tab = Tab(tmp_path / "uploads", "north", report, given=[tmp_path / "north"], is_own=False)
    tab.add({"2027-03-04.csv": LATER}).unfold("files").unfold(("districts",)).unfold(("reports",)).unfold("know")
    assert ("people.csv" in tab.html, "secret" in tab.html) == (True, False)
    name = tab.save()
    saved = tmp_path / "north" if report else tmp_path / "uploads" / name
    assert (displaced(saved), len(sw.load_study(saved).scenarios)) == (2650, 2)
    assert ("secret" in (saved / "study.toml").read_text()) == report
