"""`shelterwise report`"""

import sys
from argparse import Namespace

from shelterwise.app.report import report
from shelterwise.cli.common import assessment
from shelterwise.io.export import write_file
from shelterwise.messages import StudyError


def run(arguments: Namespace) -> None:
    if arguments.out.suffix.lower() not in (".html", ".htm"):
        raise StudyError.of("command.report_not_html", file=arguments.out.name)
    write_file(arguments.out, report(assessment(arguments), arguments.audience, arguments.top).encode())
    print(f"Wrote {arguments.out}", file=sys.stderr)
