"""`shelterwise serve`"""

from argparse import Namespace

from shelterwise.cli.common import tell
from shelterwise.io.study import load_study


def run(arguments: Namespace) -> None:
    study = load_study(arguments.study)
    tell(study.notices)
    from shelterwise.app.server import serve  # after the study, so that a mistake in it is told at once

    serve(study, arguments.host, arguments.port, browser=not arguments.no_browser)
