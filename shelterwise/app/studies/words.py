"""Problems and notices name the study file's sections and keys. On the page they name its steps and fields."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from shelterwise.app.rendering import PageWording, plain
from shelterwise.app.studies.forms import LABELS, state_label
from shelterwise.app.studies.proposals import Checked
from shelterwise.io.proposal.draft import Draft
from shelterwise.messages import Message, template

_FILE_OPTIONS = ("decimal", "encoding", "sheet", "layer", "skip", "missing", "crs")
_TO_CHECK = ("unmatched", "doubtful", "capped")
_SECTION = re.compile(r"\[([\w.]+)\]")


class FormWording(PageWording):
    """The wording of the form that shows `draft`. A study file that came ready-made has no draft, and no form."""

    variants = ("form", "page")

    def __init__(self, draft: Draft | None) -> None:
        self._draft = draft

    def show(self, message: object) -> str:
        """A whole problem or notice. `say` also words the parts of one."""
        return plain(message, self)

    def say(self, message: object) -> str:
        text = super().say(message)
        places = getattr(message, "places", ())
        title = self._title(places[0]) if places else None
        if title and text.startswith(f"{title}: {title}"):  # a table's title is its file, which the sentence names
            return text.removeprefix(f"{title}: ")
        return text

    def key(self, name: str) -> str:
        return self._label(name) or super().key(name)

    def place(self, place: str) -> str:
        return self._title(place) or super().place(place)

    def sentence(self, code: str, fields: Mapping[str, Any]) -> str:
        """A section that opens a sentence gives way to its title, as a place does."""
        title = self._title(fields.get("section"))
        if title and str(template(code, self.variants)).startswith("{section}"):
            before_label = code == "text.key_in_section" and self._label(fields["key"])
            fields = {**fields, "section": f"{title}," if before_label else f"{title}:"}
        return super().sentence(code, fields)

    def _label(self, key: str) -> str | None:
        """What the form calls a key, if it has a field for it."""
        group, _, member = key.partition(".")
        if group == "outage" and member:
            return f"“Without {member}”"
        if self._draft is None:
            return None
        if group == "damage" and member:
            return f"“{state_label(member)}”"
        if key in _FILE_OPTIONS:
            return f"“{LABELS[key]}” in the file’s options"
        return f"“{LABELS[key]}”" if key in LABELS else None

    def _title(self, section: object) -> str | None:
        """What the form calls a section such as "[tables.census]", if it shows it."""
        found = _SECTION.fullmatch(str(section))
        if found is None or self._draft is None:
            return None
        path = found[1].split(".")
        keys = self._draft.get(path)
        if not isinstance(keys, dict):
            return None
        if path[0] == "districts":
            return "Districts"
        if path[0] == "scenarios" and len(path) > 1:
            several = len(self._draft.sections["scenarios"]) > 1
            return f"Damage ({keys.get('label', path[1])})" if several else "Damage"
        return keys.get("label") or keys.get("file")


def remarks(checked: Checked | None, wording: FormWording) -> dict[str, list[str]]:
    """What may be wrong, apart from what is only good to know."""
    if checked is None:
        return {"to_check": [], "to_know": []}
    notices = checked.result.notices if checked.result else checked.findings.notices
    pressing = [notice.message for notice in notices if notice.kind in _TO_CHECK]
    others = [notice.message for notice in notices if notice.kind not in _TO_CHECK]
    groups = {"to_check": [*pressing, *checked.doubts], "to_know": others}
    return {name: list(dict.fromkeys(map(wording.show, messages))) for name, messages in groups.items()}


def options_asked(problem: object, file: str) -> Iterator[str]:
    """The reading options of this file that would settle a problem, or those that it holds."""
    if isinstance(problem, Message):
        if problem.fields.get("file") == file and "option" in problem.fields:
            yield problem.fields["option"]
        for part in (problem.fields.get("problem"), *problem.fields.get("parts", ())):
            yield from options_asked(part, file)
