"""Hazard curves from a file: OpenQuake's exports, or a plain table, wide or long."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.io.hazard.units import check_unit
from shelterwise.io.joins.linking import Reader, read_whole
from shelterwise.io.joins.values import Catalogue
from shelterwise.io.risk import layouts
from shelterwise.io.risk.sites import place
from shelterwise.io.tables.keyed import KeyedTable, as_list, rows_where
from shelterwise.io.tables.numbers import read_cell
from shelterwise.io.tables.readers import READERS
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError, counted, listing, quoted
from shelterwise.models.hazard.measures import ACCELERATIONS, PGA, Measure, parse_measure, unit_name
from shelterwise.models.risk.hazard_curves import ROUNDING, HazardCurves
from shelterwise.models.risk.targeting import rate_of_period, rate_of_probability
from shelterwise.models.study import Source

MOST_POINTS = 1000
ACCELERATION_KINDS = ("PGA", "SA", "SAavg")


def read_curves(
    keys: Mapping[str, Any], districts: Mapping[str, Any], catalogue: Catalogue, read: Reader
) -> HazardCurves:
    """`keys` are the checked ones of `[design]`, and `districts` is the study's section."""
    said, suffix = {}, PurePath(keys["file"]).suffix.lower()
    if suffix in READERS and suffix != ".parquet" and (whole := read_whole(keys["file"], read)).content:
        said = layouts.comment_line(whole.content, whole.name, keys.get("encoding"))
    expected = [*as_list(keys.get("key", [])), *(keys[axis] for axis in ("longitude", "latitude") if axis in keys)]
    table = read(keys["file"], keys, expected or (["lon", "lat"] if said else as_list(districts["id"])))
    if said:  # the comment line was read, and not left out
        table = replace(table, notices=tuple(own for own in table.notices if not own.message.endswith("notes: row 1.")))
    if not len(table):
        raise StudyError(f"{table.name} has no rows under its header.")
    curves, outcome = _Reading(rows_where(table, keys.get("where", {})), keys, said).curves(districts, catalogue)
    description = f"{table.form}, {counted(len(table), 'count.row')}"
    catalogue.findings.sources.append(Source("design", table.name, description, table.sha256, outcome))
    return curves


