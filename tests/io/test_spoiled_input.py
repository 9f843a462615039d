"""However a study is spoiled, it either runs or is refused in words."""

import copy
import datetime
import tomllib

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import shelterwise as sw
from shelterwise.io import assembly, spec
from tests.town import CENSUS, DAMAGE, DISTRICTS, STUDY

TEXTS = {"districts.csv": DISTRICTS, "census.csv": CENSUS, "damage.csv": DAMAGE}
GRIDS = {name: [line.split(",") for line in text.splitlines()] for name, text in TEXTS.items()}
FRAMES = {name: pd.DataFrame(rows, columns=titles) for name, (titles, *rows) in GRIDS.items()}
SPEC = tomllib.loads(STUDY) | {"settings": {}}
del SPEC["tables"]["map"]
PLACES = [
    (*section, key)
    for section, keys in {
        (): assembly.TOP,
        ("districts",): spec.DISTRICTS,
        ("tables",): ["census"],
        ("tables", "census"): spec.JOINED,
        ("scenarios", "night"): spec.SCENARIO,
        ("scenarios", "night", "damage"): ["none", "yield"],
        ("criteria",): ["health"],
        ("criteria", "displacement"): spec.INDICATOR,
        ("criteria", "health", "elderly"): spec.INDICATOR,
        ("settings",): ["by", "level", "death_rates", "casualty_model", "most_capped", "water_weight"],
    }.items()
    for key in keys
]
VALUES = [
    *(None, True, 0, -1, 99, 0.5, float("nan"), 10**400, datetime.date(2009, 4, 6)),
    *("", "*", ":", "code", "name", "residents", "census:", "sum", ","),
    *([], [1, 2], ["code", "name"], [["code"]], {}, {"code": "007"}, {"column": "code", "per": 0}, {"a": {}}),
]
PIECES = ["", ",", ";", '"', "\n", "\r", "\0", "-", ".", "%", "e9", "(", "é", "Total", "-999", "code"]


def assert_runs_or_is_refused(sections, tables):
    try:
        model, problems = sw.Assessment(sw.build_study(sections, tables)), None
    except sw.StudyError as error:
        model, problems = None, error.problems
    assert problems or (model.table.dropna(subset="rank")["shelter_seekers"] >= 0).all()


@settings(max_examples=250)
@given(st.sampled_from(PLACES), st.sampled_from(VALUES))
def test_any_value_under_any_key(place, value):
    section = sections = copy.deepcopy(SPEC)
    for name in place[:-1]:
        section = section[name]
    section[place[-1]] = value
    assert_runs_or_is_refused(sections, FRAMES)


@settings(max_examples=150)
@given(st.sampled_from(list(TEXTS)), st.integers(0, 140), st.integers(0, 12), st.sampled_from(PIECES))
def test_any_slip_in_a_table(tmp_path, name, start, length, piece):
    (tmp_path / name).write_bytes((TEXTS[name][:start] + piece + TEXTS[name][start + length :]).encode())
    assert_runs_or_is_refused(SPEC, FRAMES | {name: tmp_path / name})
