"""How one file joins the others: by the key that most values share, or else by place."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import PurePath
from typing import Any, NamedTuple

from shelterwise.io.openquake import damage as openquake
from shelterwise.io.proposal.districts.pairs import with_pairs
from shelterwise.io.proposal.draft import Draft, slug
from shelterwise.io.proposal.files.columns import PLACES
from shelterwise.io.proposal.files.keys import MOST_COMPARED, Key
from shelterwise.io.proposal.files.names import close_names
from shelterwise.io.proposal.files.rows import plan_rows
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.references import make_way_for, references, renamed
from shelterwise.io.proposal.trial import Trial
from shelterwise.io.proposal.vocabulary import bare_names, terms
from shelterwise.io.spec import JOINED
from shelterwise.io.tables.keys import as_list, fold, one_or_list
from shelterwise.messages import Message

LEAST_SHARED = 0.5
NEARLY_ALL = 0.8
_LAST_RESORT = 0.5  # a merit below that of any one shared name
_MOST_MISSPELT = 300  # names, where hardly any is spelt as in the other file


class Match(NamedTuple):
    """A key of one file and a key of another, with the number of values that they share."""

    shared: int
    theirs: Key
    ours: Key
    merit: float = 0


class Agreement(NamedTuple):
    """Of the rows that a code joins: how many have the same name in both files, and which have another district's."""

    same: int
    crossed: list[str]


def best_keys(theirs: FileProfile, ours: FileProfile, keyed_by: Key = (), keys: list[Key] | None = None) -> Match:
    """The keys that most values share, so a finer one wins. `keyed_by` is the key that `ours` is itself read by."""
    best = Match(0, (), ())
    best_order = None
    for match in ours.keys_within(keyed_by):
        for key in theirs.keys if keys is None else keys:
            exact = len(theirs.distinct(key) & ours.distinct(match))
            fewest = min(len(theirs.distinct(key)), len(ours.distinct(match)))
            shared = exact if exact == fewest else max(exact, _loosely_shared(theirs, key, ours, match, exact))
            if shared and shared >= LEAST_SHARED * fewest:
                merit = _merit(theirs, ours, Match(shared, key, match), keyed_by)
                order = (merit, exact, match == keyed_by, fold(key[0]) == fold(match[0]), -len(key) - len(match))
                if merit and (best_order is None or order > best_order):
                    best = Match(shared, key, match, merit)
                    best_order = order
    return best


def _loosely_shared(theirs: FileProfile, key: Key, ours: FileProfile, match: Key, exact: int) -> int:
    """The names that are the same but for a word such as "Ward"; or, in short lists, but for a slip."""
    sides = (theirs, key), (ours, match)
    if not all(len(each) == 1 and each[0] in profile.name_columns for profile, each in sides):
        return 0
    shared = len(theirs.bare(key) & ours.bare(match))
    sizes = [len(profile.distinct(each)) for profile, each in sides]
    if max(shared, exact) >= LEAST_SHARED * min(sizes) or max(sizes) > _MOST_MISSPELT:
        return shared
    one, other = ([name for name in profile.table.coded(each[0])[0] if name] for profile, each in sides)
    return len(close_names(one, other, bare_names(one) | bare_names(other)))


def _merit(theirs: FileProfile, ours: FileProfile, found: Match, keyed_by: Key) -> float:
    """The values shared, unless the names in both files say otherwise, or they may be only row numbers."""
    shared, key, match, _ = found
    if theirs.grades and theirs.is_unique(key) and shared < LEAST_SHARED * len(theirs.table):
        return 0  # among many buildings' ids, some are bound to equal a district's
    same, crossed = agreement(theirs, key, ours, match)
    if len(crossed) > same:
        return 0
    same_header = fold(key[0]) == fold(match[0])
    if ours.numbers_rows(match) and match != keyed_by and keyed_by and not same_header:
        return 0
    if not theirs.numbers_rows(key):
        return shared
    if crossed:
        return 0
    if same >= NEARLY_ALL * shared:
        return same - _LAST_RESORT  # so that the names themselves win, if they can
    sizes = len(theirs.distinct(key)), len(ours.distinct(match))
    if not same_header and (theirs.position or (theirs.grades and sizes[0] != sizes[1])):
        return 0
    is_part = same_header and shared == sizes[0] and not (theirs.has_polygons or theirs.position)
    return _LAST_RESORT if is_part or shared >= NEARLY_ALL * max(sizes) else 0


