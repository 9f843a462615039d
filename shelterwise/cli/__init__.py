"""The `shelterwise` command. Each subcommand is imported only when it runs, so `--help` answers at once."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from shelterwise.cli.arguments import parser
from shelterwise.messages import StudyError, printable


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace", line_buffering=True)
    arguments = parser().parse_args(argv)
    try:
        return import_module(f"shelterwise.cli.{arguments.command}").run(arguments) or 0
    except StudyError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `shelterwise rank … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
