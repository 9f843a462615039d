"""One weight at a time: which ones move the top, where ranks cross, and what it would take to move one district.

A weight is swept as its share among its siblings, which keep their proportions to each other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Mask
from shelterwise.indicators.acceptability import rank_draws
from shelterwise.indicators.ranking import NOISE
from shelterwise.indicators.tree import Criterion
from shelterwise.messages import StudyError, suggestion
from shelterwise.models.analysis.draws import active_groups, batches, check_top, in_top, ranked_rows
from shelterwise.models.result import Result
from shelterwise.progress import Progress, no_progress

MOST_SHARE = 0.999  # a share of 1 would need the siblings' weights changed too
SHARES = np.minimum(np.linspace(0, 1, 101), MOST_SHARE)
_ZOOMS = 3
_ZOOM_POINTS = 21  # each zoom is ten times finer


@dataclass(frozen=True)
class WeightShare:
    """A weight that can change the ranking column. `others` is the sum of its siblings' weights."""

    criterion: Criterion
    group: Criterion
    weight: float
    others: float

    @property
    def share(self) -> float:
        return self.weight / (self.weight + self.others)

    def weights_at(self, shares: Floats) -> Floats:
        return self.others * shares / (1 - shares)

    def values_at(self, result: Result, shares: Floats) -> Floats:
        """The assessed rows' values at each share."""
        changes = {self.criterion.path: self.weights_at(shares)}
        return np.vstack([values for _, values in batches(result, changes, len(shares))])


def weight_shares(result: Result) -> dict[str, WeightShare]:
    """The weights that can change the ranking column, by path."""
    found = {}
    for group in active_groups(result):
        for child in group.children:
            others = sum(result.weights[other.path] for other in group.children if other is not child)
            if others > 0 and child.leaves:
                found[child.path] = WeightShare(child, group, result.weights[child.path], others)
    return found


class Sweep(NamedTuple):
    """The ranks as one weight runs over its whole range. Arrays are by (share of SHARES, row of the level)."""

    weight_share: WeightShare
    ranks: Floats
    in_top: Mask


def sweep(result: Result, path: str, top: int) -> Sweep:
    known = weight_shares(result)
    if path not in known:
        raise StudyError.of("analysis.weight_has_no_effect", path=str(path), suggestion=suggestion(path, list(known)))
    assessed = ranked_rows(result)
    values = known[path].values_at(result, SHARES)
    ranks = np.full((len(SHARES), len(assessed)), np.nan)
    leading = np.zeros((len(SHARES), len(assessed)), bool)
    if assessed.any():
        ranked = np.empty(values.shape, np.uint32)
        rank_draws(values, ranked)
        ranks[:, assessed] = ranked
        leading[:, assessed] = (ranked <= top) & (values > 0)
    return Sweep(known[path], ranks, leading)


class Influence(NamedTuple):
    """What a weight can do: the most of the top that it replaces, and the mean places that it moves the top."""

    weight_share: WeightShare
    replaced: int
    places: float


def influences(result: Result, top: int, progress: Progress = no_progress) -> list[Influence]:
    """Every weight that can change the ranking, from the one that moves the top most."""
    leaders = in_top(result, check_top(top))
    known = weight_shares(result)
    found = []
    for path in known if leaders.any() else ():
        swept = sweep(result, path, top)
        places = np.abs(swept.ranks[:, leaders] - result.ranks[leaders]).mean()
        replaced = (~swept.in_top[:, leaders]).sum(axis=1).max()
        found.append(Influence(swept.weight_share, int(replaced), float(places)))
        progress(len(found) / len(known))
    return sorted(found, key=lambda influence: (-influence.replaced, -influence.places))


class WeightChange(NamedTuple):
    """A new value for one weight, as a `share` among its siblings and as a `weight`."""

    weight_share: WeightShare
    share: float
    weight: float


def smallest_changes(
    result: Result, key: str, top: int, past: str | None = None, progress: Progress = no_progress
) -> list[WeightChange] | None:
    """For each weight that can bring a row into the top, or past another row, the least change that does.

    The smallest comes first. None if no change is needed, and empty if none will do.
    """
    top = check_top(top)
    assessed = ranked_rows(result)
    row = _column(result, key)
    other_row = None if past is None else _column(result, past)
    if row == other_row:
        raise StudyError.of("analysis.past_itself")

    def lead(values: Floats) -> Floats:
        """Positive where the goal is met. A tie is enough for the top, and not for passing."""
        noise = NOISE * values.max(axis=1)
        if other_row is not None:
            return values[:, row] - values[:, other_row] - 2 * noise
        others = np.delete(values, row, axis=1)
        last = np.partition(others, -top, axis=1)[:, -top] if top <= others.shape[1] else 0
        return np.where(values[:, row] > 0, values[:, row] - last + noise / 2, -values.max(axis=1))

    if lead(result.values(result.by)[None, assessed])[0] > 0:
        return None
    known = weight_shares(result)
    found = []
    for done, weight_share in enumerate(known.values(), 1):
        share = _nearest_success(lambda shares: lead(weight_share.values_at(result, shares)), weight_share.share)  # noqa: B023
        if share is not None:
            found.append(WeightChange(weight_share, share, float(weight_share.weights_at(np.array(share)))))
        progress(done / len(known))
    return sorted(found, key=lambda change: abs(change.share - change.weight_share.share))


def _column(result: Result, key: str) -> int:
    """A row's place among the assessed."""
    name_index = result.level.name_index
    assessed = ranked_rows(result)
    if not isinstance(key, str) or key not in name_index.ids:
        raise StudyError.of(
            "analysis.no_parent" if result.level.name == "parent" else "analysis.no_district", value=key
        )
    at = name_index.ids.get_loc(key)
    if not assessed[at]:
        raise StudyError.of("analysis.unassessed", district=name_index.label(at))
    return int(assessed[:at].sum())


def _nearest_success(lead: Callable[[Floats], Floats], now: float) -> float | None:
    """The share nearest to `now` at which `lead` is positive, to a tenth of a point where that will do."""
    grid = np.union1d(SHARES, [min(now, MOST_SHARE)])
    leads = lead(grid)
    found = []
    for side in (np.flatnonzero(grid >= now), np.flatnonzero(grid <= now)[::-1]):
        share = _first_success(lead, grid[side], leads[side], _ZOOMS) if side.size else None
        if share is not None:
            outwards = np.ceil if share > now else np.floor
            tidy = np.clip(outwards(share * 1000) / 1000, 0, MOST_SHARE)
            found.append(float(tidy) if lead(np.array([tidy]))[0] > 0 else share)
    return min(found, key=lambda share: abs(share - now), default=None)


def _first_success(lead: Callable[[Floats], Floats], shares: Floats, leads: Floats, zooms: int) -> float | None:
    """Along `shares`, in their order. A narrow window may open between two of them, so near misses are searched."""
    padded = np.concatenate([leads[:1], leads, leads[-1:]])
    rise = leads - padded[:-2]
    fall = leads - padded[2:]
    near_miss = (rise >= 0) & (fall >= 0) & (leads + 2 * np.maximum(rise, fall) > 0)
    for at in np.flatnonzero((leads > 0) | near_miss).tolist():
        if zooms:
            end = at if leads[at] > 0 else min(at + 1, len(shares) - 1)
            finer = np.linspace(shares[max(at - 1, 0)], shares[end], _ZOOM_POINTS)
            share = _first_success(lead, finer, lead(finer), zooms - 1)
            if share is not None:
                return share
        if leads[at] > 0:
            return float(shares[at])
    return None
