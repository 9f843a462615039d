"""Proposing a scenario for a file of damage."""

from collections.abc import Iterator
from copy import deepcopy
from pathlib import PurePath
from typing import Any

import numpy as np

from shelterwise.io import simulated, spec
from shelterwise.io.openquake import damage as openquake
from shelterwise.io.proposal.draft import Draft, slug
from shelterwise.io.proposal.matching import district_columns, one_or_list, propose_join, repeats
from shelterwise.io.proposal.profile import FileProfile, grade_name
from shelterwise.io.proposal.vocabulary import MEANINGS, best_scale, matches, meaning, without_shares, words
from shelterwise.io.tables.keyed import ROWS, as_list
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.impact import UTILITIES

_MOST_BREAKDOWN_COLUMNS = 30


def add_scenario(draft: Draft, profile: FileProfile, exposure: FileProfile | None = None) -> str:
    """Put a scenario for this file first, which makes it the default, and give its name."""
    scenarios = draft.sections.get("scenarios", {})
    stem = PurePath(profile.file).stem
    section = _like_an_earlier(draft, profile) or _from_scratch(draft, profile, exposure)
    section = _as_an_update(section, profile, scenarios)
    name = slug(stem, scenarios, "scenario")
    draft.sections["scenarios"] = {name: {"label": stem.replace("_", " ")} | section} | scenarios
    draft.unused.pop(profile.file, None)
    return name


def _as_an_update(section: dict[str, Any], profile: FileProfile, scenarios: dict[str, Any]) -> dict[str, Any]:
    """If the default scenario is modelled, a report updates that model, and so leaves no district unassessed."""
    name = next(iter(scenarios), "")
    if not simulated.is_simulated(scenarios.get(name)) or profile.is_openquake:
        return {key: value for key, value in section.items() if key != "prior_strength"}
    if section.get("total") == ROWS:  # a list of inspections seldom holds every building
        del section["total"]
    states = [column for columns in section["damage"].values() for column in as_list(columns)]
    if not {"total", "inspected"} & set(section) and states and profile.holds_shares(states):
        section["total"] = 1
    return {"updates": scenarios[name].get("updates", name)} | section


def _like_an_earlier(draft: Draft, profile: FileProfile) -> dict[str, Any] | None:
    """A later report usually has the columns of the last, whose choices were already confirmed."""
    for section in draft.sections.get("scenarios", {}).values():
        earlier = draft.profiles.get(section.get("file", draft.sections["districts"]["file"]))
        if (
            {"file", "damage"} <= set(section)
            and earlier
            and set(earlier.table.columns) == set(profile.table.columns)
            and not profile.grades
        ):
            stale = ("label", "as_of", "sheet", "encoding", "weather", *(set(spec.SIMULATED) - {"prior_strength"}))
            return deepcopy({key: value for key, value in section.items() if key not in stale}) | {"file": profile.file}
    return None


def _from_scratch(draft: Draft, profile: FileProfile, exposure: FileProfile | None) -> dict[str, Any]:
    districts = draft.sections["districts"]
    section: dict[str, Any] = {}
    if profile.is_openquake:
        section = {"file": profile.file, "format": "openquake"} | ({"exposure": exposure.file} if exposure else {})
    elif profile.file != districts["file"] or "combine" not in districts or profile.grades:
        section = {"file": profile.file, **profile.options}
    if section and profile.file == districts["file"] and "id" in districts:
        key = draft.key_of("districts")
        section |= {"key": districts["id"]} | ({} if profile.is_openquake else repeats(profile, key))
    elif section and profile.file != districts["file"]:
        section |= propose_join(profile, draft) or {}
    if profile.is_openquake:
        return section | _openquake_damage(profile)
    return section | (_graded_damage(profile) if profile.grades else _counted_damage(draft, profile, section))


def _in_order(scale: str, states: dict[str, list[str]]) -> dict[str, Any]:
    return {"scale": scale, "damage": {state: one_or_list(states[state]) for state in SCALES[scale] if state in states}}


def _openquake_damage(profile: FileProfile) -> dict[str, Any]:
    """Whatever its states are called, OpenQuake lists them from the lightest."""
    states = openquake.damaged_states(profile.table)
    scale = {2: "syner-g", 4: "hazus", 5: "ems98"}.get(len(states))
    if scale is None:
        return _in_order(*best_scale(states))
    return {"scale": scale, "damage": dict(zip(SCALES[scale][1:], states, strict=True))}


