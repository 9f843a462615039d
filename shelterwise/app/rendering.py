"""HTML from templates. Everything is escaped, so users' text stays text."""

import math
import re
from functools import cache, partial
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from shelterwise import formatting
from shelterwise.messages import counted
from shelterwise.models.analysis.robustness import chance
from shelterwise.models.assessment import PARTS, Assessment
from shelterwise.models.study import TREES

_WORDS = {
    "top": "the size of the top",
    "samples": "the number of draws",
    "deaths": "death toll",
    "injured": "injury count",
}
_LABELS = TREES | {name: str(part.param[name].label) for part in PARTS.values() for name in part.names()}
_LABELS["rule"] = str(Assessment.param["rule"].label)
_PATH = re.compile(rf"(?<=') \(({'|'.join(TREES)})(\.[^()]*)?\)")


def plain(message: object) -> str:
    """A notice or an error with the page's labels in place of the study file's names."""
    # Health may repeat an indicator of the shelter trees under the same label.
    text = _PATH.sub(lambda path: " (health)" if path[1] == "health" else "", str(message))

    def words(name: re.Match[str]) -> str:
        if name[1] in _WORDS:
            return _WORDS[name[1]] if name.start() else _WORDS[name[1]].capitalize()
        return f"“{_LABELS.get(name[1], name[1])}”"

    return re.sub(r"`(\w+)`", words, text)


def ordinal(rank: float) -> str:
    if math.isnan(rank):
        return formatting.UNKNOWN
    suffix = "th" if 11 <= rank % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(int(rank) % 10, "th")
    return f"{rank:,.0f}{suffix}"


def large(value: float) -> str:
    """A quantity that may run to billions, in words where digits would not be read."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if value >= size:
            return f"{formatting.figure(value / size)} {word}"
    return formatting.about(value)


def _read(kind: str, name: str) -> str:
    """A file of `app/KIND/`. A folder may keep its own: "roads/a.html" is `app/roads/templates/a.html`."""
    app = files("shelterwise.app")
    folder, _, rest = name.partition("/")
    file = app.joinpath(folder, kind, rest) if app.joinpath(folder, kind).is_dir() else app.joinpath(kind, name)
    return file.read_text(encoding="utf-8")


templates = Environment(
    loader=FunctionLoader(partial(_read, "templates")),
    autoescape=True,
    undefined=StrictUndefined,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.filters |= {name: getattr(formatting, name) for name in ("about", "whole", "figure", "index", "percent")}
templates.filters |= {"counted": counted, "ordinal": ordinal, "large": large, "plain": plain, "chance": chance}
templates.tests["known"] = lambda value: not math.isnan(value)


def render(template: str, /, **context: Any) -> str:
    return templates.get_template(f"{template}.html").render(**context)


@cache
def static(*names: str) -> str:
    return "\n".join(_read("static", name) for name in names)
