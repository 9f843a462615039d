"""Adding a report of damage to a draft. A later one takes the choices of the last, and may keep its figures."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import PurePath
from typing import Any

import numpy as np

from shelterwise.io import simulated, spec
from shelterwise.io.proposal.damage import cells, series
from shelterwise.io.proposal.damage.dating import as_of
from shelterwise.io.proposal.damage.grades import counted_states
from shelterwise.io.proposal.damage.homes import excess, is_assumed
from shelterwise.io.proposal.damage.scenario import figures, outages, reported, reported_in_tables
from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.districts import follow
from shelterwise.io.proposal.draft import Draft, slug
from shelterwise.io.proposal.files.keys import Key
from shelterwise.io.proposal.files.rows import ROW_KEYS, plan_rows
from shelterwise.io.proposal.files.sieve import RowPlan
from shelterwise.io.proposal.matching import add_table, propose_join, table_keys
from shelterwise.io.proposal.pairs import with_pairs
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.references import names_in, renamed
from shelterwise.io.proposal.trial import Trial
from shelterwise.io.tables.keyed import ROWS
from shelterwise.io.tables.keys import as_list, one_or_list
from shelterwise.messages import Message
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.scenario import QUANTITIES

_JOIN = ("key", "match", "aliases", "join", "longitude", "latitude", "rates")
# These describe one file or one day, and are found afresh.
_NOT_INHERITED = (
    *("file", "label", "as_of", "sheet", "encoding", "pivot", "transpose", "weather", "carry", "excess", *ROW_KEYS),
    *(set(spec.SIMULATED) - {"prior_strength"}),
)


def add_report(trial: Trial, profile: FileProfile, exposure: FileProfile | None = None) -> None:
    """As the first scenario, which makes it the default; or as the study's series, or a part of that."""
    draft = trial.draft
    if series.takes(draft, profile):
        series.add_file(trial, profile)
        return
    earlier_name, earlier = _last_report(draft)
    inherited = _inherited(draft, profile, earlier)
    join = {key: inherited[key] for key in _JOIN if key in inherited} or _join(draft, profile, earlier)
    if join is None:
        draft.unused[profile.name] = Message("proposal.no_join")
        return
    rows = _rows(draft, profile, tuple(as_list(join.get("key", []))), earlier if inherited else {})
    section = {"file": profile.file, **profile.options, **join, **rows.options}
    if "aliases" in join:
        section["aliases"] = profile.options.get("aliases", {}) | join["aliases"]
    if profile.is_openquake:
        section |= {"format": "openquake"} | ({"exposure": exposure.file} if exposure else {})
    if profile is not draft.joined.get("districts"):
        section = _paired_and_followed(trial, profile, section, earlier)
    if rows.steady and not (profile is draft.joined.get("districts") and "distinct" in draft.sections["districts"]):
        once = {key: value for key, value in section.items() if key != "combine"} | {"distinct": section["key"]}
        add_table(draft, profile, once)  # for the homes that each of a district's rows repeats
    latest = _of_round(section, rows, rows.rounds[-1]) if rows.time else section
    section |= {key: value for key, value in inherited.items() if key not in section}
    section |= (
        _new_figures(draft, profile, section, earlier) if inherited else figures(trial, profile, latest, rows.steady)
    )
    section = cells.with_words(
        draft, profile, section, names_in({key: section[key] for key in section if key not in _JOIN})
    )
    section = _as_an_update(cells.with_blanks(draft, profile, section), profile, draft.sections.get("scenarios", {}))
    draft.unused.pop(profile.name, None)
    label = profile.sheet if _has_sister(draft, profile) else PurePath(profile.file).stem.replace("_", " ")
    if series.can_start(draft, profile, rows):
        series.start(draft, profile, section, rows)
    elif rows.time:
        for value in rows.rounds:
            keys = {"label": f"{rows.time} {value}"} | _of_round(section, rows, value)
            earlier_name = _add_scenario(trial, profile, keys, earlier_name)
    else:
        date = as_of(profile)
        _add_scenario(trial, profile, {"label": label} | ({"as_of": date} if date else {}) | section, earlier_name)


def _has_sister(draft: Draft, profile: FileProfile) -> bool:
    return any(
        other is not profile and other.file == profile.file and other.holds_damage for other in draft.profiles.values()
    )


def _of_round(section: Mapping[str, Any], rows: RowPlan, value: str) -> dict[str, Any]:
    return deepcopy({**section, "where": section.get("where", {}) | {rows.time: value}})


