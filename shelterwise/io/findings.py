"""What loading a study found. It goes on past a problem, so that a user can mend them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from shelterwise.messages import Message, Notice, StudyError
from shelterwise.models.study import Source, Study


@dataclass
class Findings:
    """The problems, notices and sources of one loading, and the study if there was no problem."""

    problems: list[Message] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    study: Study | None = None
    # For each section's table: the districts' keys that it lacks, and its own that match none.
    unmatched: dict[str, tuple[list[str], list[str]]] = field(default_factory=dict)

    @contextmanager
    def attempt(self, where: str = "") -> Iterator[None]:
        """Run a block, and keep any StudyError's problems in place of raising it."""
        try:
            yield
        except StudyError as error:
            for problem in error.problems:
                self.refuse(problem.at(where))

    def refuse(self, problem: Message) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def note(self, *notices: Notice) -> None:
        self.notices += [notice for notice in notices if notice not in self.notices]

    def require_study(self) -> Study:
        if self.study is None:
            raise StudyError(*self.problems)
        return self.study
