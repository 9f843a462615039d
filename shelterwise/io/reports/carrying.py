"""A scenario's `carry`: the figures that it lacks are those of an earlier one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Mask
from shelterwise.indicators.name_index import NameIndex
from shelterwise.io import simulated
from shelterwise.io.joins.values import Value
from shelterwise.io.reports.notices import noun_of
from shelterwise.io.reports.strays import still_standing
from shelterwise.messages import Message, Notice, StudyError, suggestion
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.scenario import QUANTITIES, Earlier, Scenario

_CARRIED = [name for name in QUANTITIES if name != "observed"]  # a count is of one day
_OF_UNKNOWN_DAMAGE = ("scenario_file.none_inspected", "scenario_file.no_homes")
_LEFT_OUT = "join.damage_left_out"
_MOST_DATES = 6


def _carried_name(section: Any) -> str | None:
    name = section.get("carry") if isinstance(section, Mapping) else None
    return name if isinstance(name, str) else None


def reading_order(sections: Mapping[str, Any]) -> tuple[list[str], list[Message]]:
    """Each scenario after those that it updates or carries from, and a problem for each circle."""
    order = dict.fromkeys(name for name in sections if simulated.has_shaking(sections[name]))
    problems = []
    for first in sections:
        chain: dict[str, None] = {}
        name: str | None = first
        while name is not None and name in sections and name not in order and name not in chain:
            chain[name] = None
            name = _carried_name(sections[name])
        if name in chain:
            circle = list(chain)[list(chain).index(name) :]
            problems.append(Message("scenario_file.carry_in_a_circle", names=circle).at(f"[scenarios.{name}]"))
        order |= dict.fromkeys(reversed(chain))
    return list(order), problems


def carry_problem(keys: Mapping[str, Any], sections: Mapping[str, Any]) -> Message | None:
    name = keys["carry"]
    if simulated.is_simulated(keys):
        return Message("scenario_file.carry_into_model")
    if name not in sections:
        return Message("scenario_file.carry_unknown", value=name, suggestion=suggestion(name, list(sections)))
    if simulated.is_simulated(sections[name]):
        return Message("scenario_file.carry_from_model", value=name)
    return None


def with_earlier_grades(
    values: dict[str, Value], earlier: Scenario, name_index: NameIndex
) -> tuple[dict[str, Value], list[Notice]]:
    """Where a district has some grades, each of the others keeps its earlier share, as far as there are units left."""
    undamaged, *states = (f"damage.{state}" for state in SCALES[earlier.scale])
    base = values.get("inspected", values.get("total"))
    if base is None or undamaged in values:
        return values, []
    unknown = Value(np.full(len(name_index), np.nan), "")
    counts = np.column_stack([values.get(state, unknown).numbers for state in states])
    is_taken = np.isnan(counts) & np.isfinite(counts).any(axis=1, keepdims=True)
    left = np.maximum(base.numbers - np.nansum(counts, axis=1), 0)
    values = dict(values)
    is_told = np.zeros(len(name_index), bool)
    date = earlier.as_of or earlier.label
    for at, state in reversed(list(enumerate(states))):
        kept = np.where(is_taken[:, at], np.minimum(earlier.damage[:, at + 1] * base.numbers, left), np.nan)
        is_kept = kept >= 0 if state in values else kept > 0
        if is_kept.any():
            own = values.get(state, Value(np.zeros(len(name_index)), ""))
            older = Message("scenario_file.carried_share", date=date, names=name_index.names[is_kept])
            code = "scenario_file.partly_carried" if state in values else "scenario_file.wholly_carried"
            values[state] = Value(np.where(is_kept, kept, own.numbers), Message(code, own=own.origin, older=[older]))
            left = left - np.where(is_kept, kept, 0)
            is_told |= is_kept
    return values, name_index.notice("assumed", "scenario_file.grades_carried", is_told, date=date)


def with_carried(scenario: Scenario, earlier: Scenario, name_index: NameIndex) -> Scenario:
    """`earlier` has its own carried figures already, so that no chain is walked twice."""
    if scenario.scale != earlier.scale:
        raise StudyError.of(
            "scenario_file.carry_other_scale", value=earlier.name, scale=scenario.scale, other=earlier.scale
        )
    figures = _Carrying(earlier, len(name_index))
    damage = figures.filled("damage", scenario.damage, earlier.damage)
    quantities = {
        name: figures.filled(name, getattr(scenario, name), getattr(earlier, name))
        for name in _CARRIED
        if getattr(earlier, name) is not None
    }
    outage = {
        utility: figures.filled(f"outage.{utility}", scenario.outage.get(utility), shares)
        for utility, shares in earlier.outage.items()
    }
    dwelling_damage = {
        kind: figures.filled(f"{kind}_damage", scenario.dwelling_damage.get(kind), shares)
        for kind, shares in earlier.dwelling_damage.items()
    }
    carried = figures.carried
    if not carried:
        return scenario
    has_damage = figures.where("damage")
    has_any = np.any([figures.where(figure) for figure in carried], axis=0)
    notices = []
    for notice in scenario.notices:
        if notice.code in ("join.no_row", *_OF_UNKNOWN_DAMAGE):
            notices += _without(notice, has_any if notice.code == "join.no_row" else has_damage, name_index)
        elif notice.code != _LEFT_OUT:
            notices.append(notice)
    notices += still_standing(_left_out(scenario), _left_out(earlier) if has_damage.any() else [])
    return scenario.replace(
        damage=damage,
        provisional=np.where(has_damage, earlier.provisional, scenario.provisional),
        outage={**scenario.outage, **outage},
        dwelling_damage={**scenario.dwelling_damage, **dwelling_damage},
        origins=_origins(scenario.origins, carried, name_index),
        notices=(*notices, _notice(carried, has_any, name_index)),
        carried=carried,
        **quantities,
    )


class _Carrying:
    """Fills figures from one earlier scenario, and keeps in `carried` where each value first came from."""

    def __init__(self, earlier: Scenario, size: int) -> None:
        self.earlier = earlier
        self.size = size
        self.carried: dict[str, np.ndarray] = {}
        own = {key: _own(origin) for key, origin in earlier.origins.items()}
        older = [source.position for sources in earlier.carried.values() for source in Earlier.among(sources)]
        self.itself = Earlier(earlier.as_of or earlier.label, max(older, default=-1) + 1, own)

    def where(self, figure: str) -> Mask:
        return pd.notna(self.carried[figure]) if figure in self.carried else np.zeros(self.size, bool)

    def filled(self, figure: str, here: Any, there: Any) -> Floats:
        here = np.full(np.shape(there), np.nan) if here is None else here
        is_taken = self._unknown(here) & ~self._unknown(there)
        if not is_taken.any():
            return here
        before = self.earlier.carried.get(figure, np.full(self.size, None))
        sources = np.where(pd.isna(before), np.full(self.size, self.itself), before)
        self.carried[figure] = np.where(is_taken, sources, np.full(self.size, None))
        filled = here.copy()
        filled[is_taken] = there[is_taken]
        return filled

    def _unknown(self, values: Floats) -> Mask:
        return np.isnan(values.reshape(self.size, -1).sum(axis=1))


def _left_out(scenario: Scenario) -> list[Notice]:
    return [notice for notice in scenario.notices if notice.code == _LEFT_OUT]


def _without(notice: Notice, settled: Mask, name_index: NameIndex) -> list[Notice]:
    rest = name_index.ids.astype(object).isin(notice.districts) & ~settled
    districts = name_index.listing(rest)
    message = notice.message.with_fields(districts=districts)
    return [replace(notice, message=message, districts=tuple(districts))] if rest.any() else []


def _by_source(sources: np.ndarray) -> list[tuple[Earlier, Mask]]:
    """The few oldest, each with its districts."""
    return [(source, sources == source) for source in Earlier.among(sources)[:_MOST_DATES]]


def _notice(carried: Mapping[str, np.ndarray], has_any: Mask, name_index: NameIndex) -> Notice:
    alike: dict[tuple[Earlier, bytes], tuple[Mask, list[Message | None]]] = {}
    is_untold = np.zeros(len(name_index), bool)
    for figure, sources in carried.items():
        is_left = pd.notna(sources)
        for source, where in _by_source(sources):
            alike.setdefault((source, where.tobytes()), (where, []))[1].append(noun_of(figure))
            is_left &= ~where
        is_untold |= is_left
    clauses = [
        Message("scenario_file.carried_figures", figures=nouns, date=source.date, names=name_index.names[where])
        for (source, _), (where, nouns) in alike.items()
    ]
    if is_untold.any():
        clauses.append(Message("scenario_file.carried_later", names=name_index.names[is_untold]))
    return Notice("assumed", Message("scenario_file.carried", clauses=clauses), tuple(name_index.ids[has_any]))


def _origins(own: Mapping[str, str], carried: Mapping[str, np.ndarray], name_index: NameIndex) -> dict[str, str]:
    older: dict[str, list[Message]] = {}
    for figure, sources in carried.items():
        for source, where in _by_source(sources):
            names = name_index.names[where]
            for key, origin in source.origins.items():
                if origin and (key == figure or (figure == "damage" and _is_of_damage(key))):
                    part = Message("scenario_file.carried_origin", origin=origin, date=source.date, names=names)
                    older.setdefault(key, []).append(part)
    origins = dict(own)
    for key, parts in older.items():
        code = "scenario_file.partly_carried" if key in own else "scenario_file.wholly_carried"
        origins[key] = Message(code, own=own.get(key, ""), older=parts)
    return origins


def _own(origin: str) -> str:
    """An origin without what it says of carried figures."""
    return origin.fields.get("own", origin) if isinstance(origin, Message) else origin


def _is_of_damage(key: str) -> bool:
    return key in ("total", "inspected") or key.startswith("damage.")