def _last_report(draft: Draft) -> tuple[str, dict[str, Any]]:
    """The first scenario whose damage is given, with its file. One that names none reads the districts'."""
    for name, keys in draft.sections.get("scenarios", {}).items():
        if keys.get("damage") and "scale" in keys:
            districts = draft.sections["districts"]
            as_districts = {key: value for key, value in districts.items() if key in spec.FILE}
            return name, keys if "file" in keys else as_districts | {"key": districts.get("id")} | keys
    return "", {}


def _inherited(draft: Draft, profile: FileProfile, earlier: Mapping[str, Any]) -> dict[str, Any]:
    """The last report's choices, which were confirmed, if this one has its key and its columns of damage."""
    before = draft.profile_of(earlier)
    if before is None or profile.is_openquake or "format" in earlier:
        return {}

    def is_gone(value: Any) -> bool:
        own = [name.partition("=")[0] for name in names_in(value)]
        return any(before.table.find(name, loosely=True) and not profile.table.find(name, loosely=True) for name in own)

    needed = [earlier.get(key, []) for key in ("key", "longitude", "latitude", "tally", "damage")]
    has_own = all(profile.table.find(name.partition("=")[0], loosely=True) for name in names_in(earlier["damage"]))
    if any(map(is_gone, needed)) or not has_own or not names_in(earlier["damage"]):
        return {}
    found = {key: value for key, value in deepcopy(earlier).items() if key not in _NOT_INHERITED}
    found["outage"] = {utility: value for utility, value in found.get("outage", {}).items() if not is_gone(value)}
    for key in ("inspected", *QUANTITIES):
        is_of_that_day = key in ("deaths", "injured", "observed", "inspected") and not _is_in(profile, found.get(key))
        if key in found and (is_gone(found[key]) or is_of_that_day):  # it would be read from an older file
            del found[key]
    lacks_total = is_gone(found.get("total", [])) and before is not draft.joined.get("districts")
    if lacks_total or (is_assumed(found.get("total")) and profile.wholes(profile.figures, *UNITS)):
        return {}
    spellings = {name: header for name in names_in(found) for header in profile.table.find(name, loosely=True)}
    columns = {
        key: renamed(value, spellings) for key, value in found.items() if key in ("key", "damage", "total", *QUANTITIES)
    }
    return {key: value for key, value in (found | columns).items() if value != {}}


def _is_in(profile: FileProfile, value: Any) -> bool:
    return all(profile.table.find(name.partition("=")[0], loosely=True) for name in names_in(value))


def _join(draft: Draft, profile: FileProfile, earlier: Mapping[str, Any]) -> dict[str, Any] | None:
    """With any pairs of the last report's that hold for its names too. One that is wanted is joined by hand."""
    districts = draft.sections["districts"]
    if profile is draft.joined.get("districts"):
        return {"key": districts["id"]} if "id" in districts else {}
    join = propose_join(profile, draft)
    base = draft.joined["districts"]
    if join is None and base.holds_damage and set(base.table.columns) == set(profile.table.columns):
        join = {"key": districts["id"]} if "id" in districts else None  # the same form, for other districts
    if join is None:
        is_only_one = not earlier and sum(part.holds_damage for part in draft.profiles.values()) == 1
        return {} if is_only_one or profile.name in draft.guidance.roles else None
    if "key" in join and earlier.get("aliases") and join.get("match") == earlier.get("match"):
        join["aliases"] = dict(earlier["aliases"])
    return join


def _rows(draft: Draft, profile: FileProfile, key: Key, earlier: Mapping[str, Any]) -> RowPlan:
    """Rows that were chosen or summed yesterday are today too, without asking again."""
    asked = set(draft.questions)
    rows = plan_rows(draft, profile, key, for_damage=True)
    kept = {
        name: {
            column: values
            for column, values in earlier[name].items()
            if _is_in(profile, column) and column not in profile.times
        }
        for name in ("where", "without")
        if name in earlier
    }
    kept = {name: columns | rows.options.get(name, {}) for name, columns in kept.items() if columns}
    new = [name for name in draft.questions if name not in asked and name not in draft.guidance.answers]
    for name in [name for name in new if name.startswith("parts:")]:
        if earlier.get("combine") == "sum" or name.rpartition(":")[2] in earlier.get("where", {}):
            del draft.questions[name]
            rows.options = {name: earlier[name] for name in ("combine",) if name in earlier}
    rows.options |= kept
    return rows


