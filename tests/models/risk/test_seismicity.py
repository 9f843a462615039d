import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from shelterwise.models.hazard import sphere
from shelterwise.models.risk.seismicity import Area, Fault, Seismicity, SeismicSource, magnitude_quantile, mean_growth
from tests.risk import DEGREE

SQUARE = Area(shapely.box(-135, 0, -134, 1), 10)


def law(m, beta, low, high):
    return (1 - np.exp(-beta * (m - low))) / (1 - np.exp(-beta * (high - low)))


def test_the_median_magnitude_of_the_calabrian_faults():
    assert magnitude_quantile(0.5, 2.303, 5.0, 7.1) == pytest.approx(5.298, abs=5e-4)


@given(st.floats(0, 1), st.floats(-3, 4).filter(lambda beta: abs(beta) > 0.01), st.floats(0.1, 4))
def test_the_quantile_inverts_the_law(share, beta, span):
    assert law(magnitude_quantile(share, beta, 5, 5 + span), beta, 5, 5 + span) == pytest.approx(share, abs=1e-6)


def test_a_level_law_is_uniform_and_one_magnitude_stays_put():
    assert magnitude_quantile(np.array([0.25, 0.25]), [0, 2.3], [5, 6.3], [7, 6.3]) == pytest.approx([5.5, 6.3])


@pytest.mark.parametrize("beta", [1.5, np.log(10), 3])
def test_mean_growth_matches_quadrature(beta):
    density = stats.truncexpon(2 * beta, 5, 1 / beta).pdf
    expected = integrate.quad(lambda m: 10**m * density(m), 5, 7)[0]
    assert mean_growth(np.log(10), beta, 5, 7) == pytest.approx(expected)


@pytest.fixture(scope="module")
def two():
    return Seismicity(
        (SeismicSource("zone", 0.3, 1, 5, 7, 0, SQUARE), SeismicSource("rare", 0.002, 0, 7.4, 7.4, 0, SQUARE))
    )


def test_plain_events_follow_their_sources_rates_and_laws(two):
    drawn = two.draw(0, 40_000, 0, "plain")
    assert stats.binomtest(int((drawn.source == 1).sum()), 40_000, 0.002 / 0.302).pvalue > 0.01
    assert stats.kstest(drawn.ruptures.magnitude[drawn.source == 0], law, (np.log(10), 5, 7)).pvalue > 0.01
    assert set(drawn.ruptures.magnitude[drawn.source == 1]) == {7.4}
    assert set(drawn.weight) == {1}


def test_importance_weights_restore_the_rates_with_many_more_large_events(two):
    drawn = two.draw(0, 40_000, 0, "importance")
    assert (drawn.source == 1).mean() > 20 * 0.002 / 0.302
    assert drawn.weight.max() <= 4
    for least in (5, 5.5, 6, 6.8, 7.2):
        counted = 0.302 * drawn.weight * (drawn.ruptures.magnitude >= least)
        expected = 0.3 * (1 - law(min(least, 7), np.log(10), 5, 7)) + 0.002
        assert counted.mean() == pytest.approx(expected, abs=3 * stats.sem(counted))


@given(st.integers(0, 2500), st.integers(1, 1200), st.sampled_from(["plain", "importance"]))
def test_an_event_is_the_same_whichever_others_are_drawn(two, first, count, sampling):
    whole, part = two.draw(0, first + count, 3, sampling), two.draw(first, count, 3, sampling)
    np.testing.assert_array_equal(np.array(part.ruptures), np.array(whole.ruptures)[:, first:])
    np.testing.assert_array_equal(part.weight, whole.weight[first:])


def test_an_area_is_covered_evenly_over_the_sphere_and_its_hole_is_spared():
    shape = shapely.box(0, 0, 10, 70).difference(shapely.box(4, -1, 6, 71))
    found = Area(shape, 8).ruptures(np.full(5000, 6.0), 0, np.random.default_rng(0))
    assert stats.kstest(np.sin(np.radians(found.latitude)) / np.sin(np.radians(70)), "uniform").pvalue > 0.01
    assert np.abs(found.longitude - 5).min() >= 1
    assert (set(found.depth), set(found.length)) == ({8}, {0})


def on_fault(magnitude, km=200, dip=60, bottom=20):
    """It runs north along the prime meridian, and so dips to the east."""
    fault = Fault(shapely.LineString([(0, 0), (0, km / DEGREE)]), dip, 2, bottom)
    return fault.ruptures(np.full(4000, float(magnitude)), -90, np.random.default_rng(0))


def test_ruptures_have_the_areas_of_wells_and_coppersmith():
    found = on_fault(6)
    logs = np.log10(found.length * found.width)
    assert (logs.mean(), logs.std()) == pytest.approx((-2.87 + 0.82 * 6, 0.22), abs=0.01)


@pytest.mark.parametrize("magnitude", [5, 6.8, 8.5])
def test_ruptures_lie_in_the_faults_plane_and_within_its_edges(magnitude):
    found = on_fault(magnitude, km=40)
    half = found.width * np.sin(np.radians(60)) / 2
    assert ((found.depth - half > 2 - 1e-9) & (found.depth + half < 20 + 1e-9)).all()
    assert (np.abs(found.latitude * DEGREE - 20) + found.length / 2 < 20.01).all()
    assert found.longitude * DEGREE == pytest.approx(found.depth / np.tan(np.radians(60)), abs=0.01)
    assert np.cos(np.radians(found.strike)) == pytest.approx(1)
    if magnitude > 8:
        assert found.length * found.width == pytest.approx(40 * 18 / np.sin(np.radians(60)))


def test_ruptures_follow_a_bent_trace_across_the_date_line():
    trace = shapely.LineString([(179.5, -40), (-179.9, -40), (-179.9, -39.5)])
    found = Fault(trace, 90, 0, 15).ruptures(np.full(500, 5.0), 0, np.random.default_rng(0))
    eastward = found.latitude < -39.995
    assert np.median(found.strike[eastward]) == pytest.approx(90, abs=0.5)
    assert np.median(np.cos(np.radians(found.strike[~eastward]))) == pytest.approx(1)
    assert sphere.nearest_km(sphere.unit_vectors(found.longitude, found.latitude), 179.8, -40) < 1