def _graded_damage(profile: FileProfile) -> dict[str, Any]:
    assert profile.grades is not None
    column, values = profile.grades
    tallies = {grade_name(column, value): f"{column}={value}" for value in values}
    scale, states = best_scale(list(tallies))
    damage = _in_order(scale, {state: [tallies[name] for name in names] for state, names in states.items()})
    # A list of damaged buildings alone says nothing of the others, so its total is left for the user to give.
    counts = {"inspected": f"{column}=*", "total": ROWS} if SCALES[scale][0] in states else {}
    return {"tally": column} | damage | counts


def _counted_damage(draft: Draft, profile: FileProfile, section: dict[str, Any]) -> dict[str, Any]:
    scale, states = profile.damage
    found = _in_order(scale, states)
    rest = [name for name in profile.figures if name not in profile.damage_columns]
    for name in ("inspected", "deaths", "injured", "observed"):
        if headers := meaning(name, without_shares(rest)):
            totals = [header for header in headers if matches(MEANINGS["total"], header)]
            whole = totals or [header for header in headers if len(words(header).split()) == 1]
            found[name] = one_or_list(headers) if name == "injured" and not whole else (whole or headers)[0]
            rest = [header for header in rest if header not in headers]
    for utility in UTILITIES:
        headers = meaning(utility, rest)[:1]
        if per := _share(profile, headers):
            found.setdefault("outage", {})[utility] = headers[0] if per == 1 else {"column": headers[0], "per": per}
    counts_undamaged = SCALES[scale][0] in states
    total = _more_than_counted(profile, rest) if counts_undamaged else _total(draft, profile, section, rest)
    if total:
        found["total"] = total
        if counts_undamaged and scale in ("tags", "aedes"):
            found.setdefault("inspected", profile.damage_columns)
    return found


def _homes(profile: FileProfile, headers: list[str]) -> list[str]:
    """Those that may count all homes. "Dwellings" comes before "buildings" if the damage is in dwellings."""
    states = " ".join(profile.damage_columns)
    units = {word.removesuffix("s") for word in words(states).split() if matches(MEANINGS["homes"], word)}
    return sorted(
        meaning("homes", headers),
        key=lambda name: units.isdisjoint(word.removesuffix("s") for word in words(name).split()),
    )


def _more_than_counted(profile: FileProfile, rest: list[str]) -> str | None:
    """A column of all homes which shows that the states, with the undamaged, cover only some of them."""
    states = profile.damage_columns
    if profile.holds_shares(states) or not without_shares(states):
        return None
    counted = sum(profile.values[name] for name in states)
    for header in _homes(profile, rest)[:1]:
        if (profile.values[header] > counted).any() and not (profile.values[header] < counted).any():
            return header
    return None


def _share(profile: FileProfile, columns: list[str]) -> int | None:
    """1 if these columns hold shares, 100 if per cent, and None if they hold counts or it cannot be told."""
    if not columns:
        return None
    per_cent = any(matches("pct|perc|percent|percentage|per cent|yuzde", name) for name in columns)
    if any((profile.values[name] > 1).any() for name in columns):
        return 100 if per_cent else None
    signed = any("%" in cell for name in columns for cell in profile.table.coded(name)[0])
    return 1 if signed or not per_cent else None


def _total(
    draft: Draft, profile: FileProfile, section: dict[str, Any], rest: list[str]
) -> str | list[str] | int | None:
    states = profile.damage_columns
    if states and (profile.holds_shares(states) or not without_shares(states)):
        return None if "combine" in section else _share(profile, states)
    damaged = sum(profile.values[name] for name in states)
    for header in (*_homes(profile, rest), *meaning("total", rest)):
        if not np.array_equal(profile.values[header], damaged, equal_nan=True):  # or it counts only the damaged
            return header
    others = {other: names for other, names in district_columns(draft, section).items() if other is not profile}
    for other, names in others.items():
        if homes := _homes(profile, other.figures):
            return names[homes[0]]
    for other, names in others.items():
        if other.populations or other.holds_damage:
            continue
        if parts := next(_breakdowns(other), None):
            return [names[part] for part in parts]
    return None


def _breakdowns(profile: FileProfile) -> Iterator[list[str]]:
    """Neighbouring columns that add up to the same as the next few, as buildings by age and by height do."""
    names = profile.figures[:_MOST_BREAKDOWN_COLUMNS]
    sums = np.cumsum([np.zeros(min(len(profile.table), 200)), *(profile.values[name][:200] for name in names)], axis=0)
    for start in range(len(names)):
        for middle in range(start + 2, len(names)):
            for end in range(middle + 2, len(names) + 1):
                first = sums[middle] - sums[start]
                if (first > 1.5).any() and np.array_equal(first, sums[end] - sums[middle]):
                    yield names[start:middle]
