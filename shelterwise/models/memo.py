"""Work that is kept for a while."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Kept = TypeVar("_Kept")
_MOST_KEPT = 12


class Memo:
    """The last few results. Threads that race only do the same work twice, and a pickled one comes back empty."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()

    def get(self, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        found = self._kept.get(key)
        if found is None:
            found = make()
        others = [item for item in self._kept.items() if item[0] != key]
        self._kept = dict([*others[1 - _MOST_KEPT :], (key, found)])
        return found
