"""The coordinates in which a user states directions, and so in which pictures and messages give them."""

from dataclasses import dataclass, field

import numpy as np

from phasesearch.antenna.satellite import Satellite
from phasesearch.antenna.tabulated.planes import directions_of, places_of
from phasesearch.antenna.units import directions_from_uv


class Coordinates:
    """These are u and v themselves. Points (M, 2) are in u and v, and spots (M, 2) in these coordinates."""

    labels = ("u", "v")

    @property
    def are_angles(self) -> bool:
        return "degrees" in self.labels[0]

    def spots(self, points: np.ndarray) -> np.ndarray:
        return points

    def points(self, spots: np.ndarray) -> np.ndarray:
        """NaN where a spot stands for no direction."""
        return spots

    def words(self, point: np.ndarray) -> str:
        """One point (2,), for messages."""
        return "u = {:.4f}, v = {:.4f}".format(*np.round(point, 4) + 0.0)

    def one_word(self, axis: int, value: float) -> str:
        """One coordinate with its value, as in "v = 0.1" or "elevation -7 degrees"."""
        name, _, unit = self.labels[axis].partition(", ")
        if not self.are_angles:
            return f"{name} = {round(value, 3) + 0.0:g}"
        return f"{name} {round(value, 2) + 0.0:g} {unit}" if unit else f"{round(value, 2) + 0.0:g} {name}"

    def reach(self, view_radius: float) -> float:
        """The largest coordinate in a view of that radius."""
        return float(self.spots(np.array([[view_radius, 0.0]]))[0, 0])

    def _rounded(self, point: np.ndarray) -> np.ndarray:
        return np.round(self.spots(np.array([point]))[0], 2) + 0.0


class AzimuthElevation(Coordinates):
    """u = cos(el) sin(az), and v = sin(el)."""

    labels = ("azimuth, degrees", "elevation, degrees")

    def spots(self, points: np.ndarray) -> np.ndarray:
        return np.degrees(places_of("azimuth", directions_from_uv(points)))

    def points(self, spots: np.ndarray) -> np.ndarray:
        return directions_of("azimuth", np.radians(np.where(np.abs(spots) <= 90, spots, np.nan)))[:, :2]

    def words(self, point: np.ndarray) -> str:
        return "azimuth {:.2f} deg, elevation {:.2f} deg".format(*self._rounded(point))


class AllRound(AzimuthElevation):
    """The same over the whole sphere, whose points (M, 3) are unit vectors."""

    def spots(self, points: np.ndarray) -> np.ndarray:
        return np.degrees(places_of("azimuth", points))

    def points(self, spots: np.ndarray) -> np.ndarray:
        return directions_of("azimuth", np.radians(np.where(np.abs(spots[:, 1:]) <= 90, spots, np.nan)))

    def reach(self, view_radius: float) -> float:
        return 180.0


class FromOrbit(AzimuthElevation):
    """Azimuth and elevation with north up, as a satellite's +y is south."""

    labels = ("degrees east of nadir", "degrees north of nadir")

    def spots(self, points: np.ndarray) -> np.ndarray:
        return super().spots(points) * [1, -1]

    def points(self, spots: np.ndarray) -> np.ndarray:
        return super().points(spots * [1, -1])

    def words(self, point: np.ndarray) -> str:
        return "{:.2f} deg east and {:.2f} deg north of nadir".format(*self._rounded(point))


class ThetaPhi(Coordinates):
    """Theta as the distance from the middle, and phi as the way round."""

    labels = ("theta cos(phi), degrees", "theta sin(phi), degrees")

    def spots(self, points: np.ndarray) -> np.ndarray:
        return np.degrees(places_of("polar", directions_from_uv(points)))

    def points(self, spots: np.ndarray) -> np.ndarray:
        return directions_of("polar", np.radians(np.where(np.hypot(*spots.T)[:, None] <= 90, spots, np.nan)))[:, :2]

    def words(self, point: np.ndarray) -> str:
        x, y = self.spots(np.array([point]))[0]
        return f"theta = {np.hypot(x, y):.2f} deg, phi = {round(np.degrees(np.arctan2(y, x)), 2) % 360:.2f} deg"


class Theta(ThetaPhi):
    """The signed angle along a cut."""

    labels = ("theta, degrees", "")


class Ring(Coordinates):
    """A 360 degree cut, on which u stands for phi / 180 degrees."""

    labels = ("phi, degrees", "")

    def spots(self, points: np.ndarray) -> np.ndarray:
        return 180 * points

    def points(self, spots: np.ndarray) -> np.ndarray:
        return spots / 180


@dataclass(frozen=True, eq=False)
class Ground(Coordinates):
    """Longitude and latitude under a satellite. `borders` (M, 2) are lines in view for its maps, broken by NaN."""

    satellite: Satellite
    borders: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    labels = ("longitude, degrees east", "latitude, degrees north")

    def spots(self, points: np.ndarray) -> np.ndarray:
        return self.satellite.to_places(points)

    def points(self, spots: np.ndarray) -> np.ndarray:
        is_seen = self.satellite.sees(spots) & (np.abs(spots[:, 1]) <= 90)
        return np.where(is_seen[:, None], self.satellite.to_uv(spots), np.nan)

    def words(self, point: np.ndarray) -> str:
        east, north = self._rounded(point)
        if np.isnan(east):
            return f"{FromOrbit().words(point)}, off the Earth"
        east = (east + 180) % 360 - 180
        return f"{abs(east):.2f} deg {'EW'[int(east < 0)]}, {abs(north):.2f} deg {'NS'[int(north < 0)]}"


def of_sky(coordinates: Coordinates) -> Coordinates:
    """Coordinates that reach all that is in view, as the ground does not."""
    return FromOrbit() if isinstance(coordinates, Ground) else coordinates
