"""Ruptures and their distances, against plain geometry."""

import numpy as np
import pytest
from pyproj import Geod

from shelterwise.models.hazard import sphere
from shelterwise.models.hazard.rupture import Ruptures, typical_area
from tests.shaking import KM, WEST, east_by, quake, remark

GLOBE = Geod(a=6371e3, b=6371e3)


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
    assert remark(fields, "hazard.size_assumed").kind == "assumed"
    assert remark(fields, "hazard.dip_assumed", dip=50).kind == "assumed"
    assert remark(fields, "hazard.plane_lowered").kind == "assumed"
