"""The reports' damage as shares of homes, by (report, district, state)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.io.reports.excess import shares_reached
from shelterwise.io.reports.figures import Figure
from shelterwise.models.damage.scales import without_worse
from shelterwise.models.response import decay


class ReportedDamage(NamedTuple):
    """The `shares` by state, whose first holds the `ungraded` share too, of so many `homes`.

    `homes` are those inspected, unless a report `is_so_far`. `damaged` is the number as reported, which may be more.
    """

    shares: Floats
    ungraded: Floats
    homes: Floats
    damaged: Floats
    is_so_far: Mask
    taken_from: Ints


def still_ungraded(ungraded: Figure, graded: Floats) -> Floats:
    """Homes that have been graded since the ungraded were last reported may be those very homes."""
    since = np.maximum(graded - decay.at_positions(graded, ungraded.newest), 0)
    return np.nan_to_num(np.maximum(ungraded.values - since, 0))


def reported_damage(
    figures: Mapping[str, Figure], states: tuple[str, ...], shape: tuple[int, int], inclusive: str | None = None
) -> ReportedDamage:
    """A grade that was never given is none so far, wherever another was."""
    never = np.full(shape, -1)
    unknown = Figure(np.full(shape, np.nan), never, never)
    undamaged, *grades = (figures.get(f"damage.{state}", unknown) for state in states)
    ungraded, total, inspected = (figures.get(key, unknown) for key in ("ungraded", "total", "inspected"))
    taken_from = np.max([figure.newest for figure in (undamaged, *grades, ungraded)], axis=0)

    counts = np.nan_to_num(np.stack([grade.values for grade in grades], axis=-1))
    if inclusive in states:
        counts = without_worse(counts, states.index(inclusive) - 1)
    graded = counts.sum(axis=-1)
    waiting = still_ungraded(ungraded, graded)
    damaged = np.where(taken_from < 0, np.nan, graded + waiting)

    # The states' sum holds on the day that the undamaged were given: homes damaged since were among those.
    of_states = undamaged.values + decay.at_positions(damaged, undamaged.newest)
    all_homes = np.where(np.isnan(total.values), of_states, total.values)
    is_so_far = np.full(shape[0], "inspected" not in figures)
    is_so_far |= np.isnan(inspected.values).all(axis=1) & ~np.isnan(damaged + all_homes).all(axis=1)
    seen = np.where(inspected.values > total.values, total.values, inspected.values)
    homes = np.where(is_so_far[:, None], all_homes, seen)

    worst_first = np.concatenate([counts[..., ::-1], waiting[..., None]], axis=-1)
    reached = shares_reached(worst_first, homes)
    reached[np.isnan(damaged)] = np.nan
    parts = np.diff(reached, axis=-1, prepend=0)
    shares = np.concatenate([1 - reached[..., -2:-1], parts[..., -2::-1]], axis=-1)
    taken_from = np.where(np.isnan(shares[..., 0]), -1, taken_from)
    return ReportedDamage(shares, parts[..., -1], homes, damaged, is_so_far, taken_from)
