"""Bad input is refused with its place and a way to mend it. Doubtful input runs, with a notice."""

import math

import pytest

import shelterwise as sw
from tests.town import assert_mentions, column, notice

STUDY = "study.toml"
REFUSED = {
    "damage above the total": (
        ("damage.csv", "400,200,100", "400,350,100"),
        ["damage.csv", "'damaged'", "'collapsed'", "'homes'", "Çarşı (007) has 450 of 400", "same units"],
    ),
    "more dead than residents": (
        ("damage.csv", "100,10,", "100,1001,"),
        ["damage.csv", "'dead'", "Çarşı (007) has 1001 of 1000", "Correct the count"],
    ),
    "more injured than residents": (
        (STUDY, 'deaths = "dead"', "injured = 600"),
        ["`injured`", "Gündoğdu (110) has 600 of 500", "Correct the count"],
    ),
    "negative count": (
        ("damage.csv", "1000,100,", "1000,-100,"),
        ["damage.csv", "'damaged'", "'-100' for Harbour (012) in row 3", "Correct it"],
    ),
    "negative population": (
        ("districts.csv", "2500", "-2500"),
        ["districts.csv", "'residents'", "'-2500' for Harbour (012)", "Correct it"],
    ),
    "negative weight": (
        (STUDY, 'column = "renting"', 'column = "renting"\nweight = -2'),
        ["[criteria.displacement.renting]", "`weight`", "-2", "0 or more"],
    ),
    **{
        f"{text} in a number": (
            ("census.csv", "43.5", text),
            ["census.csv", "'income'", f"'{text}' for Mill Lane (NA) in row 4", "`missing`"],
        )
        for text in ("about 40", "inf", "1e999", "#DIV/0!", "19.May", "1.2.3", "<5", "1_0")
    },
    "text in a column used three times": (("districts.csv", "2500", "many"), ["'residents'", "'many' for Harbour"]),
    "per cent among plain numbers": (("census.csv", "43.5", "43.5%"), ["'income'", "'12.5' for Çarşı", "all alike"]),
    "id repeated with other values": (
        ("districts.csv", "110,", "012,"),
        ["districts.csv", "'code'", "'012'", "rows 3 and 5", "'Harbour' and 'Gündoğdu'", 'combine = "sum"'],
    ),
    "district without an id": (("districts.csv", "110,", ","), ["districts.csv", "'code' in row 5", "Give each"]),
    "missing file": ((STUDY, "census.csv", "censsus.csv"), ["censsus.csv", "no such file", "mean 'census.csv'"]),
    "missing column": (("census.csv", "renting", "rentin"), ["no column 'renting'", "census.csv", "mean 'rentin'"]),
    "missing key column": (("damage.csv", "code", "kode"), ["damage.csv has no column 'code'", "mean 'kode'"]),
    "repeated header": (("census.csv", "renting", "renting,renting"), ["census.csv", "more than one column 'renting'"]),
    "unknown top key": ((STUDY, "title", "titel"), ["unknown key 'titel'", "mean 'title'"]),
    "unknown district key": ((STUDY, "parent =", "parnet ="), ["[districts]", "'parnet'", "mean 'parent'"]),
    "unknown scenario key": ((STUDY, "deaths =", "death ="), ["[scenarios.night]", "'death'", "mean 'deaths'"]),
    "unknown state": ((STUDY, "collapse =", "colapse ="), ["[scenarios.night.damage]", "mean 'collapse'"]),
    "unknown utility": ((STUDY, "water =", "watter ="), ["[scenarios.night.outage]", "mean 'water'"]),
    "unknown tree": ((STUDY, "criteria.health", "criteria.helth"), ["'helth'", "mean 'health'"]),
    "unknown indicator key": ((STUDY, "direction", "direktion"), ["shelter_seeking.income", "mean 'direction'"]),
    "unknown setting": ((STUDY, "[districts]", "[settings]\nrul = 1\n[districts]"), ["[settings]", "mean 'rule'"]),
    "setting out of bounds": ((STUDY, "[districts]", "[settings]\nshelter_rate = 25\n[districts]"), ["25", "0 to 1"]),
    "unknown scale": ((STUDY, '"syner-g"', '"ems"'), ["`scale`", "'ems'", "'ems98'"]),
    "share above 1": (
        (STUDY, 'deaths = "dead"', 'occupancy = "dead"'),
        ["'dead' in damage.csv", "has 10", "per = 100"],
    ),
    "no total": ((STUDY, 'total = "homes"', ""), ["`total`, `inspected` or `damage.none`"]),
    "more inspected than there are": ((STUDY, 'deaths = "dead"', "inspected = 900"), ["Çarşı (007) has 900 of 400"]),
    "no population": ((STUDY, 'population = "residents"', ""), ["[districts] needs `population`"]),
    "newer format": ((STUDY, "format = 1", "format = 2\nnovelty = 1"), ["format = 2", "up to 1", "Upgrade"]),
    "no format": ((STUDY, "format = 1", ""), [STUDY, "format = 1"]),
    "curly quotes": ((STUDY, '"Town"', "“Town”"), [STUDY, "line 2", "straight quotes"]),
    "backslash": ((STUDY, '"census.csv"', '"data\\census.csv"'), [STUDY, "write /"]),
    "bounds reversed": ((STUDY, 'direction = "lower"', "bounds = [9, 1]"), ["`bounds`", "[9, 1]", "low and the high"]),
    "empty criterion": ((STUDY, 'column = "renting"', ""), ["displacement.renting", "neither a `column`"]),
    "dot in a name": ((STUDY, "displacement.renting", 'displacement."a.b"'), ["'a.b'", "without a dot"]),
    "no row matches": ((STUDY, 'key = "code"', 'key = "elderly"'), ["census.csv", "'300'", "'007'", "`match`"]),
    "quote not closed": (("districts.csv", "Harbour", '"Harbour'), ["districts.csv", "not closed", "row 3"]),
    "unquoted decimal comma": (("census.csv", "43.5", "43,5"), ["census.csv", "row 4", "decimal comma"]),
}


