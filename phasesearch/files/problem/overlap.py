"""Whether regions meet, and whether a polygon is a proper one. Shapely is imported only where polygons need it."""

from functools import reduce
from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from phasesearch.problem.domains import Domain
from phasesearch.problem.regions import (
    ON_BORDER,
    ROUND_A_POINT,
    Bounded,
    Disc,
    Interval,
    Intervals,
    Points,
    Polygon,
    Sector,
    Wrapped,
)
from phasesearch.problem.zones import Zone

_TOUCH = 2 * ON_BORDER  # each region claims ON_BORDER round itself
_INSIDE = 1e-6  # Polygons that reach no further than this into each other only share a border.
_BESIDE = 1e-5  # The same for cones, and on the sphere.
_BOX_ERROR = 1e-3  # Their boxes come from samples of their borders.
_SHAPES: WeakKeyDictionary[Polygon, Any] = WeakKeyDictionary()


def boxes_meet(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((first[0] <= second[1] + _TOUCH).all() and (second[0] <= first[1] + _TOUCH).all())


def contact(domain: Domain, first: Zone, second: Zone) -> str | None:
    """What the regions of two zones do: "overlaps" if they share more than some border, "touches", or None."""
    one, other = first.region, second.region
    assert isinstance(one, Bounded) and isinstance(other, Bounded)
    if any(each.is_in_angles and not isinstance(each, Sector) for each in (one, other)):
        are_near = boxes_meet(one.box + np.array([[-_BOX_ERROR], [_BOX_ERROR]]), other.box)
        return _contact_of_curves(domain, first, second) if are_near else None
    ones, others = (each.parts if isinstance(each, Intervals) else (each,) for each in (one, other))
    pairs = [pair for pair in product(ones, others) if boxes_meet(pair[0].box, pair[1].box) and touch(*pair)]
    return None if not pairs else "overlaps" if any(overlap(*pair) for pair in pairs) else "touches"


def _contact_of_curves(domain: Domain, first: Zone, second: Zone) -> str | None:
    """Whatever two zones share has a border on one of them. They overlap if a point beside that is well inside both."""
    shared = [own.points for own in (first, second) if not own.has_area]
    for own, other in ((first, second), (second, first)):
        if other.has_area and len(pieces := own.curves.clipped(other.distance)):
            shared.append(pieces.points(np.full(len(pieces), 4)))
    points = np.concatenate([first.points[:0], *shared])
    points = points[np.maximum(first.distance(points), second.distance(points)) <= _TOUCH]
    if not len(points) or not (first.has_area and second.has_area):
        return "overlaps" if len(points) else None
    beside = domain.moved(points[:, None], _BESIDE * ROUND_A_POINT)
    around = domain.moved(beside[:, :, None], _BESIDE / 4 * ROUND_A_POINT).reshape(-1, domain.width)
    is_in_both = np.maximum(first.distance(around), second.distance(around)) <= ON_BORDER
    return "overlaps" if is_in_both.reshape(-1, len(ROUND_A_POINT)).all(axis=1).any() else "touches"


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
