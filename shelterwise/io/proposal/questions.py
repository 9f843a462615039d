"""What each choice of a proposal's questions does to the number of beds."""

from collections.abc import Callable, Iterator
from math import isnan

from shelterwise.io.joins.linking import Reader
from shelterwise.io.proposal.draft import Draft
from shelterwise.messages import Message, StudyError
from shelterwise.models.assessment import Assessment

MOST_WEIGHED = 40  # each takes a proposal of its own


def beds(draft: Draft, read: Reader) -> float | None:
    """The places needed, or None if the study would not run or knows of none."""
    try:
        total = Assessment(draft.check(read).require_study()).totals.places_needed
    except StudyError:
        return None
    return None if isnan(total) else total


def weigh(draft: Draft, redo: Callable[[dict[str, str]], Draft], read: Reader) -> dict[str, dict[str, float | None]]:
    """By question and choice, the beds if that choice alone were changed. `redo` proposes again with other answers."""
    now = beds(draft, read) if draft.questions else None
    found: dict[str, dict[str, float | None]] = {}
    left = MOST_WEIGHED
    for question in sorted(draft.questions.values(), key=lambda question: question.is_answered):
        others = [choice for choice in question.choices if choice != question.chosen]
        left -= len(others)
        if left < 0:
            break
        answers = draft.guidance.answers
        found[question.key] = {question.chosen: now}
        found[question.key] |= {choice: beds(redo(answers | {question.key: choice}), read) for choice in others}
    return found


def open_questions(draft: Draft) -> Iterator[Message]:
    """Each as one sentence, for a reader who cannot be asked."""
    for question in draft.questions.values():
        if not question.is_answered:
            others = [label for choice, label in question.choices.items() if choice != question.chosen]
            yield Message("question.asked", text=question.text, chosen=question.choices[question.chosen], others=others)
