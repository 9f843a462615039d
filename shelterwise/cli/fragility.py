"""`shelterwise fragility`"""

import math
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from shelterwise.cli.common import aligned, tell
from shelterwise.filenames import on_disk
from shelterwise.formatting import figure
from shelterwise.io.export import csv_bytes, write_file, write_table
from shelterwise.io.findings import Findings
from shelterwise.io.fragility.sections import read_curve_set
from shelterwise.io.study import reader_in
from shelterwise.messages import Notice, StudyError, printable, quoted, suggestion
from shelterwise.models.fragility import overview
from shelterwise.models.fragility.library import library_set, set_names
from shelterwise.models.fragility.sets import CurveSet

PLOTS, TABLES = (".html", ".htm", ".svg"), (".csv", ".xlsx")


def run(arguments: Namespace) -> None:
    out = arguments.out
    suffix = out.suffix.lower() if out else ""
    if out and suffix not in (*PLOTS, *TABLES):
        raise StudyError(f"Cannot tell which format {out.name} should be. End its name in {quoted(PLOTS + TABLES)}.")
    if arguments.set is None:
        if suffix in PLOTS:
            raise StudyError(f"Name the set to plot, as in: shelterwise fragility patras-masonry --out {out}")
        table, summary = overview.library_table(), _library
    else:
        curves = _curves(arguments)
        names = overview.chosen(curves, arguments.classes)
        tell(_notices(curves, names, arguments.classes))
        table, summary = overview.curves_table(curves, names), lambda: _listing(curves, names)
    if suffix in PLOTS:
        from shelterwise.app.fragility import plot

        write_file(out, plot(curves, names, page=suffix != ".svg").encode())
    elif out:
        write_table(table, out)
    elif sys.stdout.isatty():
        print(printable(summary()))
    else:
        sys.stdout.buffer.write(csv_bytes(table))
        sys.stdout.buffer.flush()
    if out:
        print(f"Wrote {out}", file=sys.stderr)


def _curves(arguments: Namespace) -> CurveSet:
    name, findings = arguments.set, Findings()
    if name not in set_names() and not os.path.isfile(on_disk(name)):  # noqa: PTH113 (a long name would raise)
        raise StudyError(f"There is no built-in set or file '{name}'. {suggestion(name, set_names())}")
    if arguments.out and arguments.out.resolve() == Path(on_disk(name)).resolve():
        raise StudyError(f"{arguments.out} is the input, and would be lost. Choose another name for --out.")
    keys = {key: value for key in ("measure", "unit") if (value := getattr(arguments, key))}
    if name in set_names():
        if keys:
            raise StudyError(f"--measure and --unit are for your own files. '{name}' has its own.")
        return library_set(name)
    try:
        curves = read_curve_set("fragility", keys | {"file": name}, reader_in(Path()), findings)
    except StudyError as error:
        raise StudyError(*map(_with_flags, error.problems)) from None
    tell(findings.notices)
    return curves


def _with_flags(problem: str) -> str:
    for key in ("measure", "unit"):
        problem = problem.replace(f"`{key}`", f"--{key}")
    return problem.replace('beside `file`, as in measure = "PGA" and unit = "g"', "as in --measure PGA --unit g")


def _notices(curves: CurveSet, names: Sequence[str], wanted: Sequence[str]) -> list[Notice]:
    warning = overview.warning_of(curves)
    left_out = {} if wanted else curves.left_out
    return [
        *[Notice("doubtful", f"'{curves.name}' cannot tell who needs help. {warning}")] * bool(warning),
        *curves.notices(names),
        *(Notice("missing", f"'{name}' is left out: {why}.") for name, why in left_out.items()),
        *(Notice("read", f"'{name}' is {parts}.") for name, parts in overview.mixtures_among(curves, names).items()),
    ]


def _library() -> str:
    sets = list(map(library_set, set_names()))
    columns = {
        "set": [curves.name + " *" * bool(overview.warning_of(curves)) for curves in sets],
        "for": [curves.subject for curves in sets],
        "region": [curves.region for curves in sets],
        "measure": list(map(overview.measures_of, sets)),
        "classes": [str(len(curves.names)) for curves in sets],
    }
    sources = {"set": set_names(), "source": [curves.source for curves in sets]}
    return (
        f"\n{aligned(columns, left=list(columns)[:-1])}\n* Cannot give deaths or the full need.\n\n"
        f"{aligned(sources, left=list(sources))}\n\n"
        "To see a set's curves: shelterwise fragility SET. To plot them, add: --out curves.html\n"
    )


def _listing(curves: CurveSet, names: Sequence[str]) -> str:
    """A table for each group of classes with the same measure and states, and then the remarks."""
    groups: dict[tuple[str, str, tuple[str, ...]], list[str]] = {}
    remarks: dict[str, list[str]] = {}
    for name in names:
        entry = curves.entries[name]
        groups.setdefault((entry.curves.measure, entry.unit, entry.curves.states), []).append(name)
        for remark in filter(None, (entry.note, entry.reference and f"after {entry.reference}")):
            remarks.setdefault(remark, []).append(name)
    parts = ["\n" + "\n".join(filter(None, (curves.name, curves.region, curves.source)))]
    for (measure, unit, states), members in groups.items():
        table = overview.curves_table(curves, members)
        cells = [
            figure(median, 4) + ("" if math.isnan(beta) else f" ({beta:.2f})")
            for median, beta in zip(table["median"], table["beta"], strict=True)
        ]
        entries = [curves.entries[name] for name in members]
        columns = {"class": members} | {f" {state}": cells[at :: len(states)] for at, state in enumerate(states)}
        columns |= {"status": [entry.status for entry in entries], "": list(map(overview.description, entries))}
        title = f"Median {measure} in {unit}" + " (and beta)" * bool(table["beta"].notna().any())
        parts.append(f"{title}\n{aligned(columns, left=['class', 'status', ''])}")
    lines = (f"{'All' if len(own) == len(names) > 1 else quoted(own, 4)}: {text}." for text, own in remarks.items())
    return "\n\n".join(filter(None, (*parts, "\n".join(lines)))) + "\n"
