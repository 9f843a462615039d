"""What each key of the study file does. Those of the method are tested with the models."""

import hashlib
import math

import pytest

import shelterwise as sw
from tests.messages import notice, refused
from tests.town import CENSUS, IDS, column

STUDY, NAN = "study.toml", math.nan
INCOME = [12.5, 20.25, 43.5, 28]


def income(town):
    return town.load().indicators["shelter_seeking.income"].tolist()


def value(town, keys):
    return town.append(STUDY, f"[criteria.health.new]\n{keys}").load().indicators["health.new"].tolist()


@pytest.mark.parametrize(
    ("keys", "unit"),
    [
        ('per = ["elderly", "residents"]', "share"),
        ('per = "*ly"', "share"),
        ('per = ["elderly", "residents"]\nunit = "of all"', "of all"),
        ('per = "residents"', ""),
        ("per = 100", ""),
    ],
)
def test_a_part_of_its_whole_is_a_share(town, keys, unit):
    study = town.append(STUDY, f'[criteria.health.new]\ncolumn = "elderly"\n{keys}').load()
    assert study.criteria["health.new"].indicator.unit == unit


def test_the_town_worked_by_hand(town):
    model = town.assess()
    assert model.study.districts.loc["007"].tolist() == ["Çarşı", "Old Town", 1000]
    assert column(model, "displaced") == pytest.approx([500, 132.5, 902, 0])
    assert column(model, "shelter_needs_index")[0] == pytest.approx(0.5 * (1 + 5 / 6))


def test_a_study_is_found_by_file_or_folder_from_anywhere(town, monkeypatch):
    monkeypatch.chdir(town.folder.parent)
    assert [sw.load_study(path).title for path in ("town", "town/study.toml", town.folder)] == ["Town"] * 3


@pytest.mark.parametrize(
    "form",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("= ", "=\xa0"),
        lambda text: f"```toml\n{text}```\n",
        lambda text: text.replace('"census.csv"', "'.\\census.csv'"),
    ],
)
def test_a_study_file_as_people_save_it(town, form):
    assert income(town.write(STUDY, form(town.read(STUDY)))) == INCOME


def test_descriptions_are_kept(town):
    town.edit(STUDY, "[districts]", 'credit = "The census"\n[districts]')
    town.option("damage.csv", 'label = "At night"\nas_of = 2009-04-06T03:32:00\nweather = "bad"')
    town.append(
        STUDY, 'label = "Old"\ndescription = "Over 75"\nunit = "share"\nsource = "Table 2"\nproxy = true\nweight = 2'
    )
    study = town.load()
    night, leaf = study.scenarios["night"], study.criteria["health.elderly"]
    assert (study.credit, night.label, night.as_of) == ("The census", "At night", "2009-04-06 03:32")
    assert (leaf.label, leaf.description, leaf.weight, sw.Assessment(study).weather) == ("Old", "Over 75", 2, "bad")
    assert (leaf.indicator.unit, leaf.indicator.source, leaf.indicator.proxy) == ("share", "Table 2", True)
    checksums = {source.file: source.sha256 for source in study.sources}
    assert checksums["census.csv"] == hashlib.sha256(CENSUS.encode()).hexdigest()


def test_groups_nest_to_any_depth(town):
    town.edit(STUDY, "health.elderly", "health." + ".".join("abcdefghij"))
    assert column(town.assess(), "impact_factor") == pytest.approx([2 / 3, 0, 1 / 3, 1])


def test_the_first_scenario_is_the_default_and_others_need_no_file(town):
    town.append(STUDY, '[scenarios.a]\nscale = "syner-g"\ntotal = 1\ndamage = { yield = "renting" }\ndeaths = 0')
    assert town.assess().scenario == "night"
    assert column(town.assess(scenario="a"), "displaced")[0] == pytest.approx(265)
    with refused("spec.needs_file", keys=["blank"]):
        town.append(STUDY, "blank = 0").load()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("column = 7", [7] * 4),
        ('column = ["elderly", "income"]', [312.5, 270.25, 843.5, 228]),
        ('column = "elderly"\nper = 100', [3, 2.5, 8, 2]),
        ('column = { column = "elderly", per = "residents" }', [0.3, 0.1, 0.2, 0.4]),
        ('column = "*in*"', [13, 20.35, 43.8, 28.2]),
        ('column = ["income", "in*"]', INCOME),
        ('column = "census:*"', [313, 270.35, 843.8, 228.2]),
        ('column = " Income"', INCOME),
    ],
)
def test_values(town, keys, expected):
    assert value(town, keys) == pytest.approx(expected)


def test_one_unknown_makes_a_sum_unknown_and_so_does_a_ratio_per_0(town):
    town.edit("census.csv", "20.25", "").edit("census.csv", "0.3", "0")
    found = value(town, 'column = ["elderly", "income"]\nper = "renting"')
    assert found == pytest.approx([625, NAN, NAN, 1140], nan_ok=True)


