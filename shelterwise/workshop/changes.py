"""Has the study, or the command, changed under a store? Answers are about particular criteria and their ranges."""

import math
from typing import Any

from shelterwise.messages import Message, Notice
from shelterwise.models.result import Result
from shelterwise.models.study import Study
from shelterwise.workshop.questions import paths, questions


def describe(study: Study) -> dict[str, Any]:
    indicators = {}
    for path, node in study.criteria.items():
        if node.indicator:
            ends = [None if math.isnan(end) else float(f"{end:.3g}") for end in study.indicator_range(path)]
            indicators[path] = [node.indicator.direction, *ends]
    groups = {key: sorted(paths(group)) for key, group in questions(study).items()}
    return {"title": study.title, "questions": groups, "indicators": indicators}


def describe_start(result: Result) -> dict[str, Any]:
    """The ranking that the room weighs, and the weights that a question keeps if it is never asked."""
    settings = {name: value for name, value in result.settings.items() if isinstance(value, str | int | float)}
    return {"settings": settings, "weights": dict(result.weights)}


def start_notices(before: dict[str, Any], result: Result) -> list[Notice]:
    """A restart or an export with other options would change the room's results without a word."""
    now = describe_start(result)
    options = [
        Message("workshop.option", name=name, value=value)
        for name, value in _changed(before["settings"], now["settings"]).items()
    ]
    if weights := _changed(before["weights"], now["weights"]):
        options.append(Message("workshop.other_weights", criteria=list(weights)))
    return [Notice.of("doubtful", "workshop.other_options", options=options)] if options else []


def _changed(before: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """The earlier values of those that both have, and that differ."""
    return {name: value for name, value in before.items() if now.get(name, value) != value}


def notices(before: dict[str, Any], study: Study) -> list[Notice]:
    now = describe(study)
    found = []
    if before["title"] != now["title"]:
        found.append(Notice.of("doubtful", "workshop.other_study", title=before["title"]))
    if changed := [key for key, criteria in before["questions"].items() if now["questions"].get(key) != criteria]:
        found.append(Notice.of("doubtful", "workshop.criteria_changed", questions=changed))
    if added := [key for key in now["questions"] if key not in before["questions"]]:
        found.append(Notice.of("doubtful", "workshop.criteria_gained", questions=added))
    if moved := _changed(before["indicators"], now["indicators"]):
        found.append(Notice.of("doubtful", "workshop.range_changed", criteria=list(moved)))
    return found
