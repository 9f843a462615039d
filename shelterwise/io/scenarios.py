"""A `[scenarios.NAME]` of a study file, whose damage is given in a table."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, is_number, ratio
from shelterwise.indicators.roster import Roster
from shelterwise.io import spec
from shelterwise.io.findings import Findings
from shelterwise.io.hazus import read_dwelling_damage
from shelterwise.io.joins import Joined
from shelterwise.io.values import Catalogue, Value
from shelterwise.messages import Notice, StudyError, quoted
from shelterwise.models.checks import QUANTITIES, range_problems
from shelterwise.models.damage import SCALES
from shelterwise.models.impact import UTILITIES
from shelterwise.models.study import Scenario

_ROUNDING = 1e-6
_DOUBTFUL_GAP = 0.01 + 1e-9


def read_scenario(
    name: str, keys: Mapping[str, Any], own: Joined | None, catalogue: Catalogue, findings: Findings
) -> Scenario:
    """Goes on past a value that cannot be read, leaving it unknown, so that the others are checked too."""
    where, roster, states = f"[scenarios.{name}]", catalogue.roster, SCALES[keys["scale"]]
    wanted = {key: keys[key] for key in ("total", "inspected", *QUANTITIES) if key in keys}
    for section, known in (("damage", states), ("outage", UTILITIES)):
        kinds, title = dict.fromkeys(known, spec.VALUE), f"[scenarios.{name}.{section}]"
        entries = spec.checked(keys.get(section, {}), kinds, title, findings)
        wanted |= {f"{section}.{key}": value for key, value in entries.items()}

    values = dict.fromkeys(wanted, Value(np.full(len(roster), np.nan), ""))
    for key, given in wanted.items():
        with findings.attempt(f"{where} `{key}`"):
            read = catalogue.people if key in ("deaths", "injured", "observed") else catalogue.value
            value = read(given, "people" if key in ("total", "inspected") else "amount", own)
            if problems := range_problems(f"the value ({value.origin})", value.numbers, roster):
                raise StudyError(*problems)
            values[key] = value

    damage = np.full((len(roster), len(states)), np.nan)
    notices: list[Notice] = []
    with findings.attempt(where):
        if not keys["damage"]:
            raise StudyError(f"`damage` is empty. Give a value for at least one state, such as `{states[-1]}`.")
        damage, notices = _damage_shares(values, states, roster)
    if own is not None:
        damage[~own.matched] = np.nan
        unused = catalogue.unused(own, own.keyed.tallies)
        graded = {column for tally, column in own.keyed.tallies.items() if tally not in unused}
        if stray := [tally for tally in unused if own.keyed.tallies[tally] in graded]:
            notices.append(Notice("doubtful", f"{own.file} has buildings in no state of `damage`: {quoted(stray)}."))
    provisional = np.full(len(roster), "inspected" in values)
    if "inspected" in values and "total" in values:
        provisional = ~(values["inspected"].numbers >= values["total"].numbers)
    quantities: dict[str, Any] = {key: values[key].numbers for key in QUANTITIES if key in values}
    if is_number(keys.get("observed")):  # the whole study's count
        quantities["observed"] = float(keys["observed"])
    return Scenario(
        name=name,
        label=keys.get("label", name),
        scale=keys["scale"],
        damage=damage,
        outage={utility: values[f"outage.{utility}"].numbers for utility in UTILITIES if f"outage.{utility}" in values},
        dwelling_damage=read_dwelling_damage(name, keys, own, catalogue, findings),
        provisional=provisional,
        as_of=_moment(keys.get("as_of", "")),
        weather=keys.get("weather"),
        casualty_model=keys.get("casualty_model"),
        origins={key: value.origin for key, value in values.items()},
        notices=tuple(notices),
        **quantities,
    )


def _damage_shares(values: Mapping[str, Value], states: tuple[str, ...], roster: Roster) -> tuple[Floats, list[Notice]]:
    """Each district's shares by state, among its total, its inspected or all the states given."""
    given = {state: values[f"damage.{state}"] for state in states if f"damage.{state}" in values}
    counts = np.column_stack([given[state].numbers if state in given else np.zeros(len(roster)) for state in states])
    origin = "; ".join(value.origin for value in given.values())
    base = next((key for key in ("inspected", "total") if key in values), None)
    if base is None and states[0] not in given:
        raise StudyError(f"damage needs something to be a share of. Give `total`, `inspected` or `damage.{states[0]}`.")

    notices = []
    if base:
        units, damaged = values[base], counts[:, 1:].sum(axis=1)
        _refuse_excess(Value(damaged, origin), "damage", units, base, roster)
        if base == "inspected" and "total" in values:
            _refuse_excess(units, "`inspected`", values["total"], "total", roster)
        if states[0] in given:
            if base == "inspected":  # a register may list every home as undamaged until somebody has looked
                counts[units.numbers == 0] = 0
                counts[np.isnan(units.numbers)] = np.nan
            off = np.abs(counts.sum(axis=1) - units.numbers) > _DOUBTFUL_GAP * units.numbers
            message = f"The damage states add up to over 1% off `{base}`, so shares are taken among the states"
            notices += roster.notice("doubtful", message, off, counts.sum(axis=1))
        else:
            counts[:, 0] = np.maximum(units.numbers - damaged, 0)
    elif _are_shares(counts):
        off = np.abs(counts.sum(axis=1) - 1) > _DOUBTFUL_GAP
        message = "The damage shares add up to over 1% off 1, so they are rescaled"
        notices += roster.notice("doubtful", message, off & counts.any(axis=1), counts.sum(axis=1))

    nothing = "Nothing has been inspected yet" if base == "inspected" else "No homes are counted"
    notices += roster.notice("missing", f"{nothing}, so the damage is unknown", counts.sum(axis=1) == 0)
    return ratio(counts, counts.sum(axis=1, keepdims=True)), notices


def _are_shares(counts: Floats) -> bool:
    sums = counts.sum(axis=1)
    return bool((sums > 0).any() and np.median(sums[sums > 0]) < 1.5 and (counts % 1 > 0).any())


def _refuse_excess(part: Value, what: str, whole: Value, key: str, roster: Roster) -> None:
    if (excess := part.numbers > whole.numbers * (1 + _ROUNDING)).any():
        raise StudyError(
            f"{what} is above `{key}`: {roster.listing(excess, part.numbers, whole.numbers)}. That is {part.origin}, "
            f"against {whole.origin}. Check that both count the same units, and that no state includes another."
        )


def _moment(value: str | datetime.date) -> str:
    return value.isoformat(" ", "minutes") if isinstance(value, datetime.datetime) else str(value)
