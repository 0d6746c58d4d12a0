"""Where to look at a pattern: grids over visible space, and every border of the mask."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from phasesearch.problem.regions import Beyond, Path, Points, Wrapped, intervals_of
from phasesearch.problem.zones import Zone

_LOBES_PER_RAD = 0.3  # A small circle counts as this long: round a null, the pattern turns as fast as the border does.
_FEW_POINTS, _FINER_ON_BORDERS = 2000, 4


@dataclass(frozen=True)
class Projection:
    """Coordinates in which lobes have about one width, 1 / `lobes_per_unit`.

    For a flat array they are u and v. An array with depth has narrow lobes in u near the horizon, so its
    chart is (theta cos phi, theta sin phi) in radians.
    """

    in_angle: bool
    lobes_per_unit: float
    view_radius: float = 1.0
    area_share: ClassVar[float] = 1.0  # what its grid covers, over the disc that its axes span

    def axis(self, per_lobe: float) -> np.ndarray:
        edge = np.arcsin(self.view_radius) if self.in_angle else self.view_radius
        half = int(np.ceil(edge * self.lobes_per_unit * per_lobe))
        return np.arange(-half, half + 1) * (edge / half)

    def to_uv(self, spots: np.ndarray) -> np.ndarray:
        """Spots past the horizon land outside the unit disc."""
        if not self.in_angle:
            return spots
        theta = np.hypot(*spots.T)
        return spots * np.where(theta <= np.pi / 2 + 1e-12, np.sinc(theta / np.pi), 1)[:, None]

    def from_uv(self, points: np.ndarray) -> np.ndarray:
        if not self.in_angle:
            return points
        theta = np.arcsin(np.minimum(np.hypot(*points.T), 1))
        return points / np.sinc(theta / np.pi)[:, None]

    def grid(self, per_lobe: float) -> np.ndarray:
        """A square grid (n * n, 2) in u and v, with v fastest. Its corners are not visible."""
        axis = self.axis(per_lobe)
        return self.to_uv(np.column_stack([np.repeat(axis, len(axis)), np.tile(axis, len(axis))]))

    def are_odd(self, points: np.ndarray, per_lobe: float) -> np.ndarray:
        """Whether (M,) each point is one of the grid's, on the black squares of a chessboard."""
        place = self.from_uv(points) / np.diff(self.axis(per_lobe)[:2])
        is_on_grid = np.abs(place - np.rint(place)).max(axis=1) < 1e-6
        return is_on_grid & ((np.rint(place).sum(axis=1) + self._faces(points)) % 2 == 1)

    def _faces(self, points: np.ndarray) -> np.ndarray | int:
        """Where two directions share a spot, 0 for one and 1 for the other."""
        return 0


def keys_of(points: np.ndarray) -> np.ndarray:
    """A complex number (M,) for each point (M, 2 or 3), by which equal points are found."""
    return points @ np.array([1, 1j, 2**0.5 + 1j * 3**0.5])[: points.shape[1]]


def cut_points(chart: Projection, zones: Sequence[Zone], listed: np.ndarray, per_lobe: float) -> np.ndarray:
    """Points (M, 2) in rising u. They crowd toward each region's ends, as its lobes do."""
    axis = chart.axis(per_lobe)
    parts = [np.sin(axis) if chart.in_angle else axis, listed[:, 0]]
    for region in (zone.region for zone in zones):
        for own in intervals_of(region):
            width = own.high_u - own.low_u
            angle = np.linspace(0, np.pi, int((width * chart.lobes_per_unit + 2) * per_lobe / 3) + 2)
            starts_u = [each.low_u for each in own.copies] if isinstance(own, Wrapped) else [own.low_u]
            parts += [low_u + width * (1 - np.cos(angle)) / 2 for low_u in starts_u]
        if isinstance(region, Beyond):
            for shaped in region.regions:
                ends = shaped.points if isinstance(shaped, Points) else _ends(shaped.border())
                parts += [ends[:, 0] - region.distance_uv, ends[:, 0] + region.distance_uv]
    u = np.unique(np.round(np.concatenate(parts), 12))
    u = u[np.abs(u) <= chart.view_radius + 1e-12]
    return np.column_stack([u, np.zeros(len(u))])


def area_points(
    chart: Projection, zones: Sequence[Zone], listed: np.ndarray, per_lobe: float, grid_step: float | None = None
) -> np.ndarray:
    """The points (M, 2) that a grid would miss: the listed ones, and those of the borders. Each comes once."""
    points = np.concatenate([listed, border_points(chart, zones, per_lobe, True, grid_step)])
    return points[np.sort(np.unique(keys_of(np.round(points, 10)), return_index=True)[1])]


def border_points(
    chart: Projection, zones: Sequence[Zone], per_lobe: float, is_thinned: bool = False, grid_step: float | None = None
) -> np.ndarray:
    """Points (M, 2) in order along the curves of zones that have an area, with every corner.

    If it `is_thinned`, an outline or a table that is far finer than the lobes gives only some of its points.
    With a `grid_step`, the points between the corners move along their curves onto that grid's rows and columns.
    """
    lobes_per_unit, parts = chart.lobes_per_unit, []
    for zone in (each for each in zones if len(each.curves)):
        curves = zone.curves
        wanted = np.maximum(curves.lengths * lobes_per_unit, curves.turn_rad * _LOBES_PER_RAD) * per_lobe
        # A count that divides by 8 keeps a whole circle's samples as symmetric as the circle.
        counts = np.where(curves.turn_rad > 6, 8 * np.ceil(wanted / 8), np.ceil(wanted)).astype(int)
        points = curves.points(counts) if grid_step is None else curves.points_on_lines(counts, grid_step)
        is_seam = zone.is_seam.repeat(counts + 1)
        for own, finer in ((points[~is_seam], _FINER_ON_BORDERS), (points[is_seam], 1)):
            parts.append(_thinned(own, finer * per_lobe * lobes_per_unit) if is_thinned else own)
    return np.concatenate(parts)


def _thinned(points: np.ndarray, squares_per_unit: float) -> np.ndarray:
    """The first of many points in each square, if that leaves out most of them."""
    if len(points) <= _FEW_POINTS:
        return points
    first = np.unique(keys_of(np.round(points * squares_per_unit)), return_index=True)[1]
    return points[np.sort(first)] if 3 * len(first) < len(points) else points


def _ends(paths: list[Path]) -> np.ndarray:
    return np.concatenate([path.at(np.zeros(1)) for path in paths])
