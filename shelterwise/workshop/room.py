"""A room: who is in it, its rounds, and their answers. All of it lives in the store, and none in memory."""

import json
import secrets
from collections.abc import Sequence
from typing import Any

from shelterwise.io.tables.keys import fold
from shelterwise.messages import Notice, StudyError, quoted, suggestion
from shelterwise.models.assessment import Assessment
from shelterwise.workshop import changes
from shelterwise.workshop.questions import METHODS, paths, questions
from shelterwise.workshop.records import (
    MOST_JOINS,
    MOST_PARTICIPANTS,
    MOST_ROUNDS,
    Answer,
    Participant,
    RefusedError,
    Round,
    clean_name,
    new_code,
)
from shelterwise.workshop.store import Store

# The facilitator's choices. The first of each is the default.
OPTIONS: dict[str, tuple[str, ...]] = {
    "mean": ("geometric", "arithmetic"),
    "say": ("person", "group"),
    "names": ("hidden", "shown"),
    "door": ("open", "closed"),
}
_STEPS = {"closed": "open", "open": "closed", "revealed": "closed"}  # each state, and the one that it follows


class Room:
    """`model` gives the study, scenario and ranking that the room weighs. It is never changed."""

    def __init__(self, model: Assessment, store: Store) -> None:
        self.model, self.store = model, store
        self.questions = questions(model.study)
        if not self.questions and store.get("keys") is None:
            raise StudyError("This study has no group of two or more criteria, so there is nothing to weigh.")
        with store.transaction():
            if store.get("keys") is None:
                keys = {"facilitator": secrets.token_urlsafe(32), "projector": secrets.token_urlsafe(16)}
                store.put("keys", keys | {"join": new_code(8)})
            if not self.rounds():
                store.put("criteria", changes.describe(model.study))
                store.put("start", changes.describe_start(model.result))
        self.keys: dict[str, str] = store.get("keys")
        self.notices: list[Notice] = changes.notices(store.get("criteria"), model.study)
        self.notices += changes.start_notices(store.get("start", {"settings": {}, "weights": {}}), model.result)

    def admits(self, role: str, key: str) -> bool:
        return secrets.compare_digest(self.keys[role].encode(), key.encode(errors="replace"))

    def option(self, name: str) -> str:
        return self.store.get(name, OPTIONS[name][0])

    def set_option(self, name: str, value: str) -> None:
        if value not in OPTIONS.get(name, ()):
            raise StudyError(f"'{name}' cannot be '{value}'.")
        self.store.put(name, value)

    # People

    def participants(self, removed: bool = False) -> list[Participant]:
        return [Participant(*row) for row in self.store.run("SELECT * FROM participants WHERE removed = ?", removed)]

    def participant(self, key: int) -> Participant | None:
        return next((Participant(*row) for row in self.store.run("SELECT * FROM participants WHERE id = ?", key)), None)

    def holder_of(self, code: str) -> Participant | None:
        typed = "".join(letter for letter in code.casefold() if letter.isascii() and letter.isalnum())
        return next(
            (Participant(*row) for row in self.store.run("SELECT * FROM participants WHERE code = ?", typed)), None
        )

    def stakeholder_groups(self) -> list[str]:
        return sorted({person.stakeholders for person in self.participants()} - {""}, key=fold)

    def join(self, name: str, stakeholders: str = "", on_paper: bool = False) -> Participant:
        """A name is no key: one that is taken makes a second participant, for the facilitator to judge."""
        name, stakeholders = clean_name(name), clean_name(stakeholders, required=False)
        if not on_paper and self.option("door") == "closed":
            raise RefusedError("door_closed", "The room is closed to newcomers.")
        self._check_space(joining=True)
        usual = next((group for group in self.stakeholder_groups() if fold(group) == fold(stakeholders)), stakeholders)
        statement = "INSERT INTO participants (name, stakeholders, code) VALUES (?, ?, ?) RETURNING *"
        return Participant(*self.store.run(statement, name, usual, None if on_paper else new_code(12))[0])

    def rounds_answered(self, person: Participant) -> list[int]:
        return sorted({answer.round for answer in self.answers_of(person) if answer.shares})

    def set_removed(self, key: int, removed: bool) -> None:
        """Their answers are kept and no longer count, so a slip can be undone."""
        if not removed:
            self._check_space(joining=False)
        self.store.run("UPDATE participants SET removed = ? WHERE id = ?", removed, key)

    def _check_space(self, joining: bool) -> None:
        ever, removed = self.store.run("SELECT count(*), total(removed) FROM participants")[0]
        if ever - removed >= MOST_PARTICIPANTS or (joining and ever >= MOST_JOINS):
            raise RefusedError("room_full", f"The room is full: it holds {MOST_PARTICIPANTS} people.")

    # Rounds

    def rounds(self) -> list[Round]:
        return [Round.of(row) for row in self.store.run("SELECT * FROM rounds ORDER BY number")]

    @property
    def current(self) -> Round | None:
        return next(map(Round.of, self.store.run("SELECT * FROM rounds ORDER BY number DESC LIMIT 1")), None)

    def asked(self, round: Round) -> dict[str, list[str]]:
        """A round's questions that the study still has, with the same criteria."""
        return {
            key: criteria
            for key, criteria in round.questions.items()
            if key in self.questions and set(criteria) == set(paths(self.questions[key]))
        }

    def open_round(self, method: str, keys: Sequence[str]) -> None:
        current = self.current
        if current and current.state != "revealed":
            raise StudyError(f"Round {current.number} is not revealed yet. Reveal it, or withdraw it if it is empty.")
        if current and current.number >= MOST_ROUNDS:
            raise StudyError(f"A room has at most {MOST_ROUNDS} rounds. Start a new store.")
        if method not in METHODS:
            raise StudyError(f"There is no method '{method}'. {suggestion(method, list(METHODS))}")
        if not keys or any(key not in self.questions for key in keys):
            raise StudyError(f"Choose at least one group to ask about, from {quoted(self.questions)}.")
        asked = json.dumps({key: paths(group) for key, group in self.questions.items() if key in keys})
        self.store.run("INSERT INTO rounds (method, questions, state) VALUES (?, ?, 'open')", method, asked)

    def advance(self, state: str) -> None:
        """Close the round, open it again, or reveal it."""
        current = self.current
        if current is None or current.state != _STEPS[state]:
            raise StudyError(f"A round can be {state} only when it is {_STEPS[state]}.")
        if state == "revealed" and not any(answer.shares for answer in self.answers(current.number)):
            raise StudyError(
                "Nobody has answered, so there is nothing to reveal. Open the round again, or withdraw it."
            )
        with self.store.transaction():
            self.store.run("UPDATE rounds SET state = ? WHERE number = ?", state, current.number)
            if state == "open":
                self.count_late(current.number)

    def withdraw(self) -> None:
        """Take back a round that was opened by mistake, as long as no answer would go with it."""
        current = self.current
        if current is None or self.store.run(
            "SELECT 1 FROM answers WHERE round = ? AND given NOT NULL", current.number
        ):
            raise StudyError("Only a round without answers can be withdrawn.")
        with self.store.transaction():
            self.store.run("DELETE FROM answers WHERE round = ?", current.number)
            self.store.run("DELETE FROM rounds WHERE number = ?", current.number)

    # Answers

    def answer(
        self, person: Participant, number: int, question: str, given: Any, sender: str = "", counter: int = 0
    ) -> Answer:
        """Keep an answer, or a skip if `given` is None. One from a phone after its round closed is kept as late."""
        round = next(map(Round.of, self.store.run("SELECT * FROM rounds WHERE number = ?", number)), None)
        if person.removed:
            raise RefusedError("removed", f"{person.name} was removed from the room.")
        if round is None or question not in self.asked(round):
            raise RefusedError("not_asked", f"Round {number} does not ask about '{question}'.")
        shares = None if given is None else METHODS[round.method].shares(given, len(round.questions[question]))
        late = round.state != "open" and not person.on_paper
        self.store.run(
            """INSERT INTO answers (round, participant, question, late, given, shares, sender, counter)
            VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (round, participant, question, late) DO UPDATE
            SET (given, shares, sender, counter, saved_at)
                = (excluded.given, excluded.shares, excluded.sender, excluded.counter, CURRENT_TIMESTAMP)
            WHERE sender != excluded.sender OR counter <= excluded.counter""",
            *(number, person.id, question, late),
            *(None if values is None else json.dumps(values) for values in (given, shares)),
            *(sender, counter),
        )
        return Answer(number, person.id, question, late, given, shares)

    def answers(self, number: int, late: bool = False) -> list[Answer]:
        """A round's answers from those still in the room."""
        statement = """SELECT answers.* FROM answers JOIN participants ON id = participant
            WHERE round = ? AND late = ? AND NOT removed ORDER BY participant"""
        return [Answer.of(row) for row in self.store.run(statement, number, late)]

    def answers_of(self, person: Participant) -> list[Answer]:
        statement = "SELECT * FROM answers WHERE participant = ? ORDER BY round, late"
        return [Answer.of(row) for row in self.store.run(statement, person.id)]

    def progress(self, round: Round) -> dict[int, int]:
        """How many of a round's questions each participant has answered or skipped. It says nothing of how."""
        done = dict.fromkeys((person.id for person in self.participants()), 0)
        asked = self.asked(round)
        for key, question in self.store.run(
            "SELECT participant, question FROM answers WHERE round = ? AND NOT late", round.number
        ):
            if key in done and question in asked:
                done[key] += 1
        return done

    def count_late(self, number: int) -> None:
        self.store.run("UPDATE OR REPLACE answers SET late = 0 WHERE round = ? AND late", number)
