"""Builds a region of the whole sphere from its keys."""

from dataclasses import replace

import numpy as np

from phasesearch.antenna.units import directions_from_uv
from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_SPHERE_CORNERS
from phasesearch.files.problem.regions import build_region, rising
from phasesearch.files.problem.schema import RegionTable
from phasesearch.problem.regions import ROUND_A_POINT, Bounded, Disc, Points, Polygon
from phasesearch.problem.sampling import keys_of
from phasesearch.problem.sphere.arcs import frame_about
from phasesearch.problem.sphere.domain import Sphere
from phasesearch.problem.sphere.regions import ABOUT_Y, ABOUT_Z, Directions, FrontPolygon, Outlined, Patch


def sphere_region(table: RegionTable) -> Bounded:
    """For any keys but `axis` and `points`."""
    if table.azimuth_deg is not None and table.elevation_deg is not None:
        low_deg, high_deg = _within("elevation_deg", table.elevation_deg, -90, 90)
        return _patch(ABOUT_Y, (90 - high_deg, 90 - low_deg), "azimuth_deg", table.azimuth_deg)
    if table.theta_deg is not None:
        return _patch(ABOUT_Z, _within("theta_deg", table.theta_deg, 0, 180), "phi_deg", table.phi_deg or [0, 360])
    if table.phi_deg is not None or (table.u is not None and table.v is None):
        key, other = ("phi_deg", "theta_deg") if table.phi_deg else ("u", "v")
        raise InputError(f"{key} alone is a cut, and [view] has sphere = true; add {other}, or take sphere out")
    region = build_region(table)
    if isinstance(region, Points):
        return Directions(directions_from_uv(region.points), region.levels_db)
    if isinstance(region, Disc):
        if any(region.center):
            raise InputError(
                "on the sphere, a disc in u and v must be centred; give a round region by axis and off_axis_deg, as in "
                f"axis = [{region.center[0]:g}, {region.center[1]:g}] with "
                f"off_axis_deg = [0, {np.degrees(np.arcsin(min(region.radius, 1))):.3g}]"
            )
        return Patch(ABOUT_Z, (0.0, float(np.arcsin(min(region.radius, 1)))))
    assert isinstance(region, Polygon)
    if len(region.corners) > MAX_SPHERE_CORNERS:
        raise InputError(f"on the sphere, a polygon may have {MAX_SPHERE_CORNERS} corners at most; simplify it")
    return FrontPolygon(region)


def grown_on_sphere(region: Bounded, error_rad: float) -> Bounded:
    """With every direction within a pointing error of it. Each point of a list gets neighbours at its own level."""
    if isinstance(region, Outlined):
        return replace(region, margin_rad=error_rad)
    assert isinstance(region, Directions)
    if region.levels_db.tolist() == [0]:
        return Patch(frame_about(region.points[0]), (0.0, error_rad))
    every = np.concatenate([region.points, *Sphere().moved(region.points, error_rad * ROUND_A_POINT[:, None])])
    kept = np.sort(np.unique(keys_of(np.round(every, 9)), return_index=True)[1])
    return Directions(every[kept], np.tile(region.levels_db, 1 + len(ROUND_A_POINT))[kept])


def _within(key: str, pair: list[float], least: int, most: int) -> tuple[float, float]:
    if min(pair) < least or max(pair) > most:
        raise InputError(f"on the sphere, {key} must lie in {least} to {most}")
    return rising(key, pair)


def _patch(frame: np.ndarray, polar_deg: tuple[float, float], key: str, round_deg: list[float]) -> Bounded:
    first_deg, last_deg = round_deg
    if first_deg > last_deg:
        raise InputError(
            f"{key} must rise; to cross 180 degrees, run on past it, as in {key} = [{first_deg:g}, {last_deg + 360:g}]"
        )
    if last_deg - first_deg > 360 or max(-first_deg, last_deg - 180) > 360:
        raise InputError(f"{key} must lie in -360 to 540, and span 360 degrees at most")
    (near_rad, far_rad), turn_rad = np.radians(polar_deg).tolist(), float(np.radians(last_deg - first_deg))
    patch = Patch(frame, (near_rad, far_rad), float(np.radians(first_deg)), turn_rad)
    if near_rad == far_rad and (not turn_rad or near_rad in (0, np.pi)):
        return Directions(patch.arcs[0].at(np.zeros(1)), np.zeros(1))
    return patch
