"""Has the study, or the command, changed under a store? Answers are about particular criteria and their ranges."""

import math
from typing import Any

from shelterwise.messages import Notice, quoted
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
    settings, weights = (
        {name: value for name, value in before[part].items() if now[part].get(name, value) != value}
        for part in ("settings", "weights")
    )
    began = [f"{name} = {value}" for name, value in settings.items()]
    began += [f"other weights for {quoted(weights)}"] if weights else []
    message = (
        f"This workshop began with {', '.join(began)}. "
        "Its results may now differ from those that the room saw. Give the options that it began with."
    )
    return [Notice("doubtful", message)] if began else []


def notices(before: dict[str, Any], study: Study) -> list[Notice]:
    now, messages = describe(study), []
    if before["title"] != now["title"]:
        messages.append(f"This store was begun with the study '{before['title']}'.")
    if changed := [key for key, criteria in before["questions"].items() if now["questions"].get(key) != criteria]:
        messages.append(
            f"The study's criteria have changed in {quoted(changed)} since this workshop began. Answers about the "
            "old criteria stay in the table of answers, and no longer count. Ask again, or restore the study."
        )
    if added := [key for key in now["questions"] if key not in before["questions"]]:
        messages.append(f"The study has gained the criteria under {quoted(added)} since this workshop began.")
    if moved := [path for path, ends in before["indicators"].items() if now["indicators"].get(path, ends) != ends]:
        messages.append(
            f"The range or direction of {quoted(moved)} has changed since this workshop began. "
            "Earlier answers still count, but were given about the old one."
        )
    return [Notice("doubtful", message) for message in messages]
