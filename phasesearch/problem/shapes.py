"""Target shapes: the level in dB that a shaped region asks for, before its own `level_db` is added."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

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
    """Levels joined by straight lines in dB. `knots` rise, in u or (with `in_theta`) in degrees."""

    knots: np.ndarray
    levels_db: np.ndarray
    in_theta: bool = False

    @property
    def corners(self) -> np.ndarray:
        u = np.sin(np.radians(self.knots)) if self.in_theta else self.knots
        return np.column_stack([u, np.zeros(len(u))])

    def level_db(self, points: np.ndarray) -> np.ndarray:
        u = points[:, 0]
        where = np.degrees(np.arcsin(np.clip(u, -1, 1))) if self.in_theta else u
        return np.interp(where, self.knots, self.levels_db)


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

    def seams(self) -> tuple[np.ndarray, np.ndarray]:
        """The complex ends (K,) of the lines along which the level bends, and of those just beside its jumps.

        It bends on the triangles' sides. It jumps on their outline, and outside that wherever the nearest
        corner changes, which is on the bisector of a side, between the centres of its two circumcircles.
        """
        triangles = self._interpolators[0].tri
        corners = self.corners @ np.array([1, 1j])
        facing, first, second = (corners[np.roll(triangles.simplices, -turn, axis=1)] for turn in range(3))
        a, b = first[:, 0] - facing[:, 0], second[:, 0] - facing[:, 0]
        with np.errstate(all="ignore"):
            centres = facing[:, 0] + 1j * (np.abs(b) ** 2 * a - np.abs(a) ** 2 * b) / (2 * (a.conj() * b).imag)
        centres = np.nan_to_num(centres, posinf=0, neginf=0)
        outward = 1j * (second - first) / np.abs(second - first)
        outward *= np.sign(((first - facing) * outward.conj()).real)
        once, outer = triangles.neighbors < np.arange(len(centres))[:, None], triangles.neighbors < 0
        own = np.broadcast_to(centres[:, None], outer.shape)
        other = np.where(outer, own + (np.abs(own) + _FAR_UV) * outward, centres[triangles.neighbors])
        outside = triangles.find_simplex(centres[:, None].view(float)) < 0
        jumps = once & (outer | outside[:, None] | outside[triangles.neighbors]) & (own != other)
        starts, ends = np.r_[first[outer], own[jumps]], np.r_[second[outer], other[jumps]]
        beside = _BESIDE_UV * 1j * (ends - starts) / np.abs(ends - starts)
        return np.r_[first[once], starts + beside, starts - beside], np.r_[second[once], ends + beside, ends - beside]


Shape = Flat | Cosecant | Profile | Surface
