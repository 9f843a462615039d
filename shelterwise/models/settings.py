"""How the method's settings are declared: each with bounds, a plain label and the source of its default."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import param

from shelterwise.messages import suggestion

OURS = "Our assumption"
_SOURCE = "\nSource: "


def documented(text: str, source: str) -> str:
    return f"{text}{_SOURCE}{source}"


def split_doc(parameter: param.Parameter) -> tuple[str, str]:
    """A setting's explanation, and where its default comes from."""
    text, _, source = (parameter.doc or "").partition(_SOURCE)
    return text, source


def number(default: float, label: str, text: str, source: str, most: float = 1, zero: bool = True) -> Any:
    """A setting from 0 to `most`. With `zero=False`, 0 itself is refused."""
    doc = documented(text, source)
    return param.Number(default=default, bounds=(0, most), inclusive_bounds=(zero, True), label=label, doc=doc)


def choice(options: dict[str, Any], label: str, text: str, source: str) -> Any:
    """One of `options` (plain words → value). The first is the default."""
    return param.Selector(objects=options, label=label, doc=documented(text, source))


class Settings(param.Parameterized):
    """A group of settings. Their names are unique across groups, and are the keys of a study's `[settings]`."""

    def __setattr__(self, name: str, value: Any) -> None:
        # Param would accept a misspelt setting as a plain attribute, and the figures would silently stay put.
        if not name.startswith("_") and name not in self.param:
            raise AttributeError(f"{type(self).__name__} has no setting '{name}'. {self._where_else(name)}".strip())
        super().__setattr__(name, value)

    def _where_else(self, name: str) -> str:
        return suggestion(name, self.names())

    @classmethod
    def names(cls) -> list[str]:
        return [name for name in cls.param if name != "name" and not cls.param[name].constant]

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.names()}

    def check(self) -> None:
        """Raise StudyError if settings that are each within bounds contradict one another."""


def setting_problem(parameter: param.Parameter, value: Any) -> str | None:
    """Why a setting cannot take a value, in words for someone who has not heard of Param."""
    start = f"`{parameter.name}` cannot be {value!r}."
    if isinstance(parameter, param.Selector):
        options = list(parameter.objects)
        usable = value in options and not isinstance(value, bool)
        return None if usable else f"{start} {suggestion(value, [str(option) for option in options])}"
    if isinstance(parameter, param.Boolean):
        return None if isinstance(value, bool) else f"{start} Give true or false."
    if isinstance(parameter, param.Number):
        low, high = parameter.bounds or (0, 1)
        kind, name = (Integral, "a whole number") if isinstance(parameter, param.Integer) else (Real, "a number")
        open_low = not parameter.inclusive_bounds[0]
        if isinstance(value, kind) and not isinstance(value, bool) and low <= value <= high:  # type: ignore[operator]
            return None if value != low or not open_low else f"{start} Give a number above {low}, up to {high}."
        return f"{start} Give {name} from {low} to {high}."
    return None if isinstance(value, Mapping) else f"{start} Give a table of names and numbers."
