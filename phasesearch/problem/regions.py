"""Regions of the (u, v) plane, and lists of points. A cut's points are (u, 0). Borders are included."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from phasesearch.antenna.units import radii
from phasesearch.problem.sides import SideTree

ON_BORDER = 1e-9
ROUND_A_POINT = np.exp(2j * np.pi * np.arange(8) / 8)[:, None].view(float)  # unit steps (8, 2)
_NEIGHBOURS = 8  # of a listed point, whose discs may hide parts of the circle round it
_SAME_ANGLE_RAD = 1e-12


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
    """A whole circle, or the arc that turns anticlockwise from `first_rad`."""

    center: np.ndarray
    radius: float
    first_rad: float = 0.0
    turn_rad: float = 2 * np.pi

    @property
    def length(self) -> float:
        return self.turn_rad * self.radius

    def at(self, share: np.ndarray) -> np.ndarray:
        angle = self.first_rad + self.turn_rad * share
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


@dataclass(frozen=True, eq=False)
class Ellipse:
    """The points u + jv = center + arm e + back / e, where e = exp(j turn_rad s) and s runs from 0 to 1."""

    center: complex
    arm: complex
    back: complex
    turn_rad: float

    @property
    def length(self) -> float:
        """No less than the true length."""
        return (abs(self.arm) + abs(self.back)) * self.turn_rad

    def at(self, share: np.ndarray) -> np.ndarray:
        turn = np.exp(1j * self.turn_rad * share)
        return (self.center + self.arm * turn + self.back / turn)[:, None].view(float)


class Path(Protocol):
    """A piece of border: one of the four above, or an arc on the sphere."""

    @property
    def length(self) -> float: ...

    def at(self, share: np.ndarray) -> np.ndarray: ...


class Region(ABC):
    @abstractmethod
    def distance(self, points: np.ndarray) -> np.ndarray:
        """For points (M, 2 or 3): zero inside, and never over the true distance outside."""

    def contains(self, points: np.ndarray) -> np.ndarray:
        return self.distance(points) <= ON_BORDER

    @abstractmethod
    def border(self) -> list[Path]:
        """Paths that hold the whole border. Parts of them may lie outside the region."""


class Bounded(Region):
    """A region that can be a beam, and so have a `Beyond` round it.

    Attributes:
        is_in_angles: Whether an offset widens it in radians, and not in u and v.
    """

    is_in_angles: ClassVar[bool] = False

    @property
    @abstractmethod
    def box(self) -> np.ndarray:
        """The lowest and the highest of each coordinate, (2, D)."""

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

    @property
    def box(self) -> np.ndarray:
        return np.array([[self.low_u, 0], [self.high_u, 0]])

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(0, np.maximum(self.low_u - points[:, 0], points[:, 0] - self.high_u))

    def border(self, offset: float = 0.0) -> list[Path]:
        ends = np.array([[self.low_u - offset, 0], [self.high_u + offset, 0]])
        return [Segment(end, end) for end in ends]


class Wrapped(Interval):
    """On a 360 degree cut, an interval that runs past u = 1 or -1, and so comes in again at the other end."""

    @property
    def box(self) -> np.ndarray:
        return Interval(-1, 1).box

    @property
    def copies(self) -> list[Interval]:
        """The plain intervals, a whole turn apart, that make it up."""
        return [Interval(self.low_u + turn, self.high_u + turn) for turn in (-2, 0, 2)]

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.min([each.distance(points) for each in self.copies], axis=0)


@dataclass(frozen=True)
class Intervals(Bounded):
    """Several intervals of a cut that lie apart, in rising order. There may be none."""

    parts: tuple[Interval, ...]

    @property
    def box(self) -> np.ndarray:
        return Interval(self.parts[0].low_u, self.parts[-1].high_u).box if self.parts else Interval(2, 2).box

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.min([np.ones(len(points)) * 4, *(each.distance(points) for each in self.parts)], axis=0)

    def border(self, offset: float = 0.0) -> list[Path]:
        return [path for each in self.parts for path in each.border(offset)]


def intervals_of(region: Region) -> tuple[Interval, ...]:
    """Those that make up a region; none if it is of another kind."""
    return (region,) if isinstance(region, Interval) else region.parts if isinstance(region, Intervals) else ()


@dataclass(frozen=True)
class Disc(Bounded):
    center: tuple[float, float]
    radius: float

    @property
    def box(self) -> np.ndarray:
        return np.add(self.center, [[-self.radius], [self.radius]])

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(0, radii(points[:, 0] - self.center[0], points[:, 1] - self.center[1]) - self.radius)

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

    @cached_property
    def box(self) -> np.ndarray:
        return np.array([self.corners.min(axis=0), self.corners.max(axis=0)])

    @cached_property
    def _sides(self) -> SideTree:
        starts = _complex(self.corners)
        return SideTree(starts, starts[self.following], self.ring_sizes or [len(starts)])

    def distance(self, points: np.ndarray) -> np.ndarray:
        return self._sides.distance(_complex(points))

    def border(self, offset: float = 0.0) -> list[Path]:
        """Pushed out, it has each side moved both ways, and an arc that joins them round the outside of each bend."""
        starts, ends = self.corners, self.corners[self.following]
        if not offset:
            return list(map(Segment, starts, ends))
        heading = _complex(ends - starts) / np.abs(_complex(ends - starts))
        bend_rad, shift = np.angle(heading[self.following] / heading), (-1j * offset * heading)[:, None].view(float)
        first_rad = np.angle(np.where(bend_rad > 0, -1j * heading, 1j * heading[self.following]))
        paths: list[Path] = []
        for start, end, by, first, bend in zip(starts, ends, shift, first_rad, np.abs(bend_rad), strict=True):
            paths += [Segment(start + by, end + by), Segment(start - by, end - by), Circle(end, offset, first, bend)]
        return paths


@dataclass(frozen=True)
class Sector(Bounded):
    """A range of azimuth by a range of elevation: u = cos(el) sin(az), v = sin(el). An offset widens it in radians."""

    azimuths_rad: tuple[float, float]
    elevations_rad: tuple[float, float]
    is_in_angles = True

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.maximum(0, self._outside(points, 0.0))

    def depth(self, points: np.ndarray, offset: float) -> np.ndarray:
        return np.maximum(0, -self._outside(points, offset))

    def border(self, offset: float = 0.0) -> list[Path]:
        azimuths, elevations = self._widened(offset)
        left, right = (Meridian(float(np.sin(azimuth)), tuple(elevations)) for azimuth in azimuths)
        return [left, right, *map(Segment, left.at(np.array([0, 1])), right.at(np.array([0, 1])))]

    @property
    def box(self) -> np.ndarray:
        return self.outline.box

    @cached_property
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
    def box(self) -> np.ndarray:
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        # These settings are ten times as quick for points that lie along a curve.
        return KDTree(self.points, leafsize=32, balanced_tree=False, compact_nodes=False)

    def distance(self, points: np.ndarray) -> np.ndarray:
        return self._tree.query(points)[0]

    def level_db(self, points: np.ndarray) -> np.ndarray:
        """The level of the nearest listed point."""
        return self.levels_db[self._tree.query(points)[1]]

    def border(self, offset: float = 0.0) -> list[Path]:
        """Only a pushed-out border is a path; samplers add the points themselves.

        The disc round a neighbour hides an arc of a point's circle. What is left runs from the end of one such arc,
        if no other hides that end, to the next start.
        """
        if not offset:
            return []
        gaps, index = self._tree.query(self.points, range(2, _NEIGHBOURS + 2), distance_upper_bound=2 * offset)
        is_near, centres = np.isfinite(gaps), _complex(self.points)
        half_rad = np.arccos(np.where(is_near, gaps / (2 * offset), np.nan))
        starts_rad = np.angle(centres[index % len(centres)] - centres[:, None]) - half_rad
        paths: list[Path] = [Circle(point, offset) for point in self.points[~is_near[:, 0]]]
        for end_rad in (starts_rad + 2 * half_rad).T:
            ahead_rad = (starts_rad - end_rad[:, None] + _SAME_ANGLE_RAD) % (2 * np.pi)
            is_free = np.isfinite(end_rad) & ~(ahead_rad + 2 * half_rad > 2 * (np.pi + _SAME_ANGLE_RAD)).any(axis=1)
            arcs = zip(self.points[is_free], end_rad[is_free], np.nanmin(ahead_rad[is_free], axis=1), strict=True)
            paths += [Circle(point, offset, first, turn) for point, first, turn in arcs]
        return paths


@dataclass(frozen=True, eq=False)
class Beyond(Region):
    """Everything at least `distance_uv` from every one of `regions`: in radians, from one that `is_in_angles`."""

    regions: tuple[Bounded, ...]
    distance_uv: float

    def distance(self, points: np.ndarray) -> np.ndarray:
        """A region is passed over where its box is too far away to give the greatest depth."""
        (u, v, *heights), deepest = np.ascontiguousarray(points.T), np.zeros(len(points))
        for region in self._shuffled:
            near: np.ndarray | slice = slice(None)
            if len(self.regions) > 1 and isinstance(region, Polygon | Points) and not heights:
                (low_u, low_v), (high_u, high_v) = region.box
                to_box = (u - u.clip(low_u, high_u)) ** 2 + (v - v.clip(low_v, high_v)) ** 2
                near = np.flatnonzero(to_box < (self.distance_uv - deepest) ** 2)
            deepest[near] = np.maximum(deepest[near], region.depth(points[near], self.distance_uv))
        return deepest

    @cached_property
    def _shuffled(self) -> list[Bounded]:
        """In this order few regions are nearer a point than all those before them, as in a row they all could be."""
        return [self.regions[index] for index in np.random.default_rng(0).permutation(len(self.regions))]

    def border(self) -> list[Path]:
        return [path for region in self.regions for path in region.border(self.distance_uv)]


def _complex(points: np.ndarray) -> np.ndarray:
    return points[:, 0] + 1j * points[:, 1]
