"""The Earth as a geostationary array sees it: +z to nadir, +x east and +y south, over the WGS 84 ellipsoid."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.units import directions_from_uv

ORBIT_RADIUS_KM = 42_164.0
EQUATOR_RADIUS_KM = 6_378.137
EARTH_RADIUS_RAD = float(np.arcsin(EQUATOR_RADIUS_KM / ORBIT_RADIUS_KM))  # of its disc, from the orbit

_SQUASH = 1 - 1 / 298.257223563  # the polar radius over the equator's
_ORBIT = ORBIT_RADIUS_KM / EQUATOR_RADIUS_KM
_HORIZON_POINTS = 720


@dataclass(frozen=True)
class Satellite:
    """Places are (M, 2): longitude east and geodetic latitude north, in degrees, at sea level.

    Inside, lengths are in radii of the equator, along the axes toward the satellite, east and north.
    """

    longitude_deg: float

    def to_uv(self, places_deg: np.ndarray) -> np.ndarray:
        """The direction (M, 2) of each place, whether or not the Earth hides it."""
        toward, x, y = self._on_ellipsoid(places_deg)
        return np.column_stack([x, y]) / np.sqrt(x**2 + y**2 + (_ORBIT - toward) ** 2)[:, None]

    def to_places(self, uv: np.ndarray) -> np.ndarray:
        """Where each direction (M, 2) meets the Earth; NaN if it misses."""
        u, v, w = directions_from_uv(uv).T
        square = u**2 + (v / _SQUASH) ** 2 + w**2
        with np.errstate(invalid="ignore"):
            reach = (_ORBIT * w - np.sqrt((_ORBIT * w) ** 2 - square * (_ORBIT**2 - 1))) / square
        return self._places(_ORBIT - reach * w, reach * u, -reach * v)

    def sees(self, places_deg: np.ndarray) -> np.ndarray:
        """Whether (M,) the satellite is above each place's horizon."""
        return self._on_ellipsoid(places_deg)[0] >= 1 / _ORBIT

    @property
    def horizon(self) -> np.ndarray:
        """The places, in a closed ring, at which it stands on the horizon."""
        angle, radius = np.linspace(0, 2 * np.pi, _HORIZON_POINTS + 1), np.sqrt(1 - _ORBIT**-2)
        return self._places(np.full(len(angle), 1 / _ORBIT), radius * np.cos(angle), _SQUASH * radius * np.sin(angle))

    def _on_ellipsoid(self, places_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How far (M,) each place lies toward the satellite, east and south."""
        east, north = np.radians(places_deg - [self.longitude_deg, 0]).T
        reduced = np.arctan2(_SQUASH * np.sin(north), np.cos(north))
        return np.cos(reduced) * np.cos(east), np.cos(reduced) * np.sin(east), -_SQUASH * np.sin(reduced)

    def _places(self, toward: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Longitudes run on past 180 degrees, so that they have no jump in view."""
        latitude = np.arctan2(north, _SQUASH**2 * np.hypot(toward, east))
        return np.degrees(np.column_stack([np.arctan2(east, toward), latitude])) + np.array([self.longitude_deg, 0])
