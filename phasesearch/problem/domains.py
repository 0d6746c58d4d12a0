"""Where a mask's points live: on a cut, round a ring, over the (u, v) disc, or at places in the near field.

The whole sphere is one more, in `sphere.domain`. A domain turns its points into directions, samples itself, and says
what pictures it has. Other code asks it what it can do, and never which one it is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from phasesearch.antenna.arrays import Array, cut_directions, in_chunks
from phasesearch.antenna.units import directions_from_uv
from phasesearch.problem.coordinates import Coordinates
from phasesearch.problem.regions import ON_BORDER, Disc, Points, Region
from phasesearch.problem.sampling import Projection, area_points, cut_points
from phasesearch.problem.shapes import Shape
from phasesearch.problem.zones import Zone, along_cut, at_points, over_area

Levels = Callable[[np.ndarray], np.ndarray]
Picture = Literal["cut", "polar", "map", "globe", "points"]

_NEAR_LOBE_WAVELENGTHS = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Domain(ABC):
    """Points are (M, `width`). Nothing past `view_radius` counts, and `coordinates` are those that the user gave.

    Attributes:
        axes: The directions in which a pattern is continuous: 0 for separate points, 1 for a cut, 2 for an area.
        is_far: Whether the points are directions, so that there is a gain.
        is_in_uv: Whether they are direction cosines, in which the factor of a flat array is a sum of plane waves.
        fills_sphere: Whether they are unit vectors, in every direction.
        longest_walk: How far a straight walk through it can go.
        picture: The kind of chart that says most about a pattern.
        words: What messages call its points.
    """

    view_radius: float = 1.0
    coordinates: Coordinates = field(default_factory=Coordinates)

    axes: ClassVar[int]
    picture: ClassVar[Picture]
    words: ClassVar[str]
    width: ClassVar[int] = 2
    is_far: ClassVar[bool] = True
    is_in_uv: ClassVar[bool] = True
    fills_sphere: ClassVar[bool] = False

    @property
    def fills_uv(self) -> bool:
        """Whether its points cover an area of the (u, v) plane."""
        return self.is_in_uv and self.axes == 2

    @property
    def plane_phi_deg(self) -> float | None:
        """The plane through +z in which all its directions lie, if there is one."""
        return None

    @property
    def plane_theta_deg(self) -> float | None:
        """The angle from +z that all its directions have, if there is one."""
        return None

    @property
    def title(self) -> str:
        """What a chart of all of it is called."""
        return "Whole view"

    @property
    def longest_walk(self) -> float:
        return 2 * self.view_radius

    @cached_property
    def view(self) -> Disc:
        return Disc((0.0, 0.0), self.view_radius)

    @abstractmethod
    def directions(self, points: np.ndarray) -> np.ndarray:
        """Unit vectors (M, 3)."""

    @abstractmethod
    def describe(self, point: np.ndarray) -> str:
        """A point in words, for messages."""

    @abstractmethod
    def sample(
        self, chart: Projection, zones: Sequence[Zone], listed: np.ndarray, per_lobe: float, border_per_lobe: float
    ) -> np.ndarray:
        """Visible points, `per_lobe` to a lobe's width, with the `listed` ones and the borders of the zones."""

    def stated(self, values: np.ndarray, wavelengths_per_unit: float) -> np.ndarray:
        """The points for rows of numbers as a problem file has them, with one number for each axis."""
        return values

    def visible(self, points: np.ndarray) -> np.ndarray:
        return points[:, 0] ** 2 + points[:, 1] ** 2 <= self.view_radius**2 + ON_BORDER

    def counts(self, points: np.ndarray, listed: np.ndarray) -> np.ndarray:
        """Whether (M,) a mask's limits can apply at each point, when it names the `listed` ones."""
        return self.visible(points)

    def lay_out(self, region: Region, level_db: Levels, shape: Shape) -> Zone:
        """The visible part of a region. `shape` is the part of its level that may have kinks."""
        if isinstance(region, Points):
            return at_points(region, level_db, self.view, region.points[self.visible(region.points)])
        return (along_cut if self.axes == 1 else over_area)(region, level_db, shape, self.view)

    def whole(self, zones: Sequence[Zone]) -> Region:
        """All that is in view, for a mask of these zones."""
        return self.view

    def chart(self, array: Array) -> Projection:
        """Coordinates in which this array's lobes have about one width."""
        has_depth = not all(each.array.is_flat for each in array.components)
        return Projection(has_depth, array.extent_wavelengths + has_depth, self.view_radius)

    def lobe_width(self, array: Array) -> float:
        return 1 / self.chart(array).lobes_per_unit

    def nyquist_spacing(self, array: Array, listed: np.ndarray) -> np.ndarray:
        """The spacing along each coordinate at which samples fix the pattern, in beams that name these points."""
        positions = array.positions_wavelengths[array.enabled]
        aperture = np.maximum(np.ptp(positions @ self.directions(np.eye(2)).T, axis=0), np.ptp(positions[:, 2]))
        return 1 / (aperture + 0.5)

    def moved(self, points: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The points (..., width) after steps (..., 2) along its two axes. The shapes broadcast."""
        return points + steps

    def middle(self, region: Region, outline: np.ndarray) -> np.ndarray:
        """The middle of a beam, given points (M, width) that span it."""
        return (outline.min(axis=0) + outline.max(axis=0)) / 2

    def reachable(self, points: np.ndarray) -> np.ndarray:
        """Whether (M,) each point of a walk away from the beam still stands for a direction in view."""
        return self.visible(points)

    def images(self, points: np.ndarray) -> np.ndarray:
        """The points, with any others that stand for the same directions. Distances are to the nearest of these."""
        return points

    def angle_deg(self, first: np.ndarray, second: np.ndarray, through: np.ndarray) -> float:
        """The angle between two points, along the domain and by the way that passes `through` a third."""
        return float(np.degrees(np.arccos(np.clip(np.dot(*self.directions(np.array([first, second]))), -1, 1))))

    def mirror_axis(self, normal: np.ndarray) -> np.ndarray:
        """The normal (3,) of the plane in which an array is mirrored, when points are mirrored along `normal` (2,)."""
        return self.directions(normal[None])[0] * [1, 1, 0]

    def fields(self, array: Array, points: np.ndarray, stretch: float) -> np.ndarray:
        """Each port's field (M, N). `stretch` takes lengths in the mask's wavelengths to those of the array."""
        return array.fields(self.directions(points))

    def field(self, array: Array, points: np.ndarray, stretch: float, weights: np.ndarray) -> np.ndarray:
        """The array's field (M,)."""
        return array.field(self.directions(points), weights)

    def lead_wavelengths(self, place: np.ndarray, points: np.ndarray, stretch: float) -> np.ndarray:
        """By how much (M,) a source at this place (3,) leads in phase at each point."""
        return self.directions(points) @ place


@dataclass(frozen=True, kw_only=True, eq=False)
class Sky(Domain):
    """Points are (u, v), in front of the array."""

    axes, words = 2, "[u, v] pairs"
    picture: ClassVar[Picture] = "map"

    def directions(self, points: np.ndarray) -> np.ndarray:
        return directions_from_uv(points)

    def describe(self, point: np.ndarray) -> str:
        return self.coordinates.words(point)

    def sample(
        self, chart: Projection, zones: Sequence[Zone], listed: np.ndarray, per_lobe: float, border_per_lobe: float
    ) -> np.ndarray:
        grid = chart.grid(per_lobe)
        return np.concatenate([grid[self.visible(grid)], area_points(chart, zones, listed, border_per_lobe)])


@dataclass(frozen=True, kw_only=True, eq=False)
class Cut(Domain):
    """Points are (u, 0), with u = sin(theta) in the plane `phi_deg`."""

    phi_deg: float = 0.0
    axes, words = 1, "u values"
    picture: ClassVar[Picture] = "cut"

    @property
    def plane_phi_deg(self) -> float | None:
        return self.phi_deg

    @property
    def title(self) -> str:
        return f"Cut at phi = {self.phi_deg:g} deg"

    def directions(self, points: np.ndarray) -> np.ndarray:
        return cut_directions(points[:, 0], self.phi_deg)

    def describe(self, point: np.ndarray) -> str:
        u = np.round(point[0], 4) + 0.0
        theta_deg = np.round(np.degrees(np.arcsin(np.clip(point[0], -1, 1))), 2) + 0.0
        return (
            f"theta = {theta_deg:.2f} deg"
            if self.coordinates.are_angles
            else f"u = {u:.4f} (theta = {theta_deg:.1f} deg)"
        )

    def sample(
        self, chart: Projection, zones: Sequence[Zone], listed: np.ndarray, per_lobe: float, border_per_lobe: float
    ) -> np.ndarray:
        return cut_points(chart, zones, listed, per_lobe)

    def stated(self, values: np.ndarray, wavelengths_per_unit: float) -> np.ndarray:
        return np.column_stack([values, np.zeros(len(values))])

    def counts(self, points: np.ndarray, listed: np.ndarray) -> np.ndarray:
        return self.visible(points) & (points[:, 1] == 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class RingCut(Cut):
    """The 360 degree cut in the x-y plane. Points are (phi / 180 degrees, 0), and run on past the back."""

    picture, is_in_uv = "polar", False

    @property
    def plane_phi_deg(self) -> float | None:
        return None

    @property
    def plane_theta_deg(self) -> float | None:
        return 90.0

    @property
    def title(self) -> str:
        return "Cut in the x-y plane"

    def directions(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack([np.cos(np.pi * points[:, 0]), np.sin(np.pi * points[:, 0]), points[:, 1]])

    def describe(self, point: np.ndarray) -> str:
        return f"phi = {180 * point[0]:.1f} deg"

    def stated(self, values: np.ndarray, wavelengths_per_unit: float) -> np.ndarray:
        return super().stated(values / 180, wavelengths_per_unit)

    def chart(self, array: Array) -> Projection:
        return Projection(False, np.pi * (array.extent_wavelengths + 1))

    def nyquist_spacing(self, array: Array, listed: np.ndarray) -> np.ndarray:
        return np.full(2, 1 / (np.pi * (array.extent_wavelengths + 0.5)))

    def reachable(self, points: np.ndarray) -> np.ndarray:
        return np.ones(len(points), bool)

    def images(self, points: np.ndarray) -> np.ndarray:
        return np.concatenate([points + np.array([turn, 0]) for turn in (-2, 0, 2)])

    def angle_deg(self, first: np.ndarray, second: np.ndarray, through: np.ndarray) -> float:
        return float(180 * abs(first[0] - second[0]))

    def mirror_axis(self, normal: np.ndarray) -> np.ndarray:
        return super().mirror_axis(normal / 2)


@dataclass(frozen=True, kw_only=True, eq=False)
class NearField(Domain):
    """Points are (x, y, z) in wavelengths. Only those that the mask lists count."""

    axes, picture, words, width = 0, "points", "[x, y, z] rows", 3
    is_far = is_in_uv = False

    def directions(self, points: np.ndarray) -> np.ndarray:
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    def describe(self, point: np.ndarray) -> str:
        return "x, y, z = {:.4g}, {:.4g}, {:.4g} wavelengths".format(*point)

    def sample(
        self, chart: Projection, zones: Sequence[Zone], listed: np.ndarray, per_lobe: float, border_per_lobe: float
    ) -> np.ndarray:
        return listed

    def stated(self, values: np.ndarray, wavelengths_per_unit: float) -> np.ndarray:
        return values * wavelengths_per_unit

    def visible(self, points: np.ndarray) -> np.ndarray:
        return np.ones(len(points), bool)

    def counts(self, points: np.ndarray, listed: np.ndarray) -> np.ndarray:
        named = set(map(tuple, listed))
        return np.array([tuple(point) in named for point in points], bool)

    def whole(self, zones: Sequence[Zone]) -> Region:
        points = np.concatenate([zone.points for zone in zones])
        return Points(points, np.zeros(len(points)))

    def lobe_width(self, array: Array) -> float:
        return _NEAR_LOBE_WAVELENGTHS

    def nyquist_spacing(self, array: Array, listed: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm(listed - array.centre_wavelengths, axis=1).min()
        return np.full(3, max(_NEAR_LOBE_WAVELENGTHS, distance / array.extent_wavelengths))

    def fields(self, array: Array, points: np.ndarray, stretch: float) -> np.ndarray:
        return array.near_fields(points * stretch)

    def field(self, array: Array, points: np.ndarray, stretch: float, weights: np.ndarray) -> np.ndarray:
        return in_chunks(lambda part: self.fields(array, part, stretch) @ weights, points, array.count)

    def lead_wavelengths(self, place: np.ndarray, points: np.ndarray, stretch: float) -> np.ndarray:
        return -np.linalg.norm(points * stretch - place, axis=1)
