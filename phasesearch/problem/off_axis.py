"""Levels that depend only on the angle from an axis, as the regulations' masks do."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasesearch.antenna.units import angles_rad, directions_from_uv
from phasesearch.problem.cones import Cone, rim
from phasesearch.problem.curves import Curves

LOW_ELEVATION_RAD, BETWEEN_LOW_RINGS_DB = 0.2, 0.001
_BESIDE_DEG = 1e-5  # So near a jump, the lower side holds.


class Stretch(NamedTuple):
    """Up to `end_deg`, the level is `constant_db` + `per_decade_db` log10(angle) + `factor_db` angle ** `power`."""

    end_deg: float
    constant_db: float
    per_decade_db: float = 0.0
    factor_db: float = 0.0
    power: float = 1.0


@dataclass(frozen=True, eq=False)
class AngleLaw:
    """A level against an angle in degrees: stretches (K, 5) from `first_deg` on, each of which only rises or falls."""

    first_deg: float
    stretches: np.ndarray

    @classmethod
    def of(cls, first_deg: float, stretches: Sequence[Stretch]) -> "AngleLaw":
        """A stretch that would end before it begins is left out."""
        table = np.array(stretches, float)
        begins_deg = np.maximum.accumulate(np.r_[first_deg, table[:-1, 0]])
        return cls(first_deg, table[table[:, 0] > begins_deg])

    @classmethod
    def through(cls, angles_deg: np.ndarray, levels_db: np.ndarray, is_logarithmic: bool = True) -> "AngleLaw":
        """Straight lines between two or more rising angles, in their logarithm but from 0, or else in the angles."""
        stretches = []
        for first, end, level_db, rise_db in zip(
            angles_deg, angles_deg[1:], levels_db, np.diff(levels_db), strict=False
        ):
            if is_logarithmic and first > 0:
                slope_db = rise_db / np.log10(end / first)
                stretches.append(Stretch(end, level_db - slope_db * np.log10(first), per_decade_db=slope_db))
            else:
                slope_db = rise_db / (end - first)
                stretches.append(Stretch(end, level_db - slope_db * first, factor_db=slope_db))
        return cls.of(float(angles_deg[0]), stretches)

    @cached_property
    def knots_deg(self) -> np.ndarray:
        return np.r_[self.first_deg, self.stretches[:, 0]]

    @cached_property
    def ends_db(self) -> np.ndarray:
        """Each stretch's level (2, K) at its beginning and at its end."""
        own = np.arange(len(self.stretches))
        return np.array([self._on(own, self.knots_deg[:-1]), self._on(own, self.knots_deg[1:])])

    @cached_property
    def has_jumps(self) -> bool:
        return bool((np.abs(self.ends_db[0, 1:] - self.ends_db[1, :-1]) > 1e-6).any())

    def level_db(self, angles_deg: np.ndarray) -> np.ndarray:
        """Past its first and last knots it stays as it is there."""
        angles_deg = np.clip(angles_deg, self.first_deg, self.knots_deg[-1])
        return self._on(np.searchsorted(self.knots_deg[1:-1], angles_deg), angles_deg)

    def least_db(self, angles_deg: np.ndarray, within_deg: float) -> np.ndarray:
        """The least level within some degrees of each angle."""
        least_db = np.minimum(self.level_db(angles_deg - within_deg), self.level_db(angles_deg + within_deg))
        for knot_deg, level_db in self._valleys:
            least_db = np.where(np.abs(angles_deg - knot_deg) <= within_deg, np.minimum(least_db, level_db), least_db)
        return least_db

    @cached_property
    def _valleys(self) -> list[tuple[float, float]]:
        """The inner knots past which the level, in the order of its ends, rises again."""
        levels_db, knots_deg = self.ends_db.T.ravel(), self.knots_deg.repeat(2)[1:-1]
        is_valley = (levels_db[1:-1] <= levels_db[:-2] + 1e-9) & (levels_db[1:-1] < levels_db[2:] - 1e-9)
        return list(zip(knots_deg[1:-1][is_valley].tolist(), levels_db[1:-1][is_valley].tolist(), strict=True))

    def _on(self, stretch: np.ndarray, angles_deg: np.ndarray) -> np.ndarray:
        _, constant_db, per_decade_db, factor_db, power = self.stretches[stretch].T
        return constant_db + per_decade_db * np.log10(np.maximum(angles_deg, 1e-12)) + factor_db * angles_deg**power


