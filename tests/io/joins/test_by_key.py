"""Names that differ only in spelling match, with a notice. Anything further off is only suggested."""

import re
import tomllib

import pandas as pd
import pytest

import shelterwise as sw
from tests.town import assert_mentions, notice


def joined(ours, theirs, **keys):
    """A study whose indicator is each row's place in the joined table, from 1."""
    spec = {
        "districts": {"file": "ours", "id": "name", "population": 100},
        "tables": {"other": {"file": "theirs", "key": "name", **keys}},
        "scenarios": {"main": {"scale": "hazus", "damage": {"none": 1}}},
        "criteria": {"health": {"column": "place"}},
    }
    other = pd.DataFrame({"name": theirs, "place": range(1, len(theirs) + 1)})
    return sw.build_study(spec, {"ours": pd.DataFrame({"name": ours}), "theirs": other})


def places(study):
    return study.indicators["health"].fillna(0).tolist()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("Fatih", "FATİH"),
        ("Kadıköy", "KADIKÖY"),
        ("Şişli", "SISLI"),
        ("İzmit", "i̇zmit"),
        ("Iğdır", "igdir"),
        ("Forlì", "Forli'"),
        ("L'Aquila", "L’ AQUILA"),
        ("Mill Lane", "mill-lane"),
        ("Gießen", "GIESSEN"),
        ("Άρτα", "ΑΡΤΑ"),
    ],
)
def test_another_spelling_matches_with_a_notice(ours, theirs):
    study = joined([ours, "Other"], ["Other", theirs])
    assert places(study) == [2, 1]
    assert notice(study, f"'{theirs}' as '{ours}'").districts == (ours,)


def test_an_exact_match_comes_first():
    assert places(joined(["Kınık", "Kinik"], ["Kinik", "Kınık"])) == [2, 1]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["Kınık", "Kinik"], ["KINIK"]),
        (["KINIK"], ["Kınık", "Kinik"]),
        (["1-12"], ["11-2"]),
        (["Ward 1"], ["Ward 11"]),
        (["कल"], ["कुल"]),
    ],
)
def test_nothing_is_guessed(ours, theirs):
    study = joined([*ours, "Other"], ["Other", *theirs])
    assert places(study) == [0] * len(ours) + [1]
    assert notice(study, "has no row").districts == tuple(ours)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["Gaziosmanpaşa"], ["Gaziosmapasa"]),
        (["Eyüpsultan"], ["EYÜP"]),
        (["007", "012"], ["7", "12"]),
        (["7"], ["007"]),
        (["007", "Harbour"], ["7", "Harbor"]),
        (['The "Docks"'], ['The "Dock"']),
        (["North\\West"], ["North\\Wst"]),
    ],
)
def test_the_suggested_aliases_can_be_pasted_in(ours, theirs):
    study = joined([*ours, "Other"], [*theirs, "Other"])
    assert places(study)[:-1] == [0] * len(ours)
    line = re.search(r"aliases = \{.*\}", notice(study, "no district matches").message)[0]
    mended = joined([*ours, "Other"], [*theirs, "Other"], **tomllib.loads(line))
    assert places(mended) == list(range(1, len(ours) + 2))
    assert not [item for item in mended.notices if item.kind == "unmatched"]


def test_codes_that_only_look_alike_are_not_suggested():
    assert "aliases" not in notice(joined(["40139", "Other"], ["40138", "Other"]), "no district matches").message


def test_a_short_name_that_fits_two_districts_is_not_suggested():
    study = joined(["Hill Gardens", "Hill Terraces", "Other"], ["Hill", "Other"])
    assert "aliases" not in notice(study, "no district matches").message


def test_a_table_that_lost_all_its_zeros_is_refused_with_the_cause():
    with pytest.raises(sw.StudyError) as caught:
        joined(["007", "012"], [7, 12])
    assert_mentions(caught.value, "Leading zeros", '"7" = "007", "12" = "012"')


def test_an_alias_cannot_hide_a_second_row():
    with pytest.raises(sw.StudyError, match=r"repeats a key.*'A'"):
        joined(["A"], ["A", "B"], aliases={"B": "A"})
    assert places(joined(["A"], ["A", "B"], aliases={"B": "A"}, combine="sum")) == [3]


def test_a_summed_row_that_fits_two_districts_goes_to_neither():
    assert places(joined(["Kınık", "Kinik"], ["Kınık", "KINIK"], combine="sum")) == [1, 0]


def test_summed_rows_in_several_spellings_are_all_counted():
    study = joined(["Fatih", "Şişli"], ["Fatih", "FATİH", "fatih", "SISLI", "ŞİŞLİ"], combine="sum")
    assert places(study) == [1 + 2 + 3, 4 + 5]
    assert_mentions(notice(study, "despite case"), "'FATİH' as 'Fatih'", "'ŞİŞLİ' as 'Şişli'")
