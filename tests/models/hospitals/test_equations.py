"""The SYNER-G book's equations, on its own case."""

import numpy as np
import pytest

from shelterwise.models.hazard.measures import CONVERSIONS
from shelterwise.models.hospitals import equations
from tests.hospitals import NAN, near
from tests.models.hospitals import casualty_equations as book


def test_the_books_capacity_and_beds():
    assert 24 * equations.treatment_capacity(1, 0.8, 8, True, 2) == pytest.approx(76.8)
    assert equations.treatment_capacity(1, 0.8, [8, NAN], False, 2).tolist() == [0, 0]
    assert equations.free_beds([780, 724, 690, 668, 646], 0.8).round().tolist() == [156, 145, 138, 134, 129]
    assert equations.free_beds(100, 0.8, surge=2) == pytest.approx(120)


def test_the_books_casualties():
    assert book.casualty_percentage([2, 5, 6, 7, 8, 9], 0.05, 4) == near([0, 0.05, 0.8, 4.05, 12.8, 31.25])
    intensity = CONVERSIONS["wald"].intensity(0.2)
    assert [intensity, book.casualty_percentage(intensity, 0.05, 4)] == near([6.731, 2.780], 1e-3)
    assert book.severe_of_casualties(1, 0.154, 0.625) == near(0.71408, 1e-5)
    assert book.dead_per_severe(0.154, 0.625) == near(0.4004)

    count = book.casualties(4.05, 50_000)
    severe = book.severe_of_casualties(count, 0.154, 0.625)
    assert [count, severe, count - severe, *equations.patients(severe, 1 / 3)] == near(
        [2025, 1446, 579, 482, 964], 0.05
    )
    assert book.severities(579, 1446, 2313.6) == near((0.154, 0.625))
    assert equations.severe_of_injured(1446 + 2313.6, 0.625) == near(1446)
    assert book.casualties(book.casualty_percentage(11, 0.05, 4), 500) == 500


def test_the_casualty_error_has_a_median_of_one():
    error = book.casualty_error(np.random.default_rng(0), 40_000)
    assert error.shape == (40_000, 1)
    assert [np.median(error), np.log(error).std(), error.std() / error.mean()] == near([1, 0.2936, 0.3], 0.006)
