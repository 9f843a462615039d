"""Median shaking, against the published equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shelterwise.models.hazard.ground_motion import akkar_bommer, allen
from shelterwise.models.hazard.measures import CONVERSIONS, INTENSITY, PGA, PGV, Measure, parse_measure
from shelterwise.models.hazard.medians import Medians
from shelterwise.models.hazard.rupture import Ruptures
from shelterwise.models.hazard.settings import Hazard
from tests.messages import refused
from tests.shaking import WEST, drawn, east_by, quake, remark

MEDIAN = {"scatter": "none"}
LN10 = np.log(10)


def median(measure, km=15, vs30=900, hazard=None, **keys):
    return drawn(quake(MEDIAN | (hazard or {}), **keys), east_by(km, vs30=vs30), measure)[0]


@pytest.mark.parametrize(
    ("keys", "km", "pga", "pgv"),
    [({"mechanism": "strike-slip"}, 15, 0.1624, 12.45), ({"magnitude": 6.3, "rake": -97}, 0, 0.3129, 23.88)],
)
def test_medians_on_rock(keys, km, pga, pgv):
    assert median("PGA", km, **keys) == pytest.approx(pga, abs=5e-5)
    assert median("PGV", km, **keys) == pytest.approx(pgv, abs=5e-3)


@pytest.mark.parametrize(
    ("name", "b", "within", "between"),
    [
        ("SA(0.3)", (-0.84006, 1.37439, -0.10349, -2.19123, 0.18139, 6.54299, 0.12847, 0.09221), 0.2902, 0.0976),
        ("SA(1)", (-6.17066, 2.58558, -0.17938, -1.80717, 0.13599, 4.97596, 0.36619, 0.02121), 0.2895, 0.1483),
    ],
)
def test_spectral_acceleration_of_a_reverse_fault_on_soft_soil(name, b, within, between):
    level = b[0] + b[1] * 6.5 + b[2] * 6.5**2 + (b[3] + b[4] * 6.5) * np.log10(np.hypot(15, b[5])) + b[6] + b[7]
    assert median(name, vs30=300, mechanism="reverse") == pytest.approx(10**level / 980.665)
    assert akkar_bommer(parse_measure(name), 6.5, 15, 90)[1:] == pytest.approx((between * LN10, within * LN10))


@pytest.mark.parametrize(("magnitude", "km"), [(5, 3), (6.3, 20), (7.5, 90)])
def test_the_spectrum_is_smooth_so_no_coefficient_is_mistyped(magnitude, km):
    spectra = [akkar_bommer(Measure("SA", step / 20), magnitude, km, -90) for step in range(6, 61)]
    assert np.abs(np.diff([each.mean for each in spectra], 2)).max() < 0.15
    assert np.abs(np.diff([each[1:] for each in spectra], axis=0)).max() < 0.04
    assert median("SA(0.01)", km) == pytest.approx(median("PGA", km), rel=0.03)
    assert median("SA(0.35)", km) < median("SA(0.32)", km) < median("SA(0.3)", km)


def test_measures_that_need_a_period():
    assert median("SD(1.0)") == pytest.approx(median("SA(1.0)") * 9.80665 / (2 * np.pi) ** 2)
    periods = np.linspace(0.1, 0.75, 10)
    mean = np.exp(np.mean([np.log(median(f"SA({period})")) for period in periods]))
    assert median("SAavg(0.5)") == pytest.approx(mean)
    assert not any(map(quake().offers, ["SD", "SAavg", "SA(4)", "SAavg(2.5)", "PGA(1)", "SA(0)", "Arias"]))
    with refused("shaking.no_period", measure="SD"):
        median("SD")
    with refused(
        "shaking.measure_not_given", measure="SA(4)", advice=("hazard.spectral_range", {"low": 0.01, "high": 3})
    ):
        median("SA(4)")
    with refused("shaking.measure_not_given", measure="PGV", advice="hazard.use_akkar_bommer"):
        median("PGV", hazard={"model": "allen"})


@pytest.mark.parametrize("name", ["PGA", "PGV", "SA(1.0)"])
def test_a_greater_earthquake_than_the_model_knows_never_shakes_less(name):
    levels = np.array([median(name, [0, 20, 80], magnitude=size) for size in (7.6, 7.8, 8.4, 9.5)])
    assert (np.diff(levels, axis=0) >= -1e-12).all()
    assert levels[-1, 2] > levels[0, 2]
    remark(quake(magnitude=8.4).fields(east_by(5), [name], 1, 0), "hazard.magnitude_held", magnitude=8.4, high=7.6)


def test_allen_takes_the_distance_to_the_rupture():
    # 3.950 + 0.913 × 6.5 − 1.107 ln √(25² + 4.6436²), and 0.72 + 0.23 / (1 + (25 / 44.7)²)
    assert median("intensity", 20, depth=15, hazard={"model": "allen"}) == pytest.approx(6.3024, abs=1e-4)
    assert np.hypot(*allen(6.5, 25)[1:]) == pytest.approx(0.8952, abs=1e-4)


def test_conversions_are_the_published_lines_and_are_named():
    assert CONVERSIONS["faenza-michelini"].intensity(100 / 980.665) == pytest.approx(6.84)
    assert CONVERSIONS["wald"].intensity(np.array([0, 10, 100, 1e6]) / 980.665) == pytest.approx([1, 3.2, 5.66, 12])
    assert median("intensity") == pytest.approx(1.68 + 2.58 * np.log10(0.1624 * 980.665), abs=1e-3)
    fields = quake({"intensity_from": "wald"}).fields(east_by(5), ["intensity"], 1, 0)
    remark(fields, "shaking.intensity_from_pga", relation="Wald et al. (1999)")
    fields = quake({"model": "allen"}).fields(east_by(5), ["PGA"], 1, 0)
    remark(fields, "shaking.pga_from_intensity", relation="Faenza and Michelini (2010)")


@given(st.sampled_from(list(CONVERSIONS.values())), st.floats(1, 12))
def test_a_conversion_undoes_itself(conversion, degrees):
    assert conversion.intensity(conversion.pga(degrees)) == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("way", "name", "factors"),
    [
        ("model", "PGA", 10 ** np.array([0.0832, 0.0832, 0.00766, 0.00766, 0, 0])),
        ("none", "PGA", [1] * 6),
        ("eurocode-1", "PGA", [1.35, 1.15, 1.2, 1.2, 1.2, 1]),
        ("eurocode-2", "SA(1.0)", [1.8, 1.5, 1.35, 1.35, 1.35, 1]),
        ("eurocode-2", "PGV", 10 ** np.array([0.20354, 0.20354, 0.08484, 0.08484, 0, 0])),
    ],
)
def test_soil_amplifies(way, name, factors):
    on_soil = median(name, vs30=[150, 359, 360, 750, 751, 801], hazard={"amplification": way})
    assert on_soil / median(name) == pytest.approx(factors)


def test_a_sites_own_vs30_wins_and_an_unknown_one_is_stiff_soil():
    earthquake, sites = quake(MEDIAN | {"vs30": np.array([200, 200, np.nan])}), east_by(15, vs30=[900, np.nan, np.nan])
    assert drawn(earthquake, sites, "PGA")[0] == pytest.approx(median("PGA", vs30=[900, 200, 600]))
    assert remark(earthquake.fields(sites, ["PGA"], 1, 0), "hazard.vs30_assumed").sites.tolist() == [False, False, True]


def test_soil_factors_replace_the_models_terms_and_raise_intensity():
    factors = {"site_factor": np.array([2, np.nan])}
    assert median("PGA", vs30=[200, 200], hazard=factors) / median("PGA") == pytest.approx([2, 10**0.0832])
    on_soil = median("intensity", vs30=[200, 200], hazard=factors | {"model": "allen"})
    assert on_soil - median("intensity", hazard={"model": "allen"}) == pytest.approx([2.58 * np.log10(2), 0])


@pytest.mark.parametrize(("model", "measure"), [("akkar-bommer", PGA), ("akkar-bommer", PGV), ("allen", INTENSITY)])
def test_many_ruptures_at_once_are_each_as_alone(model, measure):
    random = np.random.default_rng(2)
    ruptures = Ruptures.of(
        *random.uniform((5, WEST, 0, 0, -180, 0, 20, 0, 0), (8, WEST + 1, 1, 9, 180, 360, 90, 50, 20), (9, 9)).T
    )
    medians = Medians(Hazard(model), east_by(np.arange(0, 90, 10), vs30=300), [measure])
    alone = [medians.predict(ruptures.take(slice(at, at + 1)))[measure].mean[0] for at in range(9)]
    assert medians.predict(ruptures)[measure].mean == pytest.approx(np.array(alone), rel=1e-12)
