"""Whether regions meet, and whether a polygon is a proper one."""

import numpy as np

from phasesearch.problem.regions import ON_BORDER, Bounded, Disc, Interval, Points, Polygon, Sector

_TOUCH = 2 * ON_BORDER  # each region claims ON_BORDER round itself
_INSIDE = 1e-6


def bounding_box(region: Bounded) -> np.ndarray:
    """The lowest and the highest of each coordinate, (2, D)."""
    if isinstance(region, Disc):
        return np.array(region.center) + np.array([[-region.radius], [region.radius]])
    corners = _corners(_plain(region))
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def boxes_meet(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((first[0] <= second[1] + _TOUCH).all() and (second[0] <= first[1] + _TOUCH).all())


def touch(first: Bounded, second: Bounded) -> bool:
    """Whether two regions have any point in common."""
    first, second = _plain(first), _plain(second)
    for one, other in ((first, second), (second, first)):
        if isinstance(one, Disc):
            return bool(other.distance(np.array([one.center]))[0] <= one.radius + _TOUCH)
    if min(first.distance(_corners(second)).min(), second.distance(_corners(first)).min()) <= _TOUCH:
        return True
    return isinstance(first, Polygon) and isinstance(second, Polygon) and _sides_cross(first, second)


def overlap(first: Bounded, second: Bounded) -> bool:
    """Whether two regions have more in common than some border."""
    if isinstance(first, Sector) and isinstance(second, Sector):
        ranges = np.array([[each.azimuths_rad, each.elevations_rad] for each in (first, second)])
        return bool((ranges[..., 0].max(axis=0) < ranges[..., 1].min(axis=0) - _TOUCH).all())
    first, second = _plain(first), _plain(second)
    if isinstance(first, Interval) and isinstance(second, Interval):
        return first.low_u < second.high_u - _TOUCH and second.low_u < first.high_u - _TOUCH
    if isinstance(first, Points) or isinstance(second, Points):
        return touch(first, second)
    for one, other in ((first, second), (second, first)):
        if isinstance(one, Disc):
            return bool(other.distance(np.array([one.center]))[0] < one.radius - _TOUCH)
    assert isinstance(first, Polygon) and isinstance(second, Polygon)
    probes = np.concatenate([_beside_sides(first, second), _beside_sides(second, first)])
    return _sides_cross(first, second) or bool((first.contains(probes) & second.contains(probes)).any())


def polygon_fault(polygon: Polygon) -> str | None:
    """What keeps the corners from outlining one area, or None."""
    corners, count = polygon.corners, len(polygon.corners)
    if count < 3 or np.linalg.matrix_rank(corners - corners[0], tol=_INSIDE) < 2:
        return "has no area; give three or more corners that are not on one line"
    on_side = _on_sides(polygon, corners)[1]
    if _sides_cross(polygon, polygon) or (on_side.sum(axis=1) > 2).any():
        return "crosses or touches itself; list the corners in order round the outline"
    return None


def _plain(region: Bounded) -> Bounded:
    return region.outline if isinstance(region, Sector) else region


def _corners(region: Bounded) -> np.ndarray:
    if isinstance(region, Interval):
        return np.array([[region.low_u, 0], [region.high_u, 0]])
    assert isinstance(region, Points | Polygon)
    return region.points if isinstance(region, Points) else region.corners


def _side_frames(polygon: Polygon) -> tuple[np.ndarray, np.ndarray]:
    """Each side's start and its run, as complex numbers (K, 1)."""
    starts = polygon.corners @ [1, 1j]
    return starts[:, None], (starts[polygon.following] - starts)[:, None]


def _seen_from_sides(polygon: Polygon, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each side and point (K, M), the share of the way along the side, and the distance to its left."""
    starts, runs = _side_frames(polygon)
    local = (points @ [1, 1j] - starts) / runs
    return local.real, local.imag * np.abs(runs)


def _on_sides(polygon: Polygon, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    share, left = _seen_from_sides(polygon, points)
    return share, (np.abs(left) <= _TOUCH) & (np.abs(share - 0.5) <= 0.5 + _TOUCH)


def _sides_cross(first: Polygon, second: Polygon) -> bool:
    def straddles(one: Polygon, other: Polygon) -> np.ndarray:
        left = _seen_from_sides(one, other.corners)[1]
        side = np.sign(left) * (np.abs(left) > _TOUCH)
        return side * side[:, other.following] < 0

    return bool((straddles(first, second) & straddles(second, first).T).any())


def _beside_sides(polygon: Polygon, other: Polygon) -> np.ndarray:
    """Points just to either side of each piece of border, once it is cut at the other polygon's corners."""
    probes = []
    for start, run, share, on_side in zip(*_side_frames(polygon), *_on_sides(polygon, other.corners), strict=True):
        cuts = np.unique(np.r_[0, share[on_side], 1])
        middles = start + run * ((cuts[1:] + cuts[:-1]) / 2)[np.diff(cuts) * np.abs(run) > _INSIDE]
        probes += [middles + sign * _INSIDE * run / np.abs(run) for sign in (1j, -1j)]
    points = np.concatenate(probes)
    return np.column_stack([points.real, points.imag])
