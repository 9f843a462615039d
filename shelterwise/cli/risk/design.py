"""`shelterwise design`"""

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from shelterwise.cli.common import aligned, places, reading, tell
from shelterwise.filenames import on_disk
from shelterwise.formatting import UNKNOWN, index, percent
from shelterwise.io import limits, spec
from shelterwise.io.assembly import assemble
from shelterwise.io.export import csv_bytes, shapes_for, write_table
from shelterwise.io.findings import Findings
from shelterwise.io.risk.design import OF_CURVES, PARAMETERS
from shelterwise.io.study import load_study, locate, reader_in
from shelterwise.io.tables.readers import Options, read_file, read_table
from shelterwise.io.tables.table import Table
from shelterwise.messages import StudyError, counted, printable
from shelterwise.models.assessment import Assessment
from shelterwise.models.risk.design import Design, risk_targeted_design
from shelterwise.models.risk.hazard_curves import HazardCurves
from shelterwise.models.risk.practice import chance
from shelterwise.models.study import Study

SHOWN = 15


def run(arguments: Namespace) -> None:
    described = {key: value for key in OF_CURVES if (value := getattr(arguments, key, None)) is not None}
    if described and arguments.risk:
        raise StudyError(
            f"--{next(iter(described)).replace('_', '-')} is for a file of curves. Leave it out with --risk."
        )
    with reading():
        study = _study(arguments.study, arguments.curves, described)
    if out := arguments.out:
        file = locate(arguments.study)
        inputs = [file, *(file.parent / on_disk(own.file) for own in study.sources)]
        if out.resolve() in [path.resolve() for path in (*inputs, arguments.curves, arguments.risk) if path]:
            raise StudyError(f"{out} is one of the inputs, and would be lost. Choose another name for --out.")
    if not arguments.risk and not (study.design and study.design.curves):
        raise StudyError("The study has no hazard curves. Give --curves or --risk, or name a `file` under [design].")
    curves = _simulated(arguments.risk, study) if arguments.risk else None
    design = risk_targeted_design(study, curves, **{name: getattr(arguments, name) for name in PARAMETERS})
    tell(design.notices)
    if out:
        write_table(design.stated, out, shapes_for(design.table, study, "district"))
        print(f"Wrote {out}", file=sys.stderr)
    elif sys.stdout.isatty():
        print(printable(summary(study, design)))
    else:
        sys.stdout.buffer.write(csv_bytes(design.stated))
        sys.stdout.buffer.flush()


def _study(name: str, curves: Path | None, described: Mapping[str, Any]) -> Study:
    """With the options written into its `[design]`. What that says of its own file does not hold for another."""
    if not curves and not described:
        return load_study(name)
    path = locate(name)
    sections = spec.parse(read_file(path, path.name, limits.STUDY_FILE_BYTES), path.name)
    own, beside = sections.get("design", {}), reader_in(path.parent)
    if isinstance(own, Mapping):
        if curves:
            own = {key: own[key] for key in PARAMETERS if key in own} | {"file": str(curves.absolute())}
        sections["design"] = {**own, **described}

    def read(file: str, options: Options, expected: Sequence[str]) -> Table:
        if curves and file == str(curves.absolute()):
            return read_table(curves, curves.name, options, expected)
        return beside(file, options, expected)

    try:
        return assemble(sections, read, Findings()).require_study()
    except StudyError as error:
        raise StudyError(*(_in_options(problem) if curves else problem for problem in error.problems)) from error


def _in_options(problem: str) -> str:
    """A problem with --curves, in the command's words."""
    if not problem.startswith("[design]: "):
        return problem
    for key in OF_CURVES.keys() - {"columns"}:
        problem = problem.replace(f"`{key}`", f"--{key.replace('_', '-')}")
    advice = " Such keys go under [design] in the study, beside the `file`." if "`" in problem else ""
    return problem.removeprefix("[design]: ") + advice


def _simulated(path: Path, study: Study) -> HazardCurves:
    from shelterwise.io.risk.run import load_risk

    return load_risk(path, Assessment(study)).hazard_curves


def summary(study: Study, design: Design) -> str:
    """The districts of highest risk, and after them those that are unknown."""
    table = design.table.sort_values("collapse_probability", ascending=False, kind="stable")
    shown = table.head(SHOWN)
    columns = {
        "District": places(shown),
        "Code (g)": [index(motion) for motion in shown["design_motion"]],
        "Collapse a year": [chance(probability) for probability in shown["collapse_probability"]],
        "Extrapolated": [percent(share) for share in shown["extrapolated_share"]],
        "Targeted (g)": [index(motion) for motion in shown["targeted_motion"]],
        "Coefficient": [UNKNOWN if own != own else f"{own:.2f}" for own in shown["risk_coefficient"]],
    }
    reasons = table["unknown_because"].value_counts()
    unknown = "; ".join(f"{reason} in {counted(count, 'count.district')}" for reason, count in reasons.items())
    return "\n".join(
        [
            f"\n{study.title}\nHazard curves from {design.curves.origin}",
            f"{design.parameters}\n\n{design.verdict}\n",
            aligned(columns, left=["District"]),
            f"\n{len(shown)} of {len(table):,}, by collapse probability. For every row, or a map, add --out.",
            *([f"{UNKNOWN} is unknown: {unknown}."] if unknown else []),
        ]
    )
