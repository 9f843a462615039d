"""`shelterwise check`"""

from argparse import Namespace

from shelterwise.cli.common import bases, reading, simulate, tell
from shelterwise.io.study import inspect_study
from shelterwise.messages import Notice, StudyError, counted, printable
from shelterwise.models.assessment import Assessment


def run(arguments: Namespace) -> None:
    with reading():
        findings = inspect_study(arguments.study)
    for source in findings.sources[1:]:
        print(printable(f"[{source.name}] {source.file}\n    {source.description}\n    {source.join}"))
    study = findings.study
    if study is None:
        tell(findings.notices)
        raise StudyError(*findings.problems)

    print(printable(f"\n{study.title}"))
    print("Indicators: " + ", ".join(f"{name} {len(tree.leaves)}" for name, tree in study.trees.items()))
    if stock := study.buildings:
        sizes = counted(len(stock), "count.asset"), counted(len(stock.classes), "count.class")
        print(f"Buildings: {sizes[0]} of {sizes[1]} at {counted(len(stock.sites), 'count.site')}")
    notices: dict[Notice, None] = {}
    for name in study.scenarios:
        with findings.attempt(f"[scenarios.{name}]"):
            simulate(study, name, {})
            model = Assessment(study, name, level="district")
            assessed = f"{len(study.name_index) - model.totals.unassessed:,} of {counted(len(study.name_index), 'count.district')}"
            basis = f" ({bases(model)})" if bases(model) else ""
            print(printable(f"Scenario '{name}': {assessed} assessed{basis}"))
            notices |= dict.fromkeys(model.notices)
    tell(notices)
    if findings.problems:
        raise StudyError(*findings.problems)
    print(f"No problems; {counted(len(notices), 'count.notice')}.")
