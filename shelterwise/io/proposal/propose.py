"""Proposing a whole study for a set of files."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from shelterwise.io import openquake, spec
from shelterwise.io.keyed import as_list
from shelterwise.io.keys import fold
from shelterwise.io.linking import Reader
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.matching import best_keys, best_table, one_or_list, propose_join, repeats
from shelterwise.io.proposal.scenario import add_scenario
from shelterwise.io.proposal.survey import Key, Survey
from shelterwise.io.proposal.vocabulary import book_indicators, meaning, words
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
    damage = [survey for survey in surveys if survey.holds_damage]
    others = [survey for survey in surveys if survey not in damage and (not exposure or survey not in exposures)]
    base = draft.surveys.get(districts) or _districts_file(damage, others, exposure)
    if base is None:
        return draft

    id_key = _id(base, [survey for survey in surveys if survey is not base and survey not in exposures])
    draft.sections["districts"] = {"file": base.file, **base.options} | ({"id": one_or_list(id_key)} if id_key else {})
    if id_key:
        draft.sections["districts"] |= repeats(base, id_key) | _names(base, id_key)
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


def _districts_file(damage: list[Survey], others: list[Survey], exposure: Survey | None) -> Survey | None:
    """A damage report may leave districts out, so a list of residents or boundaries that is as fine comes first."""
    plain = sorted((survey for survey in damage if not survey.is_openquake), key=lambda survey: -len(survey.table))
    report = next(iter([*plain, *damage]), None)
    listing = [survey for survey in others if survey.has_polygons or meaning("population", survey.figures)]
    listing.sort(key=lambda survey: (not meaning("population", survey.figures), not survey.has_polygons))
    for survey in listing if report else ():
        shared, theirs, ours = best_keys(report, survey)
        by_building = report.grades or report.is_openquake or report.position or "Occupancy" in report.labels
        if (
            shared
            and len(theirs) == len(ours) == 1
            and survey.is_unique(ours)
            and (by_building or report.is_unique(theirs))
        ):
            return survey
        if not shared and survey.has_polygons and (report.position or report.table.shapes is not None):
            return survey
    return next(iter([*plain, *filter(None, [exposure]), *listing, *others, *damage]), None)


def _id(base: Survey, others: list[Survey]) -> Key:
    if base.is_exposure and (reports := [other for other in others if other.is_openquake]):
        # Of its tags, the finest that is coarser than a village for each asset.
        tags = [(tag,) for tag in openquake.tags(reports[0].table) if tag in base.table.columns]
        coarse = [tag for tag in tags if len(base.distinct(tag)) <= len(base.table) / 10]
        return max(coarse or tags, key=lambda tag: len(base.distinct(tag)), default=())
    keys = base.keys
    if "Occupancy" in base.labels and (
        codes := [key for key in keys if key[0] in base.codes]
    ):  # Hazus: a row for each use
        return codes[0]
    unique = [key for key in keys if len(base.distinct(key)) == base.rows_with(key)] or list(
        filter(base.is_unique, keys)
    )
    return min(
        unique or keys,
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
    counts = {name: len(base.distinct((name,))) for name in labels if (name,) != id_key}
    if named := [name for name, count in counts.items() if count > 0.6 * size]:
        found["name"] = max(meaning("name", named) or named, key=counts.__getitem__)
    groups = [name for name, count in counts.items() if 1 < count <= 0.6 * size]
    if parents := meaning("parent", groups) or meaning("name", groups):
        found["parent"] = max(parents, key=counts.__getitem__)
    return found


def _add_tables(draft: Draft, waiting: list[Survey]) -> None:
    """The best join goes first, since a later file may join only through it."""
    while waiting:
        survey = max(waiting, key=lambda survey: best_table(survey, draft)[1].shared)
        join = propose_join(survey, draft)
        waiting.remove(survey)
        if join is None:
            draft.unused[survey.file] = NO_JOIN
        else:
            draft.add_table(survey, join)


def _population(draft: Draft, exposure: Survey | None) -> str | None:
    """From the first file that has one: residents before occupants, and the latest year."""
    for columns in draft.columns(numeric=True).values():
        if found := meaning("population", columns):
            return max(
                found, key=lambda name: ("night" not in words(name), -len(words(name).split()), re.sub(r"\D", "", name))
            )
    if exposure and exposure not in draft.joined.values() and (join := propose_join(exposure, draft)):
        draft.add_table(exposure, join)
        return _population(draft, None)
    return None


def _add_book_indicators(draft: Draft) -> None:
    """Only where a header is the book's own label, as in the template: which column means need is a judgement."""
    columns = {fold(name): name for names in draft.columns(numeric=True).values() for name in names}
    for path, entry in book_indicators().items():
        if entry.direction and fold(entry.label) in columns:
            draft.add_indicator(path, columns[fold(entry.label)])


def propose_report(sections: dict[str, Any], names: Sequence[str], read: Reader) -> tuple[Draft, list[str]]:
    """A study with a new scenario for each damage report among `names`, and those scenarios' names."""
    draft = Draft(sections)
    for keys in (sections["districts"], *sections.get("tables", {}).values(), *sections["scenarios"].values()):
        if "file" in keys:
            expected = as_list(keys.get("key", keys.get("id", [])))
            own = {key: keys[key] for key in ("sheet", "layer", "crs", "encoding") if key in keys}
            draft.surveys[keys["file"]] = Survey(read(keys["file"], own, [] if "format" in keys else expected), own)
    return draft, [add_scenario(draft, survey) for survey in survey_files(draft, names, read, {})]
