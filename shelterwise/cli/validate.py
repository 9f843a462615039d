"""`shelterwise validate`"""

from argparse import Namespace

from shelterwise.cli.common import aligned, assessment, emit, heading, tell
from shelterwise.formatting import about
from shelterwise.messages import Notice

SHOWN = 20


def run(arguments: Namespace) -> None:
    model = assessment(arguments).copy(level="district")
    found = model.validation()
    shown = found.table.head(SHOWN)
    columns = {"district": list(shown["name"]), "observed": list(map(about, shown["observed"]))}
    columns["predicted"] = list(map(about, shown["shelter_seekers"]))
    emit(found.table, model, arguments.out, lambda: f"{heading(model)}\n{aligned(columns, left=['district'])}\n")
    tell(Notice("assumed", line) for line in found.summary())
