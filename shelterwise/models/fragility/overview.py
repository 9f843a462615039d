"""Sets of curves as tables for people to read. That of a lognormal set can be read back as a file of curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from shelterwise.formatting import percent
from shelterwise.messages import StudyError
from shelterwise.models.fragility.curves import Lognormal
from shelterwise.models.fragility.index import IndexCurves
from shelterwise.models.fragility.library import library_set, set_names
from shelterwise.models.fragility.measures import levels, unit_size
from shelterwise.models.fragility.sets import CurveSet, Entry, matches, nearest


def measures_of(curves: CurveSet) -> str:
    return ", ".join(dict.fromkeys(f"{entry.curves.measure} ({entry.unit})" for entry in curves.entries.values()))


def warning_of(curves: CurveSet) -> str:
    """Why homes are not modelled with a built-in set unless the study insists."""
    short = all(entry.curves.states[-1] in ("D2", "D3", "D4") for entry in curves.entries.values())
    return curves.objection or "It has no curve for D5, so it cannot give deaths or the full need." * short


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
    for name in wanted:
        names = [own for own in curves.names if matches(own.casefold(), name.casefold())] if "*" in name else [name]
        if not names:
            raise StudyError(f"'{curves.name}' has no class like '{name}'. {nearest(name, curves.names)}")
        found += [member for own in names for member in curves.members(own)]
    return list(dict.fromkeys(found))


def mixtures_among(curves: CurveSet, names: Sequence[str]) -> dict[str, str]:
    """The mixtures whose members are all among these entries, in words."""
    return {
        name: ", ".join(f"{percent(share)} {member}" for member, share in mixture.items())
        for name, mixture in curves.mixtures.items()
        if set(mixture) <= set(names)
    }


def medians(entry: Entry) -> list[float]:
    """The shaking at which half the buildings reach each state, in the source's unit; NaN if that never happens."""
    curves, size = entry.curves, unit_size(entry.curves.measure, entry.unit)
    if isinstance(curves, Lognormal):
        return [float(f"{median / size:.12g}") for median in curves.medians]
    at = levels(curves.measure, 2000)
    halves = [np.interp(0.5, row, at, left=np.nan, right=np.nan) for row in curves.exceedance(at)]
    return [float(f"{half / size:.4g}") for half in halves]


def description(entry: Entry) -> str:
    index = f"index {entry.curves.index:.3g}" if isinstance(entry.curves, IndexCurves) else ""
    return "; ".join(filter(None, (entry.description, index)))


def curves_table(curves: CurveSet, names: Sequence[str]) -> pd.DataFrame:
    """One row for each class and state. Only lognormal curves have a `beta`."""
    rows = []
    for name in names:
        entry = curves.entries[name]
        own = entry.curves
        betas = own.betas if isinstance(own, Lognormal) else [np.nan] * len(own.states)
        about = entry.status, entry.note, description(entry), entry.reference
        figures = zip(own.states, medians(entry), betas, strict=True)
        rows += [(name, state, own.measure, entry.unit, median, beta, *about) for state, median, beta in figures]
    columns = ["class", "state", "measure", "unit", "median", "beta", "status", "note", "description", "reference"]
    return pd.DataFrame(rows, columns=columns).set_index("class")
