"""What a proposal could not tell from the files, in words for whoever confirms it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.matching import NEARLY_ALL, distinctness, is_coarser, report_keys
from shelterwise.io.proposal.survey import Survey
from shelterwise.io.proposal.vocabulary import MEANINGS, matches, meaning, state_headers, without_shares
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.totals import mentions_total, sums_of_neighbours
from shelterwise.messages import listing, quoted
from shelterwise.models.impact import UTILITIES


def doubts(draft: Draft) -> list[str]:
    districts, scenarios = draft.sections.get("districts", {}), draft.sections.get("scenarios", {})
    found = [*_of_population(draft), *_of_subtotals(draft)]
    if len(scenarios) > 1:
        found.append(f"There are {len(scenarios)} scenarios. The first, '{next(iter(scenarios))}', is the default.")
    for keys in scenarios.values():
        own = keys if "file" in keys else districts
        if survey := draft.surveys.get(own.get("file", "")):
            found += _of_openquake(survey, keys) if survey.is_openquake else _of_damage(survey, keys)
            found += _of_rows(survey, own)
    for table, survey in draft.joined.items():
        keys = draft.get(("tables", table)) or {}
        if keys.get("join") == "area":
            found += _of_rows(survey, keys)
        elif (distinct := distinctness(draft, table)) < 1 and (
            keys["match"] == districts.get("name") or ("combine" in keys and distinct >= NEARLY_ALL)
        ):
            match = quoted(as_list(keys["match"]))
            found.append(f"{survey.file} is matched on {match}, which some districts share: each gets all their rows.")
    return list(dict.fromkeys(found))


def _of_population(draft: Draft) -> Iterator[str]:
    chosen, others = draft.get(("districts", "population")), []
    for table, survey in draft.joined.items():
        if is_coarser(draft, table):
            if survey.populations and not chosen:
                yield f"{survey.file} has residents only for larger areas, so they are not used as the population."
            continue
        for name in survey.populations:
            if chosen not in (name, f"{table}:{name}"):
                others.append(f"'{name}' in {survey.file}")
            elif table != "districts":
                yield from _of_rows(survey, draft.sections["tables"][table])
    if chosen and others:
        yield f"The population is {quoted(as_list(chosen))}. It could also be {listing(others)}."


def _of_subtotals(draft: Draft) -> Iterator[str]:
    """Statistical offices list a province among its own districts, with no word to tell it from them."""
    survey = draft.joined.get("districts")
    if survey is None or not (counts := [name for name in survey.figures if name not in survey.rates]):
        return
    figures = np.column_stack([survey.values[name] for name in counts])
    labels = [survey.table.columns[name][: len(figures)] for name in survey.labels]
    sums = np.flatnonzero(sums_of_neighbours(figures))
    if unlabelled := [at for at in sums if not any(mentions_total(str(cells[at])) for cells in labels)]:
        rows = listing(survey.table.rows[unlabelled])
        yield f"{survey.file}: row {rows} is the sum of the rows next to it. Remove a total, or its people count twice."


def _of_rows(survey: Survey, keys: Mapping[str, Any]) -> Iterator[str]:
    if "combine" in keys and not survey.grades:
        key = quoted(as_list(keys.get("key", keys.get("id", []))))
        yield f"{survey.file} has several rows for each {key}, which are added up. If they repeat, pick with `where`."
    if keys.get("join") == "area" and (
        counts := [name for name in survey.figures if name not in keys.get("rates", [])]
    ):
        yield f"{survey.file} is split by area, taking {quoted(counts)} as counts. List any rate under `rates`."


def _of_openquake(survey: Survey, keys: Mapping[str, Any]) -> Iterator[str]:
    damage = keys.get("damage", {})
    if renamed := [f"'{theirs}' as {ours}" for ours, theirs in damage.items() if str(theirs).lower() != ours.lower()]:
        yield f"{survey.file}: we assume that its states fit the scale in their order, so {listing(renamed)}."
    if "key" in keys and (tags := [tag for (tag,) in report_keys(survey) or [] if tag != keys["key"]]):
        yield f"{survey.file}: the tag {quoted(as_list(keys['key']))} names the districts. It also has {quoted(tags)}."


def _of_damage(survey: Survey, keys: Mapping[str, Any]) -> Iterator[str]:
    damage = keys.get("damage", {})
    if not damage:
        yield (
            "No column was recognised as damage. Name those that count it, or add a file that has them. "
            "To model it from an earthquake instead, see docs/earthquakes.md."
        )
        return
    if "tally" in keys:
        if "total" not in keys and "inspected" not in keys:
            yield f"{survey.file} lists no undamaged building, so it cannot tell how many there are. Give `total`."
        return
    for state, columns in damage.items():
        if isinstance(columns, list):
            yield f"{survey.file}: {quoted(columns)} are added up as {state}. None may include another."
        elif state == "moderate" and "slight" not in damage and matches("minor", str(columns)):
            yield f"{survey.file}: '{columns}' is taken as moderate damage, as Hazus uses the word. It may be slight."
        elif len(damage) > 1 and matches(MEANINGS["total"], str(columns)):
            yield f"{survey.file}: '{columns}' is taken as {state} alone. It must not include another state."
    homes = meaning("homes", survey.figures)
    if keys.get("total") in homes and (left := [name for name in homes if name != keys["total"]]):
        yield f"{survey.file}: the damage is taken as a share of '{keys['total']}'. It could also be {quoted(left)}."
    used = [name for columns in damage.values() for name in as_list(columns)]
    if left := [name for name in without_shares(state_headers(survey.figures)) if name not in used]:
        yield f"{survey.file}: {quoted(left)} may be damage too, and is not counted."
    for key in ("deaths", "injured", "inspected", "observed"):
        chosen = as_list(keys.get(key, []))
        if chosen and (left := [name for name in meaning(key, without_shares(survey.figures)) if name not in chosen]):
            yield f"{survey.file}: `{key}` is {quoted(chosen)}, and leaves out {quoted(left)}."
    for utility in UTILITIES:
        if utility not in keys.get("outage", {}) and (headers := meaning(utility, survey.figures)):
            advice = f'Under `outage`, write {utility} = {{ column = "{headers[0]}", per = … }}.'
            yield f"{survey.file}: '{headers[0]}' is not plainly a share, so it is not used. {advice}"
    if isinstance(keys.get("total"), list):
        yield f"We assume that {quoted(keys['total'])} add up to all the buildings."
