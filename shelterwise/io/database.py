"""A SQLite file of ours, with a kind and a format version. A write is on the disk before the call returns."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from shelterwise.messages import Message, StudyError


class Database:
    """A SQLite store of one kind. A subclass gives its schema, and as `kind` the code of the noun that names it.

    It keeps a rollback journal and no write-ahead log, so that a copy of the one file is always the whole.
    """

    kind: ClassVar[str]
    application_id: ClassVar[int]
    format: ClassVar[int]
    schema: ClassVar[Sequence[str]]
    permissions: ClassVar[int] = 0o666

    def __init__(self, path: Path, create: bool = True) -> None:
        self.path = path
        try:
            os.close(os.open(path, os.O_CREAT | os.O_RDWR if create else os.O_RDONLY, self.permissions))
            self._connection = sqlite3.connect(path, isolation_level=None, timeout=30)
        except (OSError, sqlite3.Error) as error:
            reason = str(getattr(error, "strerror", error))
            raise StudyError.of(
                "database.cannot_create" if create else "database.cannot_open", file=str(path), reason=reason
            ) from error
        self._connection.row_factory = sqlite3.Row
        try:
            self._prepare(create)
        except StudyError:
            self.close()
            raise
        except sqlite3.Error as error:
            self.close()
            raise StudyError.of(
                "database.unusable", file=str(path), kind=Message(self.kind), reason=str(error)
            ) from error

    def _prepare(self, create: bool) -> None:
        application, version = (self.run(f"PRAGMA {name}")[0][0] for name in ("application_id", "user_version"))
        is_new = create and not self.run("SELECT 1 FROM sqlite_master")
        if not is_new and application != self.application_id:
            advice = Message("database.name_new_file") if create else None
            raise StudyError.of("database.other_kind", file=str(self.path), kind=Message(self.kind), advice=advice)
        if version > self.format:
            raise StudyError.of("database.newer_format", file=str(self.path), format=version, newest=self.format)
        for pragma in ("synchronous = EXTRA", "fullfsync = ON", "foreign_keys = ON"):
            self.run(f"PRAGMA {pragma}")
        if is_new:
            marks = f"PRAGMA application_id = {self.application_id}", f"PRAGMA user_version = {self.format}"
            with self.transaction():
                for statement in (*self.schema, *marks):
                    self.run(statement)

    def run(self, statement: str, *values: Any) -> list[sqlite3.Row]:
        return self._connection.execute(statement, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. One may stand inside another, and only the outermost waits for the disk."""
        outermost = not self._connection.in_transaction
        self.run("BEGIN IMMEDIATE" if outermost else "SAVEPOINT step")
        try:
            yield
            self.run("COMMIT" if outermost else "RELEASE step")
        except BaseException:
            if self._connection.in_transaction:
                for statement in ["ROLLBACK"] if outermost else ["ROLLBACK TO step", "RELEASE step"]:
                    self.run(statement)
            raise

    def close(self) -> None:
        self._connection.close()