def agreement(theirs: FileProfile, key: Key, ours: FileProfile, match: Key) -> Agreement:
    """By the columns of names that the files have most in common."""
    is_code = len(key) == len(match) == 1 and theirs.holds_codes(key[0])
    pairs = [(one, other) for one in theirs.name_columns for other in ours.name_columns]
    pairs = [(one, other) for one, other in pairs if (one,) != key and (other,) != match]
    if not is_code or not pairs or max(len(theirs.table), len(ours.table)) > MOST_COMPARED:
        return Agreement(0, [])
    one, other = max(pairs, key=lambda pair: len(theirs.bare(pair[:1]) & ours.bare(pair[1:])))
    their_names, our_names = theirs.names_by(key[0], one), ours.names_by(match[0], other)
    joined = [(code, name, our_names[code]) for code, name in their_names.items() if code in our_names]
    crossed = [code for code, name, our_name in joined if name != our_name and name in ours.bare((other,))]
    is_fine = len(ours.bare((other,))) >= LEAST_SHARED * len(our_names)  # a province's name confirms little
    return Agreement(sum(name == our_name for _, name, our_name in joined) if is_fine or crossed else 0, crossed)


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
            names = named[profile.name]
            found[profile] = {name: name if name in names else f"{table}:{name}" for name in profile.figures}
    return found


def report_keys(profile: FileProfile) -> list[Key] | None:
    """Of OpenQuake's columns only a tag can name a district. None stands for any key."""
    if not profile.is_openquake:
        return None
    return [(tag,) for tag in openquake.tags(profile.table) if not terms(tag).has("kind")]


def is_summed(section: Mapping[str, Any]) -> bool:
    return section.get("combine") == "sum" or "join" in section


def propose_join(profile: FileProfile, draft: Draft, keys: list[Key] | None = None) -> dict[str, Any] | None:
    """A section's `key` and `match`, or its `join`. None if the part fits the districts in no way."""
    keys = report_keys(profile) if keys is None else keys
    name, found = best_table(profile, draft, keys)
    if not found.shared:
        return _join_by_place(profile, draft)
    if not _is_trusted(draft, profile, found, draft.joined[name]):
        others = [key for key in keys or profile.keys if key != found.theirs]
        return propose_join(profile, draft, others)
    section: dict[str, Any] = {"key": one_or_list(found.theirs)}
    if (name, found.ours) != ("districts", draft.key_of("districts")):
        prefix = "" if name == "districts" else f"{name}:"
        section["match"] = one_or_list([prefix + column for column in found.ours])
    return section


def _is_trusted(draft: Draft, profile: FileProfile, found: Match, ours: FileProfile) -> bool:
    """Asks about a code that no names confirm and that may only number the rows, or that some names contradict."""
    column = found.theirs[0]
    same, crossed = agreement(profile, found.theirs, ours, found.ours)
    if crossed:
        text = Message("question.codes_cross_names", file=profile.name, column=column, codes=crossed)
        other = Message("choice.join_by_names")
    elif profile.numbers_rows(found.theirs) and same < found.shared and not profile.wholes([column], *PLACES):
        text = Message("question.join_by_number", file=profile.name, column=column, other=ours.name)
        other = Message("choice.only_numbers_rows")
    else:
        return True
    choices = {"code": Message("choice.join_by_code", column=column), "other": other}
    return draft.ask(f"join:{profile.name}:{column}", text, choices, "code") == "code"


def table_keys(trial: Trial, profile: FileProfile, join: Mapping[str, Any]) -> dict[str, Any]:
    """The section that gives each district one row of this part."""
    rows = plan_rows(trial.draft, profile, tuple(as_list(join.get("key", []))))
    return with_pairs(trial, profile, {"file": profile.file, **profile.options, **join, **rows.options})


def count_once(draft: Draft) -> None:
    """Where rows are summed, the figures that each of them repeats are taken from a table of the first rows."""
    for place in list(draft.added):
        keys = draft.get(place) or {}
        profile = draft.profile_of(keys)
        if profile is None or keys.get("combine") != "sum" or not (steady := draft.steady.get(profile.name)):
            continue
        if not any(each.owner == place and each.written in steady for each in references(draft)):
            continue
        key = keys.get("key", keys.get("id"))
        reading = {name: value for name, value in keys.items() if name in JOINED and name != "combine"}
        table = add_table(draft, profile, deepcopy(reading) | {"key": key, "distinct": key})
        for each in list(references(draft)):
            if each.owner == place and each.written in steady:
                draft.put(each.place, renamed(draft.get(each.place), {each.written: f"{table}:{each.written}"}))


def add_table(draft: Draft, profile: FileProfile, keys: dict[str, Any]) -> str:
    make_way_for(draft, profile)
    tables = draft.sections.setdefault("tables", {})
    name = slug(profile.sheet or PurePath(profile.file).stem, [*tables, "districts"])
    tables[name] = keys
    draft.unused.pop(profile.name, None)
    draft.touch("tables", name)
    return name


def _join_by_place(profile: FileProfile, draft: Draft) -> dict[str, Any] | None:
    maps = [name for name, other in draft.joined.items() if other.has_polygons]
    if not maps or is_coarser(draft, maps[0]):
        return None
    if profile.has_polygons:
        if profile.grades:
            return {"join": "points"}
        return {"join": "area"} | ({"rates": profile.rates} if profile.rates else {})
    return profile.position
