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
from shelterwise.io.proposal.scenario import add_scenario
from shelterwise.io.proposal.survey import Key, Survey
from shelterwise.io.proposal.vocabulary import book_indicators, meaning
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.keys import fold
from shelterwise.messages import StudyError

# A shapefile's other parts, which GDAL finds by itself.
SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")
NO_JOIN = "None of its columns matches the districts, and it has no position to join it by."


def survey_files(
    draft: Draft, names: Sequence[str], read: Reader, options: Mapping[str, Mapping[str, Any]]
) -> list[Survey]:
    """Read each file into the draft. One that cannot be read is set aside with the reason."""
    found = []
    for name in names:
        if PurePath(name).suffix.lower() not in SIDECARS:
            try:
                own = dict(options.get(name, {}))
                survey = Survey(read(name, own, []), own)
                if not len(survey.table):
                    raise StudyError(f"{name} has no rows under its header.")
                if survey.is_openquake:
                    openquake.check_usable(survey.table)
                found.append(draft.surveys.setdefault(name, survey))
            except StudyError as error:
                draft.unused[name] = " ".join(error.problems)
    return found


def propose(
    names: Sequence[str], read: Reader, options: Mapping[str, Mapping[str, Any]] | None = None, districts: str = ""
) -> Draft:
    """`options` gives reading keys by file, and `districts` names the districts' file in place of our choice."""
    draft = Draft({"format": spec.FORMAT, "title": "New study"})
    surveys = survey_files(draft, names, read, options or {})
    exposures = sorted((survey for survey in surveys if survey.is_exposure), key=lambda survey: survey.table.form)
    exposure = exposures[0] if exposures and any(survey.is_openquake for survey in surveys) else None
    damage = _reports(draft, [survey for survey in surveys if survey.holds_damage])
    others = [survey for survey in surveys if not survey.holds_damage and (not exposure or survey not in exposures)]
    base = draft.surveys.get(districts) or _districts_file(damage, others, exposure)
    if base is None:
        return draft

    id_key = _id(base, [survey for survey in surveys if survey is not base and survey.is_openquake])
    draft.sections["districts"] = {"file": base.file, **base.options} | ({"id": one_or_list(id_key)} if id_key else {})
    if id_key:
        draft.sections["districts"] |= repeats(base, id_key) | _names(base, id_key)
        if base.grades and not base.is_unique(id_key):
            draft.sections["districts"]["combine"] = "sum"
    _add_tables(draft, [survey for survey in others if survey is not base])
    if population := _population(draft, exposure):
        draft.sections["districts"]["population"] = population
    for survey in damage or [base]:
        if survey is base or damage == [survey] or propose_join(survey, draft):
            add_scenario(draft, survey, exposure)
        else:
            draft.unused[survey.file] = NO_JOIN
    _add_book_indicators(draft)
    return draft


def _reports(draft: Draft, damage: list[Survey]) -> list[Survey]:
    """The last becomes the default. Of OpenQuake's exports, that is the mean, and by asset if possible."""
    exports = [survey for survey in damage if survey.is_openquake]
    means = [survey for survey in exports if "stat" in survey.table.columns or "-mean" in PurePath(survey.file).name]
    for survey in exports if means else ():
        if "rlz_id" in survey.table.columns or "-rlz-" in PurePath(survey.file).name:
            draft.unused[survey.file] = f"It holds single branches of the logic tree, and {means[0].file} their mean."
    kept = [survey for survey in damage if survey.file not in draft.unused]
    return sorted(kept, key=lambda survey: not (survey.is_openquake and openquake.is_aggregate(survey.table)))


def _districts_file(damage: list[Survey], others: list[Survey], exposure: Survey | None) -> Survey | None:
    """A damage report may leave districts out, so a list of residents or boundaries comes first, if one fits."""
    plain = [survey for survey in damage if not survey.is_openquake]
    plain.sort(key=lambda survey: (-len(survey.distinct(key)) if (key := _id(survey, [])) else 0, len(survey.table)))
    lists = [survey for survey in others if survey.has_polygons or survey.populations]
    lists.sort(key=lambda survey: (not survey.populations, not survey.has_polygons))
    fitting = [survey for survey in lists if damage and _lists_districts(survey, [*plain, *damage][0], lists)]
    return next(iter([*fitting, *plain, *filter(None, [exposure]), *lists, *damage, *others]), None)


