"""Writing to a disk that may fill up, while other processes write there too."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from shelterwise.messages import Message, StudyError

_REASONS = {
    errno.ENOSPC: "folder.disk_full",
    errno.EDQUOT: "folder.disk_full",
    errno.EACCES: "folder.read_only",
    errno.EPERM: "folder.read_only",
    errno.EROFS: "folder.read_only",
    errno.ENOENT: "folder.file_gone",
}


def reason_of(error: OSError) -> str:
    """Why a file could not be written, in words that name no path."""
    if error.errno in _REASONS:
        return Message(_REASONS[error.errno])
    return error.strerror or Message("folder.disk_fault")


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StudyError.of("proposal.cannot_save", reason=reason_of(error)) from error


@contextmanager
def locked(file: Path) -> Iterator[None]:
    """Keep out every other thread and process that asks for this file. The system frees it if we die."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("ab") as lock:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_LOCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def write_whole(path: Path, source: bytes | Path, wait: bool = True) -> None:
    """Bytes, or a copy of a file. The name shows only once it is whole, and with `wait` safe from a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f".{os.urandom(8).hex()}.part")
    try:
        with part.open("xb") as sink:
            if isinstance(source, bytes):
                sink.write(source)
            else:
                with source.open("rb") as file:
                    shutil.copyfileobj(file, sink)
            if wait:
                sink.flush()
                os.fsync(sink.fileno())
        if path.exists():
            shutil.copymode(path, part)
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
