"""Target shapes: the level in dB that a shaped region asks for, before its own `level_db` is added."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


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


Shape = Flat | Cosecant | Profile | Surface
