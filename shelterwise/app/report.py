"""The report: one HTML file with no script, which needs nothing else and prints on A4."""

import json
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import shelterwise
from shelterwise.app.analysis.robustness import intervals, tier_classes
from shelterwise.app.declaration import ReportSection
from shelterwise.app.lifelines.changes import in_words
from shelterwise.app.link import changed_settings
from shelterwise.app.maps.classes import NEED, UNKNOWN, Classes, classify, shades
from shelterwise.app.maps.drawing import draw_model
from shelterwise.app.maps.layers import ranking_classes
from shelterwise.app.ranked import RankedResult
from shelterwise.app.rendering import render, static
from shelterwise.app.subjects import SUBJECTS
from shelterwise.app.views.assumptions import NOTICE_TITLES, method_settings
from shelterwise.app.views.settings import fields
from shelterwise.app.views.summary import totals_context
from shelterwise.app.views.supplies import supplies_context
from shelterwise.app.views.weights import range_text, tree_shares
from shelterwise.arrays import Mask
from shelterwise.io.tables.keys import fold
from shelterwise.messages import StudyError, listing, suggestion
from shelterwise.models.analysis.draws import check_top, in_top
from shelterwise.models.analysis.robustness import TIERS, Robustness, assess_robustness
from shelterwise.models.analysis.sensitivity import influences
from shelterwise.models.analysis.soundness import alternatives, index_notices, verdict
from shelterwise.models.assessment import Assessment

MOST_INTERVALS = 20
# Ours: the shares of residents displaced at which "medium" and "high" begin.
PUBLIC_BREAKS = (0.05, 0.15)
_PUBLIC_CLASSES = {
    "Low": "fewer than 5 in 100 people may have to leave home",
    "Medium": "5 to 15 in 100 people may have to leave home",
    "High": "15 or more in 100 people may have to leave home",
}


def report(model: Assessment, audience: str = "manager", top: int = 10, **draws: Any) -> str:
    """`top` and `draws` are as for `Assessment.robustness`."""
    contexts = {
        "manager": lambda: _for_managers(model, check_top(top), draws),
        "public": lambda: _for_the_public(model),
    }
    if audience not in contexts:
        raise StudyError.of("view.unknown_audience", audience=audience, suggestion=suggestion(audience, list(contexts)))
    context = contexts[audience]()
    styles = [name for section in context["sections"] for name in section.styles]
    return render(
        f"report_{audience}",
        style=static("base.css", "report.css", *styles),
        version=shelterwise.__version__,
        model=model,
        study=model.study,
        result=model.result,
        changes=[name for _, name in in_words(model.result)],
        **context,
    )


def _in_order(sections: Iterable[ReportSection | None]) -> list[ReportSection]:
    return sorted(filter(None, sections), key=lambda section: section.order)


def _for_managers(model: Assessment, top: int, draws: dict[str, Any]) -> dict[str, Any]:
    study = model.study
    result = model.result
    ranked = RankedResult(model.result)
    tested = {
        by: assess_robustness(model.copy(by=by).result, top=top, **draws)
        for by in (ranked.measure.people, ranked.measure.index)
    }

    def leaders(found: Robustness) -> list[dict[str, Any]]:
        rows = ranked.rows(found.result.order[in_top(found.result, top)[found.result.order]])
        ranges = ranked.ranges(ranked.measure.people, [row["position"] for row in rows])
        return [
            row | {"tier": TIERS[found.tiers[row["position"]]], "ends": ranges[at] if ranges else None}
            for at, row in enumerate(rows)
        ]

    in_people, per_resident = map(leaders, tested.values())
    by_people = RankedResult(tested[ranked.measure.people].result)
    classes = ranking_classes(by_people, by_people)
    tiers = tier_classes(tested[model.by])
    return {
        **totals_context(result),
        **supplies_context(model),
        "ranked": ranked,
        "sections": _in_order(subject.report(model, top) for subject in SUBJECTS if subject.report),
        "classes": classes,
        "drawing": draw_model(model, classes, {row["position"]: f"{row['people_rank']:.0f}" for row in in_people}),
        "in_people": in_people,
        "per_resident": per_resident,
        "top": top,
        "chart": intervals(tested[model.by], MOST_INTERVALS),
        # With nothing to vary, every row would be called certain.
        "has_tiers": bool(study.indicator_values or result.totals.intervals),
        "tiers": tiers,
        "tier_drawing": draw_model(model, tiers, {}),
        "verdict": verdict(result, top, influences(result, top), alternatives(model, top)),
        "notices": sorted([*result.notices, *index_notices(result)], key=lambda n: list(NOTICE_TITLES).index(n.kind)),
        "displaced": result.values("displaced"),
        "deaths": result.values("deaths"),
        "unassessed": listing(study.name_index.names[~result.losses.assessed], most=25),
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
            words += ["--set", f"{name}={value if isinstance(value, str) else _as_toml(value)}"]
    return shlex.join(words)


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_as_toml(key)}={_as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    return json.dumps(value if isinstance(value, str | int) else float(value), ensure_ascii=False)


def _for_the_public(model: Assessment) -> dict[str, Any]:
    ranked = RankedResult(model.result)
    words = list(_PUBLIC_CLASSES)
    of = classify(model.result.values("uninhabitable_index"), PUBLIC_BREAKS)
    # Where nobody lives, nobody is displaced whatever the damage, and "low" would read as safe.
    empty = model.result.level.assessed & (model.result.level.population == 0)
    of[empty] = UNKNOWN
    classes = Classes(
        "How many people may have to leave home",
        of,
        shades(NEED, 3),
        words,
        str,
        "Not known yet, or no residents" if empty.any() else "Not known yet",
    )

    def names(where: Mask) -> dict[str, list[str]]:
        """By parent, both in the order of the alphabet."""
        found: dict[str, list[str]] = {}
        for row in sorted(ranked.rows(np.flatnonzero(where)), key=lambda r: (fold(r["parent"]), fold(r["name"]))):
            name = f"{row['name']} (partly known)" if row["incomplete"] else row["name"]
            found.setdefault(row["parent"], []).append(name)
        return found

    groups = [
        ("Not known yet", "we have no figures, which does not mean that it is safe", names((of == UNKNOWN) & ~empty)),
        *((word, meaning, names(of == words.index(word))) for word, meaning in reversed(_PUBLIC_CLASSES.items())),
        ("No residents", "nobody is recorded as living here, but buildings may be damaged", names(empty)),
    ]
    sections = _in_order(subject.public_report(model) for subject in SUBJECTS if subject.public_report)
    drawing = draw_model(model, classes, {}, [mark for section in sections for mark in section.marks])
    provisional = ranked.provisional.any()
    return {"classes": classes, "drawing": drawing, "groups": groups, "provisional": provisional, "sections": sections}
