import io
import os
import subprocess
import sys

import pandas as pd
import pytest

from shelterwise.cli import main
from tests.town import assert_mentions


@pytest.fixture
def run(town, capsys, monkeypatch):
    monkeypatch.chdir(town.folder)

    def command(line, terminal=False):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
        name, *options = line.split()
        return main([name, ".", *options]), *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ("", {}),
        ("--weather bad --rule sum --by deaths", {"weather": "bad", "rule": "sum", "by": "deaths"}),
        ("--level parent", {"level": "parent"}),
        ("--scenario day", {"scenario": "day"}),
        ("--weights w.csv", {"weights": {"shelter_seeking": 4}}),
        ("--set shelter_rate=0.4 --set scaling=log", {"shelter_rate": 0.4, "scaling": "log"}),
    ],
)
def test_a_pipe_gets_the_whole_table_at_full_precision(town, run, options, settings):
    town.write("w.csv", "criterion,weight\nshelter_seeking,4")
    town.append("study.toml", '[scenarios.day]\nscale = "ems98"\ndamage = { D0 = 3, D4 = 1 }')
    status, out, err = run(f"rank {options}")
    table = pd.read_csv(io.StringIO(out), dtype=str, keep_default_na=False, index_col="id")
    expected = town.assess(**settings).table
    assert (status, list(table), list(table.index)) == (0, list(expected), list(expected.index))
    assert table.iloc[:, 2:-1].map(float).to_numpy().tolist() == expected.iloc[:, 2:-1].to_numpy(float).tolist()
    assert set(table["places_needed_basis"]) == {"estimated"}
    assert "Notice: We assume that" in err


def test_unassessed_districts_are_printed_last_with_empty_figures(town, run):
    town.edit("damage.csv", "007,400", "007,")
    assert run("rank")[1].splitlines()[-1] == "007,Çarşı,Old Town,,1000.0" + "," * 18


def test_a_terminal_gets_a_summary(town, run):
    town.edit("damage.csv", "110,200", "110,").edit("districts.csv", "Harbour", "Har\x1b[2Jbour")
    status, out, _ = run("rank", terminal=True)
    assert_mentions(
        out, "at least 1,530", "Half of 68", "1 unassessed district, with 500", "1  Çarşı (Old Town)", "0.917"
    )
    assert (status, "Gündoğdu" in out, "\x1b" in out) == (0, False, False)


def test_a_summary_with_nothing_assessed_shows_no_zeros(town, run):
    town.write("damage.csv", "code,homes,damaged,collapsed,dead,no_water\n007,,,,,")
    assert_mentions(run("rank", terminal=True)[1], "Displaced        unknown", "4 unassessed districts, with 8,000")


def test_out_writes_a_file_and_prints_no_table(town, run):
    assert run("rank --out ranks.csv")[:2] == (0, "")
    assert town.read("ranks.csv") == run("rank")[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--scenario nite", "mean 'night'"),
        ("--by death", "mean 'deaths'"),
        ("--weights gone.csv", "gone.csv"),
        ("--set shelter_rate=40", "from 0 to 1"),
        ("--set shelter_rate", "as in --set"),
        ("--set self=1", "no setting 'self'"),
        ("--out ranks.doc", "'.xlsx'"),
        ("--out census.csv", "one of the inputs"),
    ],
)
def test_bad_options_end_with_status_1_and_a_message(run, options, words):
    status, out, err = run(f"rank {options}")
    assert (status, out) == (1, "")
    assert_mentions(err.splitlines()[-1], "Error: ", words)


def test_an_unknown_option_ends_with_status_2(run):
    with pytest.raises(SystemExit, match="2"):
        run("rank --colour red")


def test_check_says_what_was_read_and_how_it_joined(town, run):
    town.write("census.csv", town.read("census.csv").replace(",", ";").replace("110", "111"))
    status, out, err = run("check")
    assert status == 0
    assert_mentions(
        out, "[tables.census] census.csv", "with semicolons, 4 rows", "3 of 4 districts matched", "No problems"
    )
    assert_mentions(err, "Gündoğdu (110)", "'111'")


def test_check_lists_every_problem_beside_what_it_could_read(town, run):
    town.edit("census.csv", "43.5", "\x1b[2Jlow").edit("damage.csv", "1000,100", "1000,-100")
    status, out, err = run("check")
    assert (status, "\x1b" in err, "4 of 4 districts matched" in out) == (1, False, True)
    assert_mentions(err, "2 problems", "low'", "'-100'")


def process(*arguments, **options):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "shelterwise", *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run(command, env=os.environ | ascii_only, encoding="utf-8", check=False, **streams)


def test_output_and_errors_are_utf_8_in_the_c_locale(town):
    assert "007,Çarşı,Old Town,1," in process("rank", town.folder).stdout
    failed = process("rank", town.edit("districts.csv", "1000", "many").folder)
    assert (failed.returncode, "Çarşı" in failed.stderr, "Traceback" in failed.stderr) == (1, True, False)


def test_a_reader_that_leaves_early_is_no_error(town):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        done = process("rank", town.folder, stdout=pipe)
    assert (done.returncode, "Error" in done.stderr) == (0, False)


@pytest.mark.parametrize(
    ("command", "told"),
    [
        (["rank"], [False, False, False]),
        (["rank", "--by", "health_impact_index"], [False, True, True]),
        (["allocate"], [True, True, False]),
        (["care"], [False, True, True]),
        (["check"], [True, True, True]),
    ],
)
def test_a_command_tells_only_of_the_systems_that_it_rests_on(capfd, command, told):
    assert main([*command, "demo-city"]) == 0
    err = capfd.readouterr().err
    assert [words in err for words in ("have no capacity", "Debris blocks", "damage to hospitals")] == told
    assert ("lists more notices" in err) is not all(told)
