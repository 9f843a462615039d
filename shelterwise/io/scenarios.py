"""A `[scenarios.NAME]` of a study file, with the figures that it gives in tables."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Mask, is_number, ratio
from shelterwise.indicators.name_index import NameIndex
from shelterwise.io import spec
from shelterwise.io.findings import Findings
from shelterwise.io.hazus import read_dwelling_damage
from shelterwise.io.joins.by_key import Joined
from shelterwise.io.joins.values import Catalogue, Value
from shelterwise.messages import Notice, StudyError, quoted
from shelterwise.models.checks import QUANTITIES, range_problems, shares_for_counts
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.damage.simulation import Simulation
from shelterwise.models.impact import UTILITIES
from shelterwise.models.study import Scenario

_ROUNDING = 1e-6
_DOUBTFUL_GAP = 0.01 + 1e-9


def read_scenario(
    name: str,
    keys: Mapping[str, Any],
    own: Joined | None,
    catalogue: Catalogue,
    findings: Findings,
    simulation: Simulation | None = None,
) -> Scenario:
    """Goes on past a value that cannot be read, leaving it unknown, so that the others are checked too.

    With a `simulation`, any damage is a field report that updates it.
    """
    scale = keys["scale"] if simulation is None else keys.get("scale", simulation.fragility.scale)
    where, name_index, states = f"[scenarios.{name}]", catalogue.name_index, SCALES[scale]
    wanted = {key: keys[key] for key in ("total", "inspected", *QUANTITIES) if key in keys}
    for section, known in (("damage", states), ("outage", UTILITIES)):
        kinds, title = dict.fromkeys(known, spec.VALUE), f"[scenarios.{name}.{section}]"
        entries = spec.checked(keys.get(section, {}), kinds, title, findings)
        wanted |= {f"{section}.{key}": value for key, value in entries.items()}

    values = dict.fromkeys(wanted, Value(np.full(len(name_index), np.nan), ""))
    for key, given in wanted.items():
        with findings.attempt(f"{where} `{key}`"):
            read = catalogue.people if key in ("deaths", "injured", "observed") else catalogue.value
            value = read(given, "people" if key in ("total", "inspected") else "amount", own)
            if problems := range_problems(f"the value ({value.origin})", value.numbers, name_index):
                raise StudyError(*problems)
            values[key] = value

    damage = np.full((len(name_index), len(states)), np.nan)
    notices: list[Notice] = []
    inspected = None
    with findings.attempt(where):
        if "damage" in keys and not any(key.startswith("damage.") for key in values):
            if keys["damage"]:
                raise StudyError  # its keys are already listed
            raise StudyError(f"`damage` is empty. Give a value for at least one state, such as `{states[-1]}`.")
        if simulation is None:
            damage, notices = _damage_shares(values, states, name_index)
        elif "damage" in keys:
            damage, inspected, notices = _field_reports(
                values, states, name_index, None if own is None else own.matched
            )
    if own is not None:
        damage[~own.matched] = np.nan
        unused = catalogue.unused(own, own.keyed.tallies)
        graded = {column for tally, column in own.keyed.tallies.items() if tally not in unused}
        if stray := [tally for tally in unused if own.keyed.tallies[tally] in graded]:
            notices.append(Notice("doubtful", f"{own.file} has buildings in no state of `damage`: {quoted(stray)}."))
    provisional = np.full(len(name_index), "inspected" in values)
    if "inspected" in values and "total" in values:
        provisional = ~(values["inspected"].numbers >= values["total"].numbers)
    quantities: dict[str, Any] = {key: values[key].numbers for key in QUANTITIES if key in values}
    if is_number(keys.get("observed")):  # the whole study's count
        quantities["observed"] = float(keys["observed"])
    origins = {key: value.origin for key, value in values.items()}
    if simulation is not None:
        origins = simulation.origins | origins
        quantities |= {"inspected": inspected, "total": values["total"].numbers if "total" in values else None}
        quantities |= {key: keys[key] for key in ("prior_strength",) if key in keys}
        if inspected is not None and "total" not in values and simulation.buildings.number is not None:
            origins["total"] = "the number of buildings in [buildings]"
        if "intensity" in keys:
            message = "`intensity` touches only casualties. To model damage from it, give it under `shaking`."
            notices.append(Notice("doubtful", f"{where}: {message}"))
    return Scenario(
        name=name,
        label=keys.get("label", name),
        scale=scale,
        damage=damage,
        outage={utility: values[f"outage.{utility}"].numbers for utility in UTILITIES if f"outage.{utility}" in values},
        dwelling_damage=read_dwelling_damage(name, keys, own, catalogue, findings),
        provisional=provisional,
        as_of=_moment(keys.get("as_of", "")),
        weather=keys.get("weather"),
        casualty_model=keys.get("casualty_model"),
        origins=origins,
        notices=tuple(notices),
        simulation=simulation,
        **quantities,
    )


def _counts(values: Mapping[str, Value], states: tuple[str, ...], size: int) -> Floats:
    keys = [f"damage.{state}" for state in states]
    return np.column_stack([values[key].numbers if key in values else np.zeros(size) for key in keys])


def _field_reports(
    values: Mapping[str, Value], states: tuple[str, ...], name_index: NameIndex, matched: Mask | None
) -> tuple[Floats, Floats, list[Notice]]:
    """The shares found, and the number of buildings that they were found in. A district may have no report."""
    counts, values, notices = _counts(values, states, len(name_index)), dict(values), []
    complete = f"damage.{states[0]}" in values
    are_counts = complete and not _are_shares(counts)
    if "inspected" not in values and are_counts:
        values["inspected"] = Value(counts.sum(axis=1), "the sum of `damage`")
    elif "inspected" not in values and "total" in values:
        message = "The report gives no `inspected`, so we take it to cover every building of the districts in it."
        notices.append(Notice("assumed", message))
    elif "inspected" not in values:
        raise StudyError(
            "a field report must say how many buildings were seen. Give `inspected`, or counts of every state with "
            f"`damage.{states[0]}` among them, or `total` if the survey is complete."
        )
    shares, said = _damage_shares(values, states, name_index, modelled=True)
    inspected = values["inspected" if "inspected" in values else "total"].numbers
    inspected = np.minimum(inspected, counts.sum(axis=1)) if are_counts else inspected
    begun = (np.nansum(counts, axis=1) > 0) & (inspected != 0)
    begun |= values["inspected"].numbers > 0 if "inspected" in values else False
    unused = begun & np.isnan(shares).any(axis=1) & (True if matched is None else matched)
    message = "The report has a blank, so it is not used. If a blank means none, set blank = 0"
    return shares, inspected, [*notices, *said, *name_index.notice("missing", message, unused)]


def _damage_shares(
    values: Mapping[str, Value], states: tuple[str, ...], name_index: NameIndex, modelled: bool = False
) -> tuple[Floats, list[Notice]]:
    """Each district's shares by state, among its total, its inspected or all the states given."""
    given = {state: values[f"damage.{state}"] for state in states if f"damage.{state}" in values}
    counts = _counts(values, states, len(name_index))
    origin = "; ".join(value.origin for value in given.values())
    base = next((key for key in ("inspected", "total") if key in values), None)
    if base is None and states[0] not in given:
        raise StudyError(f"damage needs something to be a share of. Give `total`, `inspected` or `damage.{states[0]}`.")

    notices = []
    if base:
        units, damaged = values[base], counts[:, 1:].sum(axis=1)
        _refuse_excess(Value(damaged, origin), "damage", units, base, name_index)
        if base == "inspected" and "total" in values:
            _refuse_excess(units, "`inspected`", values["total"], "total", name_index)
        if states[0] in given:
            if base == "inspected":  # a register may list every home as undamaged until somebody has looked
                counts[units.numbers == 0] = 0
                counts[np.isnan(units.numbers)] = np.nan
            off = np.abs(counts.sum(axis=1) - units.numbers) > _DOUBTFUL_GAP * units.numbers
            message = f"The damage states add up to over 1% off `{base}`, so shares are taken among the states"
            notices += name_index.notice("doubtful", message, off, counts.sum(axis=1))
        else:
            notices += shares_for_counts(damaged, units.numbers, base, modelled or base == "inspected")
            counts[:, 0] = np.maximum(units.numbers - damaged, 0)
    elif _are_shares(counts):
        off = np.abs(counts.sum(axis=1) - 1) > _DOUBTFUL_GAP
        message = "The damage shares add up to over 1% off 1, so they are rescaled"
        notices += name_index.notice("doubtful", message, off & counts.any(axis=1), counts.sum(axis=1))

    nothing = "Nothing has been inspected yet" if base == "inspected" else "No homes are counted"
    if not modelled:
        notices += name_index.notice("missing", f"{nothing}, so the damage is unknown", counts.sum(axis=1) == 0)
    return ratio(counts, counts.sum(axis=1, keepdims=True)), notices


def _are_shares(counts: Floats) -> bool:
    sums = counts.sum(axis=1)
    return bool((sums > 0).any() and np.median(sums[sums > 0]) < 1.5 and (counts % 1 > 0).any())


def _refuse_excess(part: Value, what: str, whole: Value, key: str, name_index: NameIndex) -> None:
    if (excess := part.numbers > whole.numbers * (1 + _ROUNDING)).any():
        raise StudyError(
            f"{what} is above `{key}`: {name_index.listing(excess, part.numbers, whole.numbers)}. "
            f"That is {part.origin}, "
            f"against {whole.origin}. Check that both count the same units, and that no state includes another."
        )


def _moment(value: str | datetime.date) -> str:
    return value.isoformat(" ", "minutes") if isinstance(value, datetime.datetime) else str(value)
