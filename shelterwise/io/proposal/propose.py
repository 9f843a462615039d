"""Proposing a whole study for a set of files."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from shelterwise.io import spec
from shelterwise.io.joins.linking import Reader
from shelterwise.io.openquake import damage as openquake
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.matching import (
    best_keys,
    best_table,
    district_columns,
    is_summed,
    one_or_list,
    propose_join,
    repeats,
    report_keys,
)
from shelterwise.io.proposal.profile import FileProfile, Key
from shelterwise.io.proposal.scenario import add_scenario
from shelterwise.io.proposal.vocabulary import book_indicators, meaning
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.keys import fold
from shelterwise.messages import Message, StudyError

# A shapefile's other parts, which GDAL finds by itself.
SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")


def _profile_files(
    draft: Draft, names: Sequence[str], read: Reader, options: Mapping[str, Mapping[str, Any]]
) -> list[FileProfile]:
    """Read each file into the draft. One that cannot be read is set aside with the reason."""
    found = []
    for name in names:
        if PurePath(name).suffix.lower() not in SIDECARS:
            try:
                reading = dict(options.get(name, {}))
                profile = FileProfile(read(name, reading, []), reading)
                if not len(profile.table):
                    raise StudyError.of("proposal.no_rows", file=name)
                if profile.is_openquake:
                    openquake.check_usable(profile.table)
                found.append(draft.profiles.setdefault(name, profile))
            except StudyError as error:
                draft.unused[name] = error.message
    return found


def propose(
    names: Sequence[str], read: Reader, options: Mapping[str, Mapping[str, Any]] | None = None, districts: str = ""
) -> Draft:
    """`options` gives reading keys by file, and `districts` names the districts' file in place of our choice."""
    draft = Draft({"format": spec.FORMAT, "title": "New study"})
    profiles = _profile_files(draft, names, read, options or {})
    exposures = sorted((profile for profile in profiles if profile.is_exposure), key=lambda profile: profile.table.form)
    exposure = exposures[0] if exposures and any(profile.is_openquake for profile in profiles) else None
    damage = _reports(draft, [profile for profile in profiles if profile.holds_damage])
    others = [
        profile for profile in profiles if not profile.holds_damage and (not exposure or profile not in exposures)
    ]
    base = draft.profiles.get(districts) or _districts_file(damage, others, exposure)
    if base is None:
        return draft

    id_key = _id(base, [profile for profile in profiles if profile is not base and profile.is_openquake])
    draft.sections["districts"] = {"file": base.file, **base.options} | ({"id": one_or_list(id_key)} if id_key else {})
    if id_key:
        draft.sections["districts"] |= repeats(base, id_key) | _names(base, id_key)
        if base.grades and not base.is_unique(id_key):
            draft.sections["districts"]["combine"] = "sum"
    _add_tables(draft, [profile for profile in others if profile is not base])
    if population := _population(draft, exposure):
        draft.sections["districts"]["population"] = population
    for profile in damage or [base]:
        if profile is base or damage == [profile] or propose_join(profile, draft):
            add_scenario(draft, profile, exposure)
        else:
            draft.unused[profile.file] = Message("proposal.no_join")
    _add_book_indicators(draft)
    draft.sections["settings"] = {"outage_rule": "graded"}
    return draft


def _reports(draft: Draft, damage: list[FileProfile]) -> list[FileProfile]:
    """The last becomes the default. Of OpenQuake's exports, that is the mean, and by asset if possible."""
    exports = [profile for profile in damage if profile.is_openquake]
    means = [
        profile for profile in exports if "stat" in profile.table.columns or "-mean" in PurePath(profile.file).name
    ]
    for profile in exports if means else ():
        if "rlz_id" in profile.table.columns or "-rlz-" in PurePath(profile.file).name:
            draft.unused[profile.file] = Message("proposal.single_branches", means=means[0].file)
    kept = [profile for profile in damage if profile.file not in draft.unused]
    return sorted(kept, key=lambda profile: not (profile.is_openquake and openquake.is_aggregate(profile.table)))


def _districts_file(
    damage: list[FileProfile], others: list[FileProfile], exposure: FileProfile | None
) -> FileProfile | None:
    """A damage report may leave districts out, so a list of residents or boundaries comes first, if one fits."""

    def most_districts(profile: FileProfile) -> tuple[int, int]:
        key = _id(profile, [])
        return -len(profile.distinct(key)) if key else 0, len(profile.table)

    plain = sorted((profile for profile in damage if not profile.is_openquake), key=most_districts)
    lists = [profile for profile in others if profile.has_polygons or profile.populations]
    lists.sort(key=lambda profile: (not profile.populations, not profile.has_polygons))
    fitting = [profile for profile in lists if damage and _lists_districts(profile, [*plain, *damage][0], lists)]
    return next(iter([*fitting, *plain, *filter(None, [exposure]), *lists, *damage, *others]), None)


