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
        assets = counted(len(stock), "count.asset")
        classes = counted(len(stock.classes), "count.class")
        print(f"Buildings: {assets} of {classes} at {counted(len(stock.sites), 'count.site')}")
    districts = counted(len(study.name_index), "count.district")
    notices: dict[Notice, None] = {}
    for name in study.scenarios:
        with findings.attempt(f"[scenarios.{name}]"):
            simulate(study, name, {})
            model = Assessment(study, name, level="district")
            assessed = len(study.name_index) - model.totals.unassessed
            line = f"Scenario '{name}': {assessed:,} of {districts} assessed"
            basis = bases(model)
            print(printable(f"{line} ({basis})" if basis else line))
            notices |= dict.fromkeys(model.notices)
    tell(notices)
    if findings.problems:
        raise StudyError(*findings.problems)
    print(f"No problems; {counted(len(notices), 'count.notice')}.")
