"""Whether regions meet, and whether a polygon is a proper one. Shapely is imported only where polygons need it."""

from functools import reduce
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from phasesearch.problem.regions import ON_BORDER, Bounded, Disc, Interval, Points, Polygon, Sector, Wrapped

_TOUCH = 2 * ON_BORDER  # each region claims ON_BORDER round itself
_INSIDE = 1e-6  # Polygons that reach no further than this into each other only share a border.
_SHAPES: WeakKeyDictionary[Polygon, Any] = WeakKeyDictionary()


def boxes_meet(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((first[0] <= second[1] + _TOUCH).all() and (second[0] <= first[1] + _TOUCH).all())


def touch(first: Bounded, second: Bounded) -> bool:
    """Whether two regions have any point in common."""
    first, second = _plain(first), _plain(second)
    for one, other in ((first, second), (second, first)):
        if isinstance(one, Disc):
            return bool(other.distance(np.array([one.center]))[0] <= one.radius + _TOUCH)
    if isinstance(first, Polygon) and isinstance(second, Polygon):
        return bool(shape_of(first).dwithin(shape_of(second), _TOUCH))
    for one, other in ((first, second), (second, first)):
        if isinstance(one, Points):
            return bool(other.distance(one.points).min() <= _TOUCH)
    return _shared_u(first, second) >= -_TOUCH


def overlap(first: Bounded, second: Bounded) -> bool:
    """Whether two regions have more in common than some border."""
    if isinstance(first, Sector) and isinstance(second, Sector):
        ranges = np.array([[each.azimuths_rad, each.elevations_rad] for each in (first, second)])
        return bool((ranges[..., 0].max(axis=0) < ranges[..., 1].min(axis=0) - _TOUCH).all())
    first, second = _plain(first), _plain(second)
    if isinstance(first, Interval) and isinstance(second, Interval):
        return _shared_u(first, second) > _TOUCH
    if isinstance(first, Points) or isinstance(second, Points):
        return touch(first, second)
    for one, other in ((first, second), (second, first)):
        if isinstance(one, Disc):
            return bool(other.distance(np.array([one.center]))[0] < one.radius - _TOUCH)
    assert isinstance(first, Polygon) and isinstance(second, Polygon)
    return shapes_overlap(shape_of(first), shape_of(second))


def shapes_overlap(first: Any, second: Any) -> bool:
    """The same for two of Shapely's shapes in u and v."""
    if not first.intersects(second):
        return False
    return bool(first.buffer(-_INSIDE).intersects(second) or second.buffer(-_INSIDE).intersects(first))


def polygon_fault(polygon: Polygon) -> str | None:
    """What keeps the corners from outlining one area, or None."""
    import shapely

    corners = polygon.corners
    if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0], tol=_INSIDE) < 2:
        return "has no area; give three or more corners that are not on one line"
    ring = shapely.LinearRing(corners)
    if not ring.is_simple or shapely.minimum_clearance(ring) <= _TOUCH:
        return "crosses or touches itself; list the corners in order round the outline"
    return None


def _plain(region: Bounded) -> Bounded:
    return region.outline if isinstance(region, Sector) else region


def _shared_u(first: Bounded, second: Bounded) -> float:
    """How far two intervals reach into each other. A gap is negative."""
    assert isinstance(first, Interval) and isinstance(second, Interval)
    copies = Wrapped(first.low_u, first.high_u).copies if Wrapped in (type(first), type(second)) else [first]
    return max(min(each.high_u - second.low_u, second.high_u - each.low_u) for each in copies)


def shape_of(polygon: Polygon) -> Any:
    """Shapely's form of it, which is kept, since each region is tried against every other."""
    import shapely

    if polygon not in _SHAPES:
        rings = np.split(polygon.corners, np.cumsum(polygon.ring_sizes[:-1], dtype=int))
        parts = [shapely.Polygon(ring) if len(ring) > 2 else shapely.LineString(ring) for ring in rings]
        _SHAPES[polygon] = reduce(shapely.symmetric_difference, shapely.make_valid(parts))
        shapely.prepare(_SHAPES[polygon])
    return _SHAPES[polygon]
