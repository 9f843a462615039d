"""How one file joins the others: by the key that most values share, or else by place."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from shelterwise.io.openquake import damage as openquake
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.profile import FileProfile, Key
from shelterwise.io.proposal.vocabulary import matches, meaning
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.keys import fold

LEAST_SHARED = 0.5
NEARLY_ALL = 0.8


class Match(NamedTuple):
    """A key of one file and a key of another, with the number of values that they share."""

    shared: int
    theirs: Key
    ours: Key
    merit: float = 0


def best_keys(theirs: FileProfile, ours: FileProfile, keyed_by: Key = (), keys: list[Key] | None = None) -> Match:
    """The keys that most values share, so a finer one wins. `keyed_by` is the key that `ours` is itself read by."""
    best = Match(0, (), ())
    best_order = None
    for match in ours.keys_within(keyed_by):
        for key in theirs.keys if keys is None else keys:
            shared = len(theirs.distinct(key) & ours.distinct(match))
            if shared and shared >= LEAST_SHARED * min(len(theirs.distinct(key)), len(ours.distinct(match))):
                merit = _merit(theirs, ours, Match(shared, key, match), keyed_by)
                order = (merit, match == keyed_by, fold(key[0]) == fold(match[0]), -len(key) - len(match))
                if merit and (best_order is None or order > best_order):
                    best = Match(shared, key, match, merit)
                    best_order = order
    return best


def _merit(theirs: FileProfile, ours: FileProfile, found: Match, keyed_by: Key) -> float:
    """The values shared, discounted where they may be only row numbers."""
    shared, key, match, _ = found
    if theirs.grades and theirs.is_unique(key) and shared < LEAST_SHARED * len(theirs.table):
        return 0  # among many buildings' ids, some are bound to equal a district's
    same_header = fold(key[0]) == fold(match[0])
    if same_header and not matches("^(id|no|n|nr|row|index|)$", key[0]):
        return shared
    if ours.numbers_rows(match) and keyed_by and match != keyed_by:
        return 0
    if not theirs.numbers_rows(key):
        return shared
    sizes = len(theirs.distinct(key)), len(ours.distinct(match))
    if theirs.position or (theirs.grades and sizes[0] != sizes[1]):
        return 0
    if shared >= NEARLY_ALL * max(sizes):
        return 0.75 * shared  # so that names win, even with a few misspelt
    return 0.5 if same_header and shared == sizes[0] and not theirs.has_polygons else 0  # a last resort


def best_table(profile: FileProfile, draft: Draft, keys: list[Key] | None = None) -> tuple[str, Match]:
    """Among the districts' file and the tables joined so far."""
    found = {name: best_keys(profile, other, draft.key_of(name), keys) for name, other in draft.joined.items()}
    found = {name: match._replace(merit=match.merit * _reach(draft, name)) for name, match in found.items()}
    return max(found.items(), key=lambda item: item[1].merit)


def _matched_on(draft: Draft, table: str) -> tuple[str, Key]:
    """The table that this one is joined through, and the columns there."""
    wanted = as_list(draft.get(("tables", table, "match")) or [])
    prefix = wanted[0].partition(":")[0] if wanted else ""
    through = prefix if prefix in draft.joined and prefix != table else "districts"
    return through, tuple(name.removeprefix(f"{through}:") for name in wanted)


def _reach(draft: Draft, table: str) -> float:
    """The share of a table's keys that find their district. A file joined through it loses the others too."""
    through, match = _matched_on(draft, table)
    sides = (draft.joined[table], draft.key_of(table)), (draft.joined[through], match or draft.key_of(through))
    if table == "districts" or not all(key and set(key) <= set(profile.table.columns) for profile, key in sides):
        return 1
    theirs, ours = (profile.distinct(key) for profile, key in sides)
    return len(theirs & ours) / max(min(len(theirs), len(ours)), 1) * _reach(draft, through)


def distinctness(draft: Draft, table: str) -> float:
    """The values that a table is matched on, for each district: 1 if no two districts share a row of it."""
    through, match = _matched_on(draft, table)
    other = draft.joined[through]
    if not match or not set(match) <= set(other.table.columns):
        return 1
    entries = min(len(other.distinct(draft.key_of(through) or match)), other.rows_with(match))
    return min(len(other.distinct(match)) / max(entries, 1), distinctness(draft, through))


def is_coarser(draft: Draft, table: str) -> bool:
    """Whether a table describes larger areas, so that its counts are not the districts'."""
    return distinctness(draft, table) < NEARLY_ALL


def district_columns(draft: Draft, scenario: Mapping[str, Any] | None = None) -> dict[FileProfile, dict[str, str]]:
    """For each file whose counts are the districts' own: its figures, and how a value must name each."""
    named = draft.columns(numeric=True, scenario=scenario)
    found = {}
    for table, profile in draft.joined.items():
        if not is_coarser(draft, table):
            names = named[profile.file]
            found[profile] = {name: name if name in names else f"{table}:{name}" for name in profile.figures}
    return found


def one_or_list(names: Key | list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else list(names)


def report_keys(profile: FileProfile) -> list[Key] | None:
    """Of OpenQuake's columns only a tag can name a district. None stands for any key."""
    if not profile.is_openquake:
        return None
    return [(tag,) for tag in openquake.tags(profile.table) if not meaning("building kind", [tag])]


def is_summed(section: Mapping[str, Any]) -> bool:
    return "combine" in section or "join" in section


def repeats(profile: FileProfile, key: Key) -> dict[str, Any]:
    """What to do with several rows under one key."""
    if profile.is_unique(key) or profile.grades:
        return {}
    for year in meaning("year", list(profile.values)):
        years = profile.distinct((year,))
        if len(years) > 1 and all(value.isdigit() for value in years):
            return {"where": {year: max(map(int, years))}}
    if "Occupancy" in profile.labels:  # Hazus: only residential buildings are homes
        homes = sorted(value for value in set(profile.table.texts("Occupancy")) if value.startswith("RES"))
        return {"combine": "sum"} | ({"where": {"Occupancy": homes}} if homes else {})
    return {"combine": "sum"}


def propose_join(profile: FileProfile, draft: Draft, keys: list[Key] | None = None) -> dict[str, Any] | None:
    name, (shared, key, match, _) = best_table(profile, draft, keys or report_keys(profile))
    if not shared:
        return _join_by_place(profile, draft)
    section: dict[str, Any] = {"key": one_or_list(key)}
    if (name, match) != ("districts", draft.key_of("districts")):
        section["match"] = one_or_list([column if name == "districts" else f"{name}:{column}" for column in match])
    return section | ({} if profile.is_openquake else repeats(profile, key))


def _join_by_place(profile: FileProfile, draft: Draft) -> dict[str, Any] | None:
    maps = [name for name, other in draft.joined.items() if other.has_polygons]
    if not maps or is_coarser(draft, maps[0]):
        return None
    if profile.has_polygons:
        if profile.grades:
            return {"join": "points"}
        return {"join": "area"} | ({"rates": profile.rates} if profile.rates else {})
    return profile.position
