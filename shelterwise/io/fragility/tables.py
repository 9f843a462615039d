"""Curves from plain tables: lognormal or tabulated, with the states down the rows or across the columns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.io.fragility.cells import CurveRows
from shelterwise.io.fragility.checks import disorder, doubt, each_class, lognormal_curves, tabulated_curves
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError, listing, quoted
from shelterwise.models.fragility.curves import Lognormal, Tabulated, from_moments
from shelterwise.models.fragility.measures import measure_named, unit_named, unit_size
from shelterwise.models.fragility.sets import CurveSet, Entry
from shelterwise.models.fragility.states import in_order, plain

_ROLES = {
    "class": ("class", "building class", "taxonomy", "typology", "type", "risk id"),
    "state": ("state", "damage state", "limit state", "grade", "damage grade", "ds", "ls"),
    "measure": ("measure", "intensity measure", "imt"),
    "unit": ("unit", "units"),
    "median": ("median", "theta"),
    "beta": ("beta", "dispersion", "beta ln", "log std"),
    "mean": ("mean",),
    "stddev": ("stddev",),
    "level": ("level", "iml"),
    "probability": ("probability", "poe", "exceedance"),
    **{name: (name,) for name in ("description", "status", "note", "reference")},
}
_PARAMETER = re.compile(r"(?i)(median|beta)[\s_.:-]+(.+)|(.+?)[\s_.:-]+(median|beta)")
_TITLED = re.compile(r"(?i)(median|level|iml)?[\s_]*([a-z]+ ?\([\d.,]+ ?s?\)|[a-z]*)[\s_,]*(?:[(\[](.*)[)\]]|(.*))")
_UNDAMAGED = ("none", "no", "d0", "ds0", "undamaged")
_LAYOUTS = (
    "Give the columns class, state, median and beta; or class, median_STATE and beta_STATE; "
    "or class, level and one column of chances for each state"
)
# By state: its rows, and the column of each of its two figures.
_Parts = dict[str, tuple[Ints, str, str]]


def read_curves(table: Table, keys: Mapping[str, Any]) -> tuple[CurveSet, list[Notice]]:
    """`keys` may give the `measure` and `unit` where the table does not."""
    reader = _Reader(CurveRows(table, keys, _ROLES), keys)
    rows, readers, left_out = reader.rows, {}, {}
    for name, own in rows.grouped("class", spell=str.casefold).items():
        if len(unusable := own[[status.casefold() == "unusable" for status in rows.texts("status")[own]]]):
            left_out[name] = rows.texts("note")[unusable[0]] or "the file marks it as unusable"
        else:
            readers[name] = partial(reader.entry, own)
    return CurveSet(table.name, each_class(table.name, readers), left_out=left_out), rows.notices


def _titled(rows: CurveRows) -> tuple[str, str, dict[str, str]] | None:
    """The role of a header such as `Median PGA (g)` or `PGA (g)`, its column, and the measure and unit it states."""
    for column in (column for column in rows.table.columns if column not in rows.headers.values()):
        found = _TITLED.fullmatch(unicodedata.normalize("NFKC", column))
        if not found or not (found[1] or found[2]):
            continue
        role = "median" if (found[1] or "").casefold() == "median" else "level"
        with suppress(StudyError):
            stated = {
                "measure": found[2] and measure_named(found[2]),
                "unit": (found[3] or found[4] or "").replace("_", "/"),
            }
            return role, column, {key: value for key, value in stated.items() if value}
    return None


class _Reader:
    def __init__(self, rows: CurveRows, keys: Mapping[str, Any]) -> None:
        self.rows, has, self.given = rows, rows.headers, [keys]
        if not {"median", "mean", "level"} & set(has) and (titled := _titled(rows)):
            role, has[role], stated = titled
            self.given.append(stated)
        self.is_tabulated = "level" in has
        self.by_moments = "median" not in has and "mean" in has
        pair = ("level", "probability") if self.is_tabulated else ("median", "beta")
        pair = ("mean", "stddev") if self.by_moments else pair
        self.long = tuple(has[role] for role in pair) if "state" in has and set(pair) <= set(has) else None
        self.wide = {} if "state" in has else self._columns_by_state()
        if "class" not in has or not (self.long or self.wide):
            raise StudyError(f"{rows.table.name} has the columns {quoted(rows.table.columns, 12)}. {_LAYOUTS}.")
        if "measure" not in has and not any("measure" in own for own in self.given):
            raise StudyError(
                f"{rows.table.name} does not say which shaking its curves follow. Add the columns measure and unit, "
                'or give them beside `file`, as in measure = "PGA" and unit = "g".'
            )
        for column in self.long or [column for pair in self.wide.values() for column in pair]:
            rows.numbers(column)
        if self.long:
            rows.require("state")

    def _columns_by_state(self) -> dict[str, tuple[str, str]]:
        has = self.rows.headers
        others = [column for column in self.rows.table.columns if column not in has.values()]
        if self.is_tabulated:
            return {column: (has["level"], column) for column in others if self.rows.holds_chances(column)}
        found: dict[str, dict[str, str]] = {}
        for column in others:
            if named := _PARAMETER.fullmatch(column):
                state = next((other for other in found if plain(other) == plain(named[2] or named[3])), None)
                found.setdefault(state or named[2] or named[3], {})[(named[1] or named[4]).casefold()] = column
        for state, own in found.items():
            if "median" not in own or ("beta" not in own and "beta" not in has):
                lacking = "beta" if "median" in own else "median"
                raise StudyError(f"{self.rows.table.name} has no column '{lacking}_{state}'. {_LAYOUTS}.")
        return {state: (own["median"], own.get("beta") or has["beta"]) for state, own in found.items()}

    def _has_figures(self, columns: Sequence[str], own: Ints) -> bool:
        """A class may lack a state that others have, if all that state's own columns are blank."""
        shared = self.rows.headers.values()
        return any(not np.isnan(self.rows.numbers(column)[own]).all() for column in columns if column not in shared)

    def _parts(self, own: Ints) -> _Parts:
        if self.long:
            parts = {
                state: (at, self.long[0], self.long[1]) for state, at in self.rows.grouped("state", own, plain).items()
            }
        else:
            parts = {state: (own, *pair) for state, pair in self.wide.items() if self._has_figures(pair, own)}
        if undamaged := [state for state in parts if plain(state) in _UNDAMAGED]:
            raise StudyError(
                f"'{undamaged[0]}' is no damage, and has no curve. Leave it out, and give the chance of reaching or "
                "passing each of the other states."
            )
        return {state: parts[state] for state in in_order(list(parts))}

    def _stated(self, role: str, own: Ints) -> list[str]:
        return list(
            dict.fromkeys(filter(None, (*self.rows.texts(role)[own], *(part.get(role) for part in self.given))))
        )

    def _shaking(self, own: Ints) -> tuple[str, str]:
        """From the class's rows, the header or the study. Whichever of them say must agree."""
        measures = list(dict.fromkeys(map(measure_named, self._stated("measure", own) or [""])))
        if len(measures) > 1:
            raise StudyError(f"Its measure is given as {quoted(measures)}. Give one.")
        units = list(dict.fromkeys(unit_named(measures[0], typed) for typed in self._stated("unit", own) or [""]))
        if len(units) > 1:
            raise StudyError(f"Its unit is given as {quoted(units)}. Give one.")
        return measures[0], units[0]

    def entry(self, own: Ints) -> Entry:
        rows = self.rows
        try:
            (measure, unit), parts = self._shaking(own), self._parts(own)
            if not parts:
                raise StudyError("It has no figures. Fill them in, or remove it.")
            figures = [np.unique([rows.numbers(a)[at], rows.numbers(b)[at]], axis=1) for at, a, b in parts.values()]
            build = _tabulated if self.is_tabulated else partial(_lognormal, by_moments=self.by_moments)
            curves = build(measure, list(parts), figures, unit_size(measure, unit))
            if fault := disorder(curves):
                raise StudyError(
                    f"The curves are out of order: {fault}. List the states from light to heavy. A curve gives the "
                    "chance of reaching or passing its state, and not the share in it."
                )
        except StudyError as error:
            if "`unit`" in str(error):  # the same for every class
                raise
            raise StudyError(f"{error} See row {listing(rows.table.rows[own], most=5)}.") from None
        statuses = {status.casefold() for status in rows.texts("status")[own]}
        status = "suspect" if doubt(curves) or "suspect" in statuses else "repaired" if "repaired" in statuses else "ok"
        note = "; ".join(dict.fromkeys(filter(None, (*rows.texts("note")[own], doubt(curves)))))
        description, reference = ("; ".join(self._stated(role, own)) for role in ("description", "reference"))
        return Entry(curves, unit, description, status, note, reference)


def _lognormal(measure: str, states: list[str], figures: Sequence[Floats], size: float, by_moments: bool) -> Lognormal:
    if twice := [state for state, own in zip(states, figures, strict=True) if own.shape[1] > 1]:
        raise StudyError(
            f"It has different figures for {quoted(twice)}. Keep one, or pick rows with `where`: rival curves each "
            "take a [fragility.NAME] of their own."
        )
    first, second = np.hstack(figures)
    if by_moments:
        if not all(1e-12 < value < 1e12 for value in (*first, *second)):
            raise StudyError("Each mean and stddev must be above 0.")
        first, second = from_moments(first, second)
    return lognormal_curves(measure, states, first * size, second)


def _tabulated(measure: str, states: list[str], figures: Sequence[Floats], size: float) -> Tabulated:
    """Ours: below the first level, chances fall straight to nothing at no shaking, or one degree of intensity down."""
    levels = figures[0][0]
    if not all(np.array_equal(own[0], levels, equal_nan=True) for own in figures):
        raise StudyError("Its states are given at different levels of shaking. Give each at the same levels, once.")
    start = max(levels[0] - 1 if measure == "intensity" else 0, 1e-12)
    return tabulated_curves(measure, states, levels * size, np.array([own[1] for own in figures]), start)
