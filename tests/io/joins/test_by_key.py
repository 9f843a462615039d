"""Names that differ only in spelling match, with a notice. Anything further off is only suggested."""

import re
import tomllib

import pandas as pd
import pytest

import shelterwise as sw
from tests.messages import notice, refused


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
    assert notice(study, "join.respelt", spellings={theirs: ours}).districts == (ours,)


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
    assert notice(study, "join.no_row").districts == tuple(ours)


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
    advice = notice(study, "join.spare_keys", keys=theirs).fields["advice"]
    line = re.search(r"aliases = \{.*\}", advice)[0]  # as a user would copy it
    mended = joined([*ours, "Other"], [*theirs, "Other"], **tomllib.loads(line))
    assert places(mended) == list(range(1, len(ours) + 2))
    assert not [item for item in mended.notices if item.kind == "unmatched"]


def test_codes_that_only_look_alike_are_not_suggested():
    notice(joined(["40139", "Other"], ["40138", "Other"]), "join.spare_keys", keys=["40138"], advice=None)


def test_a_short_name_that_fits_two_districts_is_not_suggested():
    study = joined(["Hill Gardens", "Hill Terraces", "Other"], ["Hill", "Other"])
    notice(study, "join.spare_keys", keys=["Hill"], advice=None)


def test_a_table_that_lost_all_its_zeros_is_refused_with_the_cause():
    with refused("join.no_match", advice=("join.lost_zeros", {"aliases": '"7" = "007", "12" = "012"'})):
        joined(["007", "012"], [7, 12])


def test_an_alias_cannot_hide_a_second_row():
    with refused("table.repeated_key", keys=["A"]):
        joined(["A"], ["A", "B"], aliases={"B": "A"})
    assert places(joined(["A"], ["A", "B"], aliases={"B": "A"}, combine="sum")) == [3]


def test_a_summed_row_that_fits_two_districts_goes_to_neither():
    assert places(joined(["Kınık", "Kinik"], ["Kınık", "KINIK"], combine="sum")) == [1, 0]


def test_summed_rows_in_several_spellings_are_all_counted():
    study = joined(["Fatih", "Şişli"], ["Fatih", "FATİH", "fatih", "SISLI", "ŞİŞLİ"], combine="sum")
    assert places(study) == [1 + 2 + 3, 4 + 5]
    notice(study, "join.respelt", spellings={"FATİH": "Fatih", "fatih": "Fatih", "SISLI": "Şişli", "ŞİŞLİ": "Şişli"})
