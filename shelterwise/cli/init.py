"""`shelterwise init`"""

import os
import sys
from argparse import Namespace
from pathlib import Path

from shelterwise.cli.common import reading, tell
from shelterwise.filenames import as_text
from shelterwise.io.export import write_file
from shelterwise.io.proposal.doubts import doubts
from shelterwise.io.proposal.draft import Guidance, remembering
from shelterwise.io.proposal.propose import propose
from shelterwise.io.proposal.questions import open_questions
from shelterwise.io.proposal.writing import account_lines, study_text, template
from shelterwise.io.study import STUDY_FILE, reader_in
from shelterwise.messages import Message, StudyError, printable


def run(arguments: Namespace) -> None:
    if arguments.template == bool(arguments.files):
        raise StudyError.of("proposal.files_or_template")
    out = arguments.out or Path("template.xlsx" if arguments.template else STUDY_FILE)
    if out.resolve() in [file.resolve() for file in arguments.files]:
        raise StudyError.of("proposal.out_is_input", file=str(out))
    if out.exists() and not arguments.force:
        raise StudyError.of("proposal.out_exists", file=str(out))
    if arguments.template:
        write_file(out, template())
        print(f"Wrote {out}. Fill it in, then run: shelterwise init {out}", file=sys.stderr)
        return

    read = remembering(reader_in(out.resolve().parent))
    with reading():
        names = list(dict.fromkeys(as_text(_from(out, file)) for file in arguments.files))
        draft = propose(names, read)
        unplaced = [file for file, why in draft.unused.items() if _asks_for_crs(why)]
        if unplaced and arguments.crs:
            draft = propose(names, read, Guidance({file: {"crs": arguments.crs} for file in unplaced}))
        for file, why in draft.unused.items():
            if _asks_for_crs(why):
                draft.unused[file] = Message(why.code, **why.fields | {"advice": Message("proposal.name_crs")})
        if "districts" not in draft.sections:
            raise StudyError(*draft.unused.values() or [Message("proposal.no_table")])
        findings = draft.check(read)
    write_file(out, study_text(draft).encode())
    for source in findings.sources:
        print(printable(f"[{source.name}] {source.file}: {source.join}"))
    for line in account_lines(draft):
        print(printable(line))
    tell(findings.notices)
    for doubt in (*open_questions(draft), *doubts(draft)):
        print(printable(f"Check: {doubt}"))
    then = "check" if findings.problems else "serve"
    print(f"Wrote {out}. These are proposals: read it, then run: shelterwise {then} {out}")
    if findings.problems:
        raise StudyError(
            *(Message("proposal.still_to_mend", file=str(out), problem=problem) for problem in findings.problems)
        )


def _asks_for_crs(problem: Message) -> bool:
    return problem.fields.get("option") == "crs"


def _from(out: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), out.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()
