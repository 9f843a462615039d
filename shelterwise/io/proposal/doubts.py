"""What a proposal could not tell from the files, for whoever confirms it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.matching import NEARLY_ALL, distinctness, is_coarser, report_keys
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.vocabulary import MEANINGS, matches, meaning, state_headers, without_shares
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.totals import mentions_total, sums_of_neighbours
from shelterwise.messages import Message
from shelterwise.models.impact import UTILITIES


def doubts(draft: Draft) -> list[Message]:
    found = [*_of_population(draft), *_of_subtotals(draft), *_of_scenarios(draft), *_of_tables(draft)]
    return list(dict.fromkeys(found))


def _of_scenarios(draft: Draft) -> Iterator[Message]:
    scenarios = draft.sections.get("scenarios", {})
    if len(scenarios) > 1:
        yield Message("proposal.several_scenarios", count=len(scenarios), scenario=next(iter(scenarios)))
    for keys in scenarios.values():
        reading = keys if "file" in keys else draft.sections.get("districts", {})
        if profile := draft.profiles.get(reading.get("file", "")):
            yield from _of_openquake(profile, keys) if profile.is_openquake else _of_damage(profile, keys)
            yield from _of_rows(profile, reading)


def _of_tables(draft: Draft) -> Iterator[Message]:
    for table, profile in draft.joined.items():
        keys = draft.get(("tables", table)) or {}
        if keys.get("join") == "area":
            yield from _of_rows(profile, keys)
            continue
        distinct = distinctness(draft, table)
        by_name = keys.get("match") == draft.get(("districts", "name"))
        if distinct < 1 and (by_name or ("combine" in keys and distinct >= NEARLY_ALL)):
            yield Message("proposal.shared_match", file=profile.file, columns=as_list(keys["match"]))


def _of_population(draft: Draft) -> Iterator[Message]:
    chosen = draft.get(("districts", "population"))
    others = []
    for table, profile in draft.joined.items():
        if is_coarser(draft, table):
            if profile.populations and not chosen:
                yield Message("proposal.coarse_population", file=profile.file)
            continue
        for name in profile.populations:
            if chosen not in (name, f"{table}:{name}"):
                others.append(Message("proposal.column_in_file", column=name, file=profile.file))
            elif table != "districts":
                yield from _of_rows(profile, draft.sections["tables"][table])
    if chosen and others:
        yield Message("proposal.other_populations", columns=as_list(chosen), others=others)


def _of_subtotals(draft: Draft) -> Iterator[Message]:
    """Statistical offices list a province among its own districts, with no word to tell it from them."""
    profile = draft.joined.get("districts")
    if profile is None:
        return
    counts = [name for name in profile.figures if name not in profile.rates]
    if not counts:
        return
    figures = np.column_stack([profile.values[name] for name in counts])
    labels = [profile.table.columns[name][: len(figures)] for name in profile.labels]
    sums = np.flatnonzero(sums_of_neighbours(figures))
    if unlabelled := [at for at in sums if not any(mentions_total(str(cells[at])) for cells in labels)]:
        yield Message("proposal.unlabelled_total", file=profile.file, rows=profile.table.rows[unlabelled])


def _of_rows(profile: FileProfile, keys: Mapping[str, Any]) -> Iterator[Message]:
    if "combine" in keys and not profile.grades:
        yield Message("proposal.rows_summed", file=profile.file, columns=as_list(keys.get("key", keys.get("id", []))))
    counts = [name for name in profile.figures if name not in keys.get("rates", [])]
    if counts and keys.get("join") == "area":
        yield Message("proposal.split_as_counts", file=profile.file, columns=counts)


def _of_openquake(profile: FileProfile, keys: Mapping[str, Any]) -> Iterator[Message]:
    renamed = [
        Message("proposal.column_as_state", column=str(column), state=state)
        for state, column in keys.get("damage", {}).items()
        if str(column).lower() != state.lower()
    ]
    if renamed:
        yield Message("proposal.states_in_order", file=profile.file, states=renamed)
    if "key" not in keys:
        return
    if others := [tag for (tag,) in report_keys(profile) or [] if tag != keys["key"]]:
        yield Message("proposal.other_tags", file=profile.file, columns=as_list(keys["key"]), others=others)


def _of_damage(profile: FileProfile, keys: Mapping[str, Any]) -> Iterator[Message]:
    file = profile.file
    damage = keys.get("damage", {})
    if not damage:
        yield Message("proposal.no_damage")
        return
    if "tally" in keys:
        if "total" not in keys and "inspected" not in keys:
            yield Message("proposal.no_undamaged", file=file)
        return
    for state, columns in damage.items():
        if isinstance(columns, list):
            yield Message("proposal.columns_summed", file=file, columns=columns, state=state)
        elif state == "moderate" and "slight" not in damage and matches("minor", str(columns)):
            yield Message("proposal.minor_as_moderate", file=file, column=columns)
        elif len(damage) > 1 and matches(MEANINGS["total"], str(columns)):
            yield Message("proposal.total_as_state", file=file, column=columns, state=state)
    total = keys.get("total")
    homes = meaning("homes", profile.figures)
    if total in homes and len(homes) > 1:
        yield Message(
            "proposal.other_totals", file=file, column=total, others=[name for name in homes if name != total]
        )
    used = [name for columns in damage.values() for name in as_list(columns)]
    if left_out := [name for name in without_shares(state_headers(profile.figures)) if name not in used]:
        yield Message("proposal.damage_left_out", file=file, columns=left_out)
    for key in ("deaths", "injured", "inspected", "observed"):
        chosen = as_list(keys.get(key, []))
        left_out = [name for name in meaning(key, without_shares(profile.figures)) if name not in chosen]
        if chosen and left_out:
            yield Message("proposal.columns_left_out", file=file, key=key, columns=chosen, others=left_out)
    for utility in UTILITIES:
        headers = meaning(utility, profile.figures)
        if headers and utility not in keys.get("outage", {}):
            yield Message("proposal.outage_not_a_share", file=file, column=headers[0], utility=utility)
    if isinstance(total, list):
        yield Message("proposal.total_from_parts", columns=total)
