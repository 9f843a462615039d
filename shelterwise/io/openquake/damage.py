"""OpenQuake's damage exports, turned into a plain table of people by damage state."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, ratio
from shelterwise.io.openquake.exposure import with_engine_names
from shelterwise.io.tables.keyed import KeyedTable, as_list, rows_where
from shelterwise.io.tables.keys import Cells, fold
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError, counted, listing, quoted, suggestion

TOTAL = "all states"
_ASSET_IDS = ("asset_id", "asset_ref", "id")
_UNDAMAGED = ("no_damage", "dmg_0")
_CONSEQUENCES = re.compile(r"(losses|homeless|fatalities|injured|non_operational|ins_loss)|.*_(value|ratio|stdv)")
_UNDAMAGED_COLUMN = re.compile(r"(?:(\w+)-)?(\w+)[~-]no_damage(_mean)?", re.IGNORECASE)
_NOT_FIGURES = ("loss_type", "rlz_id", "stat")
_MOST_OFF = 0.01


def is_export(table: Table) -> bool:
    names = set(table.columns)
    return (
        any(map(_UNDAMAGED_COLUMN.fullmatch, names))
        or not names.isdisjoint(("loss_type", "consequence", "cname"))
        or any("modal-ds" in name for name in names)
    )


def is_aggregate(table: Table) -> bool:
    return any(name in table.columns for name in _UNDAMAGED)


def state_columns(table: Table, keys: Mapping[str, Any]) -> dict[str, str]:
    """Each state's column, from the undamaged on. `collapsed` is among them, though it may be a consequence."""
    names = list(table.columns)
    if "event_id" in names:
        raise StudyError(f"{table.name} gives the whole region's damage by event. Export the damage by asset instead.")
    if "consequence" in names or "cname" in names:
        raise StudyError(f"{table.name} holds OpenQuake's consequence rates, and no damage.")
    if any("modal-ds" in name for name in names):
        raise StudyError(f"{table.name} gives only each asset's likeliest state. Run again without modal_damage_state.")
    if is_aggregate(table):
        rest = names[min(names.index(name) for name in _UNDAMAGED if name in names) :]
        rest = rest[: rest.index("stat")] if "stat" in rest else rest  # tags follow it
        return {name: name for name in rest if not _CONSEQUENCES.fullmatch(name) and name not in _NOT_FIGURES}

    found = {
        (fold(match[1] or "groundshaking"), fold(match[2])): match
        for match in map(_UNDAMAGED_COLUMN.fullmatch, names)
        if match
    }
    wanted = keys.get("peril", "groundshaking"), keys.get("loss_type", "structural")
    if wanted not in found:
        offered = f"It has {listing(' '.join(pair) for pair in found)}: set `peril` and `loss_type`."
        raise StudyError(f"{table.name} has no {' '.join(wanted)} damage. {offered if found else 'Is it OpenQuake’s?'}")
    undamaged = found[wanted][0]
    prefix, suffix = re.split("no_damage", undamaged, flags=re.IGNORECASE)
    own = (name for name in (undamaged, *names) if name.startswith(prefix))
    states = {name.removeprefix(prefix).removesuffix(suffix): name for name in own}
    return {state: name for state, name in states.items() if not _CONSEQUENCES.fullmatch(state.lower())}


def damaged_states(table: Table) -> list[str]:
    """The states after the undamaged, from the lightest."""
    columns = state_columns(table, {})
    return [state for state in list(columns)[1:] if state != "collapsed" or _collapsed_is_state(table, columns)]


def _collapsed_is_state(table: Table, columns: Mapping[str, str]) -> bool:
    """States add up to whole buildings, if the exposure has such. Failing that, a fifth is taken as a consequence."""
    counts = {state: _numbers(table, column) for state, column in columns.items()}
    everything = np.sum(list(counts.values()), axis=0)
    counted_in, left_out = (
        bool((np.abs(sums - sums.round()) < 1e-3 + 1e-6 * sums).all())
        for sums in (everything, everything - counts["collapsed"])
    )
    if counted_in != left_out:
        return counted_in
    return list(columns).index("collapsed") <= 4 and "dmg_0" not in columns


def tags(table: Table) -> list[str]:
    """The columns that could name a district."""
    figures = state_columns(table, {}) if is_aggregate(table) else {}
    known = (*_ASSET_IDS, *_NOT_FIGURES, *figures, "lon", "lat", "taxonomy")
    return [
        name
        for name in table.columns
        if name not in known and not re.search("[~-]", name) and not _CONSEQUENCES.fullmatch(name)
    ]


