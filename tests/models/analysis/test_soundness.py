import numpy as np
import pytest

import shelterwise as sw
from shelterwise.indicators.diagnostics import principal_shares
from shelterwise.models.analysis.sensitivity import influences
from shelterwise.models.analysis.soundness import alternatives, index_notices, verdict
from tests.messages import notice
from tests.models.analysis.flat import flat


def test_the_verdict_says_when_damage_decides():
    def say(model):
        return verdict(model.result, 1, influences(model.result, 1), alternatives(model, 1))

    assert "weights hardly matter" in say(flat([(1, 0), (0, 1)], lost=[90, 10]))
    assert "Weights matter here" in say(flat([(1, 0), (0, 0.9)], lost=[11, 10]))
    assert "no weight can change it" in say(flat([(1, 0), (0, 1)]).copy(by="displaced"))


def test_twins_opposites_and_flat_indicators_are_flagged():
    a, b = np.random.default_rng(0).random((2, 25))
    found = index_notices(flat(np.c_[a, b, 3 * a + b / 50, -b, 0 * a], bounds=None).result)
    x = [("criterion.named", {"label": f"X{at}", "path": f"displacement.x{at}"}) for at in range(5)]
    assert found == [
        notice(found, "criterion.opposed", first=x[1], second=x[3], correlation=pytest.approx(-1)),
        notice(found, "criterion.redundant", first=x[0], second=x[2]),
        notice(found, "criterion.flat", criterion=x[4]),
    ]


def test_principal_weights_against_a_case_solved_by_hand():
    # Two indicators correlate at 0.6 and a third with neither: eigenvalues 1.6, 1 and 0.4, so 0.8, 0.8 and 1 are kept.
    u, v, w = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], float)
    columns = np.array([u, 0.6 * u + 0.8 * v, w, 0 * u])
    assert principal_shares(columns) == pytest.approx(np.array([0.8, 0.8, 1, 0]) / 2.6)
    weights = flat(columns.T, bounds=None).starting_weights("principal")
    assert weights["displacement.x0"] / weights["displacement.x2"] == pytest.approx(0.8, abs=1e-3)


def test_alternatives_count_what_each_variant_keeps(city):
    model = sw.Assessment(city, weights={"shelter_seeking": 3})
    kept = {other.label: other.kept for other in alternatives(model, 10)}
    for label, changes in {
        "The sum rule: adding social factors to damage": {"rule": "sum"},
        "Scaling: percentile rank": {"scaling": "percentile"},
        "Scaling: logarithmic": {"scaling": "log"},
        "Equal weights": {"weights": model.starting_weights("equal")},
        "Damage alone, without social factors": {"by": "uninhabitable_index"},
    }.items():
        assert kept[label] == len(set(model.table.index[:10]) & set(model.copy(**changes).table.index[:10]))
