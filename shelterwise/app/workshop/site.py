"""What the workshop's pages share: the room, its addresses, and results that are worked out once for everyone."""

import asyncio
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from shelterwise.app.workshop.rates import Limiter
from shelterwise.messages import StudyError
from shelterwise.models.analysis.sensitivity import influences
from shelterwise.workshop.outcome import TOP, RoomOutcome
from shelterwise.workshop.questions import BALANCE
from shelterwise.workshop.room import Room

_Value = TypeVar("_Value")


class WorkshopSite:
    """What one workshop's pages share. `origin` is the address at which phones reach the server."""

    def __init__(self, room: Room, origin: str, words: dict[str, str]) -> None:
        self.room = room
        self.origin = origin
        self.words = words
        self.limiter = Limiter()
        self.screens: dict[str, str] = {}  # the projector's HTML for the present outcome
        self._outcome: RoomOutcome | None = None
        self._writes: list[tuple[Callable[[], Any], asyncio.Future[Any]]] = []

    def path(self, role: str) -> str:
        return f"/{role}/{self.room.keys[role]}/"

    @property
    def outcome(self) -> RoomOutcome:
        self._outcome = self._outcome or RoomOutcome(self.room)
        return self._outcome

    def forget_outcome(self) -> None:
        """Only a facilitator's action changes what is revealed: a phone's answer to a closed round is late."""
        self._outcome = None
        self.screens = {}

    @cached_property
    def replaced(self) -> dict[str, int]:
        """For each question that touches the ranking, the most of the top that one of its weights can replace."""
        found: dict[str, int] = {}
        for weight, replaced, _ in influences(self.room.model.result, TOP):
            found.setdefault(weight.group.path or BALANCE, replaced)
        return found

    async def write(self, change: Callable[[], _Value]) -> _Value:
        """Make a change, and return once it is on the disk. Changes that arrive together share one wait for it."""
        loop = asyncio.get_running_loop()
        if not self._writes:
            loop.call_soon(self._commit)
        done = loop.create_future()
        self._writes.append((change, done))
        return await done

    def _commit(self) -> None:
        writes, self._writes = self._writes, []
        outcomes: list[tuple[Callable[[Any], None], Any]] = []
        try:
            with self.room.store.transaction():
                for change, done in writes:
                    try:
                        with self.room.store.transaction():
                            outcomes.append((done.set_result, change()))
                    except StudyError as refusal:
                        outcomes.append((done.set_exception, refusal))
        except Exception as error:  # nothing was kept, and no request may be left waiting
            outcomes = [(done.set_exception, error) for _, done in writes]
        for settle, value in outcomes:
            settle(value)
