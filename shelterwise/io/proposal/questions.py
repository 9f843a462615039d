"""What each choice of a proposal's questions does to the number of beds."""

from collections.abc import Callable, Iterator
from math import isnan

from shelterwise.io.joins.linking import Reader
from shelterwise.io.proposal.draft import Draft
from shelterwise.messages import Message, StudyError
from shelterwise.models.assessment import Assessment
from shelterwise.models.result import Totals

MOST_WEIGHED = 40  # each takes a proposal of its own


def totals_of(draft: Draft, read: Reader) -> Totals | None:
    """None if the study would not run, or would know of no beds."""
    try:
        totals = Assessment(draft.check(read).require_study()).totals
    except StudyError:
        return None
    return None if isnan(totals.places_needed) else totals


def weigh(draft: Draft, redo: Callable[[dict[str, str]], Draft], read: Reader) -> dict[str, dict[str, Totals | None]]:
    """By question and choice, the totals if that alone were changed. `redo` proposes again with other answers."""
    now = totals_of(draft, read) if draft.questions else None
    found: dict[str, dict[str, Totals | None]] = {}
    left = MOST_WEIGHED
    for question in sorted(draft.questions.values(), key=lambda question: question.is_answered):
        others = [choice for choice in question.choices if choice != question.chosen]
        left -= len(others)
        if left < 0:
            break
        answers = draft.guidance.answers
        found[question.key] = {question.chosen: now}
        found[question.key] |= {choice: totals_of(redo(answers | {question.key: choice}), read) for choice in others}
    return found


def open_questions(draft: Draft) -> Iterator[Message]:
    """Each as one sentence, for a reader who cannot be asked."""
    for question in draft.questions.values():
        if not question.is_answered:
            others = [label for choice, label in question.choices.items() if choice != question.chosen]
            yield Message("question.asked", text=question.text, chosen=question.choices[question.chosen], others=others)
