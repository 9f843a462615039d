"""`shelterwise robustness`"""

from argparse import Namespace

from shelterwise.cli.common import aligned, assessment, emit, given, heading, places, tell
from shelterwise.cli.progress import progress_bar
from shelterwise.messages import Notice, counted
from shelterwise.models.analysis.robustness import Robustness, assess_robustness, chance
from shelterwise.models.analysis.sensitivity import influences
from shelterwise.models.analysis.soundness import alternatives, index_notices, verdict
from shelterwise.models.assessment import Assessment

MOST_SHOWN = 40


def run(arguments: Namespace) -> None:
    model = assessment(arguments)
    options = given(arguments, "samples", "top", "seed", "vary", "spread")
    with progress_bar("Drawing weights") as progress:
        found = assess_robustness(model.result, **options, progress=progress)
    tell([*index_notices(model.result), Notice("assumed", found.method)])
    emit(found.table(), model, arguments.out, lambda: summary(model, found))


def summary(model: Assessment, found: Robustness) -> str:
    table = found.table().assign(parent=model.table["parent"])
    rows = table[table["tier"].isin(["certainly", "possibly"])]
    shown = rows.head(MOST_SHOWN)
    columns = {
        "rank": [str(rank) for rank in shown["rank"]],
        model.level: places(shown),
        "9 draws in 10": [f"{low} to {high}" for low, high in zip(shown["rank_p05"], shown["rank_p95"], strict=True)],
        f"in top {found.top}": list(map(chance, shown["p_top"])),
        "± points": [f"{100 * error:.1f}" for error in shown["p_top_error"]],
        "tier": list(shown["tier"]),
    }
    with progress_bar("Sweeping weights") as progress:
        ordered = influences(model.result, found.top, progress)
    untested = model.totals.left_out
    if model.by == "places_needed" and model.result.scenario.report:
        unknown = model.totals.places_unknown
        untested = counted(unknown, "count.unassessed_district") if unknown else ""
    lines = [
        heading(model),
        aligned(columns, left=[model.level, "tier"]),
        *([f"And {len(rows) - len(shown):,} more."] if len(rows) > len(shown) else []),
        *([f"Not tested: {untested}."] if untested else []),
        "",
        verdict(model.result, found.top, ordered, alternatives(model, found.top)),
        *(f"  {share.criterion.path} can replace {replaced}" for share, replaced, _ in ordered[:5] if replaced),
    ]
    return "\n".join(lines)
