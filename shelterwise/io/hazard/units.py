"""Whether shaking is plausible in the unit that was stated for it."""

import numpy as np

from shelterwise.formatting import figure
from shelterwise.messages import StudyError
from shelterwise.models.hazard.measures import PGA, PGV, Measure, units_of
from shelterwise.models.hazard.shaking import Remark

# Ours, in g or cm/s, for the strongest shaking of a study: too weak to matter, weak, usual, rare, and not believed.
_LEVELS = {PGA: (0.01, 0.05, 0.35, 1.5, 3.0), PGV: (0.5, 3, 35, 200, 500)}
_SPECTRAL = (0.02, 0.1, 0.7, 4.0, 8.0)


def check_unit(measure: Measure, strongest: float, unit: str, what: str, *, may_be_weak: bool = False) -> list[Remark]:
    """`strongest` is in `unit`, and `what` names its column. An error or a remark names the likely unit."""
    units, ours = units_of(measure), "cm/s" if measure == PGV else "g"
    falling = 1 / max(1, measure.period / 0.5)  # a spectrum falls beyond its plateau
    least, weak, usual, rare, most = _LEVELS.get(measure) or np.multiply(_SPECTRAL, (falling**2,) * 2 + (falling, 1, 1))
    level = strongest * units[unit]
    if weak <= level <= rare or (may_be_weak and level < weak):
        return []
    said = f"{what} reaches {figure(strongest)} {unit}" + ("" if unit == ours else f", or {figure(level)} {ours}")
    said += ", which is too weak to do damage." if level < weak else ", which is more than earthquakes are known for."
    fitting = [other for other, size in units.items() if weak <= strongest * size <= rare]
    fitting.sort(key=lambda other: (other in ("mg", "in/s"), abs(np.log(strongest * units[other] / usual))))
    guess = "Is it in " + " or ".join(f"'{other}'" for other in fitting[:2]) + "?" if fitting else "Check its unit."
    if level > most or (level < least and fitting):
        raise StudyError(f"{said} {guess}")
    return [Remark("doubtful", f"{said} {guess}")]
