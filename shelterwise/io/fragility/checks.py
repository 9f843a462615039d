"""From the numbers in a user's file to checked curves, whatever the file's format."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.formatting import percent
from shelterwise.messages import MOST_LISTED, StudyError, counted, quoted
from shelterwise.models.fragility.curves import Lognormal, Tabulated
from shelterwise.models.fragility.measures import levels, own_unit
from shelterwise.models.fragility.sets import Entry

MOST_CLASSES, MOST_STATES, MOST_LEVELS = 20_000, 20, 10_000
_WIDEST_BETA = 5
_DIP, _CROSSING = 0.011, 0.11  # what rounding, and fitting each state by itself, may do to a table
# Even the lightest damage is never this hard to cause, unless the unit is wrong.
_STRONGEST = {"g": 20.0, "cm/s": 2000.0, "m": 5.0, "degrees": 20.0}
_STRONG = {"PGA": 0.3, "PGV": 30.0, "intensity": 8.0}  # ours: common near the fault of a damaging earthquake


def check_states(states: Sequence[str]) -> None:
    if not 0 < len(states) <= MOST_STATES:
        raise StudyError(f"It has {counted(len(states), 'count.damage_state')}. Give from 1 to {MOST_STATES}.")
    if len(set(states)) < len(states):
        raise StudyError(f"It names a state twice: {quoted(states)}. Keep one of each.")


def lognormal_curves(
    measure: str,
    states: Sequence[str],
    medians: Floats,
    betas: Floats,
    bounds: tuple[float, float] = (0, np.inf),
    harmless: float = 0,
) -> Lognormal:
    """All in our units."""
    check_states(states)
    for name, values in (("median", medians), ("beta", betas)):
        if bad := [state for state, value in zip(states, values, strict=True) if not 1e-12 < value < 1e12]:
            raise StudyError(f"The {name} of {quoted(bad)} is blank or not above 0. Give a positive number.")
    if betas.max() > _WIDEST_BETA:
        raise StudyError(f"A beta of {betas.max():g} is too wide for the standard deviation of a natural logarithm.")
    _check_size(measure, medians[0])
    if not 0 <= bounds[0] < bounds[1]:
        raise StudyError(f"Its range of shaking runs from {bounds[0]:g} to {bounds[1]:g}. Check minIML and maxIML.")
    return Lognormal(measure, tuple(states), medians, betas, bounds, max(harmless, 0.0))


def tabulated_curves(measure: str, states: Sequence[str], at: Floats, chances: Floats, harmless: float) -> Tabulated:
    """All in our units, with `chances` by (state, level)."""
    check_states(states)
    if not 2 <= len(at) <= MOST_LEVELS:
        raise StudyError(f"It has {counted(len(at), 'count.level')} of shaking. Give from 2 to {MOST_LEVELS:,}.")
    if not (at[0] >= 0 and (np.diff(at) > 0).all()):
        raise StudyError("Its levels of shaking are blank, negative, repeated or out of order. Give each once, rising.")
    for state, row in zip(states, chances, strict=True):
        if not ((row >= 0) & (row <= 1 + 1e-6)).all():
            raise StudyError(f"'{state}' has a chance that is blank or not from 0 to 1. Write 35% or 0.35, not 35.")
    _check_size(measure, at[np.argmax(chances[0] > 0)])
    return Tabulated(measure, tuple(states), at, np.minimum(chances, 1), max(harmless, 0.0))


def _check_size(measure: str, level: float) -> None:
    if level > _STRONGEST[unit := own_unit(measure)]:
        raise StudyError(
            f"Damage would begin at {measure} of {level:,.0f} {unit}, which no earthquake gives. Check the unit."
        )


def disorder(curves: Lognormal | Tabulated) -> str:
    """How curves go against the order of their states, or fall as the shaking grows."""
    states = curves.states
    if isinstance(curves, Lognormal):
        falls = np.flatnonzero(np.diff(curves.medians) < -1e-3 * curves.medians[1:])
        return next((f"the median of '{states[at + 1]}' is below that of '{states[at]}'" for at in falls), "")
    dips = (np.maximum.accumulate(curves.chances, axis=1) - curves.chances).max(axis=1) > _DIP
    if dips.any():
        return f"the chance of '{states[dips.argmax()]}' falls as the shaking grows"
    above = np.flatnonzero(np.diff(curves.chances, axis=0).max(axis=1) > _CROSSING)
    return next((f"'{states[at + 1]}' is likelier than '{states[at]}'" for at in above), "")


def doubt(curves: Lognormal | Tabulated) -> str:
    """What a user should know of curves that are valid as they stand."""
    weakest, strongest = curves.exceedance(levels(curves.measure, 2)).T
    if weakest[0] >= 0.01:
        return f"{percent(weakest[0])} of buildings are damaged by even the weakest shaking"
    if strongest[-1] < 1e-6:
        return f"no shaking ever brings '{curves.states[-1]}', so deaths and need may be too low"
    unit, last = own_unit(curves.measure), curves.bounds[1] if isinstance(curves, Lognormal) else curves.levels[-1]
    if last < _STRONG.get(curves.measure, 0) and strongest[-1] < 0.5:
        return f"its curves end at {curves.measure} of {last:g} {unit}, so stronger shaking does too little damage"
    if curves.measure == "PGA" and curves.exceedance(np.ones(1))[0, 0] < 0.5:
        return "most buildings come through a PGA of 1 g undamaged, so check that the unit is not m/s2"
    return ""


def each_class(file: str, readers: Mapping[str, Callable[[], Entry]]) -> dict[str, Entry]:
    """Every class's entry. Classes that share a fault are named together."""
    if len(readers) > MOST_CLASSES:
        raise StudyError(f"{file} has {len(readers):,} classes, and the limit is {MOST_CLASSES:,}. Cut it down.")
    entries, faults = {}, dict[str, list[str]]()
    for name, read in readers.items():
        try:
            entries[name] = read()
        except StudyError as error:
            faults.setdefault(str(error), []).append(name)
    if faults:
        problems = [f"{file}, class {quoted(names, 3)}: {fault}" for fault, names in faults.items()]
        more = [f"{file} has {counted(len(problems) - MOST_LISTED, 'count.more_fault')}."] * (
            len(problems) > MOST_LISTED
        )
        raise StudyError(*problems[:MOST_LISTED], *more)
    if not entries:
        raise StudyError(f"{file} has no usable curves.")
    return entries
