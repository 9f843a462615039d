"""Proposing `[reports]`: for a table with dates, for a file that joins a series, and for scenarios that are one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.io import simulated, spec
from shelterwise.io.proposal.damage.dating import as_of, iso, moment_of
from shelterwise.io.proposal.districts.matching import table_keys
from shelterwise.io.proposal.districts.pairs import with_pairs
from shelterwise.io.proposal.districts.revisions import follow
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.sieve import RowPlan
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.references import names_in
from shelterwise.io.proposal.trial import Trial
from shelterwise.io.tables.dates import date_in_name, read_dates
from shelterwise.io.tables.keys import as_list, one_or_list
from shelterwise.messages import Message

_OF_ONE_DAY = (
    "file",
    "label",
    "as_of",
    "carry",
    "excess",
    "aliases",
    "encoding",
    "blank",
    "missing",
    "zero",
    "weather",
)
_GATHERED = ("aliases", "missing", "zero")
_MAY_COME_AND_GO = ("deaths", "injured", "observed", "inspected", "outage")


def takes(draft: Draft, profile: FileProfile) -> bool:
    """Whether the study has a series that this part can join, as a file with its key."""
    keys = draft.sections.get("reports")
    if not keys or profile.is_openquake or (keys.get("sheet") is not None and keys["sheet"] != profile.table.sheet):
        return False
    return all(profile.table.find(name, loosely=True) for name in as_list(keys.get("key", [])))


def has_its_figures(draft: Draft, profile: FileProfile) -> bool:
    """Whether a part has a column that the study's series counts, whatever its header may mean to us."""
    values = [draft.get(("reports", key)) for key in ("observed", "deaths", "injured", "ungraded", "damage")]
    return any(profile.table.find(name, loosely=True) for value in values if value for name in names_in(value))


def can_start(draft: Draft, profile: FileProfile, rows: RowPlan) -> bool:
    """Rounds without dates, and dates that cannot be put in order, make scenarios instead."""
    if rows.time not in profile.dates or "reports" in draft.sections or rows.options.get("combine") == "last":
        return False
    return not np.isnat(read_dates(rows.rounds).moments).any()


def start(draft: Draft, profile: FileProfile, section: Mapping[str, Any], rows: RowPlan) -> None:
    unused = () if section["damage"] else ("scale", "damage")  # people in shelters can be followed without any
    keys = {key: value for key, value in section.items() if key in spec.REPORTS and key not in unused}
    draft.sections["reports"] = keys | {"date": one_or_list([rows.time, *rows.clock])}
    draft.touch("reports")


def add_file(trial: Trial, profile: FileProfile) -> None:
    """A long table that is sent again, with one more day, takes the place of its older copy."""
    draft = trial.draft
    keys = draft.sections["reports"]
    earlier = [other for other in draft.profiles_of(keys) if other.file != profile.file]
    outdated = [other.file for other in earlier if _holds_all_of(profile, other, keys)]
    files = [file for file in as_list(keys["file"]) if file not in outdated]
    keys["file"] = one_or_list(list(dict.fromkeys([*files, profile.file])))
    has_dates = any(profile.table.find(name, loosely=True) for name in as_list(keys.get("date", [])))
    if not has_dates and not date_in_name(profile.file):
        keys["dates"] = keys.get("dates", {}) | {profile.file: _date(draft, profile)}
    if "key" in keys:
        join = {name: keys[name] for name in ("match", "aliases") if name in keys}
        join["key"] = one_or_list([profile.table.header(name) for name in as_list(keys["key"])])
        if aliases := with_pairs(trial, profile, join).get("aliases"):
            keys["aliases"] = join["aliases"] = aliases
        asked = dict(draft.questions)
        latest = table_keys(trial, profile, join)
        draft.questions = asked  # the series has its own rules for rows
        follow(trial, profile, latest, trial.join(earlier[-1], {**join, "combine": "last"}) if earlier else None)
    draft.unused.pop(profile.name, None)
    draft.touch("reports")


def _holds_all_of(profile: FileProfile, other: FileProfile, keys: Mapping[str, Any]) -> bool:
    columns = (*as_list(keys.get("key", [])), *as_list(keys.get("date", [])))
    if "date" not in keys or not all(name in each.table.columns for each in (profile, other) for name in columns):
        return False
    return set(other.table.columns) <= set(profile.table.columns) and other.distinct(columns) <= profile.distinct(
        columns
    )


def _date(draft: Draft, profile: FileProfile) -> str:
    """Its own, or else one of the last few days."""
    written = as_of(profile)
    if written and (moment := moment_of(written)):
        return iso(moment)
    days = [str(np.datetime64("today") - back) for back in range(3)]
    choices = {day: Message("choice.date", date=day) for day in days}
    return draft.ask(f"date:{profile.name}", Message("question.date", file=profile.name), choices, days[0])


def offer(draft: Draft) -> None:
    """Scenarios that are dated files of one form can be followed as a series, with its timeline and forecast."""
    scenarios = draft.sections.get("scenarios", {})
    reports = {name: keys for name, keys in scenarios.items() if "damage" in keys and not simulated.has_shaking(keys)}
    files = [keys.get("file") for keys in reports.values()]
    moments = [moment_of(keys["as_of"]) if "as_of" in keys else None for keys in reports.values()]
    if "reports" in draft.sections or len(reports) < 2 or not _all_differ(files) or not _all_differ(moments):
        return
    forms = [
        {key: value for key, value in keys.items() if key not in (*_OF_ONE_DAY, *_MAY_COME_AND_GO)}
        for keys in reports.values()
    ]
    blanks = {repr(keys.get("blank")) for keys in reports.values()}
    if any(form != forms[0] for form in forms) or not set(forms[0]) <= set(spec.REPORTS) or len(blanks) > 1:
        return
    if forms[0].get("combine") == "last" or not any(("scenarios", name) in draft.added for name in reports):
        return
    choices = {"apart": Message("choice.side_by_side"), "series": Message("choice.as_series")}
    best = "series" if any("observed" in keys for keys in reports.values()) else "apart"
    if draft.ask("series", Message("question.series"), choices, best, is_offer=True) == "apart":
        return
    section: dict[str, Any] = {}
    for keys in reversed(reports.values()):
        gathered = {key: _together(section[key], keys[key]) for key in _GATHERED if key in section and key in keys}
        section |= {key: value for key, value in keys.items() if key in spec.REPORTS} | gathered
    section = {key: value for key, value in section.items() if key not in ("label", "encoding")}
    dates = {file: iso(moment) for file, moment in zip(files, moments, strict=True) if moment}
    draft.sections["reports"] = section | {"file": files[::-1], "dates": dict(reversed(dates.items()))}
    for name in reports:
        draft.put(("scenarios", name), None)
    draft.added = [place for place in draft.added if place[0] != "scenarios" or place[1] not in reports]
    draft.touch("reports")


def _together(one: Any, other: Any) -> Any:
    return one | other if isinstance(one, dict) else list(dict.fromkeys([*as_list(one), *as_list(other)]))


def _all_differ(values: list[Any]) -> bool:
    return None not in values and len(set(values)) == len(values)