def more(town, content, keys='key = "code"'):
    return town.write("more.csv", content).append(STUDY, f'[tables.more]\nfile = "more.csv"\n{keys}')


@pytest.mark.parametrize("name", ["*in*", "census:income"])
def test_an_exact_name_wins_over_star_and_colon(town, name):
    assert value(more(town, f"code,{name}\n007,1"), f'column = "{name}"')[0] == 1


def test_a_column_in_two_tables_must_be_told_apart(town):
    with refused("column.in_several_tables", choices=["census:income", "more:income"]):
        more(town, "code,income\n007,1").load()
    assert income(town.edit(STUDY, '"income"', '"more:income"'))[0] == 1


def test_the_scenarios_file_comes_first_and_then_the_districts(town):
    model = more(town, "code,residents,dead\n007,1,1").assess()
    assert model.table.loc["007", ["population", "deaths"]].tolist() == [1000, 10]


def test_match_on_a_parent_and_then_on_an_earlier_table(town):
    more(town, "borough,region,beds\nOLD TOWN,r1,5\nHills,r2,9", 'key = "borough"\nmatch = "borough"')
    town.write("regions.csv", "region,doctors\nr2,20\nr1,10")
    town.append(STUDY, '[tables.regions]\nfile = "regions.csv"\nkey = "region"\nmatch = "more:region"')
    assert value(town, 'column = ["beds", "doctors"]') == [15, 15, 29, 29]
    assert notice(town.load(), "join.respelt").districts == ("007", "012")


def test_a_key_of_two_columns(town):
    more(town, "b,n,beds\nHills,GUNDOGDU,4\nHills,Çarşı,9", 'key = ["b", "n"]\nmatch = ["borough", "name"]')
    assert value(town, 'column = "beds"') == pytest.approx([NAN, NAN, NAN, 4], nan_ok=True)


def test_a_near_miss_is_only_suggested_until_it_is_an_alias(town):
    more(town, "place,beds\nHarbor,4\nMill Lane,1", 'key = "place"\nmatch = "name"')
    notice(town.load(), "join.spare_keys", advice=("join.record_aliases", {"aliases": '"Harbor" = "Harbour"'}))
    assert value(town.append(STUDY, 'aliases = { "Harbor" = "Harbour" }'), 'column = "beds"')[1] == 4


def test_residents_of_a_shared_row_are_doubted(town):
    more(town, "borough,people\nOld Town,3500\nHills,4500", 'key = "borough"\nmatch = "borough"')
    town.edit(STUDY, 'population = "residents"', 'population = "people"')
    assert notice(town.load(), "column.shared_row").districts == tuple(IDS)


def test_where(town):
    more(town, "code,year,beds\n007,2022,1\n007,2023,2", 'key = "code"\nwhere = { year = 2023 }')
    assert value(town, 'column = "beds"')[0] == 2
    with refused("table.no_row_where", file="more.csv", column="year", wanted=[2024], values=["2022", "2023"]):
        town.edit(STUDY, "2023", "2024").load()


def test_skip(town):
    with refused("study_file.no_id", rows=[2]):
        town.edit("districts.csv", "007", ",,,by the census\n007").load()
    assert town.option("districts.csv", "skip = 1").load().name_index.ids.tolist() == IDS


def test_missing_and_blank(town):
    town.edit("census.csv", "12.5", "").edit("census.csv", "20.25", "secret").edit("census.csv", "43.5", "-1.0")
    town.option("census.csv", 'missing = ["secret", -1]')
    assert income(town) == pytest.approx([NAN, NAN, NAN, 28], nan_ok=True)
    assert income(town.option("census.csv", "blank = 0")) == pytest.approx([0, NAN, NAN, 28], nan_ok=True)


def test_an_empty_list_of_codes_makes_minus_999_a_value(town):
    assert income(town.edit("census.csv", "12.5", "-999").option("census.csv", "missing = []"))[0] == -999


def test_combine_adds_rows_and_an_unknown_part_makes_the_sum_unknown(town):
    town.append("census.csv", "007,1,2.5,0\n012,1,,0").option("census.csv", 'combine = "sum"')
    assert income(town) == pytest.approx([15, NAN, 43.5, 28], nan_ok=True)


def test_identical_rows_count_once_with_a_notice(town):
    notice(town.append("census.csv", "007,300,12.5,0.5").load(), "table.identical_repeats", keys=["007"])


def test_parents_spelt_in_two_ways_are_one(town):
    study = town.edit("districts.csv", "Harbour,Old Town", "Harbour,OLD TOWN").load()
    assert study.parents.tolist() == ["Old Town", "Old Town", "Hills", "Hills"]
    assert notice(study, "study_file.parent_respelt").districts == ("012",)
