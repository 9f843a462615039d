"""Signs of a slip in reports that can be read. Nothing is set aside for these, but the user is told."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.io.reports.dating import Dating
from shelterwise.io.reports.grid import ReportGrid
from shelterwise.io.tables.dates import in_words
from shelterwise.io.tables.keys import Cells, fold
from shelterwise.io.tables.numbers import Column
from shelterwise.io.tables.table import Table
from shelterwise.messages import Message, Notice

LONG_GAP_DAYS = 180
_ODD_GAP_DAYS, _ODD_GAP_FACTOR = 30, 10  # shorter, but so many times the usual
_LEAST_FALL = 10
_TOTAL_TOLERANCE = 1.05


def long_gap(grid: ReportGrid, dates: Sequence[datetime.date], start: datetime.date) -> list[Notice]:
    """A slip in a month or a year would make its row the latest report, or the first."""
    days = np.array([(date - start).days for date in dates])
    gaps = np.diff(days, prepend=0)
    is_long = gaps > LONG_GAP_DAYS
    if len(usual := np.diff(np.unique(days))[:-1]):
        is_long[-1] |= gaps[-1] > max(_ODD_GAP_DAYS, _ODD_GAP_FACTOR * np.median(usual))
    if not is_long.any():
        return []
    at = np.flatnonzero(is_long)[-1]
    place = grid.rows.place(int(np.argmax(grid.report_of == at)))
    fields = {"date": in_words(dates[at]), "before": in_words(dates[at - 1] if at else start), "days": gaps[at]}
    return [Notice.of("doubtful", "reports.long_gap", urgent=True, **fields, **place)]


def has_halved(totals: Floats) -> Mask:
    """By (report, district): where a running total falls by over half, as if one day's additions were typed."""
    before = np.vstack([np.full_like(totals[:1], np.nan), totals[:-1]])
    return (totals < before / 2) & (before - totals >= _LEAST_FALL)


def flag_renamed_columns(grid: ReportGrid, dating: Dating, dates: Sequence[str]) -> None:
    """Where a column stops for good just as one that is not read begins, and where a file has no column that is."""
    rows = grid.rows
    named = {fold(column): column for column in grid.pivots}
    known = {*named, *map(fold, dates)}
    usable = ~np.isnat(dating.moments) & (rows.entry_of >= 0)
    firsts = {at: span.start + int(np.argmax(usable[span])) for at, span in enumerate(rows.spans) if usable[span].any()}
    order = sorted(firsts, key=lambda at: dating.moments[firsts[at]])
    headers = [{fold(column): column for column in rows.files[at].keyed.table.columns} for at in order]
    last_seen = {spelt: place for place, own in enumerate(headers) for spelt in own if spelt in named}
    for place, (at, own) in enumerate(zip(order, headers, strict=True)):
        keyed = rows.files[at].keyed
        others = [column for spelt, column in own.items() if spelt not in known and column not in keyed.key_columns]
        known |= set(own)
        lacking = [named[spelt] for spelt, last in last_seen.items() if last == place - 1]
        if keyed.tallies:
            continue
        if not set(own) & set(named):
            case = Message("reports.lacks_columns", file=keyed.table.name, lacking=named.values(), columns=own.values())
            grid.flaws.add_case("reports.no_known_column", firsts[at], case)
        elif lacking and (new := [column for column in others if _holds_numbers(keyed.table, column)]):
            case = Message("reports.lacks_columns", file=keyed.table.name, lacking=lacking, columns=new)
            grid.flaws.add_case("reports.renamed", firsts[at], case)


def _holds_numbers(table: Table, column: str) -> bool:
    return not np.isnan(Column.read(table.columns[column]).values(".")).all()


def totals_above_rows(grid: ReportGrid, columns: Sequence[str], dates: Sequence[str]) -> Mapping[int, Notice]:
    """By report: where a row of totals counts more people than the rows that it stands for."""
    found = {}
    for file, span in zip(grid.rows.files, grid.rows.spans, strict=True):
        table, totals = file.keyed.table, file.totals
        own = [column for column in columns if len(table.find(column, loosely=True)) == 1]
        if totals is None or not own:
            continue
        reports = grid.report_of[span]
        people = _people(table, own)
        sums = np.bincount(reports + 1, people, len(grid.moments) + 1)[1:]
        of_totals = reports_beside(table, reports, totals, dates)
        for row, total, report in zip(totals.rows, _people(totals, own), of_totals, strict=True):
            is_of_all_days = total == people.sum()
            if report >= 0 and not is_of_all_days and total > _TOTAL_TOLERANCE * sums[report]:
                fields = {"file": table.name, "row": row, "total": total, "sum": sums[report]}
                found[report] = Notice.of("doubtful", "reports.total_above_rows", urgent=True, **fields)
    return found


def _people(table: Table, columns: Sequence[str]) -> Floats:
    cells = (Column.read(table.columns[table.header(column)]) for column in columns)
    return np.nansum([np.fmax(read.point, read.comma) for read in cells], axis=0)


def reports_beside(table: Table, reports: Ints, others: Table, dates: Sequence[str]) -> Ints:
    """For rows that were taken out of a table: the report of those dated alike, or else of the row above."""
    by_stamp = dict(zip(_stamps(table, dates), reports, strict=True))
    above = reports[np.maximum(np.searchsorted(table.rows, others.rows) - 1, 0)]
    pairs = zip(_stamps(others, dates), above, strict=True)
    return np.array([by_stamp.get(stamp, nearest) if stamp else nearest for stamp, nearest in pairs])


def _stamps(table: Table, dates: Sequence[str]) -> Cells:
    """Each row's date and time, as they were typed."""
    typed = pd.Series("", range(len(table)), object)
    for column in (found for date in dates for found in table.find(date, loosely=True)):
        typed += pd.Series(table.columns[column]).astype(str).fillna("")
    return typed.to_numpy()
