"""The SYNER-G book's own casualty model (Sect. 11.2.2), which leads to its published numbers of patients."""

import numpy as np


def casualty_percentage(intensity, k, least_intensity):
    """Eq. 11.2: the dead and severely injured, in per cent. Ours: none below I_min, where the even power gives some."""
    return k * np.maximum(np.subtract(intensity, least_intensity), 0) ** 4


def casualty_error(generator, events, towns=1, variation=0.3):
    """ε of Eq. 11.3 by (event, town): lognormal, with a median of 1. With one town, an event's error serves for all."""
    return generator.lognormal(0, np.sqrt(np.log1p(variation**2)), (events, towns))


def casualties(percentage, population, error=1.0):
    """Eq. 11.3, with the division by 100 that the book leaves out. Ours: never more than the population."""
    return np.minimum(np.multiply(percentage, error) / 100, 1) * np.asarray(population, float)


def severities(dead, severe, light):
    """Eq. 11.4 and 11.5: S1, the dead for each injured person, and S2, the severely for each lightly injured."""
    return np.divide(dead, np.add(severe, light)), np.divide(severe, light)


def dead_per_severe(s1, s2):
    """Eq. 11.6."""
    return s1 * (1 + 1 / s2)


def severe_of_casualties(count, s1, s2):
    """Eq. 11.7: the severely injured, among the dead and severely injured."""
    return np.multiply(count, s2 / (s1 + s1 * s2 + s2))
