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


Path = Segment | Circle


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
    """A region whose distance is exact, so that it can be shaped and have a `Beyond` round it."""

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
    """Corners (K, 2) in order, convex or not; no two neighbours coincide."""

    corners: np.ndarray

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
        return list(zip(self.corners, np.roll(self.corners, -1, axis=0), strict=True))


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
        nearest = np.min([region.distance(points) for region in self.regions], axis=0)
        return np.maximum(0, self.distance_uv - nearest)

    def border(self) -> list[Path]:
        return [path for region in self.regions for path in region.border(self.distance_uv)]
