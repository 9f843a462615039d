"""A workshop's SQLite file. Whatever is written here is on the disk before the call returns."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from shelterwise.messages import StudyError

FORMAT = 1
_APPLICATION_ID = 0x53485752  # "SHWR"
_SCHEMA = (
    "CREATE TABLE room (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE participants (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL, stakeholders TEXT NOT NULL,
        code TEXT UNIQUE,  -- their secret; a paper ballot has none
        removed INTEGER NOT NULL DEFAULT 0)""",
    """CREATE TABLE rounds (
        number INTEGER PRIMARY KEY, method TEXT NOT NULL,
        questions TEXT NOT NULL,  -- JSON: each question's criteria, in the order of its answers
        state TEXT NOT NULL CHECK (state IN ('open', 'closed', 'revealed')))""",
    """CREATE TABLE answers (
        round INTEGER NOT NULL REFERENCES rounds, participant INTEGER NOT NULL REFERENCES participants,
        question TEXT NOT NULL,
        late INTEGER NOT NULL,  -- came after the round closed: kept, but not counted
        given TEXT, shares TEXT,  -- JSON lists, or NULL for a skipped question
        sender TEXT NOT NULL, counter INTEGER NOT NULL,  -- so that a delayed retry cannot undo a newer answer
        saved_at TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
        PRIMARY KEY (round, participant, question, late))""",
)


class Store:
    """It keeps a rollback journal and no write-ahead log, so that a copy of the one file is always the whole."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))  # it holds the facilitator's key
        except OSError as error:
            raise StudyError(
                f"Cannot open the store {path}: {error.strerror}. Check that its folder exists."
            ) from error
        self._connection = sqlite3.connect(path, isolation_level=None)
        self._connection.row_factory = sqlite3.Row
        try:
            self._prepare()
        except StudyError:
            self.close()
            raise
        except sqlite3.Error as error:
            self.close()
            raise StudyError(f"{path} cannot be used as a workshop store ({error}). It was left as it is.") from error

    def _prepare(self) -> None:
        application, version = (self.run(f"PRAGMA {name}")[0][0] for name in ("application_id", "user_version"))
        is_new = not self.run("SELECT 1 FROM sqlite_master")
        if not is_new and application != _APPLICATION_ID:
            raise StudyError(f"{self.path} is some other program's database, and was left as it is. Name a new file.")
        if version > FORMAT:
            raise StudyError(
                f"{self.path} has format {version}, and this Shelterwise reads up to {FORMAT}. Upgrade it."
            )
        for pragma in ("synchronous = EXTRA", "fullfsync = ON", "foreign_keys = ON"):
            self.run(f"PRAGMA {pragma}")
        if is_new:
            with self.transaction():
                for statement in (
                    *_SCHEMA,
                    f"PRAGMA application_id = {_APPLICATION_ID}",
                    f"PRAGMA user_version = {FORMAT}",
                ):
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

    def get(self, name: str, default: Any = None) -> Any:
        rows = self.run("SELECT value FROM room WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else default

    def put(self, name: str, value: Any) -> None:
        self.run("INSERT OR REPLACE INTO room VALUES (?, ?)", name, json.dumps(value))

    def close(self) -> None:
        self._connection.close()