@pytest.mark.parametrize(("edit", "words"), REFUSED.values(), ids=REFUSED)
def test_one_fault_gives_one_problem_that_says_where_and_how(town, edit, words):
    with pytest.raises(sw.StudyError) as caught:
        town.edit(*edit).load()
    (problem,) = caught.value.problems
    assert_mentions(problem, *words)


def test_every_problem_comes_at_once(town):
    names = ["damage above the total", "inf in a number", "negative weight", "unknown top key", "unknown setting"]
    for name in names:
        town.edit(*REFUSED[name][0])
    town.edit("damage.csv", "160,20", "160,4001").edit(STUDY, "map.geojson", "gone.geojson")
    assert_mentions(
        town.refusal(), "7 problems", "4001", "gone", *(word for name in names for word in REFUSED[name][1])
    )


@pytest.mark.parametrize("name", ["districts.csv", "census.csv", "damage.csv"])
def test_a_table_without_rows(town, name):
    assert_mentions(town.write(name, town.read(name).splitlines()[0]).refusal(), name, "no row with a 'code'")
    assert_mentions(town.write(name, "").refusal(), f"{name} is empty")


def test_a_missing_study_lists_the_examples(tmp_path):
    with pytest.raises(sw.StudyError, match=r"no study .*nothing.* or an example"):
        sw.load_study(tmp_path / "nothing")


@pytest.mark.parametrize(("limit", "words"), [("ROWS", "Sum it by district"), ("STUDY_FILE_BYTES", "Cut it down")])
def test_input_past_a_limit_is_refused(town, monkeypatch, limit, words):
    monkeypatch.setattr(f"shelterwise.io.limits.{limit}", 3)
    assert words in town.refusal()


@pytest.mark.parametrize("cell", ["", "n/a", "-", "-999", "NaN"])
def test_blank_damage_leaves_a_district_unassessed(town, cell):
    model = town.edit("damage.csv", "1600,400", f"1600,{cell}").assess()
    assert math.isnan(column(model, "displaced")[2])
    assert notice(model, "damage is unknown: Mill Lane (NA)").districts == ("NA",)


def test_unmatched_rows_are_named_on_both_sides(town):
    model = town.edit("damage.csv", "110,", "111,").option("damage.csv", "blank = 0").assess()
    assert notice(model, "damage.csv has no row").districts == ("110",)
    assert "'111'" in notice(model, "no district matches").message
    assert model.totals.left_out == "1 unassessed district, with 500 residents"


def test_bad_cells_in_rows_and_columns_that_are_not_used_do_no_harm(town):
    expected = town.assess().table
    town.append("census.csv", "999,text,text,text")
    assert town.assess().table.equals(expected)


def test_an_unlabelled_total_row_is_doubted(town):
    study = town.append("districts.csv", "1,Town,,8000").load()
    assert notice(study, "If it is their total").districts == ("1",)


def test_rows_swallowed_between_stray_quotes_are_pointed_out(town):
    town.edit("districts.csv", "Harbour,Old Town", 'Harbour,"').edit("districts.csv", "Lane,Hills", 'Lane,"')
    assert "row 3" in notice(town.load(), "stray quotes").message
