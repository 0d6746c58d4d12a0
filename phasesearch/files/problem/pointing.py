"""Grows a region by a pointing error, so that it holds every direction within that angle of it."""

import numpy as np

from phasesearch.problem.regions import ROUND_A_POINT, Bounded, Disc, Interval, Points, Polygon, Sector, Wrapped


def grown(region: Bounded, error_rad: float, form: str, warnings: list[str], label: str) -> Bounded:
    """`form` is "cut", "ring" or "sky". No turn moves a direction further in u and v than its angle in radians."""
    if isinstance(region, Interval):
        if form == "cut":
            return Interval(*_along(region.box[:, 0], np.array([-error_rad, error_rad])).tolist())
        low_u, high_u = region.low_u - error_rad / np.pi, region.high_u + error_rad / np.pi
        if high_u - low_u >= 2:
            return Interval(-1.0, 1.0)
        return Interval(low_u, high_u) if low_u > -1 and high_u < 1 else Wrapped(low_u, high_u)
    if isinstance(region, Disc):
        return Disc(region.center, region.radius + error_rad)
    if isinstance(region, Sector):
        elevations = np.clip(np.add(region.elevations_rad, [-error_rad, error_rad]), -np.pi / 2, np.pi / 2)
        sine = np.sin(error_rad) / np.cos(np.abs(region.elevations_rad).max())
        wider = np.arcsin(sine) if sine < 1 else np.pi
        azimuths = np.clip(np.add(region.azimuths_rad, [-wider, wider]), -np.pi / 2, np.pi / 2)
        return Sector(tuple(azimuths), tuple(elevations))
    if isinstance(region, Points):
        return _round_points(region, error_rad, form)
    import shapely

    from phasesearch.files.problem.outlines import enclosing

    assert isinstance(region, Polygon)
    return enclosing(shapely.Polygon(region.corners), error_rad, warnings, label)


def meeting_at_the_back(stated: list[Bounded], regions: list[Bounded]) -> list[Bounded]:
    """On a 360 degree cut, two shaped regions that meet at phi = 180 degrees are one beam, and grow only outward."""
    if not all(any(each.box[end, 0] == edge for each in stated) for end, edge in enumerate((-1, 1))):
        return regions
    return [
        Interval(max(each.low_u, -1), min(each.high_u, 1)) if isinstance(each, Wrapped) else each for each in regions
    ]


def _along(u: np.ndarray, turn_rad: np.ndarray | float) -> np.ndarray:
    return np.sin(np.clip(np.arcsin(u) + turn_rad, -np.pi / 2, np.pi / 2))


def _round_points(listed: Points, error_rad: float, form: str) -> Bounded:
    """One plain direction becomes a disc. Each point of a list gets neighbours at its own level."""
    points = listed.points
    if form == "sky" and listed.levels_db.tolist() == [0]:
        return Disc(tuple(points[0]), error_rad)
    if form == "sky":
        around = [points + step for step in error_rad * ROUND_A_POINT]
    else:
        around = [np.column_stack([_along(points[:, 0], side * error_rad), points[:, 1]]) for side in (-1, 1)]
    every = np.concatenate([points, *around])
    kept = np.sort(np.unique(np.round(every, 9) @ [1, 1j], return_index=True)[1])
    kept = kept[np.hypot(*every[kept].T) <= 1]
    return Points(every[kept], np.tile(listed.levels_db, 1 + len(around))[kept])