def _lists_districts(survey: Survey, report: Survey, lists: list[Survey]) -> bool:
    """Damage is summed into larger areas only if it is given by building, or residents are known for no smaller."""
    shared, theirs, ours, _ = best_keys(report, survey, keys=report_keys(report))
    if not shared:
        return survey.has_polygons and bool(report.position or (report.grades and report.has_polygons))
    if len(theirs) > 1 or len(ours) > 1 or not survey.is_unique(ours):
        return False
    if report.is_unique(theirs) or report.grades or report.is_openquake:
        return True
    finer = any(other.populations and best_keys(report, other).shared > 1.5 * shared for other in lists)
    by_kind = _id(report, []) == theirs  # a row for each kind of building
    counts = not report.holds_shares([name for names in report.damage[1].values() for name in names])
    return counts and not finer and (by_kind or bool(survey.populations and not report.populations))


def _id(base: Survey, exports: list[Survey]) -> Key:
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
    if "Occupancy" in base.labels and (codes := [key for key in keys if key[0] in base.codes]):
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


def _names(base: Survey, id_key: Key) -> dict[str, str]:
    size, found = len(base.distinct(id_key)), {}
    labels = [name for name in base.labels if (name,) in base.keys_within(id_key)]
    counts = {name: len(base.distinct((name,))) for name in labels if (name,) != id_key and not meaning("id", [name])}
    parents = meaning("parent", [name for name, count in counts.items() if 1 < count < size])
    if named := [name for name, count in counts.items() if count > 0.6 * size and name not in parents]:
        found["name"] = max(meaning("name", named) or named, key=counts.__getitem__)
    if parents := parents or meaning("name", [name for name, count in counts.items() if 1 < count <= 0.6 * size]):
        found["parent"] = max(parents, key=counts.__getitem__)
    return found


def _add_tables(draft: Draft, waiting: list[Survey]) -> None:
    """The best join goes first, since a later file may join only through it."""
    while waiting:
        survey = max(waiting, key=lambda survey: best_table(survey, draft)[1].merit)
        join = propose_join(survey, draft)
        waiting.remove(survey)
        if join is None:
            draft.unused[survey.file] = NO_JOIN
        else:
            draft.add_table(survey, join)


def _population(draft: Draft, exposure: Survey | None) -> str | None:
    """From the first file that has it for the districts themselves. One with a row for each comes before a sum."""
    summed = [draft.joined[name] for name, keys in draft.sections.get("tables", {}).items() if is_summed(keys)]
    for survey, names in sorted(district_columns(draft).items(), key=lambda item: item[0] in summed):
        if survey.populations:
            return names[survey.populations[0]]
    if exposure and exposure not in draft.joined.values() and (join := propose_join(exposure, draft)):
        draft.add_table(exposure, join)
        return _population(draft, None)
    return None


def _add_book_indicators(draft: Draft) -> None:
    """Only where a header is the book's own label, as in the template: which column means need is a judgement."""
    named = draft.columns(numeric=True)
    sections = {"districts": draft.sections["districts"], **draft.sections.get("tables", {})}
    columns = {
        fold(name): (name if name in named[survey.file] else f"{table}:{name}", survey.values[name])
        for table, survey in reversed(draft.joined.items())
        for name in survey.figures
        if not is_summed(sections[table]) or name in sections[table].get("rates", [])
    }
    for path, entry in book_indicators().items():
        if entry.direction and fold(entry.label) in columns:
            name, values = columns[fold(entry.label)]
            if entry.unit != "share" or not (values > 100).any():  # a head count would only rank by size
                draft.add_indicator(path, name)


def propose_report(sections: dict[str, Any], names: Sequence[str], read: Reader) -> tuple[Draft, list[str]]:
    """A study with a new scenario for each damage report among `names`, and those scenarios' names."""
    draft = Draft(sections)
    for keys in (sections["districts"], *sections.get("tables", {}).values(), *sections["scenarios"].values()):
        if "file" in keys:
            expected = as_list(keys.get("key", keys.get("id", [])))
            own = {key: keys[key] for key in ("sheet", "layer", "crs", "encoding") if key in keys}
            draft.surveys[keys["file"]] = Survey(read(keys["file"], own, [] if "format" in keys else expected), own)
    named = [keys["exposure"] for keys in sections["scenarios"].values() if "exposure" in keys]
    exposure = Survey(read(named[0], {}, ["id"])) if named else None
    return draft, [add_scenario(draft, survey, exposure) for survey in survey_files(draft, names, read, {})]
