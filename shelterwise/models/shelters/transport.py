"""The transportation problem, by HiGHS. It is given the few pairs that matter, and the rest are priced out."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.messages import StudyError
from shelterwise.progress import Progress, no_progress

SMALL = 4000  # pairs, up to which HiGHS gets them all
_TOLERANCE = 1e-7  # of a cost, and HiGHS's own
_A_ROW, _A_COLUMN = 16, 8  # pairs that enter at a time
_COOLING, _STAGES, _SWEEPS, _OVERSHOOT = 3.0, 9, 80, 0.93
_SETTLED = 0.003  # the share of all room that may be misfilled when a stage ends
_FAINTEST = -40.0  # an exponent; below it, single precision turns slow


class Shipment(NamedTuple):
    """A solution of the transportation problem.

    `prices` are the dual values: what one more place in each column would save.
    """

    rows: Ints
    columns: Ints
    amounts: Floats
    prices: Floats


def cheapest(cost: Floats, supply: Floats, room: Floats, feasible: Mask, progress: Progress = no_progress) -> Shipment:
    """Send all of each row's supply at the least cost, within each column's room. An infinite cost forbids a pair.

    `feasible` marks pairs that suffice to send it all. Column generation ends only when no pair left out has a negative
    reduced cost, so the result is optimal among all pairs, however poor the first guess.
    """
    allowed = np.isfinite(cost)
    if allowed.sum() <= SMALL:
        return _solve(cost, supply, room, allowed, np.zeros(len(room)))[0]
    with np.errstate(all="ignore"):  # a poor guess costs only time
        prices = _guess_prices(cost, supply, room)
    reduced = cost + prices
    reduced -= reduced.min(axis=1, keepdims=True)
    chosen = feasible | (_least(reduced) & allowed)
    done = 0.0
    while True:
        done = (1 + done) / 2
        progress(done)
        shipment, row_duals = _solve(cost, supply, room, chosen, prices)
        prices = shipment.prices
        reduced = cost + prices - row_duals[:, None]
        reduced[chosen] = np.inf
        if reduced.min() >= -_TOLERANCE:
            return shipment
        chosen |= _least(reduced) & allowed


def _least(reduced: Floats) -> Mask:
    """The lowest few of each row and of each column."""
    least = np.zeros(reduced.shape, bool)
    for axis, count in ((1, _A_ROW), (0, _A_COLUMN)):
        count = min(count, reduced.shape[axis])
        lowest = np.argpartition(reduced, count - 1, axis=axis).take(np.arange(count), axis)
        np.put_along_axis(least, lowest, True, axis)
    return least


def _solve(cost: Floats, supply: Floats, room: Floats, chosen: Mask, guess: Floats) -> tuple[Shipment, Floats]:
    """Over the chosen pairs; also gives the rows' dual values.

    SciPy cannot start HiGHS from a basis. Costs less a guess at the dual values have the same optimum, and do as well.
    """
    from scipy.optimize import linprog

    rows, columns = np.nonzero(chosen)
    pairs, spare = np.arange(len(rows)), np.arange(len(room))
    priced = cost[rows, columns] + guess[columns]
    row_duals = np.minimum.reduceat(priced, np.searchsorted(rows, np.arange(len(supply))))
    at = np.r_[rows, len(supply) + columns, len(supply) + spare], np.r_[pairs, pairs, len(pairs) + spare]
    solved = linprog(
        np.r_[priced - row_duals[rows], guess],
        A_eq=sparse.csc_array((np.ones(len(at[0])), at)),
        b_eq=np.r_[supply, room],
        method="highs-ds",
        options={"presolve": False},
    )
    if not solved.success:
        raise StudyError.of("shelters.solver_failed", reason=solved.message)
    amounts = solved.x[: len(pairs)]
    duals = solved.eqlin.marginals
    used = amounts > 0
    prices = np.maximum(guess - duals[len(supply) :], 0)
    return Shipment(rows[used], columns[used], amounts[used], prices), row_duals + duals[: len(supply)]


def _guess_prices(cost: Floats, supply: Floats, room: Floats) -> Floats:
    """Near the dual values, by Sinkhorn's scaling of a blurred problem that is sharpened in stages."""
    rough = np.vstack([cost, np.zeros(len(room))], dtype=np.float32)  # the last row takes the spare room
    shares = np.r_[supply, room.sum() - supply.sum()], room
    sent, held = (np.maximum(amounts / room.sum(), 1e-12).astype(np.float32) for amounts in shares)
    blur = 2 * max(float(rough.max(where=np.isfinite(rough), initial=0)), 1e-3)
    prices = np.zeros(len(room), np.float32)
    for _ in range(_STAGES):
        blur /= _COOLING
        kernel = rough + prices
        kernel -= kernel.min(axis=1, keepdims=True)
        kernel *= -1 / blur
        np.exp(np.maximum(kernel, _FAINTEST, out=kernel), out=kernel)
        of_rows = sent / kernel.sum(axis=1)
        of_columns = np.ones_like(prices)
        # einsum, since BLAS's threads stall on products this small when the machine is busy.
        for _ in range(_SWEEPS):
            arriving = np.einsum("i,ij->j", of_rows, kernel)
            if np.abs(arriving * of_columns - held).sum() < _SETTLED:
                break
            of_columns = np.clip(_past(of_columns, held / arriving), 1e-8, 1e8)
            of_rows = _past(of_rows, sent / np.einsum("ij,j->i", kernel, of_columns))
        prices -= blur * np.log(of_columns)
        prices -= prices.min()
    return np.nan_to_num(prices.astype(float), posinf=0)


def _past(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """A step that overshoots, which settles many times sooner when nearly every place is taken."""
    return new * np.clip(new / old, 0.5, 2) ** _OVERSHOOT
