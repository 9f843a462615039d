"""Each report's rows of damage that belong to no district."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shelterwise.io.joins import left_out
from shelterwise.io.reports.figures import Formula
from shelterwise.io.reports.grid import ReportGrid
from shelterwise.io.reports.slips import reports_beside
from shelterwise.io.tables.keys import as_list
from shelterwise.messages import Notice
from shelterwise.models.damage.scales import SCALES


def by_report(
    grid: ReportGrid, formulas: Mapping[str, Formula], keys: Mapping[str, Any], scale: str
) -> list[list[Notice]]:
    def columns(*figures: str) -> list[str]:
        terms = [term for figure in figures if figure in formulas for term in formulas[figure].terms]
        return [term.column for term in terms if term.column]

    damaged = columns("ungraded", *(f"damage.{state}" for state in SCALES[scale][1:]))
    losses = left_out.LossColumns(damaged, columns("deaths"), columns("injured"))
    notices: list[list[Notice]] = [[] for _ in grid.moments]
    for file, span in zip(grid.rows.files, grid.rows.spans, strict=True):
        if (file.entry_of >= 0).all() and not file.keyed.unplaced:
            continue
        rows = left_out.FileRows(file.keyed, file.entry_of >= 0)
        reports, dates = grid.first_report_of[span], as_list(keys.get("date", []))
        of_keyless = [reports_beside(file.keyed.table, reports, part, dates) for part in file.keyed.unplaced]
        report_of = rows.in_order([reports, *of_keyless])
        for at in np.unique(report_of[rows.is_stray]):
            notices[at] += left_out.of_damage(
                rows, losses, left_out.are_homes(keys), grid.rows.catalogue, np.flatnonzero(report_of == at)
            )
    return notices


def still_standing(own: Sequence[Notice], earlier: Sequence[Notice]) -> list[Notice]:
    """A report's own notices, and those of reports that it carries figures from, unless it names the same places."""
    notices = list(own)
    named = {key for notice in own for key in notice.fields["keys"]}
    for notice in earlier:
        keys = set(notice.fields["keys"])
        if notice not in notices and not (keys and keys <= named):
            notices.append(notice)
            named |= keys
    return notices
