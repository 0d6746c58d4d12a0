"""Regions of the (u, v) plane, and lists of points. A cut's points are (u, 0). Borders are included."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

ON_BORDER = 1e-9


@dataclass(frozen=True, eq=False)
class Segment:
    """A straight piece of border; a single point when its ends coincide."""

    start: np.ndarray
    end: np.ndarray

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.end - self.start))

    def at(self, share: np.ndarray) -> np.ndarray:
        return self.start + np.outer(share, self.end - self.start)


@dataclass(frozen=True, eq=False)
class Circle:
    center: np.ndarray
    radius: float

    @property
    def length(self) -> float:
        return 2 * np.pi * self.radius

    def at(self, share: np.ndarray) -> np.ndarray:
        angle = 2 * np.pi * share
        return self.center + self.radius * np.column_stack([np.cos(angle), np.sin(angle)])


@dataclass(frozen=True, eq=False)
class Meridian:
    """The directions at one azimuth, between two elevations: an arc of an ellipse."""

    sin_azimuth: float
    elevations_rad: tuple[float, float]

    @property
    def length(self) -> float:
        """No less than the true length."""
        return self.elevations_rad[1] - self.elevations_rad[0]

    def at(self, share: np.ndarray) -> np.ndarray:
        elevation = self.elevations_rad[0] + share * self.length
        return np.column_stack([self.sin_azimuth * np.cos(elevation), np.sin(elevation)])


Path = Segment | Circle | Meridian


class Region(ABC):
    @abstractmethod
    def distance(self, points: np.ndarray) -> np.ndarray:
        """For points (M, 2), or (M, 3) in the near field: zero inside, and never over the true distance outside."""

    def contains(self, points: np.ndarray) -> np.ndarray:
        return self.distance(points) <= ON_BORDER

    @abstractmethod
    def border(self) -> list[Path]:
        """Paths that hold the whole border. Parts of them may lie outside the region."""


class Bounded(Region):
    """A region that can be a beam, and so have a `Beyond` round it."""

    def depth(self, points: np.ndarray, offset: float) -> np.ndarray:
        """No more than how far (M,) points lie inside the region once it is pushed out by `offset`; zero outside."""
        return np.maximum(0, offset - self.distance(points))

    @abstractmethod
    def border(self, offset: float = 0.0) -> list[Path]:
        """Paths that hold the whole border, pushed out by `offset`."""


@dataclass(frozen=True)
class Interval(Bounded):
    low_u: float
    high_u: float

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(0, np.maximum(self.low_u - points[:, 0], points[:, 0] - self.high_u))

    def border(self, offset: float = 0.0) -> list[Path]:
        ends = np.array([[self.low_u - offset, 0], [self.high_u + offset, 0]])
        return [Segment(end, end) for end in ends]


@dataclass(frozen=True)
class Disc(Bounded):
    center: tuple[float, float]
    radius: float

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(0, np.hypot(*(points - self.center).T) - self.radius)

    def border(self, offset: float = 0.0) -> list[Path]:
        return [Circle(np.array(self.center, float), self.radius + offset)]


@dataclass(frozen=True, eq=False)
class Polygon(Bounded):
    """Corners (K, 2) in order, convex or not; no two neighbours coincide.

    With `ring_sizes` they are several rings, one after another: separate parts, and holes in them.
    """

    corners: np.ndarray
    ring_sizes: tuple[int, ...] = ()

    @cached_property
    def following(self) -> np.ndarray:
        """The index (K,) of the corner after each, round its own ring."""
        sizes = np.array(self.ring_sizes or [len(self.corners)])
        index, ends = np.arange(1, len(self.corners) + 1), np.cumsum(sizes)
        index[ends - 1] = ends - sizes
        return index

    @classmethod
    def rectangle(cls, u: tuple[float, float], v: tuple[float, float]) -> "Polygon":
        return cls(np.array([[u[0], v[0]], [u[1], v[0]], [u[1], v[1]], [u[0], v[1]]], float))

    def distance(self, points: np.ndarray) -> np.ndarray:
        u, v = np.ascontiguousarray(points.T)
        nearest, inside = np.full(len(u), np.inf), np.zeros(len(u), bool)
        for start, end in self._sides():
            (side_u, side_v), du, dv = end - start, u - start[0], v - start[1]
            along = np.clip((du * side_u + dv * side_v) / (side_u**2 + side_v**2), 0, 1)
            nearest = np.minimum(nearest, (du - along * side_u) ** 2 + (dv - along * side_v) ** 2)
            if side_v:
                inside ^= ((start[1] > v) != (end[1] > v)) & (du < dv * (side_u / side_v))
        return np.where(inside, 0, np.sqrt(nearest))

    def border(self, offset: float = 0.0) -> list[Path]:
        if not offset:
            return [Segment(start, end) for start, end in self._sides()]
        paths: list[Path] = []
        for start, end in self._sides():
            shift = np.array([end[1] - start[1], start[0] - end[0]]) * offset / np.linalg.norm(end - start)
            paths += [Segment(start + shift, end + shift), Segment(start - shift, end - shift)]
            paths.append(Circle(start, offset))
        return paths

    def _sides(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return list(zip(self.corners, self.corners[self.following], strict=True))


@dataclass(frozen=True)
class Sector(Bounded):
    """A range of azimuth by a range of elevation: u = cos(el) sin(az), v = sin(el). An offset widens it in radians."""

    azimuths_rad: tuple[float, float]
    elevations_rad: tuple[float, float]

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(0, self._outside(points, 0.0))

    def depth(self, points: np.ndarray, offset: float) -> np.ndarray:
        return np.maximum(0, -self._outside(points, offset))

    def border(self, offset: float = 0.0) -> list[Path]:
        azimuths, elevations = self._widened(offset)
        left, right = (Meridian(float(np.sin(azimuth)), tuple(elevations)) for azimuth in azimuths)
        return [left, right, *map(Segment, left.at(np.array([0, 1])), right.at(np.array([0, 1])))]

    @property
    def outline(self) -> Polygon:
        """A polygon that is close to it."""
        left, right = (path.at(np.linspace(0, 1, 17)) for path in self.border()[:2])
        corners = np.concatenate([right, left[::-1]])
        is_new = np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1) > ON_BORDER
        return Polygon(corners[is_new])

    def _widened(self, offset: float) -> np.ndarray:
        return np.clip(np.add([self.azimuths_rad, self.elevations_rad], [-offset, offset]), -np.pi / 2, np.pi / 2)

    def _outside(self, points: np.ndarray, offset: float) -> np.ndarray:
        """Positive outside and negative inside, and never changing faster than the point moves."""
        (u, v), (azimuths, elevations), past = points.T, self._widened(offset), [np.full(len(points), -2.0)]
        for side, azimuth, elevation in zip((-1, 1), azimuths, elevations, strict=True):
            if side * elevation < np.pi / 2:
                past.append(side * (v - np.sin(elevation)))
            if side * azimuth < np.pi / 2:
                sine, sign = np.sin(azimuth), np.sign(azimuth)
                ellipse = np.hypot(np.maximum(sign * u, 0), sine * v) - abs(sine)
                past.append(side * (sign * ellipse if sign else u))
        return np.max(past, axis=0)


@dataclass(frozen=True, eq=False)
class Points(Bounded):
    """Single points with a level each: directions (K, 2), or near-field positions (K, 3) in wavelengths."""

    points: np.ndarray
    levels_db: np.ndarray

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)

    def distance(self, points: np.ndarray) -> np.ndarray:
        return self._tree.query(points)[0]

    def level_db(self, points: np.ndarray) -> np.ndarray:
        """The level of the nearest listed point."""
        return self.levels_db[self._tree.query(points)[1]]

    def border(self, offset: float = 0.0) -> list[Path]:
        """Only a pushed-out border is a path; samplers add the points themselves."""
        return [Circle(point, offset) for point in self.points] if offset else []


@dataclass(frozen=True, eq=False)
class Beyond(Region):
    """Everything at least `distance_uv` from every one of `regions`."""

    regions: tuple[Bounded, ...]
    distance_uv: float

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.max([region.depth(points, self.distance_uv) for region in self.regions], axis=0)

    def border(self) -> list[Path]:
        return [path for region in self.regions for path in region.border(self.distance_uv)]
