"""The report: one HTML file with no script, which needs nothing else and prints on A4."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np

import shelterwise
from shelterwise.app.link import changed_settings
from shelterwise.app.maps.classes import NEED, UNKNOWN, Classes, classify, shades
from shelterwise.app.maps.drawing import Drawing, draw
from shelterwise.app.maps.layers import ranking_classes
from shelterwise.app.maps.outlines import outlines
from shelterwise.app.rendering import render, static
from shelterwise.app.standing import Standing
from shelterwise.app.views.assumptions import method_settings
from shelterwise.app.views.settings import fields
from shelterwise.app.views.summary import totals_context
from shelterwise.app.views.supplies import supplies_context
from shelterwise.app.views.weights import range_text, tree_shares
from shelterwise.arrays import Floats
from shelterwise.io.keys import fold
from shelterwise.messages import StudyError, listing, suggestion
from shelterwise.models.assessment import Assessment

TOP = 10
# Ours: the shares of residents displaced at which "medium" and "high" begin.
PUBLIC_BREAKS = (0.05, 0.15)
_PUBLIC_CLASSES = {
    "Low": "fewer than 5 in 100 people may have to leave home",
    "Medium": "5 to 15 in 100 people may have to leave home",
    "High": "15 or more in 100 people may have to leave home",
}


def report(model: Assessment, audience: str = "manager") -> str:
    contexts = {"manager": _for_managers, "public": _for_the_public}
    if audience not in contexts:
        raise StudyError(f"There is no audience '{audience}'. {suggestion(audience, list(contexts))}")
    return render(
        f"report_{audience}",
        style=static("base.css", "report.css"),
        version=shelterwise.__version__,
        model=model,
        study=model.study,
        result=model.result,
        **contexts[audience](model),
    )


def _drawing(model: Assessment, classes: Classes, labels: dict[int, str]) -> Drawing | None:
    drawn = outlines(model.study, model.level)
    return draw(drawn, classes, labels) if drawn else None


def _for_managers(model: Assessment) -> dict[str, Any]:
    study, result = model.study, model.result
    standing = Standing(model.copy(by=Standing(result).measure.people).result)
    standing_asked = Standing(result)

    def leaders(ranks: Floats, values: Floats) -> list[dict[str, Any]]:
        return standing_asked.rows([at for at in np.argsort(ranks, kind="stable")[:TOP] if values[at] > 0])

    in_people = leaders(standing.people_ranks, standing.people)
    classes = ranking_classes(standing, standing)
    return {
        **totals_context(result),
        **supplies_context(model),
        "standing": standing_asked,
        "classes": classes,
        "drawing": _drawing(model, classes, {row["position"]: f"{row['people_rank']:.0f}" for row in in_people}),
        "in_people": in_people,
        "per_resident": leaders(standing_asked.index_ranks, standing_asked.index),
        "displaced": result.values("displaced"),
        "deaths": result.values("deaths"),
        "unassessed": listing(study.roster.names[~result.losses.assessed], most=25),
        "shares": tree_shares(study, result.weights),
        "ranges": {path: range_text(study, path) for path in study.indicator_values},
        "settings": fields(model, [name for names in method_settings().values() for name in names]),
        "command": rerun_command(model),
        "checksums": {source.file: source.sha256 for source in study.sources},
    }


def rerun_command(model: Assessment) -> str:
    study_file = next((source.file for source in model.study.sources if source.name == "study"), "STUDY")
    words = ["shelterwise", "rank", study_file, f"--scenario={model.scenario}"]
    for name, value in changed_settings(model.study, model.settings).items():
        if name != "scenario":
            words += ["--set", f"{name}={_as_toml(value)}"]
    return shlex.join(words)


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join(f"{json.dumps(key, ensure_ascii=False)}={_as_toml(float(item))}" for key, item in value.items())
            + "}"
        )
    return str(value).lower() if isinstance(value, bool) else str(value)


def _for_the_public(model: Assessment) -> dict[str, Any]:
    standing, words = Standing(model.result), list(_PUBLIC_CLASSES)
    of = classify(model.result.values("uninhabitable_index"), PUBLIC_BREAKS)
    classes = Classes("How many people may have to leave home", of, shades(NEED, 3), words, str, "Not known yet")

    def names(shade: int) -> list[str]:
        rows = standing.rows(np.flatnonzero(of == shade))
        return sorted((f"{row['name']} ({row['parent']})" if row["parent"] else row["name"] for row in rows), key=fold)

    groups = [(word, meaning, names(words.index(word))) for word, meaning in reversed(_PUBLIC_CLASSES.items())]
    unknown = ("Not known yet", "we have no figures, which does not mean that it is safe", names(UNKNOWN))
    return {"classes": classes, "drawing": _drawing(model, classes, {}), "groups": [unknown, *groups]}
