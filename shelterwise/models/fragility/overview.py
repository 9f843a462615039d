"""Sets of curves as tables for people to read. That of a lognormal set can be read back as a file of curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from shelterwise.formatting import percent
from shelterwise.messages import (
    Message,
    StudyError,
)
from shelterwise.models.fragility.curves import Lognormal
from shelterwise.models.fragility.index import IndexCurves
from shelterwise.models.fragility.library import library_set, set_names
from shelterwise.models.fragility.measures import levels, unit_size
from shelterwise.models.fragility.sets import CurveEntry, CurveSet, matches, nearest


def measures_of(curves: CurveSet) -> str:
    return ", ".join(dict.fromkeys(f"{entry.curves.measure} ({entry.unit})" for entry in curves.entries.values()))


def warning_of(curves: CurveSet) -> str:
    """Why homes are not modelled with a built-in set unless the study insists."""
    if curves.objection:
        return curves.objection
    lacks_d5 = all(entry.curves.states[-1] in ("D2", "D3", "D4") for entry in curves.entries.values())
    return Message("fragility.no_d5") if lacks_d5 else ""


def library_table() -> pd.DataFrame:
    rows = {
        curves.name: {
            "subject": curves.subject,
            "region": curves.region,
            "measure": ", ".join(dict.fromkeys(entry.curves.measure for entry in curves.entries.values())),
            "unit": ", ".join(dict.fromkeys(entry.unit for entry in curves.entries.values())),
            "classes": len(curves.names),
            "suspect": sum(entry.status == "suspect" for entry in curves.entries.values()),
            "left_out": len(curves.left_out),
            "source": curves.source,
            "note": f"{warning_of(curves)} {curves.caution}".strip(),
        }
        for curves in map(library_set, set_names())
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("set")


def chosen(curves: CurveSet, wanted: Sequence[str]) -> list[str]:
    """The entries for some names or patterns; all of them for none. A mixture gives its members."""
    found = [] if wanted else list(curves.entries)
    for pattern in wanted:
        names = [pattern]
        if "*" in pattern:
            names = [name for name in curves.names if matches(name.casefold(), pattern.casefold())]
        if not names:
            near = nearest(pattern, curves.names)
            raise StudyError.of("fragility.no_class_like", set=curves.name, pattern=pattern, suggestion=near)
        found += [member for name in names for member in curves.members(name)]
    return list(dict.fromkeys(found))


def mixtures_among(curves: CurveSet, names: Sequence[str]) -> dict[str, str]:
    """The mixtures whose members are all among these entries, in words."""
    return {
        name: ", ".join(f"{percent(share)} {member}" for member, share in mixture.items())
        for name, mixture in curves.mixtures.items()
        if set(mixture) <= set(names)
    }


def medians(entry: CurveEntry) -> list[float]:
    """The shaking at which half the buildings reach each state, in the source's unit; NaN if that never happens."""
    curves = entry.curves
    size = unit_size(curves.measure, entry.unit)
    if isinstance(curves, Lognormal):
        return [float(f"{median / size:.12g}") for median in curves.medians]
    at = levels(curves.measure, 2000)
    halves = [np.interp(0.5, row, at, left=np.nan, right=np.nan) for row in curves.exceedance(at)]
    return [float(f"{half / size:.4g}") for half in halves]


def description(entry: CurveEntry) -> str:
    index = f"index {entry.curves.index:.3g}" if isinstance(entry.curves, IndexCurves) else ""
    return "; ".join(filter(None, (entry.description, index)))


def curves_table(curves: CurveSet, names: Sequence[str]) -> pd.DataFrame:
    """One row for each class and state. Only lognormal curves have a `beta`."""
    rows = []
    for name in names:
        entry = curves.entries[name]
        states = entry.curves.states
        betas = entry.curves.betas if isinstance(entry.curves, Lognormal) else [np.nan] * len(states)
        about = entry.status, str(entry.note), description(entry), entry.reference
        for state, median, beta in zip(states, medians(entry), betas, strict=True):
            rows.append((name, state, entry.curves.measure, entry.unit, median, beta, *about))
    columns = ["class", "state", "measure", "unit", "median", "beta", "status", "note", "description", "reference"]
    return pd.DataFrame(rows, columns=columns).set_index("class")
