"""Dataclasses that viewers can share, as nothing in them can be changed."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from shelterwise.arrays import read_only
from shelterwise.messages import StudyError


class Frozen:
    """A base that makes a frozen dataclass's arrays and mappings read-only too."""

    def __post_init__(self: Any) -> None:
        for member in dataclasses.fields(self):
            object.__setattr__(self, member.name, _freeze(getattr(self, member.name), member.name))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return type(self), tuple(_thaw(getattr(self, member.name)) for member in dataclasses.fields(self))


def _freeze(value: Any, name: str) -> Any:
    if isinstance(value, Mapping):
        return MappingProxyType({key: _freeze(item, name) for key, item in value.items()})
    if isinstance(value, pd.Series | pd.DataFrame):  # `table` is in rank order, so its columns would land astray
        raise StudyError.of("study.not_an_array", key=name)
    if isinstance(value, list):
        value = tuple(value) if name in ("notices", "sources") else np.array(value)
    return read_only(value) if isinstance(value, np.ndarray) and value.flags.writeable else value


def _thaw(value: Any) -> Any:
    return {key: _thaw(item) for key, item in value.items()} if isinstance(value, Mapping) else value
