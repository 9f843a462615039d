"""What a later file adds to the districts: new ones, and other residents."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, is_number
from shelterwise.io.joins.by_key import Joined
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.trial import Trial
from shelterwise.io.tables.keys import as_list
from shelterwise.messages import Message, StudyError, listing


def follow(trial: Trial, profile: FileProfile, keys: Mapping[str, Any], earlier: Joined | None = None) -> None:
    """Offer the districts that a part has and the study lacks, and its residents where they differ.

    `keys` give each district one row of it. What the `earlier` report had too was offered then.
    """
    joined = trial.join(profile, keys) if "key" in keys else None
    catalogue = trial.catalogue
    if joined is None or catalogue is None or catalogue.population is None or joined.sharing.any():
        return
    draft = trial.draft
    saved = draft.get(("districts", "population"))
    per = saved.get("per") if isinstance(saved, Mapping) and [saved.get("column")] == profile.populations[:1] else 1
    unit = 1 / per if is_number(per) and per else 1  # the study's own sheets may be in thousands
    residents = unit * _residents(joined, profile)
    seen = dict(zip(earlier.keyed.keys, unit * _residents(earlier, profile), strict=True)) if earlier else {}
    revised: dict[str, float] = {}

    new = dict(zip(joined.keyed.keys[~joined.used], residents[~joined.used], strict=True))
    new = {key: people for key, people in new.items() if key not in seen and key not in catalogue.name_index.ids}
    if new and (profile.holds_damage or profile.populations):
        text = Message("question.new_districts", file=profile.name, count=len(new), names=list(new))
        choices = {"add": Message("choice.add_districts"), "leave": Message("choice.leave_districts")}
        # A census that also lacks some districts more likely spells them in another way.
        is_census_whole = joined.matched.all() and len(new) <= joined.used.sum()
        is_likely = np.isfinite(list(new.values())).any() and (profile.holds_damage or is_census_whole)
        if draft.ask(f"new:{profile.name}", text, choices, "add" if is_likely else "leave") == "add":
            revised |= new

    if profile.holds_damage or profile not in draft.joined.values():
        before = joined.spread(np.array([seen.get(key, np.nan) for key in joined.keyed.keys]), np.nan)
        now = joined.spread(residents, np.nan)
        revised |= _revised(trial, profile, np.where(now == before, np.nan, now))
    if revised:
        by_source = draft.sections["districts"].setdefault("revised", {})
        by_source[profile.name] = {key: int(n) if float(n).is_integer() else float(n) for key, n in revised.items()}
        draft.touch("districts")


def _residents(joined: Joined, profile: FileProfile) -> Floats:
    """For each of a table's keys."""
    keyed = joined.keyed
    try:
        return np.sum([keyed.row_numbers(name, "any") for name in as_list(profile.populations[0])], axis=0)
    except (IndexError, StudyError):
        return np.full(len(keyed.keys), np.nan)


def _revised(trial: Trial, profile: FileProfile, now: Floats) -> dict[str, float]:
    """A later sheet corrects the first, or a map's old figures. A census is likelier to be right than a report."""
    catalogue = trial.catalogue
    assert catalogue is not None
    assert catalogue.population is not None
    draft = trial.draft
    before = catalogue.population
    differs = np.flatnonzero((now >= 0) & ~(np.abs(now - before) < 1))
    if not len(differs):
        return {}
    changes = (
        Message("question.change", name=catalogue.name_index.label(at), before=before[at], after=now[at])
        for at in differs.tolist()
    )
    text = Message("question.other_residents", file=profile.name, changes=listing(changes))
    choices = {"take": Message("choice.take_residents", file=profile.name), "keep": Message("choice.keep_residents")}
    base = draft.joined["districts"]
    is_from_census = profile.holds_damage and not (base.holds_damage or base.has_polygons)
    best = "keep" if is_from_census and not np.isnan(before[differs]).all() else "take"
    if draft.ask(f"residents:{profile.name}", text, choices, best) == "keep":
        return {}
    return dict(zip(catalogue.name_index.ids[differs], now[differs], strict=True))
