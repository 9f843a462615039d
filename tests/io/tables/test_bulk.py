"""The fast reader of large CSV files gives just what the careful one gives, whatever is wrong far down the file."""

import os
import re
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shelterwise as sw
from shelterwise.cli import main
from shelterwise.io.tables import bulk
from shelterwise.io.tables import readers as tables
from tests.messages import notice, refused
from tests.town import IDS, STUDY, column

GRADES = ["none", "none", "yield", "collapse", "none"]
HEADER = "building,code,grade,area,value,dead,street"
ROWS = [
    f"{at},{IDS[at % 4]},{GRADES[at % 5]},{50 + at * 0.37:.2f},{1000 + at},{int(at % 50 == 0)},Street {at}"
    for at in range(300)
]
CLEAN = "\n".join([HEADER, *ROWS, ""])
SCENARIO = """\
[tables.buildings]
file = "buildings.csv"
key = "code"
tally = "grade"

[scenarios.night]
scale = "syner-g"
deaths = "dead"
damage = { none = "grade=none", yield = "grade=yield", collapse = "grade=collapse" }

[criteria.health.area]
column = "area"

[criteria.health.value]
column = "value"

"""


def far_down(place, cell):
    cells = ROWS[200].split(",")
    cells[HEADER.split(",").index(place)] = cell
    return CLEAN.replace(ROWS[200], ",".join(cells))


def between(line):
    return CLEAN.replace(ROWS[200], f"{line}\n{ROWS[200]}")


FAST = {
    "clean": CLEAN,
    "no last line break": CLEAN.rstrip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "code page": far_down("street", "Çarşı").encode("cp1254"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "keys that all look like numbers": CLEAN.replace(",NA,", ",007,"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "title": f'#,,,,,,"generated_by=a, b"\n{CLEAN}',
    "title and blank row": f"Survey\n\n{CLEAN}",
    "blank rows at the end": f"{CLEAN}\n,,,,,,\n\n",
    "footnotes": f"{CLEAN}\nSource: the survey,,,,,,\n* provisional\n",
    "total row": f"{CLEAN},Total,,5.5,9,6,\n",
    "separator in quotes": far_down("street", '"Mill Lane, 3"'),
    **{f"key {cell!r}": far_down("code", cell) for cell in ("7", "", "110.0", " 012 ", "na")},
    **{f"grade {cell!r}": far_down("grade", cell) for cell in ("", "n/a", "YIELD", "yield.", "gone")},
    **{
        f"{place} {cell!r}": far_down(place, cell)
        for place in ("area", "value", "dead")
        for cell in ("", "-", "n/a", "NaN", "inf", "-999", "1.000", "1.234", '"1,234"', "5%", "many", "True", "1_0")
    },
}
CAREFUL = {
    "utf-16": CLEAN.encode("utf-16"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank line": between(""),
    "blank row": between(",,,,,,"),
    "rule": between("--,--,--,--,--,--,--"),
    "header again": between(HEADER),
    "short row": between("1,007,none"),
    "short row among quotes": between('1,"007",none'),
    "long row": far_down("area", "1,5"),
    "line break in a cell": far_down("street", '"Mill\nLane"'),
    "open quote": far_down("street", '"Mill'),
    "zero byte": far_down("street", "a\0b"),
}


@pytest.fixture
def survey(town, monkeypatch):
    """The town with a row for each building, in a file that counts as large."""
    for name, size in {"LARGE_BYTES": 100, "HEAD_BYTES": 1500, "PART_BYTES": 3000}.items():
        monkeypatch.setattr(bulk, name, size)
    monkeypatch.setattr(tables, "_CHUNK_ROWS", 100)
    town.edit("study.toml", STUDY[STUDY.index("[tables.map]") : STUDY.index("[criteria")], SCENARIO)
    return town.write("buildings.csv", CLEAN)


def outcome(town):
    try:
        study = town.load()
    except sw.StudyError as error:
        return error.problems
    return sw.Assessment(study).table.to_csv(), study.indicators.to_csv(), study.notices, study.sources


def was_read_fast(town):
    """Fails unless both readers give the same figures, notices and refusals."""
    results, read_large = [], tables._read_large
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "_read_large", lambda *given: results.append(read_large(*given)) or results[-1])
        fast = outcome(town)
        patch.setattr(tables, "_read_large", lambda *_: None)
        assert fast == outcome(town)
    return any(results)


@pytest.mark.parametrize("form", FAST | CAREFUL)
def test_both_readers_agree(survey, form):
    assert was_read_fast(survey.write("buildings.csv", (FAST | CAREFUL)[form])) == (form in FAST)


@pytest.mark.parametrize(
    "option", ["blank = 0", 'missing = ["x", 1200]', 'decimal = ","', "where = { dead = 0 }", 'encoding = "cp1252"']
)
@pytest.mark.parametrize("cell", ["", "NaN", "x", "1.234"])
def test_both_readers_agree_under_an_option(survey, option, cell):
    assert was_read_fast(survey.option("buildings.csv", option).write("buildings.csv", far_down("area", cell)))


def test_a_column_read_as_numbers_still_settles_anothers_point(survey):
    assert was_read_fast(survey.write("buildings.csv", far_down("dead", "1.000").replace(",", ";")))


@settings(max_examples=30)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 9),
    st.sampled_from(["", ",", '"', '""', "\n", "\r", " ", "\t", ".", "e9", "é", "#", "\x1a", "Total"]),
)
def test_both_readers_agree_on_any_slip(survey, start, length, piece):
    was_read_fast(survey.write("buildings.csv", CLEAN[:start] + piece + CLEAN[start + length :]))


