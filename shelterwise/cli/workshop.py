"""`shelterwise workshop`"""

import sys
from argparse import Namespace
from contextlib import closing, suppress
from pathlib import Path

from shelterwise.app.workshop.documents import AFTERWARDS, DOCUMENTS
from shelterwise.app.workshop.server import serve
from shelterwise.app.workshop.words import load_words
from shelterwise.cli.common import assessment, tell
from shelterwise.io.export import write_file
from shelterwise.messages import StudyError
from shelterwise.workshop.room import Room
from shelterwise.workshop.store import Store


def run(arguments: Namespace) -> None:
    model = assessment(arguments)
    words = load_words(arguments.words)
    if arguments.export and not arguments.store.is_file():
        raise StudyError.of("command.no_store", file=str(arguments.store))
    with closing(Store(arguments.store)) as store:
        room = Room(model, store)
        tell(room.notices)
        if arguments.export:
            _export({name: DOCUMENTS[name](room, words) for name in AFTERWARDS}, arguments.export)
        else:
            with suppress(KeyboardInterrupt):
                serve(room, words, arguments.host, arguments.port, browser=not arguments.no_browser)


def _export(files: dict[str, bytes], folder: Path) -> None:
    if taken := [name for name in files if (folder / name).exists()]:
        raise StudyError.of("command.export_exists", file=str(folder / taken[0]))
    with suppress(OSError):  # writing says what is wrong
        folder.mkdir(parents=True)
    for name, content in files.items():
        write_file(folder / name, content)
        print(f"Wrote {folder / name}", file=sys.stderr)
