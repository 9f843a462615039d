"""Problems and notices speak of the study file. On the page they speak of its fields."""

import re
from typing import Any

from shelterwise.app.studies.forms import LABELS, state_label
from shelterwise.app.studies.proposals import Checked
from shelterwise.io.proposal.draft import Draft

_REWORDED = {
    r" (If these are the same places|Leading zeros seem lost).*aliases = .*": " Pairs are suggested under Joins.",
    r"needs `(\w+)`\..*": r"choose a column for `\1`.",
    r"damage needs something to be a share of\..*": "choose a column for `total`, or for the undamaged.",
    r"a field report must say how many.*": "choose a column for `inspected`, for `total`, or for the undamaged.",
    r"Write thousands without a mark.*": "Say which, under Files.",
    r"Name its coordinate system, as in crs.*": "Name it under Files.",
    r'set decimal = "[.,]"': "set `decimal`",
    r'(, pick rows with `where`)?, or set combine = "sum"': ", or tick `combine`",
    r", or set missing = \[\] if it is a real value": "",
    r" Under `outage`, write .*": " To use it, choose it under Damage, and what it is out of.",
    r"\(for per cent, write per = 100\)": "(say under Damage what it is out of)",
    r"`outage\.(\w+)`": r"“Without \1”",
    r"`damage` leaves out": "no state has",
    r"there is no `exposure`": "its exposure model is not among the files",
    r"pick with `where`": "choose under `where`",
    r"List any rate under `rates`": "Choose any rates under `rates`",
    r"set skip = 1": "set `skip`",
    r" It needs no per = 100\.": "",
    r" beside its `file`": "",
}
_READING = re.compile(r"`(decimal|encoding|sheet|layer|skip|missing|crs)`")


def in_words(message: object, draft: Draft | None) -> str:
    text = str(message)
    for pattern, words in _REWORDED.items():
        text = re.sub(pattern, words, text)
    if draft is None:
        return text
    text = _READING.sub(r"`\1` in the file’s options", text)
    text = re.sub(r"`damage\.(\w+)`", lambda found: f"“{state_label(found[1])}”", text)
    text = re.sub(r"`(\w+)`", lambda found: f"“{LABELS[found[1]]}”" if found[1] in LABELS else found[0], text)

    def section(found: re.Match[str]) -> str:
        place = found[1].split(".")
        keys = draft.get(place)
        if not isinstance(keys, dict):
            return found[0]
        name = {"districts": "Districts", "scenarios": "Damage"}.get(place[0]) or keys.get("label") or keys.get("file")
        name = f"{name} ({keys.get('label', place[1])})" if len(draft.get(place[:1])) > 1 and name == "Damage" else name
        rest = found.string[found.end() :]
        return "" if rest.startswith(str(name)) else f"{name}{',' if rest.startswith('“') else ':'} "

    return re.sub(r"^\[([\w.]+)\]:? ", section, text)


def remarks(checked: Checked | None, draft: Draft | None) -> dict[str, list[str]]:
    """What may be wrong, apart from what is only good to know."""
    if checked is None:
        return {"to_check": [], "to_know": []}
    notices = checked.result.notices if checked.result else checked.findings.notices
    pressing = [notice for notice in notices if notice.kind in ("unmatched", "doubtful", "capped")]
    others = [notice for notice in notices if notice not in pressing]
    groups: dict[str, list[Any]] = {"to_check": [*pressing, *checked.doubts], "to_know": others}
    return {name: list(dict.fromkeys(in_words(text, draft) for text in texts)) for name, texts in groups.items()}


def asks_for(problem: str, file: str) -> str | None:
    """The reading option of this file that would settle a problem."""
    if not re.search(rf"(^|: ){re.escape(file)}[ ,:]", problem):
        return None
    return "crs" if "coordinate system" in problem else "decimal" if "thousands or decimals" in problem else None