class _Reading:
    """Settles what the columns mean first, and then reads only the rows that serve a district."""

    def __init__(self, table: Table, keys: Mapping[str, Any], said: Mapping[str, str]) -> None:
        self.table, self.keys, self.said, self.name = table, keys, said, table.name
        self.notices: list[Notice] = []
        self.wide: list[layouts.Heading] = []
        columns = layouts.long_columns(table, keys.get("columns", {}))
        frequencies = [role for role in layouts.FREQUENCIES if columns[role]]
        if columns["motion"] and frequencies:
            self._settle_long(columns["motion"], frequencies[0], columns[frequencies[0]][0])
        elif "columns" not in keys and (headings := layouts.headings(table)):
            self._settle_wide(headings)
        else:
            raise StudyError(
                f"{self.name} has no hazard curves among {quoted(table.columns)}. Head its columns as in 'poe-0.1', "
                "'rate-0.1' or 'rp475'; or give a row for each point, under 'motion' and one of 'rate', 'probability' "
                "and 'return_period'. Set `columns` if those have other names."
            )

    def _settle_wide(self, headings: list[layouts.Heading]) -> None:
        self.measure = self._measure(heading.measure for heading in headings)
        self.wide = [heading for heading in headings if heading.measure in (None, self.measure)]
        if any(heading.values or heading.measure for heading in self.wide):  # then a bare number is something else
            self.wide = [heading for heading in self.wide if heading.values or heading.measure]
        if len(self.wide) > MOST_POINTS:
            raise StudyError(f"{self.name} has {len(self.wide):,} points to a curve. The limit is {MOST_POINTS:,}.")
        self.values = layouts.values_under(self.name, self.wide, self.said, self.keys)
        self.unit = self._unit(heading.unit for heading in self.wide)
        if self.values == "map":
            message = f"{self.name} is read as a hazard map: '{self.wide[0].column}' is the motion at that probability."
            self.notices.append(Notice("read", message))

    def _settle_long(self, motions: list[str], values: str, frequency: str) -> None:
        if "values" in self.keys:
            raise StudyError(f"`values` has no effect, as {self.name} has a row for each point. Remove it.")
        measures = {column: parse_measure(layouts.name_and_unit(column)[0]) for column in motions}
        listed = next((own for name in ("imt", "measure") for own in self.table.find(name, loosely=True)), None)
        if listed:
            names, codes = self.table.coded(listed)
            of_rows = [self._parsed(name) if name else None for name in names]
            self.measure = self._measure(of_rows[code] for code in np.unique(codes))
            if any(of_rows):
                self.table = self.table.take(np.array([own == self.measure for own in of_rows])[codes])
        else:
            self.measure = self._measure(measures.values())
        fitting = [column for column in motions if measures[column] == self.measure]
        fitting = fitting or [column for column in motions if not measures[column]]
        if len(fitting) != 1:
            raise StudyError(f"{self.name}: which of {quoted(motions)} is the {self.measure}? Say so under `columns`.")
        self.motion, self.values, self.frequency = fitting[0], values, frequency
        self.unit = self._unit([layouts.name_and_unit(self.motion)[1]])

    def _parsed(self, name: str) -> Measure:
        if (measure := parse_measure(name)) is None:
            raise StudyError(f"{self.name} has curves of '{name}'. Design needs an acceleration, as in PGA or SA(1.0).")
        return measure

    def _measure(self, named: Iterable[Measure | None]) -> Measure:
        own = list(dict.fromkeys(measure for measure in named if measure))
        own = own or ([self._parsed(self.said["imt"])] if "imt" in self.said else [])
        wanted = parse_measure(self.keys.get("measure", ""))
        if wanted and own == [Measure(wanted.kind)]:  # the file says 'SA', and the study at which period
            return wanted
        if own and (wanted or PGA) not in own and (wanted or len(own) > 1):
            raise StudyError(f"{self.name} has no curves of {wanted or PGA}. Set `measure` to one of {quoted(own)}.")
        measure = wanted or (own[0] if len(own) == 1 else PGA)
        if measure.kind not in ACCELERATION_KINDS:
            raise StudyError(
                f"{self.name} has curves of {measure}. Design needs an acceleration, as in PGA or SA(1.0)."
            )
        if not wanted and len(own) != 1:
            fault = f"has {quoted(own)}" if own else "does not name its measure of shaking"
            self.notices.append(Notice("assumed", f"{self.name} {fault}, and we take PGA. If not, set `measure`."))
        return measure

    def _unit(self, named: Iterable[str]) -> str:
        units = {*named, unit_name(self.keys.get("unit", ""))} - {""}
        if len(units) > 1:
            raise StudyError(f"The shaking in {self.name} is said to be in {quoted(sorted(units))}. Keep one unit.")
        if not units and not self.said:
            self.notices.append(
                Notice("assumed", f"We take the shaking in {self.name} to be in g. If not, set `unit`.")
            )
        return units.pop() if units else "g"

    def _years(self) -> float:
        given, own = self.keys.get("investigation_time"), read_cell(self.said.get("investigation_time", "")).point
        if given and own > 0 and given != own:
            raise StudyError(f"`investigation_time` is {given:g}, but {self.name} says {own:g}. Remove the key.")
        if not given and not own > 0:
            raise StudyError(
                f"{self.name} does not say how many years its probabilities are for. Set `investigation_time`, as to "
                "50, or to 1 if they are annual."
            )
        return given or own

    def curves(self, districts: Mapping[str, Any], catalogue: Catalogue) -> tuple[HazardCurves, str]:
        is_probable = self.values in ("probability", "map")
        if "investigation_time" in self.keys and not is_probable:
            raise StudyError(f"`investigation_time` has no effect, as {self.name} has no probabilities. Remove it.")
        years = self._years() if is_probable else np.nan
        placed = place(self.table, self.keys, districts, catalogue)
        self.table, self.curve_of_row = placed.table, placed.curve_of_row
        served = np.flatnonzero(placed.curve_of_district >= 0)[::-1]
        first = dict(zip(placed.curve_of_district[served], served, strict=True))
        self.label = lambda row: catalogue.name_index.label(first[self.curve_of_row[row]])

        motions, frequencies = self._points()
        if is_probable:
            self._refuse(
                (frequencies > 1).sum(axis=1) > 0, "has a probability above 1", "Write 10% as 0.1, or with its sign."
            )
            rates = rate_of_probability(frequencies, years)
        else:
            rates = frequencies if self.values == "rate" else rate_of_period(frequencies)
        levels, rates = self._gathered(motions, rates)
        self._check_unit(levels, rates)
        levels, rates = (np.vstack([own, np.nan * own[:1]])[placed.curve_of_district] for own in (levels, rates))
        kind = self.said.get("kind", "mean").lower()
        if kind != "mean":
            self.notices.append(Notice("doubtful", f"{self.name} holds the curves of '{kind}', and not the mean."))
        notices = tuple(dict.fromkeys([*placed.notices, *self.notices]))
        in_g = levels * ACCELERATIONS[self.unit]
        return HazardCurves(str(self.measure), in_g, rates, self.name, notices), placed.outcome

    def _points(self) -> tuple[Floats, Floats]:
        """Motions and frequencies as the file gives them, by (row, point)."""
        rows, everywhere = KeyedTable.by_row(self.table, self.keys), np.ones(len(self.table), bool)

        def numbers(*columns: str) -> Floats:
            return np.column_stack([rows.numbers(column, "amount", everywhere, self.label)[0] for column in columns])

        if self.wide:
            cells = numbers(*(heading.column for heading in self.wide))
            heads = np.broadcast_to([heading.number for heading in self.wide], cells.shape)
            points = (cells, heads) if self.values in ("motion", "map") else (heads, cells)
        else:
            points = numbers(self.motion), numbers(self.frequency)
        self.notices += [own for own in rows.notices if "per = 100" not in own.message]
        return points

    def _gathered(self, motions: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """Each curve's points by ascending motion, padded with NaN."""
        row, _ = np.indices(motions.shape)
        points = pd.DataFrame({"row": row.ravel(), "motion": motions.ravel(), "rate": rates.ravel()})
        points["curve"] = self.curve_of_row[points["row"]]
        points = points[(points["motion"] > 0) & np.isfinite(points["motion"]) & points["rate"].notna()]
        points = points.drop_duplicates(["curve", "motion", "rate"])
        if points.empty:
            raise StudyError(f"{self.name} has no figures in the rows that serve the districts.")
        points = points.sort_values(["curve", "motion", "rate"], ascending=[True, True, False])
        # A map may round two return periods to one motion, so in it only a return period cannot repeat.
        fixed = "rate" if self.values in ("motion", "map", "return_period") else "motion"
        advice = "Keep one curve for each place, or pick rows with `where`."
        self._refuse(self._rows(points, points.duplicated(["curve", fixed], keep=False)), "has rival curves", advice)
        finite = points[np.isfinite(points["rate"])]
        rising = finite["rate"] > ROUNDING * finite.groupby("curve")["rate"].cummin()
        advice = "Stronger shaking must be rarer: give the chance of exceeding each level, and check for a slip."
        self._refuse(self._rows(finite, rising), "has a curve that rises with the shaking", advice)
        at = points.groupby("curve").cumcount().to_numpy()
        if at.max() >= MOST_POINTS:
            raise StudyError(f"{self.name} has {at.max() + 1:,} points to a curve. The limit is {MOST_POINTS:,}.")
        gathered = np.full((2, self.curve_of_row.max() + 1, at.max() + 1), np.nan)
        gathered[:, points["curve"], at] = points[["motion", "rate"]].to_numpy().T
        return gathered[0], gathered[1]

    def _rows(self, points: pd.DataFrame, which: pd.Series) -> Mask:
        return np.bincount(points["row"][which], minlength=len(self.table)) > 0

    def _refuse(self, rows: Mask, fault: str, advice: str) -> None:
        found: Ints = np.flatnonzero(rows)
        if len(found):
            cases = [f"{self.label(at)} in row {self.table.rows[at]}" for at in found[:4]]
            raise StudyError(f"{self.name} {fault}: {listing(cases, len(found))}. {advice}")

    def _check_unit(self, levels: Floats, rates: Floats) -> None:
        """By the motions of the usual design, as a curve may go on to any level."""
        usual = levels[np.isfinite(rates) & (rates >= 1 / 500)]
        if len(usual):
            what = f"In {self.name}, the {self.measure} of up to 500 years"
            try:
                remarks = check_unit(self.measure, float(usual.max()), self.unit, what, may_be_weak=True)
            except StudyError as error:
                raise StudyError(f"{error} Set `unit`.") from error
            self.notices += [Notice("doubtful", remark.message) for remark in remarks]
