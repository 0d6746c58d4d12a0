"""Regions of the sphere. Every distance is an exact angle in radians, so none has a seam or a pole of its own."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasesearch.problem.regions import ON_BORDER, Bounded, Path, Points, Polygon
from phasesearch.problem.sphere.arcs import WHOLE_TURN_RAD, Arc, Arcs, angles_in, frame_about, past_rad

ABOUT_Z = np.eye(3)  # the frame of theta and phi
ABOUT_Y = np.eye(3)[[2, 0, 1]]  # that of azimuth, and of 90 degrees less the elevation
HORIZON = Arc(ABOUT_Z, np.pi / 2)
_BOX_SAMPLES = 1025  # on each arc


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlined(Bounded):
    """All that lies inside some arcs, or within `margin_rad` of that."""

    margin_rad: float = 0.0
    is_in_angles = True

    @property
    @abstractmethod
    def arcs(self) -> list[Arc]: ...

    @abstractmethod
    def _is_inside(self, points: np.ndarray) -> np.ndarray: ...

    @cached_property
    def box(self) -> np.ndarray:
        poles = np.r_[np.eye(3), -np.eye(3)]
        points = np.concatenate([poles, *(each.at(np.linspace(0, 1, _BOX_SAMPLES)) for each in self.border())])
        points = points[self.contains(points)]
        return np.array([points.min(axis=0), points.max(axis=0)])

    def distance(self, points: np.ndarray) -> np.ndarray:
        distance, is_outside = np.zeros(len(points)), ~self._is_inside(points)
        distance[is_outside] = np.min([each.distance(points[is_outside]) for each in self.arcs], axis=0)
        return np.maximum(distance - self.margin_rad, 0)

    def border(self, offset: float = 0.0) -> list[Path]:
        reach_rad = offset + self.margin_rad
        return [each for arc in self.arcs for each in (arc.around(reach_rad) if reach_rad else [arc])]


@dataclass(frozen=True, eq=False)
class Patch(Outlined):
    """A range of angles from a frame's last row, by a range of ways round it. A whole turn makes a cap or a belt."""

    frame: np.ndarray
    polar_rad: tuple[float, float]
    first_rad: float = 0.0
    turn_rad: float = WHOLE_TURN_RAD

    @cached_property
    def arcs(self) -> list[Arc]:
        """A whole turn has no sides, and a pole is then no border."""
        (near_rad, far_rad), is_whole = self.polar_rad, self.turn_rad >= WHOLE_TURN_RAD
        rims = [each for each in dict.fromkeys(self.polar_rad) if 0 < each < np.pi or not is_whole] or [near_rad]
        arcs = [Arc(self.frame, each, self.first_rad, self.turn_rad) for each in rims]
        for round_rad in () if is_whole else (self.first_rad, self.first_rad + self.turn_rad):
            pole, outward = self.frame[2], np.array([np.cos(round_rad), np.sin(round_rad)]) @ self.frame[:2]
            arcs.append(
                Arc(np.array([pole, outward, np.cross(pole, outward)]), np.pi / 2, near_rad, far_rad - near_rad)
            )
        return arcs

    def _is_inside(self, points: np.ndarray) -> np.ndarray:
        polar_rad, round_rad = angles_in(self.frame, points)
        is_round = past_rad(round_rad, self.first_rad, self.turn_rad) == 0
        return is_round & (polar_rad >= self.polar_rad[0]) & (polar_rad <= self.polar_rad[1])


EVERYWHERE = Patch(ABOUT_Z, (0.0, np.pi))


@dataclass(frozen=True, eq=False)
class FrontPolygon(Outlined):
    """The directions in front of the array whose u and v lie in a polygon. Each side is part of an upright circle."""

    polygon: Polygon

    @cached_property
    def arcs(self) -> list[Arc]:
        corners, arcs = self.polygon.corners, []
        for start, end in zip(corners, corners[self.polygon.following], strict=True):
            along = (end - start) / np.linalg.norm(end - start)
            across = np.array([along[1], -along[0]])
            if abs(offset := start @ across) < 1:
                first, last = np.arccos(np.clip(np.array([end, start]) @ along / np.sqrt(1 - offset**2), -1, 1))
                frame = np.array([[*along, 0], [0, 0, 1], [*across, 0]])
                arcs += [Arc(frame, np.arccos(offset), first, last - first)] if last > first else []
        inside = Arcs.of([HORIZON]).clipped(lambda points: self.polygon.distance(points[:, :2]))
        firsts_rad = np.angle(inside.arm[:, 0]) if len(inside) else np.empty(0)
        return arcs + [Arc(ABOUT_Z, np.pi / 2, *pair) for pair in zip(firsts_rad, inside.turn_rad, strict=True)]

    def _is_inside(self, points: np.ndarray) -> np.ndarray:
        return (points[:, 2] >= 0) & (self.polygon.distance(points[:, :2]) <= ON_BORDER / 1000)


class Directions(Points):
    """Single unit vectors (K, 3), with a level each."""

    is_in_angles = True

    def distance(self, points: np.ndarray) -> np.ndarray:
        return 2 * np.arcsin(np.minimum(super().distance(points) / 2, 1))

    def border(self, offset: float = 0.0) -> list[Path]:
        return [Arc(frame_about(point), offset) for point in self.points] if offset else []
