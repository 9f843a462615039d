"""What a scenario's realisations say beyond their mean. The shelter rate's range is apart from all of this."""

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats
from shelterwise.messages import StudyError
from shelterwise.models.draws import batches, check_top, in_top
from shelterwise.models.result import UNCERTAIN, Result


def interval_table(result: Result) -> pd.DataFrame:
    columns = dict(result.names)
    for name in UNCERTAIN:
        low, high = result.interval(name)
        columns |= {name: result.values(name), f"{name}_p05": low, f"{name}_p95": high}
    return result.frame(columns)


def change_chances(result: Result, top: int) -> Floats:
    """Ours: the chance that knowing a row's damage would take it into or out of the top, the others staying put."""
    impact, assessed, top = result.impact, result.level.assessed, check_top(top)
    if impact.basis is None:
        raise StudyError(f"The damage of '{result.scenario.name}' is given, and not modelled, so it has no spread.")
    values, inside = result.values(result.by)[assessed], in_top(result, top)[assessed]
    descending = np.append(np.sort(values)[::-1], 0.0)
    # A row must hold off the best outside the top, or pass the last within it.
    bar = descending[np.minimum(np.where(inside, top, top - 1), len(values))]
    count = impact.realisations
    weights = np.full(count, 1 / count) if impact.weights is None else impact.weights
    chances = np.where(assessed, 0.0, np.nan)
    for batch, realised in batches(result, {}, count, np.arange(count)) if assessed.any() else ():
        chances[assessed] += weights[batch] @ (((realised >= bar * (1 - 1e-9)) & (realised > 0)) != inside)
    return chances


def inspection_table(result: Result, top: int) -> pd.DataFrame:
    """Unassessed rows come first: nothing at all is known of them."""
    columns = {"basis": result.bases, "in_top": in_top(result, top), "p_change": change_chances(result, top)}
    table = result.frame(result.names | columns)
    return table.sort_values("p_change", ascending=False, kind="stable", na_position="first")