def check_usable(table: Table) -> None:
    """Refuse an export whose states cannot be read, or that says nothing of districts."""
    damaged_states(table)
    if is_aggregate(table) and not tags(table):
        raise StudyError(
            f"{table.name} holds only totals for the whole region. Run again with aggregate_by = a district tag."
        )


def people_by_state(damage: Table, exposure: Table | None, keys: Mapping[str, Any]) -> Table:
    """A column for each state and one for their TOTAL, beside whatever places each row in a district."""
    if is_aggregate(damage):
        check_usable(damage)
    columns = _used_states(damage, keys)
    if not len(damage):
        raise StudyError(f"{damage.name} has no rows, which would leave every asset undamaged. Export it again.")
    where, exposure = keys.get("where", {}), None if exposure is None else with_engine_names(exposure)
    if exposure is None or is_aggregate(damage):
        damage = _one_case(rows_where(damage, where), keys)
    counts = np.column_stack([_numbers(damage, column) for column in columns.values()])
    if (counts < -1e-3).any() or np.isnan(counts).any():  # old exports hold tiny negatives
        row = damage.rows[(~(counts >= -1e-3)).any(axis=1)]
        raise StudyError(f"{damage.name} has a blank or negative number of buildings in row {listing(row)}.")
    counts = np.maximum(counts, 0)

    # `where` picks among the exposure's assets too, or those that it drops would count as undamaged.
    if exposure is None:
        rows = damage
        notes = ["there is no `exposure`, so damage is weighted by buildings, and assets left out are not counted"]
    elif is_aggregate(damage):
        chosen = rows_where(exposure, {name: value for name, value in where.items() if name not in _NOT_FIGURES})
        rows, counts, notes = _with_absent_buildings(damage, chosen, counts, keys)
    else:
        counts, notes = _by_residents(damage, exposure, counts, keys)
        rows = rows_where(exposure.with_columns({**exposure.columns, TOTAL: np.arange(len(exposure))}), where)
        counts = counts[rows.columns[TOTAL]]
    if len({match[1] for match in map(_UNDAMAGED_COLUMN.fullmatch, damage.columns) if match}) > 1:
        notes.append(f"only the peril '{keys.get('peril', 'groundshaking')}' is counted, and not its others")

    places = {column: _tag(rows, column) for column in as_list(keys.get("key", []))}
    places |= {keys[axis]: _numbers(rows, keys[axis]) for axis in ("longitude", "latitude") if axis in keys}
    figures = dict(zip(columns, counts.T, strict=True)) | {TOTAL: counts.sum(axis=1)}
    notices = tuple(Notice("assumed", f"{damage.name}: {note}.") for note in notes)
    return Table(damage.name, places | figures, rows.rows, "OpenQuake damage", notices=notices, sha256=damage.sha256)


def _used_states(damage: Table, keys: Mapping[str, Any]) -> dict[str, str]:
    columns = state_columns(damage, keys)
    given = [name for value in keys["damage"].values() for name in as_list(value)]
    if unknown := [name for name in given if not isinstance(name, str) or fold(name) not in map(fold, columns)]:
        raise StudyError(
            *(f"{damage.name} has no state {name!r}. {suggestion(name, list(columns))}" for name in unknown)
        )
    unused = [state for state in list(columns)[1:] if fold(state) not in map(fold, given)]
    if unused == ["collapsed"] and not _collapsed_is_state(damage, columns):
        del columns["collapsed"]
    elif unused:
        raise StudyError(
            f"`damage` leaves out {quoted(unused)} of {damage.name}, which would count as undamaged. Map it."
        )
    return columns


def _one_case(table: Table, keys: Mapping[str, Any]) -> Table:
    """Loss types, branches and statistics each repeat the same buildings, and must never be added up."""
    if not is_aggregate(table):
        return table
    usual = {"loss_type": keys.get("loss_type", "structural"), "stat": "mean"}
    table = rows_where(
        table,
        {name: value for name, value in usual.items() if name in table.columns and name not in keys.get("where", {})},
    )
    for name in _NOT_FIGURES:
        if name in table.columns and len(cases := pd.unique(table.texts(name))) > 1:
            advice = "Use the aggrisk-stats file, which has their mean, or pick one"
            raise StudyError(f'{table.name} has several `{name}`. {advice}: where = {{ {name} = "{cases[0]}" }}')
    return table