def _paired_and_followed(
    trial: Trial, profile: FileProfile, section: dict[str, Any], earlier: Mapping[str, Any]
) -> dict[str, Any]:
    section = with_pairs(trial, profile, section)
    if "key" in section and not (profile.grades or profile.is_openquake):
        before = trial.draft.profile_of(earlier)
        is_known = before is not None and before.name not in trial.draft.parts
        join = {key: section[key] for key in _JOIN if key in section}
        yesterday = trial.join(before, earlier) if before and is_known else None
        follow(trial, profile, table_keys(trial, profile, join), yesterday)
    return section


def _new_figures(
    draft: Draft, profile: FileProfile, section: Mapping[str, Any], earlier: Mapping[str, Any]
) -> dict[str, Any]:
    """What the columns that the last report lacked add to its choices."""
    before = draft.profile_of(earlier)
    assert before is not None
    new = [name for name in profile.figures if not before.table.find(name, loosely=True) or name not in before.values]
    new = [name for name in new if name not in names_in(dict(section))]
    found = {
        key: value for key, value in reported(profile).items() if key not in section and set(names_in(value)) & set(new)
    }
    found = reported_in_tables(draft, profile, section) | found
    found = {key: value for key, value in found.items() if key not in section or key == "outage"}
    for utility, value in outages(profile).get("outage", {}).items():
        if set(names_in(value)) & set(new):
            found["outage"] = {utility: value} | found.get("outage", section.get("outage", {}))
    damage = dict(section["damage"])
    for state, columns in counted_states(draft, profile, section["scale"], new).states.items():
        if not isinstance(damage.get(state, ""), Mapping) and "tally" not in section:
            damage[state] = one_or_list([*as_list(damage.get(state, [])), *columns])
    return found | {"damage": {state: damage[state] for state in SCALES[section["scale"]] if state in damage}}


def _as_an_update(section: dict[str, Any], profile: FileProfile, scenarios: dict[str, Any]) -> dict[str, Any]:
    """If the default scenario is modelled, a report updates that model, and so leaves no district unassessed."""
    name = next(iter(scenarios), "")
    if not simulated.is_simulated(scenarios.get(name)) or profile.is_openquake:
        return {key: value for key, value in section.items() if key != "prior_strength"}
    if section.get("total") == ROWS:  # a list of inspections seldom holds every building
        del section["total"]
    states = [name for name in names_in(section["damage"]) if name in profile.values]
    if not {"total", "inspected"} & set(section) and states and profile.holds_shares(states):
        section["total"] = 1
    return {"updates": scenarios[name].get("updates", name)} | section


def _add_scenario(trial: Trial, profile: FileProfile, section: dict[str, Any], earlier_name: str) -> str:
    draft = trial.draft
    scenarios = draft.sections.get("scenarios", {})
    name = slug(section["label"], scenarios, "scenario")
    section |= excess(trial, section, trial.join(profile, section))
    if earlier_name and _carries(trial, profile, section, name, scenarios[earlier_name]):
        section["carry"] = earlier_name
    draft.sections["scenarios"] = {name: section} | scenarios
    draft.touch("scenarios", name)
    return name


def _carries(
    trial: Trial, profile: FileProfile, section: Mapping[str, Any], name: str, earlier: Mapping[str, Any]
) -> bool:
    """A morning's sheet may list only what has changed. Ask, if it lacks anything that the last one had."""
    draft = trial.draft
    is_modelled = any({"updates", "format"} & set(keys) for keys in (section, earlier))
    joined = trial.join(profile, section)
    if is_modelled or joined is None or earlier["scale"] != section["scale"] or not section["damage"]:
        return False
    before = draft.profile_of(earlier)
    yesterday = trial.join(before, earlier) if before else None
    was_known = np.isfinite(trial.value(names_in(earlier["damage"]), yesterday)) | ("carry" in earlier)
    lacking = np.isnan(trial.value(names_in(section["damage"]), joined)) & was_known
    absent = [key for key in ("deaths", "injured", "outage") if key in earlier and key not in section]
    if not (lacking.any() or absent):
        return False
    names = joined.name_index.names[lacking]
    date = str(earlier.get("as_of") or earlier.get("label", ""))
    if lacking.any():
        text = Message("question.lacks_districts", file=profile.name, count=len(names), names=names)
    else:
        text = Message("question.lacks_figures", file=profile.name, keys=absent)
    choices = {"carry": Message("choice.carry", date=date), "unknown": Message("choice.not_carried")}
    return draft.ask(f"carry:{profile.name}:{name}", text, choices, "carry") == "carry"
