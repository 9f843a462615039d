"""Changes to a draft, each with what must change along with it."""

from copy import deepcopy
from typing import Any

from shelterwise.app.studies.forms import as_ratio, values_in
from shelterwise.app.studies.proposals import JOIN_KEYS, Choices, Place
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.vocabulary import book_indicators
from shelterwise.messages import StudyError
from shelterwise.models.damage.scales import SCALES


def set_field(choices: Choices, draft: Draft, place: Place, value: Any) -> None:
    section = place[:-1]
    name = place[-1]
    if place[0] == "criteria":
        if value is None and name != "per":
            raise StudyError.of("new_study.needed_by_indicator")
        draft.put(place, value)
        keep_criteria(choices, draft)
        return
    if place[0] == "scenarios" and place[2] == "outage":
        ratio = {key: part for key, part in (as_ratio(draft.get(section)) | {name: value}).items() if part}
        choices.put(draft, section, ratio if "column" in ratio else None)
        return
    if name == "scale" and value not in SCALES:
        raise StudyError.of("new_study.no_scale")
    if name == "where" and value and place[-2] != "where":
        values = values_in(draft.profiles[draft.get(section)["file"]], value)
        if not values:
            raise StudyError.of("new_study.empty_column", column=value)
        value = {value: values[-1]}
    if place[0] == "districts":
        _follow_districts(choices, draft, place[1:], value)
    choices.put(draft, place, value)
    if name == "scale":
        damage = draft.get((*section, "damage")) or {}
        for state in [state for state in damage if state not in SCALES[value]]:
            choices.put(draft, (*section, "damage", state), None)
    stale = {"key": ("aliases",), "match": ("aliases",), "join": JOIN_KEYS, "tally": ("combine",)}.get(name, ())
    for other in stale if len(section) == 2 else ():
        if other != name:
            choices.put(draft, (*section, other), None)


def rereads_districts(draft: Draft, place: Place) -> bool:
    """Whether a section reads the districts' own file in just their way, and so has no join worth showing."""
    keys = draft.get(place)
    districts = draft.sections["districts"]
    alike = all(keys.get(name) == districts.get(name) for name in ("file", "combine", "where", "match", "join"))
    return alike and keys.get("key") == districts.get("id")


def _follow_districts(choices: Choices, draft: Draft, key: Place, value: Any) -> None:
    """Keep the joins working when the districts are read in another way."""
    old_id = draft.get(("districts", "id"))
    for place, keys in draft.file_sections().items():
        if place[1:] and key[0] in ("id", "combine", "where") and rereads_districts(draft, place):
            choices.put(draft, (*place, "key") if key == ("id",) else (*place, *key), deepcopy(value))
        elif key == ("id",) and "key" in keys and "match" not in keys:
            choices.put(draft, (*place, "match"), old_id)


def set_aliases(choices: Choices, draft: Draft, section: Place, aliases: dict[str, str]) -> None:
    """Pairs hold only for the columns that they were made on, so those are no longer open to a new proposal."""
    for name in ("key", "match"):
        choices.put(draft, (*section, name), draft.get((*section, name)))
    choices.put(draft, (*section, "aliases"), aliases)


def add_indicator(choices: Choices, draft: Draft, kind: str, column: str, label: str) -> None:
    if not column:
        raise StudyError.of("new_study.no_indicator_column")
    if kind in book_indicators() and draft.get(("criteria", *kind.split("."), "column")):
        raise StudyError.of("new_study.repeated_indicator")
    draft.add_indicator(kind, column, label)
    keep_criteria(choices, draft)


def keep_criteria(choices: Choices, draft: Draft) -> None:
    choices.put(draft, ("criteria",), draft.get(("criteria",)))