def _numbers(table: Table, column: str, kind: str = "any") -> Floats:
    return KeyedTable.by_row(table, {"decimal": "."}).row_numbers(column, kind)


def _tag(table: Table, column: str) -> Cells:
    cells = table.texts(column)
    return np.where(cells == "?", "", cells)


def _by_residents(damage: Table, exposure: Table, counts: Floats, keys: Mapping[str, Any]) -> tuple[Floats, list[str]]:
    """Each asset's residents, shared among the states as its buildings are. An asset that is left out is undamaged."""
    ids = damage.texts(next((name for name in _ASSET_IDS if damage.find(name, True)), "asset_id"))
    assets = pd.Index(exposure.texts("id"))
    for table, own in ((damage, pd.Index(ids)), (exposure, assets)):
        if own.has_duplicates:
            raise StudyError(f"{table.name} repeats the asset {quoted(own[own.duplicated()].unique())}.")
    at = assets.get_indexer(ids)
    if (at < 0).any():
        raise StudyError(
            f"{exposure.name} has no asset {quoted(ids[at < 0])} of {damage.name}. Give the exposure of that run."
        )
    buildings = _numbers(exposure, "number", "amount")
    if (off := np.abs(counts.sum(axis=1) - buildings[at]) > _MOST_OFF * buildings[at] + 1e-3).any():
        raise StudyError(
            f"The states of {damage.name} do not add up to the `number` in {exposure.name} for {quoted(ids[off])}. "
            "Give the exposure of that run, and map no consequence, such as `collapsed`, as a state."
        )
    shares = np.zeros((len(assets), counts.shape[1]))
    shares[:, 0] = 1
    counted_at = counts.any(axis=1)
    shares[at[counted_at]] = ratio(counts, counts.sum(axis=1, keepdims=True))[counted_at]

    notes = []
    if absent := len(assets) - len(ids):
        left_out = f"it leaves out {counted(absent, 'count.asset')} of the exposure"
        notes.append(f"{left_out}, taken as undamaged, as OpenQuake drops those far away")
    column = keys.get("residents") or next((name for name in ("residents", "night") if exposure.find(name, True)), None)
    if column is None:
        notes.append(f"{exposure.name} has no residents, so damage is weighted by buildings")
        return shares * buildings[:, None], notes
    people = _numbers(exposure, column, "amount")
    if column == "night" and "residents" not in keys:
        notes.append("the exposure's occupants at night stand in for residents")
    if np.nansum(people) < 0.5 * np.nansum(buildings):
        advice = "it must hold each asset's total, not one building's"
        notes.append(f"'{column}' gives fewer people than half the buildings: {advice}")
    return shares * people[:, None], notes


def _with_absent_buildings(
    damage: Table, exposure: Table, counts: Floats, keys: Mapping[str, Any]
) -> tuple[Table, Floats, list[str]]:
    """Aggregates count only the assets near enough to be shaken. The exposure's other buildings are undamaged."""
    key = as_list(keys.get("key", tags(damage)[0]))
    ours, theirs = (pd.MultiIndex.from_arrays([table.texts(column) for column in key]) for table in (damage, exposure))
    buildings = pd.Series(_numbers(exposure, "number", "amount"), theirs).groupby(level=list(range(len(key)))).sum()
    buildings.index = pd.MultiIndex.from_frame(buildings.index.to_frame())
    at = buildings.index.get_indexer(ours)
    summed = np.zeros((len(buildings), counts.shape[1]))
    np.add.at(summed, at, counts)
    if (at < 0).any() or (summed.sum(axis=1) > (1 + _MOST_OFF) * buildings.to_numpy()).any():
        raise StudyError(
            f"{damage.name} has places or buildings that {exposure.name} lacks. Give the exposure of that run."
        )
    summed[:, 0] += np.maximum(buildings.to_numpy() - summed.sum(axis=1), 0)
    columns = {column: buildings.index.get_level_values(level).to_numpy(object) for level, column in enumerate(key)}
    note = "aggregates do not say who lives where, so damage is weighted by buildings, and those left out are undamaged"
    return damage.with_columns(columns, rows=np.arange(1, len(buildings) + 1)), summed, [note]
