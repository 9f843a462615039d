"""What was set aside from the reports. Each kind of flaw makes one notice, however many rows have it."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Ints
from shelterwise.io.reports.rows import Rows
from shelterwise.io.tables.keys import text
from shelterwise.messages import Message, Notice, listing

MOST_CASES = 5
_MOST_QUOTED = 60  # letters of a cell


class FlawedRows(NamedTuple):
    """Rows with one flaw. Only the few that a message shows are ever described."""

    rows: Ints
    describe: Callable[[int], Message]


class Flaws:
    """The rows and cells that were set aside, by the code of the message that says why."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._batches: dict[str, list[FlawedRows]] = defaultdict(list)

    def add(self, code: str, rows: Ints, describe: Callable[[int], Message]) -> None:
        if len(rows):
            self._batches[code].append(FlawedRows(rows, describe))

    def add_case(self, code: str, row: int, case: Message) -> None:
        self.add(code, np.array([row]), lambda _: case)

    def add_cells(self, code: str, rows: Ints, column: str) -> None:
        def describe(row: int) -> Message:
            value = text(self.rows.cell(row, column))[:_MOST_QUOTED]
            return Message("reports.cell", value=value, column=column, **self.rows.place(row))

        self.add(code, rows, describe)

    def problems(self) -> list[Message]:
        return [
            *self.rows.refused[:MOST_CASES],
            *(self._notice(code, *self._cases(code)).message for code in self._batches),
        ]

    def by_report(self, report_of: Ints, size: int) -> list[list[Notice]]:
        """Each report's own. The latest, which is the one that people look at, has them all, the newest first."""
        notices: list[list[Notice]] = [[] for _ in range(size)]
        for code in self._batches:
            rows, batch_of = self._cases(code)
            reports = np.where(report_of[rows] < 0, size, report_of[rows])
            order = np.lexsort((rows, -reports))
            for own in np.split(order, np.flatnonzero(np.diff(reports[order])) + 1):
                if reports[own[0]] < size - 1:
                    notices[reports[own[0]]].append(self._notice(code, rows[own], batch_of[own]))
            notices[-1].append(self._notice(code, rows[order], batch_of[order]))
        if refused := self.rows.refused:
            shown = [*refused[-MOST_CASES:]]
            notices[-1].append(
                Notice.of("doubtful", "reports.files_set_aside", urgent=True, count=len(refused), reasons=shown)
            )
        return notices

    def _cases(self, code: str) -> tuple[Ints, Ints]:
        rows = [batch.rows for batch in self._batches[code]]
        return np.concatenate(rows), np.repeat(np.arange(len(rows)), [len(part) for part in rows])

    def _notice(self, code: str, rows: Ints, batch_of: Ints) -> Notice:
        batches = self._batches[code]
        cases = [batches[at].describe(row) for row, at in zip(rows[:MOST_CASES], batch_of, strict=False)]
        shown = Message("reports.cases", cases=cases)
        if len(rows) > len(cases):
            shown = listing([shown], 1 + len(rows) - len(cases))
        entries = self.rows.entry_of[rows]
        concerned = np.isin(self.rows.entries.of_district, entries[entries >= 0])
        ids = self.rows.catalogue.name_index.ids[concerned]
        return Notice("doubtful", Message(code, cases=shown, count=len(rows)), tuple(ids), urgent=True)
