"""Treatment capacity and demand (SYNER-G book, Sect. 11.2.1 and 11.2.2)."""

import numpy as np
from numpy.typing import ArrayLike

from shelterwise.arrays import Floats


def treatment_capacity(
    plan: ArrayLike, staffing: ArrayLike, theatres: ArrayLike, survives: ArrayLike, operation_hours: ArrayLike
) -> Floats:
    """Eq. 11.1: HTC = α·β·γ1·γ2 / t_m, in operations an hour. Without survival it is 0, whatever the theatres."""
    return np.where(survives, np.asarray(theatres) * plan * staffing / operation_hours, 0.0)


def free_beds(beds: ArrayLike, occupied: ArrayLike, surge: ArrayLike = 1.0) -> Floats:
    """`occupied` is a share of the usual beds, and `surge` the factor by which emergency measures multiply those."""
    return np.multiply(beds, np.subtract(surge, occupied))


def casualty_percentage(intensity: ArrayLike, k: float, least_intensity: float) -> Floats:
    """Eq. 11.2: the dead and severely injured, in per cent. Ours: none below I_min, where the even power gives some."""
    return k * np.maximum(np.subtract(intensity, least_intensity), 0) ** 4


def casualty_error(generator: np.random.Generator, events: int, towns: int = 1, variation: float = 0.3) -> Floats:
    """ε of Eq. 11.3 by (event, town): lognormal, with a median of 1. With one town, an event's error serves for all."""
    return generator.lognormal(0, np.sqrt(np.log1p(variation**2)), (events, towns))


def casualties(percentage: ArrayLike, population: ArrayLike, error: ArrayLike = 1.0) -> Floats:
    """Eq. 11.3, with the division by 100 that the book leaves out. Ours: never more than the population."""
    return np.minimum(np.multiply(percentage, error) / 100, 1) * np.asarray(population, float)


def severities(dead: ArrayLike, severe: ArrayLike, light: ArrayLike) -> tuple[Floats, Floats]:
    """Eq. 11.4 and 11.5: S1, the dead for each injured person, and S2, the severely for each lightly injured."""
    return np.divide(dead, np.add(severe, light)), np.divide(severe, light)


def dead_per_severe(s1: float, s2: float) -> float:
    """Eq. 11.6."""
    return s1 * (1 + 1 / s2)


def severe_of_casualties(count: ArrayLike, s1: float, s2: float) -> Floats:
    """Eq. 11.7: the severely injured, among the dead and severely injured."""
    return np.multiply(count, s2 / (s1 + s1 * s2 + s2))


def severe_of_injured(injured: ArrayLike, s2: float) -> Floats:
    """From Eq. 11.5: the severely injured, among all the injured."""
    return np.multiply(injured, s2 / (1 + s2))


def patients(severe: ArrayLike, surgical_share: float) -> tuple[Floats, Floats]:
    """Eq. 11.8 and 11.9: those who need surgery (HTD), and those who need only a bed."""
    return np.multiply(severe, surgical_share), np.multiply(severe, 1 - surgical_share)