def _lists_districts(profile: FileProfile, report: FileProfile, lists: list[FileProfile]) -> bool:
    """Damage is summed into larger areas only if it is given by building, or residents are known for no smaller."""
    shared, theirs, ours, _ = best_keys(report, profile, keys=report_keys(report))
    if not shared:
        return profile.has_polygons and bool(report.position or (report.grades and report.has_polygons))
    if len(theirs) > 1 or len(ours) > 1 or not profile.is_unique(ours):
        return False
    if report.is_unique(theirs) or report.grades or report.is_openquake:
        return True
    finer = any(other.populations and best_keys(report, other).shared > 1.5 * shared for other in lists)
    by_kind = _id(report, []) == theirs  # a row for each kind of building
    counts = not report.holds_shares(report.damage_columns)
    return counts and not finer and (by_kind or bool(profile.populations and not report.populations))


def _id(base: FileProfile, exports: list[FileProfile]) -> Key:
    if base.is_openquake or (base.is_exposure and exports):
        # Of its tags, the finest that is coarser than a village for each asset.
        tags = [tag for tag in report_keys([*exports, base][0]) or [] if tag[0] in base.table.columns]
        coarse = [tag for tag in tags if len(base.distinct(tag)) <= len(base.table) / 10]
        return max(coarse or tags, key=lambda tag: len(base.distinct(tag)), default=())
    keys = base.keys
    if base.grades:  # a row for each building, whose own id names no district
        names = [name for name in (*base.codes, *base.labels) if not base.is_unique((name,))]
        if places := meaning("name", names) or meaning("id", names) or meaning("parent", names):
            return (places[0],)
    codes = [key for key in keys if key[0] in base.codes]
    if codes and "Occupancy" in base.labels:
        return codes[0]  # Hazus: a row for each use
    nearly = list(filter(base.is_unique, keys))
    unique = nearly if base.grades else [key for key in nearly if len(base.distinct(key)) == base.rows_with(key)]
    return min(
        unique or nearly or keys,
        key=lambda key: (
            len(key),
            not meaning("id", [key[0]]),
            not meaning("name", [key[0]]),
            -len(base.distinct(key)),
        ),
        default=(),
    )


def _names(base: FileProfile, id_key: Key) -> dict[str, str]:
    size = len(base.distinct(id_key))
    found = {}
    labels = [name for name in base.labels if (name,) in base.keys_within(id_key)]
    counts = {name: len(base.distinct((name,))) for name in labels if (name,) != id_key and not meaning("id", [name])}
    parents = meaning("parent", [name for name, count in counts.items() if 1 < count < size])
    if named := [name for name, count in counts.items() if count > 0.6 * size and name not in parents]:
        found["name"] = max(meaning("name", named) or named, key=counts.__getitem__)
    parents = parents or meaning("name", [name for name, count in counts.items() if 1 < count <= 0.6 * size])
    if parents:
        found["parent"] = max(parents, key=counts.__getitem__)
    return found


def _add_tables(draft: Draft, waiting: list[FileProfile]) -> None:
    """The best join goes first, since a later file may join only through it."""
    while waiting:
        profile = max(waiting, key=lambda profile: best_table(profile, draft)[1].merit)
        join = propose_join(profile, draft)
        waiting.remove(profile)
        if join is None:
            draft.unused[profile.file] = Message("proposal.no_join")
        else:
            draft.add_table(profile, join)


def _population(draft: Draft, exposure: FileProfile | None) -> str | None:
    """From the first file that has it for the districts themselves. One with a row for each comes before a sum."""
    summed = [draft.joined[name] for name, keys in draft.sections.get("tables", {}).items() if is_summed(keys)]
    for profile, names in sorted(district_columns(draft).items(), key=lambda item: item[0] in summed):
        if profile.populations:
            return names[profile.populations[0]]
    if exposure is None or exposure in draft.joined.values():
        return None
    if join := propose_join(exposure, draft):
        draft.add_table(exposure, join)
        return _population(draft, None)
    return None


def _add_book_indicators(draft: Draft) -> None:
    """Only where a header is the book's own label, as in the template: which column means need is a judgement."""
    named = draft.columns(numeric=True)
    sections = draft.table_sections
    columns = {
        fold(name): (name if name in named[profile.file] else f"{table}:{name}", profile.values[name])
        for table, profile in reversed(draft.joined.items())
        for name in profile.figures
        if not is_summed(sections[table]) or name in sections[table].get("rates", [])
    }
    for path, entry in book_indicators().items():
        if entry.direction and fold(entry.label) in columns:
            name, values = columns[fold(entry.label)]
            if entry.unit != "share" or not (values > 100).any():  # a head count would only rank by size
                draft.add_indicator(path, name)


def propose_report(
    sections: dict[str, Any], names: Sequence[str], read: Reader, options: Mapping[str, Mapping[str, Any]] | None = None
) -> tuple[Draft, list[str]]:
    """A study with a new scenario for each damage report among `names`, and those scenarios' names in its order."""
    draft = Draft(sections)
    for keys in draft.file_sections().values():
        if "file" in keys:
            expected = [] if "format" in keys else as_list(keys.get("key", keys.get("id", [])))
            reading: dict[str, Any] = {key: keys[key] for key in ("sheet", "layer", "crs", "encoding") if key in keys}
            draft.profiles[keys["file"]] = FileProfile(read(keys["file"], reading, expected), reading)
    profiles = _profile_files(draft, names, read, options or {})
    exposure = next((profile for profile in profiles if profile.is_exposure), None)
    added = [add_scenario(draft, profile, exposure) for profile in profiles if not profile.is_exposure]
    return draft, added[::-1]
