"""The library's curves, and figures as their sources print them."""

import numpy as np
import pytest

from shelterwise.models.fragility.library import library_set


def near(expected, within=6e-5):
    return pytest.approx(np.array(expected), abs=within)


def curves(name, label):
    return library_set(name).entries[label].curves
