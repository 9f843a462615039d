"""A tree of criteria: groups nest to any depth, and end in indicators."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from shelterwise.messages import Message


@dataclass(frozen=True)
class Indicator:
    """What a criterion measures. `direction` says which end means more need."""

    direction: str = "higher"
    unit: str = ""
    source: str = ""
    proxy: bool | str = False
    scaling: str | None = None
    bounds: tuple[float, float] | None = None
    origin: str = ""


@dataclass(frozen=True)
class Criterion:
    """A group of criteria, or one indicator. `weight` is relative to its siblings'."""

    path: str
    label: str
    weight: float = 1.0
    description: str = ""
    children: tuple["Criterion", ...] = ()
    indicator: Indicator | None = None

    @property
    def named(self) -> Message:
        """The label and the path, as problems and notices name a criterion."""
        if not self.path:
            return Message("criterion.named_without_path", label=self.label)
        # Pages leave the path out, and the health tree may repeat another's indicator under the same label.
        in_health = self.path.partition(".")[0] == "health"
        return Message(
            "criterion.named_in_health" if in_health else "criterion.named", label=self.label, path=self.path
        )

    def walk(self) -> Iterator["Criterion"]:
        """This criterion and all below it, each before its children."""
        yield self
        for child in self.children:
            yield from child.walk()

    @cached_property
    def leaves(self) -> tuple["Criterion", ...]:
        return tuple(node for node in self.walk() if node.indicator)

    @cached_property
    def groups(self) -> tuple["Criterion", ...]:
        return tuple(node for node in self.walk() if node.children)
