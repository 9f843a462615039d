"""`shelterwise forecast`"""

import io
import re
import sys
from math import nan

import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.cli import common, main
from shelterwise.messages import Message
from tests.reports import with_reports
from tests.town import assert_mentions, study_of

REPORTS = {
    0: {},
    2: {"counts": [0, 0, 0]},
    4: {"counts": [1203, 0, nan], "damage": [[nan] * 3, [0.5, 0.2, 0.3], [nan] * 3]},
}
TABLES = ("districts", "total", "orders", "homes")


@pytest.fixture(scope="module")
def study():
    return with_reports(study_of({"population": [10_000] * 3, "parent": list("aab")}), REPORTS)


@pytest.fixture
def forecast(study, capsys, monkeypatch):
    monkeypatch.setattr(common, "load_study", lambda name: study)

    def command(*options, terminal=False):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
        status = main(["forecast", "invented", *options])
        out, err = capsys.readouterr()
        return err if status else out

    return command


def test_a_pipe_gets_the_agreed_columns_in_full(forecast, study):
    table = pd.read_csv(io.StringIO(forecast("--days", "5")))
    assert " ".join(table) == "id date day in_shelters in_shelters_low in_shelters_high in_shelters_basis"
    assert table["in_shelters"].tolist() == pytest.approx(
        sw.Assessment(study).forecast(5)["in_shelters"].tolist(), rel=1e-14, nan_ok=True
    )
    lengths = {name: forecast("--table", name).count("\n") - 1 for name in TABLES}
    assert lengths == {"districts": 93, "total": 31, "orders": 31, "homes": 3}


def test_a_terminal_gets_the_answer_first(forecast):
    text = forecast(terminal=True)
    assert re.search(r"today +2027-03-06 +4 +1,203 ", text)
    assert_mentions(text, "in 3 days", "in 7 days", "in 14 days", "in 30 days", "counted; may understate")
    assert re.search(r"Beds +1,203 \(", forecast("--table", "orders", terminal=True))


@pytest.mark.parametrize("table", TABLES)
def test_no_summary_shows_an_unknown_as_a_number(forecast, study, table):
    days = [] if table == "homes" else ["--days", "0"]
    for scenario in study.scenarios:
        for options in ([], ["--level", "parent", *days]):
            text = forecast("--table", table, "--scenario", scenario, *options, terminal=True)
            assert not re.search(r"\b(nan|None|Error)\b", text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--days -1", Message("analysis.not_a_whole_number", key="--days", value=-1, least=0, most=730)),
        ("--days 731", Message("analysis.not_a_whole_number", key="--days", value=731, least=0, most=730)),
        ("--days 7 --table homes", Message("orders.days_with_homes")),
        ("--table orders --out orders.gpkg", Message("command.no_shapes", table="orders")),
    ],
)
def test_refusals(forecast, options, message):
    assert message in forecast(*options.split())
