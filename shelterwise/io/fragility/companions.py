"""The two tables that come with OpenQuake's curves: the taxonomy mapping, and repair costs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from shelterwise.arrays import Ints
from shelterwise.io.fragility.cells import CurveRows
from shelterwise.io.tables.keys import fold
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError, listing, quoted
from shelterwise.models.fragility.sets import CurveSet, Mixture, normalised
from shelterwise.models.fragility.states import plain

_KINDS = {"peril": ("peril",), "loss_type": ("loss type",), "consequence": ("consequence", "cname")}
_WANTED = {"peril": "groundshaking", "loss_type": "structural", "consequence": "losses"}
_MAPPING = {"class": ("taxonomy", "class"), "to": ("risk id", "conversion", "curves"), "weight": ("weight", "share")}


def _by_class(rows: CurveRows) -> dict[str, Ints]:
    """The rows that concern structural damage by shaking."""
    rows.require("class")
    wanted = [
        [fold(cell).rstrip(".") in (value, "*", "") for cell in rows.texts(role)] for role, value in _WANTED.items()
    ]
    if not (groups := rows.grouped("class", np.flatnonzero(np.all(wanted, axis=0)))):
        named = quoted(value for role, value in _WANTED.items() if role in rows.headers)
        raise StudyError(f"{rows.table.name} has no row for {named}.")
    return groups


def read_mapping(table: Table, keys: Mapping[str, Any]) -> tuple[dict[str, Mixture], list[Notice]]:
    """From the buildings' classes to the curves' classes, each with its share."""
    rows = CurveRows(table, keys, _MAPPING | _KINDS)
    if not {"class", "to"} <= set(rows.headers):
        raise StudyError(
            f"{table.name} has the columns {quoted(table.columns)}. It needs taxonomy, risk_id and perhaps weight."
        )
    rows.require("to")
    weights = rows.numbers(rows.headers["weight"]) if "weight" in rows.headers else np.ones(len(rows.table))
    mapping = {}
    for name, own in _by_class(rows).items():
        pairs = list(zip(rows.texts("to")[own], np.nan_to_num(weights[own], nan=len(own) == 1).tolist(), strict=True))
        if sum(weight for _, weight in pairs) > 1.02:  # a row may be there twice
            pairs = list(dict.fromkeys(pairs))
        try:
            mapping[name] = normalised({to: sum(share for other, share in pairs if other == to) for to, _ in pairs})
        except StudyError as error:
            raise StudyError(f"{table.name}, '{name}' in row {listing(rows.table.rows[own])}: {error}") from None
    return mapping, rows.notices


def with_repair_costs(curves: CurveSet, table: Table, keys: Mapping[str, Any]) -> tuple[CurveSet, list[Notice]]:
    """The set with a consequence table's `losses`, which has a row for each class and a column for each state."""
    rows = CurveRows(table, keys, {"class": ("risk id", "taxonomy", "class")} | _KINDS)
    states = list(dict.fromkeys(state for entry in curves.entries.values() for state in entry.curves.states))
    columns = {plain(column): column for column in table.columns}
    if "class" not in rows.headers or not set(map(plain, states)) <= set(columns):
        raise StudyError(f"{table.name} has the columns {quoted(table.columns)}. It needs class and {quoted(states)}.")
    entries, priced = dict(curves.entries), set()
    for name, own in _by_class(rows).items():
        if (spelt := curves.spelling(name)) is None or spelt not in entries:
            continue
        names = entries[spelt].curves.states
        shares = np.array([rows.numbers(columns[plain(state)])[own] for state in names])
        if not (shares <= 1).all() or np.ptp(shares, axis=1).any():
            raise StudyError(
                f"{table.name}, '{name}' in row {listing(rows.table.rows[own])}: each state needs one share of the "
                "value, from 0 to 1."
            )
        entries[spelt] = replace(entries[spelt], repair_cost=dict(zip(names, shares[:, 0].tolist(), strict=True)))
        priced.add(spelt)
    if not priced:
        raise StudyError(f"{table.name} names none of the curves' classes, which are {quoted(entries)}.")
    lacking = [name for name in entries if name not in priced and entries[name].repair_cost is None]
    said = [Notice("missing", f"{table.name} has no repair cost for {quoted(lacking)}.")] * bool(lacking)
    return replace(curves, entries=entries), rows.notices + said
