"""People and damage on rows that belong to no district."""

import pytest

import shelterwise as sw
from shelterwise.cli.rank import summary
from tests.io.reports.folder import DAMAGE, Folder, latest
from tests.messages import codes, notice
from tests.town import Town

RESIDENTS, LOSSES = "join.residents_left_out", "join.damage_left_out"


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "town")


def with_people(town, rows=""):
    town.write("people.csv", f"code,people\n007,1000\n012,2500\nNA,4000\n110,500\n{rows}")
    town.edit("study.toml", 'population = "residents"', 'population = "people"')
    return town.append("study.toml", '[tables.people]\nfile = "people.csv"\nkey = "code"')


def test_residents_of_unmatched_and_keyless_rows_are_counted(town):
    model = with_people(town, 'Quay,"1,200"\n,34\nEmpty,0\nGone,-999\nTotal,9234\n').assess()
    assert notice(model, RESIDENTS, file="people.csv", people=1234, keys=["Quay"], rows=[6, 7]).urgent
    assert model.totals.in_words("displaced").startswith("at least")
    assert "1,234 people in people.csv" in summary(model, model.table)
    assert "1,234 people in people.csv" in repr(model)


def test_a_bad_cell_there_is_no_error_and_makes_the_number_a_least(town):
    found = notice(with_people(town, "Quay,300\nMoor,a few\n").load(), RESIDENTS, people=300, keys=["Quay", "Moor"])
    assert found.fields["amount"].code == "join.at_least"


def test_totals_and_rows_that_the_study_drops_are_not_left_out(town):
    with_people(town, "The whole town,8000\nQuay,300\n").option("people.csv", 'without = { code = "Quay" }')
    assert town.assess().totals.unplaced == ()


def test_damage_is_told_in_rows_homes_and_dead(town):
    model = town.append("damage.csv", "Quay,90,20,10,2,0\nMoor,50,0,0,0,0\n,10,x,3,,").assess()
    found = notice(model, LOSSES, file="damage.csv", people=None, homes=33, dead=2, keys=["Quay"], rows=[6, 8])
    assert found.fields["amount"].fields == {"count": 2}


def test_a_file_that_gives_both_tells_of_its_people_once(town):
    town.write("damage.csv", "code,people,homes,damaged,collapsed,dead,no_water\n007,90,9,2,1,0,0\nQuay,70,9,2,1,0,0")
    town.edit("study.toml", 'population = "residents"', 'population = "people"')
    model = town.append("study.toml", '[tables.people]\nfile = "damage.csv"\nkey = "code"').assess()
    notice(model, RESIDENTS, people=70)
    notice(model, LOSSES, people=70, homes=3)
    assert len(model.totals.unplaced) == 1


def test_buildings_outside_every_district_are_tallied(town):
    rows = ["13.005,42.005,ruined", "13.015,42.005,sound", "14,42,RUINED", "14,42,sound", "14,43,ruined", ",,Total"]
    town.write("list.csv", "\n".join(["x,y,state", *rows]))
    keys = 'join = "points"\nlongitude = "x"\nlatitude = "y"\ntally = "state"\nscale = "syner-g"\ntotal = "rows"'
    town.append("study.toml", f'[scenarios.list]\nfile = "list.csv"\n{keys}\ndamage.collapse = "state=ruined"')
    notice(town.load().scenarios["list"], LOSSES, homes=2, rows=[4, 6])


def test_a_morning_that_carries_damage_keeps_the_warning(town):
    town.append("damage.csv", "Quay,90,20,10,2,0").append("study.toml", '[scenarios.day]\ncarry = "night"')
    notice(town.load().scenarios["day"], LOSSES, file="damage.csv", homes=30)


def test_each_report_tells_of_its_own_rows_while_its_figures_stand(tmp_path):
    rows = [
        *("03,Alder,1000,5,1", "03,Birch,2000,5,1", "03,Quay,70,4,2", "03,,,3,0"),
        "04,Alder,1000,6,1",
        *("05,Alder,1000,7,1", "05,Birch,2000,7,1"),
    ]
    table = "date,town,people,damaged,ruined\n" + "".join(f"2027-03-{row}\n" for row in rows)
    study = Folder(tmp_path / "study").load(table, **DAMAGE)
    for name in ("2027-03-03", "2027-03-04"):
        notice(study.scenarios[name], LOSSES, people=70, homes=9, rows=[4, 5])
    assert LOSSES not in codes(latest(study))


@pytest.mark.parametrize("name", ["abruzzo", "demo-city", "demo-response"])
def test_the_examples_leave_nobody_out(name):
    study = sw.load_study(name)
    assert not {RESIDENTS, LOSSES} & {code for each in (study, *study.scenarios.values()) for code in codes(each)}
