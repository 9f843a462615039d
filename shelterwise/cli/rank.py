"""`shelterwise rank`"""

from argparse import Namespace

import pandas as pd

from shelterwise.cli.common import aligned, assessment, bases, emit, heading, places, tell
from shelterwise.formatting import about, index, percent
from shelterwise.messages import Notice, StudyError
from shelterwise.models.assessment import Assessment
from shelterwise.models.result import INDICES, UNCERTAIN

SHOWN = 20
TOP = 10
_EVERYTHING = "For every row and column, add --out FILE."


def run(arguments: Namespace) -> None:
    if arguments.top is not None and not arguments.inspections:
        raise StudyError.of("command.top_without_inspections")
    model = assessment(arguments)
    if arguments.inspections:
        top = TOP if arguments.top is None else arguments.top
        advice = model.inspections(top)
        emit(advice, model, arguments.out, lambda: inspection_summary(model, advice, top))
        return
    table = model.table
    if arguments.intervals:
        table = table.join(model.intervals.drop(columns=["name", "parent", "rank", *UNCERTAIN]))
        if not model.totals.intervals:
            tell([Notice.of("missing", "command.no_realisations")])
    emit(table, model, arguments.out, lambda: summary(model, table))


def summary(model: Assessment, table: pd.DataFrame) -> str:
    top = table.dropna(subset="rank").head(SHOWN)
    columns = {"rank": [str(rank) for rank in top["rank"]], model.level: places(top)}
    shown = ["population", "displaced", "shelter_seekers", "deaths", "injured"]
    with_ranges = "displaced_p05" in top and bool(model.totals.intervals)
    for name in dict.fromkeys([model.by, *(shown[1:3] if with_ranges else shown)]):
        if name in top:
            columns[name] = list(map(index if name in (*INDICES, "coverage") else about, top[name]))
        if with_ranges and name in UNCERTAIN:
            ends = zip(columns[name], top[f"{name}_p05"], top[f"{name}_p95"], strict=True)
            columns[name] = [f"{mean} ({about(low)} to {about(high)})" for mean, low, high in ends]
    lines = [
        heading(model),
        *_totals(model),
        "",
        aligned(columns, left=[model.level]),
        "",
        *(["In brackets: the damage's range, and not the shelter rate's."] if with_ranges else []),
        f"The first {len(top)} of {len(table):,}, by {model.by}. {_EVERYTHING}",
    ]
    return "\n".join(lines)


def _totals(model: Assessment) -> list[str]:
    totals = model.totals
    low, rate, high = model.shelter.rates

    def line(title: str, name: str) -> str:
        ends = totals.intervals.get(name)
        spread = f" (damage's range: {about(ends[0])} to {about(ends[1])})" if ends else ""
        return f"{title:<17}{totals.in_words(name)}{spread}"

    by_rate = f"{about(totals.shelter_seekers_low)} to {about(totals.shelter_seekers_high)}"
    seeking = line("Seeking shelter", "shelter_seekers")
    assumed = f"at our assumed rate of {rate:.0%}"
    seekers = [f"{seeking} ({by_rate}), {assumed} ({low:.0%} to {high:.0%})"]
    damage = bases(model)
    if totals.intervals:
        seekers = [
            f"{seeking}, {assumed}",
            f"{'':<17}Shelter rate's range: {by_rate}, at {low:.0%} to {high:.0%} and the mean damage.",
        ]
        damage += f". Its range holds 9 in 10 of {model.result.impact.realisations:,} realisations."
    return [
        *([f"Damage           {damage}"] if bases(model) else []),
        line("Displaced", "displaced"),
        *seekers,
        f"{'':<17}{model.shelter.range_caveat}",
        line("Dead", "deaths"),
        line("Injured", "injured"),
        *([f"Left out         {totals.left_out}"] if totals.unassessed else []),
    ]


def _move(chance: float, in_top: bool) -> str:
    if pd.isna(chance):
        return ""
    return "drops out" if in_top else "comes in"


def inspection_summary(model: Assessment, advice: pd.DataFrame, top: int) -> str:
    shown = advice[advice["p_change"] != 0].head(SHOWN)
    if shown.empty:
        return f"{heading(model)}\nNo inspection would change the top {top}, by {model.by}."
    columns = {
        model.level: places(shown),
        "rank": ["–" if pd.isna(rank) else str(rank) for rank in shown["rank"]],
        "damage": list(shown["basis"].fillna("unknown")),
        "chance": list(map(percent, shown["p_change"])),
        "that it": list(map(_move, shown["p_change"], shown["in_top"])),
    }
    lines = [
        heading(model),
        f"Inspect these first, to settle the top {top} by {model.by}.",
        "",
        aligned(columns, left=[model.level, "damage", "that it"]),
        "",
        f"Each chance is for a full survey of that one place, with the others as they stand. {_EVERYTHING}",
    ]
    return "\n".join(lines)
