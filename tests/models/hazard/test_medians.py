"""Ruptures, distances and median shaking, against the published equations and plain geometry."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.earthquake import Earthquake
from shelterwise.models.hazard.ground_motion import akkar_bommer, allen
from shelterwise.models.hazard.measures import CONVERSIONS, INTENSITY, PGA, PGV, Measure, parse_measure
from shelterwise.models.hazard.medians import Medians
from shelterwise.models.hazard.rupture import Ruptures, typical_area
from shelterwise.models.hazard.settings import Hazard
from tests.shaking import KM, WEST, drawn, east_by, quake, refusal, remark, sites_at
from tests.town import assert_mentions

GLOBE = Geod(a=6371e3, b=6371e3)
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
    assert "`period`" in refusal(median, "SD")
    assert_mentions(refusal(median, "SA(4)"), "SA(4)", "0.01 to 3 s")
    assert_mentions(refusal(median, "PGV", hazard={"model": "allen"}), "PGV", "akkar-bommer")


@pytest.mark.parametrize("name", ["PGA", "PGV", "SA(1.0)"])
def test_a_greater_earthquake_than_the_model_knows_never_shakes_less(name):
    levels = np.array([median(name, [0, 20, 80], magnitude=size) for size in (7.6, 7.8, 8.4, 9.5)])
    assert (np.diff(levels, axis=0) >= -1e-12).all()
    assert levels[-1, 2] > levels[0, 2]
    assert_mentions(remark(quake(magnitude=8.4).fields(east_by(5), [name], 1, 0), "8.4").message, "7.6", "level")


def test_allen_takes_the_distance_to_the_rupture():
    # 3.950 + 0.913 × 6.5 − 1.107 ln √(25² + 4.6436²), and 0.72 + 0.23 / (1 + (25 / 44.7)²)
    assert median("intensity", 20, depth=15, hazard={"model": "allen"}) == pytest.approx(6.3024, abs=1e-4)
    assert np.hypot(*allen(6.5, 25)[1:]) == pytest.approx(0.8952, abs=1e-4)


def test_conversions_are_the_published_lines_and_are_named():
    assert CONVERSIONS["faenza-michelini"].intensity(100 / 980.665) == pytest.approx(6.84)
    assert CONVERSIONS["wald"].intensity(np.array([0, 10, 100, 1e6]) / 980.665) == pytest.approx([1, 3.2, 5.66, 12])
    assert median("intensity") == pytest.approx(1.68 + 2.58 * np.log10(0.1624 * 980.665), abs=1e-3)
    remark(quake({"intensity_from": "wald"}).fields(east_by(5), ["intensity"], 1, 0), "from PGA by Wald")
    remark(quake({"model": "allen"}).fields(east_by(5), ["PGA"], 1, 0), "from intensity by Faenza")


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
    assert remark(earthquake.fields(sites, ["PGA"], 1, 0), "we assume stiff").sites.tolist() == [False, False, True]


def test_soil_factors_replace_the_models_terms_and_raise_intensity():
    factors = {"site_factor": np.array([2, np.nan])}
    assert median("PGA", vs30=[200, 200], hazard=factors) / median("PGA") == pytest.approx([2, 10**0.0832])
    on_soil = median("intensity", vs30=[200, 200], hazard=factors | {"model": "allen"})
    assert on_soil - median("intensity", hazard={"model": "allen"}) == pytest.approx([2.58 * np.log10(2), 0])


def brute_force(longitude, latitude, depth, strike, dip, length, width, sites):
    along, down = (part.ravel() for part in np.meshgrid(*(np.linspace(-s / 2, s / 2, 81) for s in (length, width))))
    across, ones = down * np.cos(np.radians(dip)), np.ones(len(along))
    heading = strike + np.degrees(np.arctan2(across, along))
    east, north, _ = GLOBE.fwd(longitude * ones, latitude * ones, heading, 1000 * np.hypot(along, across))
    km = np.array([GLOBE.inv(east, north, x * ones, y * ones)[2] / 1000 for x, y in sites])
    return km.min(axis=1), np.hypot(km, depth + down * np.sin(np.radians(dip))).min(axis=1)


@pytest.mark.parametrize("place", [(13, 42), (179.9, -17), (-150, 70)])
def test_distances_match_brute_force(place):
    random = np.random.default_rng(1)
    planes = random.uniform((10, 0, 10, 5, 4), (20, 360, 90, 40, 18), (4, 5))
    east, north, _ = GLOBE.fwd([place[0]] * 8, [place[1]] * 8, random.uniform(0, 360, 8), np.geomspace(1e3, 15e4, 8))
    found = Ruptures.of(6, *place, planes[:, 0], 0, *planes[:, 1:].T).distances(sphere.unit_vectors(east, north))
    for at, plane in enumerate(planes):
        surface, rupture = brute_force(*place, *plane, zip(east, north, strict=True))
        assert found.surface[at] == pytest.approx(surface, abs=0.3)
        assert found.rupture[at] == pytest.approx(rupture, abs=0.02)
    assert (found.surface == 0).any()


def test_a_plane_dips_to_the_right_of_its_strike():
    earthquake = quake(strike=0, dip=60, length=20, width=10, depth=10)
    corners = [[-2.5, -10], [-2.5, 10], [2.5, 10], [2.5, -10], [-2.5, -10]]
    assert (earthquake.outline - (WEST, 0)) / KM == pytest.approx(np.array(corners), abs=1e-3)
    west, east = earthquake.rupture.distances(sphere.unit_vectors([WEST - 2.5 * KM, WEST + 2.5 * KM], [0, 0]))[1][0]
    top = 10 - 5 * np.sin(np.pi / 3)
    assert (west, east) == pytest.approx((top, np.hypot(5, top)))
    assert np.ptp(quake(longitude=179.99, strike=90).outline[:, 0]) < 1
    assert quake().outline is None


def test_a_plane_is_sized_by_its_magnitude_and_kept_under_the_ground():
    areas = 10 ** np.array([-3.42 + 0.9 * 7, -3.99 + 0.98 * 7, -2.87 + 0.82 * 7, -2.87 + 0.82 * 7, -3.49 + 0.91 * 7])
    assert typical_area(7, [180, 90, -90, 270, np.nan]) == pytest.approx(areas)
    for keys in ({}, {"length": 30}, {"width": 30}):
        rupture = quake(magnitude=7, mechanism="reverse", strike=10, dip=30, depth=1, **keys).rupture
        assert rupture.length * rupture.width == pytest.approx(areas[1])
        assert rupture.depth == pytest.approx(rupture.width / 4)
    fields = quake(mechanism="normal", strike=10, depth=1).fields(east_by(5), ["PGA"], 1, 0)
    assert {remark(fields, words).kind for words in ("Wells", "50 degrees", "lower its centre")} == {"assumed"}


@pytest.mark.parametrize(("model", "measure"), [("akkar-bommer", PGA), ("akkar-bommer", PGV), ("allen", INTENSITY)])
def test_many_ruptures_at_once_are_each_as_alone(model, measure):
    random = np.random.default_rng(2)
    ruptures = Ruptures.of(
        *random.uniform((5, WEST, 0, 0, -180, 0, 20, 0, 0), (8, WEST + 1, 1, 9, 180, 360, 90, 50, 20), (9, 9)).T
    )
    medians = Medians(Hazard(model), east_by(np.arange(0, 90, 10), vs30=300), [measure])
    alone = [medians.predict(ruptures.take(slice(at, at + 1)))[measure].mean[0] for at in range(9)]
    assert medians.predict(ruptures)[measure].mean == pytest.approx(np.array(alone), rel=1e-12)


def test_an_earthquake_says_what_it_is_and_is_made_again_from_its_keys():
    earthquake = quake(magnitude=np.float64(6.3), longitude=225, latitude=-0.5, strike=134, dip=56, rake=None)
    assert earthquake.title == "magnitude 6.3 at 0.50 S, 135.00 W"
    assert earthquake.epicentre == (-135, -0.5)
    assert_mentions(earthquake.description, "strike 134", "Akkar and Bommer", "European")
    for again in (Earthquake.from_keys(earthquake.keys, Hazard()), pickle.loads(pickle.dumps(earthquake))):
        assert (
            drawn(again, east_by([5, 9]), "PGA", count=3) == drawn(earthquake, east_by([5, 9]), "PGA", count=3)
        ).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"magnitude": 63}, "3 to 9.5"),
        ({"magnitude": "6.3"}, "without quotes"),
        ({"magnitude": float("nan")}, "`magnitude`"),
        ({"magnitude": None}, "needs `magnitude`"),
        ({"latitude": 135, "longitude": 0}, "swapped"),
        ({"longitude": 350_000}, "projected"),
        ({"depth": 8200}, "metres"),
        ({"depth": -8}, "under the ground"),
        ({"dept": 8}, "'depth'?"),
        ({"mechanism": "strike slip"}, "'strike-slip'?"),
        ({"mechanism": ["normal"]}, "`mechanism`"),
        ({"mechanism": "normal", "rake": 90}, "Give one"),
        ({"dip": 50}, "`strike`"),
        ({"strike": 0, "dip": 0}, "`dip`"),
    ],
)
def test_a_wrong_earthquake_is_refused(keys, words):
    assert words in refusal(quake, **keys)


@pytest.mark.parametrize(
    ("place", "words"),
    [((-20, -60), "swapped"), ((60, -20), "west is negative"), ((-60, 20), "south is negative"), ((120, 20), "Check")],
)
def test_an_earthquake_far_from_every_site_names_the_likely_slip(place, words):
    message = refusal(drawn, quake(longitude=place[0], latitude=place[1]), sites_at([-60, -60.1], -20), "PGA")
    assert_mentions(message, words, "km from the nearest", "20.00 S, 60.05 W")


def test_a_model_out_of_its_range_says_so():
    def fields(km, **keys):
        return quake(**keys).fields(east_by(km), ["PGA"], 2, 0)

    assert remark(fields([50, 150]), "extrapolated beyond").sites.tolist() == [False, True]
    assert remark(fields([250]), "250 km from the nearest").kind == "doubtful"
    assert remark(fields([5], magnitude=4.2), "extrapolated to 4.2").kind == "doubtful"
    assert remark(fields([5], depth=120), "shallow").kind == "doubtful"
    assert remark(fields([5]), "near its fault is too low").kind == "doubtful"
    full = quake(strike=0, dip=80, length=20, width=9, depth=8, rake=0)
    assert not full.fields(east_by(5, vs30=400), ["PGA"], 2, 0).remarks


def test_a_site_without_a_place_is_unknown():
    fields = quake().fields(sites_at([WEST, np.nan]), ["PGA", "intensity"], 2, 0)
    assert fields.known.tolist() == [True, False]
    assert (fields.draw(0, 2)["PGA"][:, 0] > 0).all()
    assert remark(fields, "no place").sites.tolist() == [False, True]
    assert "`longitude`" in refusal(drawn, quake(), sites_at([np.nan]), "PGA")
