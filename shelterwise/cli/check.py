"""`shelterwise check`"""

from argparse import Namespace

from shelterwise.cli.common import reading, tell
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
    notices: dict[Notice, None] = {}
    for name in study.scenarios:
        model = Assessment(study, name, level="district")
        assessed = len(study.roster) - model.totals.unassessed
        print(printable(f"Scenario '{name}': {assessed:,} of {counted(len(study.roster), 'district')} assessed"))
        notices |= dict.fromkeys(model.notices)
    tell(notices)
    print(f"No problems; {counted(len(notices), 'notice')}.")
