"""What some work starts from: nothing, a saved study, an earlier version of one, or a study that was sent."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from shelterwise.filenames import on_disk
from shelterwise.io import limits, spec
from shelterwise.io.folders.packing import holds_study, leaves_folder, named_files, overlaid, renamed, unpack
from shelterwise.io.folders.versions import VersionStore, matched
from shelterwise.io.joins.linking import Reader
from shelterwise.io.study import STUDY_FILE, confined_to, reader_in
from shelterwise.io.tables.patterns import table_of_names
from shelterwise.io.tables.readers import read_file
from shelterwise.io.tables.table import Table
from shelterwise.messages import StudyError


@dataclass(frozen=True)
class Origin:
    """A study file's `content`, and the `folder` that it reads, if that is not just what was sent.

    Of the reports that its patterns find there, `hidden` are left out, and `revived` come back from an earlier
    version. `packed` are the files that were sent and are the study itself. With `hides_paths`, a folder
    outside its own goes by a made-up name, as viewers of a shared server are not told where its files lie.
    """

    content: bytes | None = None
    folder: Path | None = None
    confined: bool = True
    hidden: Collection[str] = ()
    revived: Mapping[str, Path] = field(default_factory=dict)
    packed: Collection[str] = ()
    hides_paths: bool = False

    @cached_property
    def _outside(self) -> dict[str, str]:
        """The made-up name of each folder outside the study's own."""
        names = named_files(self._written()) if self.hides_paths else ()
        folders = dict.fromkeys(re.sub(r"[^/\\]*([*?].*)?$", "", name) for name in names if leaves_folder(name))
        return {folder: f"elsewhere-{number}/" for number, folder in enumerate(folders, 1)}

    def _written(self) -> dict[str, Any]:
        return {} if self.content is None else spec.parse(self.content, STUDY_FILE)

    def _shown(self, name: str) -> str:
        folder = max((folder for folder in self._outside if name.startswith(folder)), key=len, default=None)
        return name if folder is None else self._outside[folder] + name.removeprefix(folder)

    def _real(self, name: str) -> str:
        folders = (
            folder + name.removeprefix(shown) for folder, shown in self._outside.items() if name.startswith(shown)
        )
        return next(folders, name)

    def sections(self) -> dict[str, Any]:
        written = self._written()
        return (
            renamed(written, {name: self._shown(name) for name in named_files(written)}) if self._outside else written
        )

    def to_write(self, sections: dict[str, Any]) -> dict[str, Any]:
        """Sections with their files' real paths again."""
        return renamed(sections, {name: self._real(name) for name in named_files(sections)})

    def reader(self) -> Reader | None:
        if self.folder is None:
            return None
        naming = confined_to(self.folder) if self.confined else lambda path, name: self._shown(name)
        read_real = reader_in(self.folder, naming)

        def read(name: str, options: Mapping[str, Any], expected: Sequence[str]) -> Table:
            table = read_real(self._real(name), options, expected)
            return (
                table_of_names(name, list(map(self._shown, table.columns["file"])))
                if options.get("matching")
                else table
            )

        return overlaid(read, self.revived, self.hidden)

    @property
    def folders(self) -> list[Path]:
        """Those whose paths no message may tell."""
        return [*(self.folder / folder for folder in self._outside), self.folder] if self.folder else []

    def at_version(self, study_file: Path, number: int) -> "Origin":
        if number < 0:
            return replace(self, content=None)
        store = VersionStore(study_file)
        version = store.version(number)
        if version is None:
            raise StudyError.of("folder.version_gone")
        content = store.content(number)
        revived = store.withdrawn_since(version)
        hidden = [
            name for name in matched(content, study_file.parent) if name in revived or name not in version.matched
        ]
        return replace(self, content=content, hidden=hidden, revived=revived)


def sent_study(folder: Path, files: Mapping[str, int]) -> Origin:
    """The study among the files that were sent, as a study file or a zip, if there is one."""
    if STUDY_FILE in files:
        return Origin(read_file(folder / STUDY_FILE, STUDY_FILE, limits.STUDY_FILE_BYTES), packed=tuple(files))
    for name, number in reversed(list(files.items())):
        if holds_study(folder / on_disk(name)):
            home = folder.with_name(f"unpacked-{number}")
            if not home.exists():
                unpack(folder / on_disk(name), home)
            return Origin(read_file(home / STUDY_FILE, STUDY_FILE, limits.STUDY_FILE_BYTES), home, packed=(name,))
    return Origin()
