"""Errors and notices: how every layer tells a user what is wrong, missing or assumed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal

NoticeKind = Literal["missing", "unmatched", "capped", "doubtful", "assumed", "read"]
MOST_LISTED = 8
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class StudyError(ValueError):
    """Input that cannot be used. `problems` holds one message for each thing to mend."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {problem}" for problem in self.problems)])


@dataclass(frozen=True)
class Notice:
    """Something to know about a result. `message` names the first few districts; `districts` holds every id."""

    kind: NoticeKind
    message: str
    districts: tuple[str, ...] = field(default=(), repr=False)
    topic: str = field(default="", repr=False, compare=False)  # "shelters", "roads" or "hospitals", if it is of one

    def __str__(self) -> str:
        return self.message


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return _CONTROL.sub(" ", str(text))


def listing(items: Iterable[object], total: int | None = None, most: int = MOST_LISTED) -> str:
    """The first few items, and how many more there are. Give `total` if `items` is already cut short."""
    items = list(items)
    shown = ", ".join(str(item) for item in items[:most])
    hidden = (len(items) if total is None else total) - len(items[:most])
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def quoted(items: Iterable[object], most: int = MOST_LISTED) -> str:
    return listing((f"'{item}'" for item in items), most=most)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def suggestion(word: object, known: Sequence[str]) -> str:
    """A sentence offering the nearest known word, or else the choices."""
    by_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(str(word).casefold(), list(by_case), n=1)
    if nearest:
        return f"Did you mean '{by_case[nearest[0]]}'?"
    return f"Choose from {quoted(known, most=25)}." if known else "There are none to choose from."