def test_the_tally_worked_by_hand(survey):
    study = survey.load()
    np.testing.assert_allclose(study.scenarios["night"].damage, [[0.6, 0.2, 0.2]] * 4)
    assert column(sw.Assessment(study), "deaths") == [3, 0, 3, 0]
    assert study.indicators["health.value"].iloc[0] == sum(range(1000, 1300, 4))


@pytest.mark.parametrize("spelling", ["NONE", " None", "none."])
def test_a_grade_is_tallied_in_any_spelling(survey, spelling):
    expected = survey.assess().table
    assert survey.edit("buildings.csv", ",none,", f",{spelling},").assess().table.equals(expected)


def test_a_grade_that_no_row_has_is_not_swapped_for_its_neighbour(survey):
    survey.write("buildings.csv", CLEAN.replace("collapse", "collapsed"))
    tallies = ["grade=none", "grade=yield", "grade=collapsed"]
    with refused("column.no_tally", file="buildings.csv", column="grade=collapse", tallies=tallies):
        survey.load()


def test_rows_that_are_left_out_add_no_grade(survey):
    survey.append("buildings.csv", ",Total,all,,,,").edit("study.toml", '"area"', '"grade=all"')
    with refused("column.no_tally", file="buildings.csv", column="grade=all"):
        survey.load()
    notice(survey.edit("study.toml", '"grade=all"', '"area"').load(), "table.totals_left_out", rows=[302])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("command", ["check", "rank"])
@pytest.mark.parametrize("form", ["clean", "utf-16"])
def test_progress_is_shown_on_a_terminal_and_then_wiped(survey, monkeypatch, capsys, command, form):
    monkeypatch.setattr("shelterwise.cli.progress.QUIET_SECONDS", 0)
    survey.write("buildings.csv", (FAST | CAREFUL)[form])
    screen, terminal = os.openpty()
    with os.fdopen(screen, "rb", 0) as shown, os.fdopen(terminal, "w") as errors, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", errors)
        assert main([command, str(survey.folder)]) == 0
        print("End", file=errors, flush=True)
        text = b""
        while b"End" not in text:
            text += shown.read(10_000)
    assert len(set(re.findall(rb"Reading \[#+ *\] +(\d+)%\r(?!\n)", text))) >= 3
    assert re.search(rb"%\r {40,}\r", text)
    assert "Reading" not in capsys.readouterr().out
