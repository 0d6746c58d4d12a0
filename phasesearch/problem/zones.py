"""The visible part of a region with its level, laid out as the points, curves and area on which a peak can lie."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from phasesearch.problem.cones import Cone
from phasesearch.problem.curves import Curves, Pieces
from phasesearch.problem.off_axis import OffAxis, OffAxisOnCut
from phasesearch.problem.regions import Beyond, Bounded, Disc, Region, Wrapped
from phasesearch.problem.shapes import Profile, Rings, Shape, Surface

VISIBLE = Disc((0.0, 0.0), 1.0)


@dataclass(frozen=True, eq=False)
class Zone:
    """`level_db` goes on smoothly past the region's border.

    Attributes:
        points: Single points (K, 2 or 3): those of a list, or the ends of the curves.
        curves: On a cut, the region's intervals. On the sky, its border, its part of the horizon, and the lines
            along which a tabulated level bends or jumps.
        has_area: Whether there is anything between the curves.
        seam_count: How many of the curves, the last ones, are those lines.
    """

    region: Region
    level_db: Callable[[np.ndarray], np.ndarray]
    points: np.ndarray
    curves: Pieces
    view: Region
    has_area: bool = False
    seam_count: int = 0

    @property
    def is_seam(self) -> np.ndarray:
        """Whether (K,) each curve is a line of the level, and not a border."""
        return np.arange(len(self.curves)) >= len(self.curves) - self.seam_count

    def distance(self, points: np.ndarray) -> np.ndarray:
        """No more than the distance (M,) from the zone, and zero inside it."""
        return np.maximum(self.region.distance(points), self.view.distance(points))


def at_points(region: Region, level_db: Callable[[np.ndarray], np.ndarray], view: Region, points: np.ndarray) -> Zone:
    return Zone(region, level_db, points, Curves.of([]), view)


def over_area(region: Region, level_db: Callable[[np.ndarray], np.ndarray], shape: Shape, view: Disc) -> Zone:
    zone = at_points(region, level_db, view, np.empty((0, 2)))
    has_horizon = region is view or (isinstance(region, Cone) and view.radius == 1)
    parts = [_border(zone), Curves.of([] if has_horizon else view.border()).clipped(zone.distance)]
    seams = shape.seams().clipped(zone.distance) if isinstance(shape, Rings | Surface | OffAxis) else Curves.of([])
    curves = Curves.joined([*parts, seams])
    points = curves.points(np.ones(len(curves), int))
    if isinstance(shape, Rings):  # Along a straight border, the level turns back where it is nearest broadside.
        points = np.r_[points, parts[0].nearest_broadside()]
    return replace(zone, points=points, curves=curves, has_area=True, seam_count=len(seams))


def _border(zone: Zone) -> Curves:
    """The part of the region's border that is in view."""
    region, curves = zone.region, Curves.of(zone.region.border())
    if isinstance(region, Beyond):
        rounded = replace(region, regions=tuple(each for each in region.regions if not each.is_in_angles))
        curves = curves.clipped(rounded.distance, region.distance_uv)
        if len(rounded.regions) == len(region.regions):
            return curves.clipped(zone.view.distance)
    return curves.clipped(zone.view.distance if isinstance(region, Bounded) else zone.distance)


def along_cut(region: Region, level_db: Callable[[np.ndarray], np.ndarray], shape: Shape, view: Disc) -> Zone:
    border, reach = Curves.of(region.border()), view.radius
    edges = [border.start.real + side * np.abs(border.arm) for side in (-1, 1)] + [np.array([-reach, reach])]
    if isinstance(region, Wrapped):
        edges += [each.box[:, 0] for each in region.copies]
    if isinstance(shape, Profile | OffAxisOnCut):
        edges.append(shape.corners[:, 0])
    u = np.unique(np.clip(np.concatenate(edges), -reach, reach))
    ends, middles = (np.column_stack([each, np.zeros(len(each))]) for each in (u, (u[1:] + u[:-1]) / 2))
    inside = region.contains(middles)
    return Zone(region, level_db, ends[region.contains(ends)], Curves.straight(u[:-1][inside], u[1:][inside]), view)
