"""`shelterwise validate`"""

from argparse import Namespace

import pandas as pd

from shelterwise.cli.common import aligned, assessment, check_out_is_no_map, emit, heading, tell
from shelterwise.formatting import about, percent, whole
from shelterwise.messages import Notice, StudyError

SHOWN = 20
_SHARES = {
    "error": "missed by",
    "no_change_error": "no change",
    "plain_decay_error": "plain decay",
    "range_held": "range held",
}


def run(arguments: Namespace) -> None:
    model = assessment(arguments).copy(level="district")
    scenario = model.result.scenario
    if arguments.table == "replay":
        check_out_is_no_map(arguments.out, "replay")
        if scenario.report is None:
            raise StudyError.of("replay.not_a_report", scenario=scenario.name)
    found = model.validation()
    replay = found.replay
    table = replay if replay is not None and arguments.table == "replay" else found.table
    parts = [heading(model)]
    if replay is not None and replay["pairs"].any():
        parts.append(f"{_replay(replay)}\n")
    if arguments.table == "districts" and len(table):
        parts.append(f"{_districts(table)}\n")
    emit(table, model, arguments.out, lambda: "\n".join(parts))
    tell(Notice("assumed", line) for line in found.summary())


def _districts(table: pd.DataFrame) -> str:
    shown = table.head(SHOWN)
    titles = {"observed": "observed", "shelter_seekers": "predicted"}
    if "places_without_counts" in shown:
        titles = {"observed": "observed", "places_without_counts": "places without counts"}
        titles["shelter_seekers"] = "shelter seekers"
    columns = {title: list(map(about, shown[name])) for name, title in titles.items()}
    return aligned({"district": list(shown["name"]), **columns}, left=["district"])


def _replay(table: pd.DataFrame) -> str:
    columns = {"days ahead": list(map(str, table.index)), "of": list(table["of"])}
    columns["pairs"] = list(map(whole, table["pairs"]))
    columns |= {title: list(map(percent, table[name])) for name, title in _SHARES.items()}
    return aligned(columns, left=["of"])
