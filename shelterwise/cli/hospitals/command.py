"""`shelterwise care`"""

import sys
from argparse import Namespace
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import shapely

from shelterwise.cli.common import aligned, assessment, emit, heading, places, tell
from shelterwise.cli.progress import progress_bar
from shelterwise.formatting import UNKNOWN, about, percent, whole
from shelterwise.io.export import write_table
from shelterwise.io.tables.keyed import as_list
from shelterwise.models.assessment import Assessment
from shelterwise.models.hospitals.health_care import HealthCare, health_care

SHOWN, LONGEST_NAME = 12, 32
NO_ROADS = "unknown: the study has no roads"
HIGH_SURGICAL_SHARE = 0.5  # the top of the SYNER-G book's range


def run(arguments: Namespace) -> None:
    model, by_hospital = assessment(arguments), arguments.table == "hospitals"
    _report(model, {"closed": arguments.close, "open": arguments.open})
    with progress_bar("Routing patients") as progress:
        care = health_care(model.result, progress)
    tell(care.notices)
    table = care.hospitals if by_hospital else care.districts
    if by_hospital and arguments.out:
        points = shapely.points(table[["longitude", "latitude"]].to_numpy())
        points[table["longitude"].isna()] = None
        write_table(table, arguments.out, points)
        print(f"Wrote {arguments.out}", file=sys.stderr)
    else:
        emit(table, model, arguments.out, lambda: summary(model, care, by_hospital))


def _report(model: Assessment, states: Mapping[str, list[str]]) -> None:
    """Close and open hospitals, on top of any `--set changes=…`."""
    told, changes = model.notices, dict(model.changes)
    for state, ids in states.items():
        if ids:
            earlier = dict(changes.get(state, {}))
            changes[state] = earlier | {"hospitals": [*as_list(earlier.get("hospitals", [])), *ids]}
    model.changes = changes
    tell(notice for notice in model.notices if notice not in told)


def summary(model: Assessment, care: HealthCare, every_hospital: bool) -> str:
    hospitals = care.hospitals.sort_values(["p_overwhelmed_low", "first_arrivals"], ascending=False)
    hospitals = hospitals if every_hospital else hospitals.head(SHOWN)
    lines = [heading(model), *_totals(model, care), "", _hospitals(hospitals)]
    lines.append(
        f"{len(hospitals):,} of {len(care.hospitals):,}. A load is arrivals over capacity; {UNKNOWN} is unknown."
    )
    if care.totals["without_care"].lower_bound:
        lines.append("What is unknown is not counted, so loads, chances and those without care may be higher.")
    if not every_hospital:
        districts = care.districts.sort_values(["without_care_low", "without_care_high", "patients"], ascending=False)
        lines += ["", _districts(districts.head(SHOWN), model.level, _by_road(model))]
        lines.append(
            f"{min(SHOWN, len(districts))} of {len(districts):,}. Minutes are to the nearest working hospital."
        )
    return "\n".join([*lines, "", "For every row and column, add --out FILE, with or without --table hospitals."])


def _by_road(model: Assessment) -> bool:
    return bool(model.study.lifelines and model.study.lifelines.roads)


def _totals(model: Assessment, care: HealthCare) -> list[str]:
    def line(title: str, name: str, found: HealthCare = care) -> str:
        ends = found.totals[name].interval
        spread = f" (9 in 10 realisations: {about(ends[0])} to {about(ends[1])})" if ends else ""
        return f"{title:<22}{found.totals[name]}{spread}"

    lines = [
        line("Need surgery", "surgical_patients"),
        line("Need only a bed", "bed_patients"),
        line("Left without care", "without_care"),
        line("  without surgery", "without_surgery"),
        line("  without a bed", "without_bed"),
        line("  for lack of a route", "no_route") if _by_road(model) else f"  for lack of a route {NO_ROADS}",
        line("  for lack of room", "no_capacity"),
    ]
    if care.surgical_share < HIGH_SURGICAL_SHARE:
        with progress_bar("Routing patients again") as progress:
            high = health_care(model.result, progress, HIGH_SURGICAL_SHARE).totals["without_surgery"]
        lines.append(f"If half need surgery, and not {care.surgical_share:.0%}, those without it are {high}.")
    if not np.isnan(care.longest_minutes):
        lines.append(f"The longest journey to admission takes {whole(care.longest_minutes)} minutes.")
    if model.totals.unassessed:
        lines.append(f"Left out: {model.totals.left_out}.")
    return lines


def _at_least(table: pd.DataFrame, column: str, shown: Callable[[float], str]) -> list[str]:
    pairs = zip(table[column], table[f"{column}_low"], strict=True)
    return [f"{shown(low)}+" if np.isnan(value) and low > 0 else shown(value) for value, low in pairs]


def _hospitals(table: pd.DataFrame) -> str:
    def times(load: float) -> str:
        return UNKNOWN if np.isnan(load) else f"{load:,.1f}"

    def load(kind: str, capacity: str) -> list[str]:
        cells = zip(_at_least(table, f"{kind}_load", times), table[capacity], strict=True)
        return ["no room" if room == 0 else cell for cell, room in cells]

    columns = {
        "hospital": [name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…" for name in table["name"]],
        "out": _at_least(table, "p_out", percent),
        "come first": list(map(about, table["first_arrivals"])),
        "operations": list(map(whole, table["operations"])),
        "load": load("surgical", "operations"),
        "free beds": list(map(whole, table["free_beds"])),
        " load": load("bed", "free_beds"),
        "overwhelmed": _at_least(table, "p_overwhelmed", percent),
    }
    return aligned(columns, left=["hospital"])


def _districts(table: pd.DataFrame, level: str, by_road: bool) -> str:
    def minutes(value: float) -> str:
        return "no way" if np.isinf(value) else whole(value)

    ends = zip(table["without_care"], table["without_care_low"], table["without_care_high"], strict=True)
    columns = {
        level: places(table),
        "patients": list(map(about, table["patients"])),
        "without care": [
            f"{about(low)} to {about(high)}" if np.isnan(value) and low < high else about(value)
            for value, low, high in ends
        ],
        "no route": list(map(about, table["no_route"])),
        "minutes before": list(map(minutes, table["minutes_before"])),
        "after": list(map(minutes, table["minutes_after"])),
        "cut off": list(map(percent, table["p_cut_off"])),
    }
    if not by_road:  # these would read as safe
        del columns["no route"], columns["cut off"]
    return aligned(columns, left=[level])
