"""The geostationary geometry, against a ground station's look angles, which are worked out from the other end."""

import numpy as np
import pytest

from phasesearch.antenna.satellite import EARTH_RADIUS_RAD, Satellite

A_KM, E2, ORBIT_KM = 6378.137, 6.69437999014e-3, 42164.0


def look(satellite_deg, longitude_deg, latitude_deg):
    """The station's elevation in degrees, and the unit vector from the satellite as (east, south, nadir)."""
    sat, lon, lat = np.radians([satellite_deg, longitude_deg, latitude_deg])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    station = A_KM / np.sqrt(1 - E2 * np.sin(lat) ** 2) * up * [1, 1, 1 - E2]
    nadir = -np.array([np.cos(sat), np.sin(sat), 0])
    sight = station + ORBIT_KM * nadir
    sight /= np.linalg.norm(sight)
    return np.degrees(np.arcsin(-sight @ up)), sight @ np.array([[-np.sin(sat), np.cos(sat), 0], [0, 0, -1], nadir]).T


@pytest.mark.parametrize("satellite_deg", [0, 19.2, -101, 172])
def test_directions_and_the_horizon_agree_with_look_angles(satellite_deg):
    rng, satellite = np.random.default_rng(0), Satellite(satellite_deg)
    places = rng.uniform([-100, -89], [100, 89], (200, 2)) + np.array([satellite_deg, 0])
    elevations_deg, directions = map(np.array, zip(*(look(satellite_deg, *each) for each in places), strict=True))
    seen = elevations_deg > 0
    assert satellite.to_uv(places) == pytest.approx(directions[:, :2], abs=1e-11)
    assert (satellite.sees(places) == seen).all() and 50 < seen.sum() < 190
    assert satellite.to_places(directions[seen, :2]) == pytest.approx(places[seen], abs=1e-5)
    assert [look(satellite_deg, *each)[0] for each in satellite.horizon[::40]] == pytest.approx([0] * 19, abs=1e-8)


def test_the_equator_has_its_closed_form_and_north_is_toward_minus_y():
    arc = np.radians(40)
    nadir_angle = np.arctan(A_KM * np.sin(arc) / (ORBIT_KM - A_KM * np.cos(arc)))
    east, north = Satellite(10).to_uv(np.array([[50.0, 0], [10, 45]]))
    assert east == pytest.approx([np.sin(nadir_angle), 0]) and north[0] == 0 and north[1] < 0
    assert np.degrees(EARTH_RADIUS_RAD) == pytest.approx(8.70, abs=0.005)
    assert np.isnan(Satellite(0).to_places(np.array([[0.16, 0]]))).all()
