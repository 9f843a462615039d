"""`shelterwise init`"""

import os
import sys
from argparse import Namespace
from pathlib import Path

from shelterwise.cli.common import reading, tell
from shelterwise.filenames import as_text
from shelterwise.io.export import write_file
from shelterwise.io.proposal.doubts import doubts
from shelterwise.io.proposal.draft import remembering
from shelterwise.io.proposal.propose import propose
from shelterwise.io.proposal.writing import study_text, template
from shelterwise.io.study import STUDY_FILE, reader_in
from shelterwise.io.tables.geometry import ASK_FOR_SYSTEM
from shelterwise.messages import Notice, StudyError, printable


def run(arguments: Namespace) -> None:
    if arguments.template == bool(arguments.files):
        raise StudyError("Give your files, or else --template for a workbook to fill in.")
    out = arguments.out or Path("template.xlsx" if arguments.template else STUDY_FILE)
    if out.resolve() in [file.resolve() for file in arguments.files]:
        raise StudyError(f"{out} is one of the inputs, and would be lost. Leave it out, or choose another --out.")
    if out.exists() and not arguments.force:
        raise StudyError(f"{out} exists, and would be lost. Choose another --out, or replace it with --force.")
    if arguments.template:
        write_file(out, template())
        print(f"Wrote {out}. Fill it in, then run: shelterwise init {out}", file=sys.stderr)
        return

    read = remembering(reader_in(out.resolve().parent))
    with reading():
        names = list(dict.fromkeys(as_text(_from(out, file)) for file in arguments.files))
        draft = propose(names, read)
        unplaced = [file for file, why in draft.unused.items() if ASK_FOR_SYSTEM in why]
        if unplaced and arguments.crs:
            draft = propose(names, read, {file: {"crs": arguments.crs} for file in unplaced})
        for file in set(unplaced) & set(draft.unused):
            draft.unused[file] = draft.unused[file].replace(ASK_FOR_SYSTEM, "Name it, as in --crs EPSG:32633.")
        if "districts" not in draft.sections:
            raise StudyError(*draft.unused.values() or ["Give a table, or a shapefile's .shp."])
        findings = draft.check(read)
    write_file(out, study_text(draft).encode())
    for source in findings.sources:
        print(printable(f"[{source.name}] {source.file}: {source.join}"))
    tell([*(Notice("unmatched", f"Not used: {file}. {why}") for file, why in draft.unused.items()), *findings.notices])
    for doubt in doubts(draft):
        print(printable(f"Check: {doubt}"))
    then = "check" if findings.problems else "serve"
    print(f"Wrote {out}. These are proposals: read it, then run: shelterwise {then} {out}")
    if findings.problems:
        raise StudyError(*(f"Still to mend in {out}: {problem}" for problem in findings.problems))


def _from(out: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), out.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()
