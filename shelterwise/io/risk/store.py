"""Long-term runs of one study in a SQLite file, saved a batch at a time. docs/risk.md describes its tables."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import shelterwise
from shelterwise.io.database import Database
from shelterwise.messages import Notice, StudyError, counted, listing, quoted
from shelterwise.models.hazard.rupture import Ruptures
from shelterwise.models.risk.batch import Batch
from shelterwise.models.risk.fingerprint import OF_A_RETROFIT, changed_parts, fingerprints, retrofit_fingerprints
from shelterwise.models.risk.recipe import Recipe
from shelterwise.models.risk.sample import FIGURES, Sample, gathered
from shelterwise.models.study import Study

_OF_THE_EVENT = ("weight", "source", *Ruptures._fields)
_TOTALS = tuple(name for name in FIGURES if name != "shelter_seekers")  # those depend on the weights


class Run(NamedTuple):
    """`asked` is the most events that have been asked of it."""

    number: int
    recipe: Recipe
    asked: int
    batch_size: int


class RiskStore(Database):
    kind, application_id, format = "store of long-term runs", 0x53484C54, 1  # "SHLT"
    schema = (
        "CREATE TABLE inputs (part TEXT PRIMARY KEY, sha256 TEXT NOT NULL)",
        "CREATE TABLE districts (position INTEGER PRIMARY KEY, id TEXT NOT NULL, name TEXT NOT NULL)",
        "CREATE TABLE sources (source INTEGER PRIMARY KEY, name TEXT NOT NULL, rate REAL NOT NULL)",
        """CREATE TABLE runs (
        run INTEGER PRIMARY KEY,
        recipe TEXT NOT NULL,  -- JSON: the seed, sampling, settings, changes and retrofit
        asked INTEGER NOT NULL, batch_size INTEGER NOT NULL, version TEXT NOT NULL)""",
        """CREATE TABLE batches (
        run INTEGER NOT NULL REFERENCES runs, first INTEGER NOT NULL, count INTEGER NOT NULL,
        partial TEXT NOT NULL,  -- JSON: the totals that something unknown may make larger
        notices TEXT NOT NULL,  -- JSON
        PRIMARY KEY (run, first))""",
        f"""CREATE TABLE events (
        run INTEGER NOT NULL REFERENCES runs, event INTEGER NOT NULL,
        weight REAL NOT NULL, source INTEGER NOT NULL REFERENCES sources,
        {", ".join(f"{name} REAL" for name in (*Ruptures._fields, *_TOTALS))},
        PRIMARY KEY (run, event))""",
        """CREATE TABLE by_district (
        run INTEGER NOT NULL REFERENCES runs, first INTEGER NOT NULL, figure TEXT NOT NULL,
        numbers BLOB NOT NULL,  -- little-endian 32-bit floats: each event of the batch, and within it each district
        PRIMARY KEY (run, first, figure))""",
    )

    @property
    def runs(self) -> list[Run]:
        rows = self.run("SELECT run, recipe, asked, batch_size FROM runs ORDER BY run")
        return [Run(number, Recipe(**json.loads(recipe)), *sizes) for number, recipe, *sizes in rows]

    @property
    def inputs(self) -> dict[str, str]:
        """Those that every run rests on."""
        return {part: sha256 for part, sha256 in self._digests().items() if not part.startswith(OF_A_RETROFIT)}

    def _digests(self) -> dict[str, str]:
        return dict(map(tuple, self.run("SELECT part, sha256 FROM inputs")))

    def _changed_retrofits(self, study: Study, recipe: Recipe) -> list[str]:
        stored, now = self._digests(), retrofit_fingerprints(study, recipe.retrofit.values())
        return [part for part, sha256 in now.items() if stored.get(part, sha256) != sha256]

    def find(self, recipe: Recipe) -> Run | None:
        return next((run for run in self.runs if run.recipe.is_like(recipe)), None)

    def begin(self, study: Study, recipe: Recipe, events: int, batch_size: int) -> Run:
        """The run of this recipe, new or as it was left. Raises StudyError if the store is of other inputs."""
        with self.transaction():
            if not self.run("SELECT 1 FROM batches LIMIT 1") and changed_parts(self.inputs, study):
                self._describe(study)
            if changed := changed_parts(self.inputs, study) or self._changed_retrofits(study, recipe):
                raise StudyError(
                    f"{self.path} holds runs with other {listing(changed)} than the study has now, and was left as it "
                    "is. Name a new file."
                )
            for part in retrofit_fingerprints(study, recipe.retrofit.values()).items():
                self.run("INSERT OR IGNORE INTO inputs VALUES (?, ?)", *part)
            if found := self.find(recipe):
                self.run("UPDATE runs SET asked = max(asked, ?) WHERE run = ?", events, found.number)
            else:
                text = json.dumps(vars(recipe), default=_plain)
                self.run(
                    "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?)", text, events, batch_size, shelterwise.__version__
                )
        run = self.find(recipe)
        assert run is not None
        return run

    def _describe(self, study: Study) -> None:
        assert study.seismicity is not None
        for table in ("runs", "inputs", "districts", "sources"):
            self.run(f"DELETE FROM {table}")
        name_index, sources = study.name_index, study.seismicity.sources
        insert = self._connection.executemany
        insert("INSERT INTO inputs VALUES (?, ?)", fingerprints(study).items())
        insert(
            "INSERT INTO districts VALUES (?, ?, ?)",
            zip(range(len(name_index)), name_index.ids, name_index.names, strict=True),
        )
        insert("INSERT INTO sources VALUES (?, ?, ?)", [(at, own.name, own.rate) for at, own in enumerate(sources)])

    def sizes(self, run: Run) -> dict[int, int]:
        """The number of events in each saved batch, by its first."""
        return dict(map(tuple, self.run("SELECT first, count FROM batches WHERE run = ?", run.number)))

    def save(self, run: Run, batch: Batch) -> None:
        columns = batch.events | batch.totals
        numbers = range(batch.first, batch.first + batch.size)
        rows = zip([run.number] * batch.size, numbers, *(values.tolist() for values in columns.values()), strict=True)
        said = json.dumps(sorted(batch.partial)), json.dumps([asdict(notice) for notice in batch.notices])
        with self.transaction():
            if self.sizes(run).get(batch.first, 0) >= batch.size:  # another process got there first
                return
            self.run(
                "INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", run.number, batch.first, batch.size, *said
            )
            self._connection.executemany(
                f"INSERT OR REPLACE INTO events (run, event, {', '.join(columns)}) VALUES (?, ?{', ?' * len(columns)})",
                rows,
            )
            for name, values in batch.districts.items():
                place = run.number, batch.first, name
                self.run("INSERT OR REPLACE INTO by_district VALUES (?, ?, ?, ?)", *place, values.tobytes())

    def batch(self, run: Run, first: int) -> Batch:
        where = "WHERE run = ? AND first = ?"
        ((count, partial, notices),) = self.run(
            f"SELECT count, partial, notices FROM batches {where}", run.number, first
        )
        names, span = (*_OF_THE_EVENT, *_TOTALS), (run.number, first, first + count - 1)
        rows = self.run(
            f"SELECT {', '.join(names)} FROM events WHERE run = ? AND event BETWEEN ? AND ? ORDER BY event", *span
        )
        columns = dict(zip(names, np.array(list(map(tuple, rows)), float).reshape(count, len(names)).T, strict=True))
        size = self.run("SELECT count(*) FROM districts")[0][0]
        blobs = dict(map(tuple, self.run(f"SELECT figure, numbers FROM by_district {where}", run.number, first)))
        if lacking := {"deaths", "injured", "displaced", "pga"} - blobs.keys():
            raise ValueError(f"a batch has no {quoted(sorted(lacking))}")
        totals = {name: columns[name] for name in _TOTALS if not np.isnan(columns[name]).all()}
        if "displaced" not in totals or np.isnan([columns["weight"], *totals.values()]).any():
            raise ValueError("an event has a blank")
        return Batch(
            first,
            {name: columns[name] for name in _OF_THE_EVENT} | {"source": columns["source"].astype(np.intp)},
            totals,
            {name: np.frombuffer(numbers, "<f4").reshape(count, size) for name, numbers in blobs.items()},
            frozenset(json.loads(partial)),
            tuple(Notice(**own | {"districts": tuple(own["districts"])}) for own in json.loads(notices)),
        )

    def sample(self, run: Run, study: Study) -> Sample | None:
        """The run's events up to the first gap, which are a fair sample of their own. None if there are none."""
        ids = pd.Index([row[0] for row in self.run("SELECT id FROM districts ORDER BY position")])
        if len(others := ids.symmetric_difference(study.name_index.ids)):
            raise StudyError(
                f"{self.path} is of another study: only one of the two has the districts {quoted(others)}."
            )
        sizes, firsts, count = self.sizes(run), [], 0
        while sizes.get(count):
            firsts.append(count)
            count += sizes[count]
        if not count:
            return None
        names, rates = zip(*self.run("SELECT name, rate FROM sources ORDER BY source"), strict=True)
        found = gathered(
            (self.batch(run, first) for first in firsts), count, run.recipe, sum(rates), names, self.inputs
        )
        if count < run.asked:
            message = f"The run is unfinished: it has {count:,} of its {counted(run.asked, 'count.event')}. Run it again to resume."
            found = replace(found, remarks=(Notice("missing", message),))
        if changed := self._changed_retrofits(study, run.recipe):
            message = f"This run is out of date: the study's {listing(changed)} changed after it."
            found = replace(found, remarks=(Notice("doubtful", message), *found.remarks))
        return found if ids.equals(study.name_index.ids) else found.in_order(ids.get_indexer(study.name_index.ids))


def _plain(value: object) -> object:
    return dict(value) if isinstance(value, Mapping) else np.asarray(value).item()


@contextmanager
def opened(path: Path, create: bool) -> Iterator[RiskStore]:
    store = RiskStore(path, create)
    try:
        yield store
    except sqlite3.Error as error:
        raise StudyError(f"{path} cannot be used ({error}). The batches that were saved are kept.") from error
    finally:
        store.close()


def stored_samples(path: Path, study: Study) -> dict[int, Sample]:
    """Every run that has any events, by its number."""
    with opened(path, create=False) as store:
        with damage_named(path):
            found = {run.number: sample for run in store.runs if (sample := store.sample(run, study))}
        if not found:
            raise StudyError(f"{path} holds no events yet. Run `shelterwise risk` with this --store.")
        return found


@contextmanager
def damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except StudyError:
        raise
    except (ValueError, TypeError, KeyError) as error:
        raise StudyError(f"{path} is damaged, or was edited ({error}). Run it again into a new file.") from error
