"""Proposing `[shelters]` for a list of sites with their capacities."""

from typing import Any

from shelterwise.io.proposal.districts.matching import propose_join
from shelterwise.io.proposal.districts.pairs import with_pairs
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.trial import Trial
from shelterwise.messages import Message


def lists_shelters(profile: FileProfile) -> bool:
    """Hospitals have beds too, and a census may count them."""
    headers = [profile.about, *profile.terms.values()]
    has_room = _capacities(profile) or (profile.about.has("shelter") and profile.meaning(profile.figures, "area"))
    if not has_room or profile.holds_damage or profile.populations or profile.about.has("not_homes"):
        return False
    return any(header.has("shelter") for header in headers) or not any(header.has("not_homes") for header in headers)


def _capacities(profile: FileProfile) -> list[str]:
    columns = profile.meaning(profile.figures, "capacity")
    return [name for name in columns if not profile.terms[name].has("not_homes", "average", "share", "per_cent")]


def add_shelters(trial: Trial, profile: FileProfile) -> None:
    """In place of any earlier list, whose other choices stay. One that cannot be used is set aside with the reason."""
    draft = trial.draft
    before = draft.copy()
    earlier = draft.sections.get("shelters", {})
    is_alike = (other := draft.profile_of(earlier)) and set(other.table.columns) <= set(profile.table.columns)
    kept = {key: value for key, value in earlier.items() if key not in ("sheet", "encoding")} if is_alike else {}
    draft.sections["shelters"] = (kept or _columns(trial, profile)) | {"file": profile.file, **profile.options}
    base = draft.joined["districts"]
    if not any(part.has_polygons for part in draft.joined.values()):
        draft.sections["districts"] = base.coordinates | draft.sections["districts"]
    is_placed = "longitude" in draft.sections["districts"] or any(part.has_polygons for part in draft.joined.values())
    known = before.check(trial.read).problems
    problems = [problem for problem in draft.check(trial.read).problems if problem not in known]
    if problems and profile.name not in draft.guidance.roles:
        draft.sections, draft.questions = before.sections, before.questions
        draft.unused[profile.name] = problems[0] if is_placed else Message("proposal.shelters_need_map")
    else:
        draft.touch("shelters")


def _columns(trial: Trial, profile: FileProfile) -> dict[str, Any]:
    found: dict[str, Any] = {"file": profile.file}
    join = propose_join(profile, trial.draft, [key for key in profile.keys if key[0] not in profile.running]) or {}
    if "key" in join:
        found |= with_pairs(trial, profile, join)
    labels = [name for name in profile.name_columns if name != join.get("key")]
    names = profile.meaning(labels, "shelter") or profile.meaning(labels, "name") or labels
    columns = {"name": names, "capacity": _capacities(profile), "area": profile.meaning(profile.figures, "area")}
    return found | {key: named[0] for key, named in columns.items() if named} | profile.coordinates
