"""The folder of studies that viewers have made. It is all that processes share, so each looks there when asked."""

import asyncio
import sys
from collections.abc import Sequence
from pathlib import Path

from shelterwise.app.serving.editions import ServedStudy, free_name, prepare
from shelterwise.app.serving.files import LoadedFiles, Stamp, stamp
from shelterwise.app.serving.site import Site
from shelterwise.io.study import STUDY_FILE, examples
from shelterwise.messages import StudyError, printable

USUAL_FOLDER = "shelterwise-studies"


class Library:
    """The studies that viewers have saved in a folder.

    `given` are the studies named on the command line. `is_own` is true on the viewer's own machine.
    """

    def __init__(self, folder: Path, given: Sequence[ServedStudy], is_own: bool) -> None:
        self.folder = folder.absolute()
        self.given = given
        self.is_own = is_own
        self.opened: dict[str, ServedStudy] = {}
        self._stamps: dict[str, Stamp] = {}
        self._opening = asyncio.Lock()

    def files(self) -> dict[str, Path]:
        """Each saved study's file, by the name in its address."""
        given = {served.path.resolve(): served.name for served in self.given if served.path}
        found: dict[str, Path] = {}
        for path in sorted(self.folder.glob(f"*/{STUDY_FILE}"), key=lambda path: path.parent.name):
            set_aside = path.parent.name.startswith(".") or path.parent.suffix == ".replaced"
            if not set_aside and path.resolve() not in given:
                found[free_name(path, [*given.values(), *found])] = path
        return found

    def name_of(self, file: Path) -> str:
        given = {served.name: served.path for served in self.given if served.path}
        return next(name for name, path in (given | self.files()).items() if path.resolve() == file.resolve())

    def find(self, name: str) -> ServedStudy | None:
        """Among the given studies, and the saved ones that have been opened."""
        return next((served for served in self.given if served.name == name), self.opened.get(name))

    def takes_reports(self, served: ServedStudy) -> bool:
        bundled = [path.resolve() for path in examples().values()]
        return served.path is not None and served.path.resolve() not in bundled

    async def open(self, name: str) -> ServedStudy | None:
        """A saved study as it is now, or None if there is none. Raises StudyError if it cannot be read."""
        async with self._opening:
            path = (await asyncio.to_thread(self.files)).get(name)
            if path is None:
                return None
            now = await asyncio.to_thread(stamp, path)
            served = self.opened.get(name)
            if served is None or served.path != path:
                self.opened[name] = await asyncio.to_thread(_read, name, path)
                self.opened[name].watch()
            elif now != self._stamps[name]:  # whoever saved it is on their way, and will not wait for the watch
                await asyncio.to_thread(served.reread)
            self._stamps[name] = now
            return self.opened[name]


def _read(name: str, path: Path) -> ServedStudy:
    reading = LoadedFiles(path, confined=True)
    try:
        return ServedStudy(name, prepare(reading.read(), reading.digest, reading.modified), reading)
    except StudyError as error:
        print(printable(f"{name}: the saved study cannot be opened. {error}"), file=sys.stderr)
        raise


def library_folder(site: Site, uploads: Path | None) -> Path | None:
    """Where new studies are kept, or None if viewers may not make any."""
    if uploads is None:
        return Path(USUAL_FOLDER) if site.is_private else None
    if site.public:
        raise StudyError.of("serving.public_uploads")
    try:
        uploads.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StudyError.of("serving.bad_uploads_folder", folder=str(uploads), reason=error.strerror) from error
    return uploads
