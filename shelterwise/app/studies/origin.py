"""What some work starts from: nothing, a saved study, an earlier version of one, or a study that was sent."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from shelterwise.filenames import on_disk
from shelterwise.io import limits, spec
from shelterwise.io.folders.packing import holds_study, unpack
from shelterwise.io.folders.versions import VersionStore, matched
from shelterwise.io.study import STUDY_FILE
from shelterwise.io.tables.readers import read_file
from shelterwise.messages import StudyError


@dataclass(frozen=True)
class Origin:
    """A study file's `content`, and the `folder` that it reads, if that is not just what was sent.

    Of the reports that its patterns find there, `hidden` are left out, and `revived` come back from an earlier
    version. `packed` are the files that were sent and are the study itself.
    """

    content: bytes | None = None
    folder: Path | None = None
    confined: bool = True
    hidden: Collection[str] = ()
    revived: Mapping[str, Path] = field(default_factory=dict)
    packed: Collection[str] = ()

    def sections(self) -> dict[str, Any]:
        return {} if self.content is None else spec.parse(self.content, STUDY_FILE)

    def at_version(self, study_file: Path, number: int) -> "Origin":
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
