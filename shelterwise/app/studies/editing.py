"""Changes to a draft, each with what must change along with it."""

from typing import Any

from shelterwise.app.studies.proposals import JOIN_KEYS, Choices, Place
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.vocabulary import book_indicators
from shelterwise.messages import StudyError
from shelterwise.models.damage import SCALES


def set_field(choices: Choices, draft: Draft, place: Place, value: Any) -> None:
    section, name = place[:-1], place[-1]
    if place[0] == "criteria":
        if value is None and name != "per":
            raise StudyError("An indicator needs this. To do without the indicator, remove it.")
        draft.put(place, value)
        keep_criteria(choices, draft)
        return
    if name == "scale" and value not in SCALES:
        raise StudyError("Choose a damage scale.")
    choices.put(draft, place, value)
    if name == "scale":
        damage = draft.get((*section, "damage")) or {}
        for state in [state for state in damage if state not in SCALES[value]]:
            choices.put(draft, (*section, "damage", state), None)
    stale = {"key": ("aliases",), "match": ("aliases",), "join": JOIN_KEYS, "tally": ("combine",)}.get(name, ())
    for other in stale if len(section) == 2 else ():
        if other != name:
            choices.put(draft, (*section, other), None)


def set_aliases(choices: Choices, draft: Draft, section: Place, aliases: dict[str, str]) -> None:
    """Pairs hold only for the columns that they were made on, so those are no longer open to a new proposal."""
    for name in ("key", "match"):
        choices.put(draft, (*section, name), draft.get((*section, name)))
    choices.put(draft, (*section, "aliases"), aliases)


def add_indicator(choices: Choices, draft: Draft, kind: str, column: str, label: str) -> None:
    if not column:
        raise StudyError("Choose the column that holds the indicator.")
    if kind in book_indicators() and draft.get(("criteria", *kind.split("."), "column")):
        raise StudyError("That indicator is already there. Change its column, or remove it.")
    draft.add_indicator(kind, column, label)
    keep_criteria(choices, draft)


def keep_criteria(choices: Choices, draft: Draft) -> None:
    choices.put(draft, ("criteria",), draft.get(("criteria",)))
