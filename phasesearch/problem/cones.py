"""The directions between two angles from an axis, as they lie on a cut and in the (u, v) plane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasesearch.problem.regions import Bounded, Circle, Ellipse, Interval, Intervals, Path

_BOX_SAMPLES = 1025  # on each path


def on_cut(axis_u: float, angles_rad: tuple[float, float]) -> Interval | Intervals:
    """One interval about the axis, or one to each side of it. What lies past the horizon is left out."""
    (near, far), axis_rad = angles_rad, np.arcsin(axis_u)
    spans = [(-far, -near), (near, far)] if near else [(-far, far)]
    seen = [ends for ends in np.add(spans, axis_rad) if ends[0] <= np.pi / 2 and ends[1] >= -np.pi / 2]
    parts = tuple(Interval(*np.sin(ends.clip(-np.pi / 2, np.pi / 2)).tolist()) for ends in seen)
    return parts[0] if len(parts) == 1 else Intervals(parts)


def rim(axis: np.ndarray, angle_rad: float) -> list[Path]:
    """The part in front of the array, if any, of the directions at one angle from an axis (3,) that is in front."""
    tilt, height, cosine, sine = np.hypot(*axis[:2]), axis[2], np.cos(angle_rad), np.sin(angle_rad)
    if (half_rad := _half_turn_rad(cosine * height, sine * tilt)) is None:
        return []
    toward, first = np.exp(1j * np.arctan2(axis[1], axis[0])), np.exp(-1j * half_rad)
    arm, back = -toward * sine * (1 + height) / 2, toward * sine * (1 - height) / 2
    return [Ellipse(toward * cosine * tilt, arm * first, back / first, 2 * half_rad)]


def _half_turn_rad(middle: float, swing: float) -> float | None:
    """How far t may go to either side of 0, while middle + swing cos(t) is not negative. None if it always is."""
    if middle + swing < -1e-15:
        return None
    return np.pi if middle >= swing - 1e-15 else float(np.arccos(min(-middle / swing, 1)))


@dataclass(frozen=True, eq=False)
class Cone(Bounded):
    """In the (u, v) plane. `axis` (3,) is a unit vector in front of the array, and an offset widens it in radians."""

    axis: np.ndarray
    angles_rad: tuple[float, float]
    is_in_angles = True

    @cached_property
    def box(self) -> np.ndarray:
        outline = [path.at(np.linspace(0, 1, _BOX_SAMPLES)) for path in self.border()]
        points = np.concatenate(outline) if outline else np.full((1, 2), 2.0)
        return np.array([points.min(axis=0), points.max(axis=0)])

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(0, self._outside(points, 0.0))

    def depth(self, points: np.ndarray, offset: float) -> np.ndarray:
        return np.maximum(0, -self._outside(points, offset))

    def border(self, offset: float = 0.0) -> list[Path]:
        """Its rims, and with no offset its part of the horizon."""
        near_rad, far_rad = self.angles_rad[0] - offset, self.angles_rad[1] + offset
        rims = [path for angle in (near_rad, far_rad) if 0 < angle < np.pi for path in rim(self.axis, angle)]
        return rims if offset else rims + self._horizon()

    def _horizon(self) -> list[Path]:
        tilt, toward_rad = np.hypot(*self.axis[:2]), np.arctan2(self.axis[1], self.axis[0])
        near, far = (_half_turn_rad(-np.cos(angle), tilt) for angle in self.angles_rad)
        if far is None or near == np.pi:
            return []
        if not near:
            return [Circle(np.zeros(2), 1.0, toward_rad - far, 2 * far)]
        return [Circle(np.zeros(2), 1.0, toward_rad + first, far - near) for first in (near, -far)]

    def _outside(self, points: np.ndarray, offset: float) -> np.ndarray:
        """Positive outside and negative inside, and never changing faster than the point moves."""
        near_rad, far_rad = self.angles_rad[0] - offset, self.angles_rad[1] + offset
        past = [np.full(len(points), -2.0)]
        past += [-self._past(points, near_rad)] if near_rad > 0 else []
        past += [self._past(points, far_rad)] if far_rad < np.pi else []
        return np.max(past, axis=0)

    def _past(self, points: np.ndarray, angle_rad: float) -> np.ndarray:
        """The same for all within one angle: those inside its rim's ellipse, or beyond the line where it sets."""
        tilt, height, toward_rad = np.hypot(*self.axis[:2]), self.axis[2], np.arctan2(self.axis[1], self.axis[0])
        cosine, sine = np.cos(toward_rad), np.sin(toward_rad)
        along, across = points @ [cosine, sine], points @ [-sine, cosine]
        ellipse = np.hypot(along - np.cos(angle_rad) * tilt, height * across) - height * np.sin(angle_rad)
        return np.minimum(ellipse, np.cos(angle_rad) - tilt * along)
