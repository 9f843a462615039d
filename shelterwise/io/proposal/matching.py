"""How one file joins the others: by the key that most values share, or else by place."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from shelterwise.io.keys import fold
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.survey import Key, Survey
from shelterwise.io.proposal.vocabulary import meaning

LEAST_SHARED = 0.5


class Match(NamedTuple):
    shared: int
    theirs: Key
    ours: Key


def best_keys(theirs: Survey, ours: Survey, keyed_by: Key = (), keys: list[Key] | None = None) -> Match:
    """The keys that most values share, so a finer one wins. `keyed_by` is the key that `ours` is itself read by."""
    best, merit = Match(0, (), ()), None
    for match in ours.keys_within(keyed_by):
        for key in theirs.keys if keys is None else keys:
            shared = len(theirs.distinct(key) & ours.distinct(match))
            if shared and shared >= LEAST_SHARED * min(len(theirs.distinct(key)), len(ours.distinct(match))):
                own = (shared, match == keyed_by, fold(key[0]) == fold(match[0]), -len(key) - len(match))
                if merit is None or own > merit:
                    best, merit = Match(shared, key, match), own
    return best


def best_table(survey: Survey, draft: Draft, keys: list[Key] | None = None) -> tuple[str, Match]:
    """Among the districts' file and the tables joined so far."""
    found = {name: best_keys(survey, other, draft.key_of(name), keys) for name, other in draft.joined.items()}
    return max(found.items(), key=lambda item: item[1].shared)


def one_or_list(names: Key | list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else list(names)


def repeats(survey: Survey, key: Key) -> dict[str, Any]:
    """What to do with several rows under one key."""
    if survey.is_unique(key) or survey.grades:
        return {}
    for year in meaning("year", list(survey.values)):
        if len(years := survey.distinct((year,))) > 1 and all(value.isdigit() for value in years):
            return {"where": {year: max(map(int, years))}}
    if "Occupancy" in survey.labels:  # Hazus: only residential buildings are homes
        homes = sorted(value for value in set(survey.table.texts("Occupancy")) if value.startswith("RES"))
        return {"combine": "sum"} | ({"where": {"Occupancy": homes}} if homes else {})
    return {"combine": "sum"}


def propose_join(survey: Survey, draft: Draft, keys: list[Key] | None = None) -> dict[str, Any] | None:
    name, (shared, key, match) = best_table(survey, draft, keys)
    if not shared:
        return _join_by_place(survey, draft.joined)
    section: dict[str, Any] = {"key": one_or_list(key)}
    if (name, match) != ("districts", draft.key_of("districts")):
        section["match"] = one_or_list([column if name == "districts" else f"{name}:{column}" for column in match])
    return section | ({} if survey.is_openquake else repeats(survey, key))


def _join_by_place(survey: Survey, joined: Mapping[str, Survey]) -> dict[str, Any] | None:
    if not any(other.has_polygons for other in joined.values()):
        return None
    if survey.has_polygons:
        return {"join": "points" if survey.grades else "area"}
    return survey.position
