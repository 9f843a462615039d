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
    table, shown = (found.replay, _replay) if arguments.table == "replay" else (found.table, _districts)
    assert table is not None
    emit(table, model, arguments.out, lambda: f"{heading(model)}\n{shown(table)}\n" if len(table) else heading(model))
    tell(Notice("assumed", line) for line in found.summary())


def _districts(table: pd.DataFrame) -> str:
    shown = table.head(SHOWN)
    columns = {"district": list(shown["name"]), "observed": list(map(about, shown["observed"]))}
    columns["predicted"] = list(map(about, shown["shelter_seekers"]))
    if "places_without_counts" in shown:
        columns["places without counts"] = list(map(about, shown["places_without_counts"]))
    return aligned(columns, left=["district"])


def _replay(table: pd.DataFrame) -> str:
    columns = {"days ahead": list(map(str, table.index)), "of": list(table["of"])}
    columns["pairs"] = list(map(whole, table["pairs"]))
    columns |= {title: list(map(percent, table[name])) for name, title in _SHARES.items()}
    return aligned(columns, left=["of"])