@dataclass(frozen=True, eq=False)
class OffAxis:
    """A shape about a unit vector (3,). Points are in u and v, or are directions (M, 3).

    A ceiling with a `pointing_error_deg` has the least level that any such error of the axis would bring.
    """

    axis: np.ndarray
    law: AngleLaw
    pointing_error_deg: float = 0.0

    @property
    def levels_db(self) -> np.ndarray:
        return self.law.ends_db.ravel()

    @property
    def bends_rad(self) -> np.ndarray:
        """The angles at which the level may bend or jump."""
        moved_deg = np.add.outer(self.law.knots_deg, [-self.pointing_error_deg, self.pointing_error_deg])
        return np.radians(np.unique(moved_deg.clip(0, 180)))

    def angles_deg(self, points: np.ndarray) -> np.ndarray:
        return np.degrees(angles_rad(points if points.shape[1] == 3 else directions_from_uv(points), self.axis))

    def level_db(self, points: np.ndarray) -> np.ndarray:
        angles_deg, within_deg = self.angles_deg(points), self.pointing_error_deg + _BESIDE_DEG * self.law.has_jumps
        return self.law.least_db(angles_deg, within_deg) if within_deg else self.law.level_db(angles_deg)

    def seams(self) -> Curves:
        """In u and v: the rims on which the level bends, and circles by the horizon where it slopes, as for `Rings`."""
        rims = Curves.of(path for angle_rad in self.bends_rad for path in rim(self.axis, angle_rad))
        knots_rad, error_rad = np.radians(self.law.knots_deg), np.radians(self.pointing_error_deg)
        tilt_rad = np.arccos(self.axis[2]) + error_rad
        is_low = (knots_rad[1:] > np.pi / 2 - tilt_rad - LOW_ELEVATION_RAD) & (knots_rad[:-1] < np.pi / 2 + tilt_rad)
        if not len(sloped := np.flatnonzero(is_low & (np.ptp(self.law.ends_db, axis=0) > 1e-9))):
            return rims
        first_rad = np.maximum(knots_rad[sloped], np.pi / 2 - tilt_rad - LOW_ELEVATION_RAD)
        steps_rad = np.linspace(first_rad + 1e-6, knots_rad[sloped + 1] - 1e-6, 9)
        rises_db = np.diff(self.law.level_db(np.degrees(steps_rad).ravel()).reshape(steps_rad.shape), axis=0)
        slope = np.abs(rises_db / np.diff(steps_rad, axis=0)).max()
        count = int(np.ceil(np.sqrt(LOW_ELEVATION_RAD * slope / 2 / BETWEEN_LOW_RINGS_DB)))
        circles = Curves.circles(np.cos(LOW_ELEVATION_RAD * np.linspace(0, 1, count + 1)[1:] ** 2))
        sloping = Cone(self.axis, (knots_rad[sloped[0]] - error_rad, knots_rad[sloped[-1] + 1] + error_rad))
        return Curves.joined([rims, circles.clipped(sloping.distance)])


class OffAxisOnCut(OffAxis):
    """The same about an axis in the plane of a cut, where its bends are single points."""

    @property
    def corners(self) -> np.ndarray:
        theta_rad = np.arcsin(self.axis[0]) + np.r_[-self.bends_rad, self.bends_rad]
        u = np.unique(np.sin(theta_rad[np.abs(theta_rad) <= np.pi / 2]))
        return np.column_stack([u, np.zeros(len(u))])
