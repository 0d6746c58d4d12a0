"""Target shapes: the level in dB that a shaped region asks for, before its own `level_db` is added."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.problem.curves import Curves
from phasesearch.problem.off_axis import BETWEEN_LOW_RINGS_DB, LOW_ELEVATION_RAD, OffAxis

_BESIDE_UV = 1e-7
_FAR_UV = 2.0  # past the horizon from anywhere in view


@dataclass(frozen=True)
class Flat:
    def level_db(self, points: np.ndarray) -> np.ndarray:
        return np.zeros(len(points))


@dataclass(frozen=True)
class Cosecant:
    """Power 1 / u^2, times cos(theta) if asked, at 0 dB on `edge_u`: the edge nearest broadside."""

    edge_u: float
    times_cosine: bool = False

    def level_db(self, points: np.ndarray) -> np.ndarray:
        u = np.r_[self.edge_u, points[:, 0]]
        power = (np.sqrt(np.maximum(1 - u**2, 1e-24)) if self.times_cosine else 1) / u**2
        return 10 * np.log10(power[1:] / power[0])


@dataclass(frozen=True, eq=False)
class Profile:
    """Levels joined by straight lines in dB. `knots` rise, in u or (with `in_theta`) in degrees.

    With `wraps` it lies on a 360 degree cut, where the level past its knots is that of the nearer end round the circle.
    """

    knots: np.ndarray
    levels_db: np.ndarray
    in_theta: bool = False
    wraps: bool = False

    @property
    def corners(self) -> np.ndarray:
        u = np.sin(np.radians(self.knots)) if self.in_theta else self.knots
        return np.column_stack([u, np.zeros(len(u))])

    def level_db(self, points: np.ndarray) -> np.ndarray:
        u = points[:, 0]
        if self.wraps:
            u = u - 2 * np.round((u - self.knots[[0, -1]].mean()) / 2)
        where = np.degrees(np.arcsin(np.clip(u, -1, 1))) if self.in_theta else u
        return np.interp(where, self.knots, self.levels_db)


@dataclass(frozen=True, eq=False)
class Rings:
    """Levels at rising angles from broadside, the same all the way round, and joined by straight lines in dB."""

    theta_deg: np.ndarray
    levels_db: np.ndarray

    def level_db(self, points: np.ndarray) -> np.ndarray:
        return np.interp(np.degrees(np.arcsin(np.minimum(np.hypot(*points.T), 1))), self.theta_deg, self.levels_db)

    def seams(self) -> Curves:
        """The circles on which the level bends, with its tip at broadside, and more of them by the horizon.

        A slope of s dB a radian is ever steeper in u and v there, so a peak can hide in a very thin band. Between
        circles that are d apart in the root of the elevation, it hides no more than s d^2 / 2.
        """
        elevation_rad = np.radians(90 - self.theta_deg[::-1])
        slopes = np.abs(np.diff(self.levels_db[::-1]) / np.diff(elevation_rad))
        roots = np.sqrt(np.minimum(elevation_rad, LOW_ELEVATION_RAD))
        counts = np.ceil(np.diff(roots) * np.sqrt(slopes / 2 / BETWEEN_LOW_RINGS_DB)).astype(int)
        low_rad = Curves.straight(roots[:-1], roots[1:]).points(counts)[:, 0] ** 2
        return Curves.circles(np.unique(np.round(np.cos(np.r_[np.pi / 2, elevation_rad, low_rad]), 14)))


@dataclass(frozen=True, eq=False)
class Surface:
    """Levels at scattered (u, v) `corners` (K, 2), linear in dB between them and nearest outside."""

    corners: np.ndarray
    levels_db: np.ndarray

    @cached_property
    def _interpolators(self) -> tuple[Any, Any]:
        from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

        table = self.corners, self.levels_db
        return LinearNDInterpolator(*table), NearestNDInterpolator(*table)

    def level_db(self, points: np.ndarray) -> np.ndarray:
        linear, nearest = self._interpolators
        level = linear(points)
        outside = np.isnan(level)
        level[outside] = nearest(points[outside])
        return level

    def seams(self) -> Curves:
        """The lines along which the level bends, and those just beside its jumps.

        It bends on the triangles' sides. It jumps on their outline, and outside that wherever the nearest
        corner changes, which is on the bisector of a side, between the centres of its two circumcircles.
        """
        triangles = self._interpolators[0].tri
        corners = self.corners @ np.array([1, 1j])
        facing, first, second = (corners[np.roll(triangles.simplices, -turn, axis=1)] for turn in range(3))
        # The corners run anticlockwise. Each centre is found as a distance to the left of a side, and kept near: that
        # of three corners in a row is so far away that a line to it would be all rounding error.
        middle, left = (first + second) / 2, 1j * (second - first) / np.abs(second - first)
        corner = (first - facing).conj() * (second - facing)
        to_centre = np.abs(second - first) / 2 * corner.real / np.maximum(np.abs(corner.imag), 1e-300)
        own, neighbours = np.arange(len(facing))[:, None], triangles.neighbors
        once, outer = neighbours < own, neighbours < 0
        same_side = (neighbours[neighbours] == own[..., None]).argmax(axis=2)
        shifts = np.clip([to_centre, np.where(outer, -_FAR_UV, -to_centre[neighbours, same_side])], -_FAR_UV, _FAR_UV)
        ends = (middle + left * shifts)[:, once]
        outside = triangles.find_simplex(ends.reshape(-1, 1).view(float)).reshape(2, -1) < 0
        jumps = outside.any(axis=0) & (ends[0] != ends[1])
        edges, ways = np.c_[[first[outer], second[outer]], ends[:, jumps]], np.r_[left[outer], 1j * left[once][jumps]]
        return Curves.straight(
            *np.c_[[first[once], second[once]], edges + _BESIDE_UV * ways, edges - _BESIDE_UV * ways]
        )


Tabulated = Profile | Rings | Surface | OffAxis
Shape = Flat | Cosecant | Tabulated
