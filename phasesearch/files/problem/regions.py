"""Builds one interval, rectangle, polygon or disc from its keys."""

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_POLYGON_CORNERS
from phasesearch.files.problem.overlap import overlap, polygon_fault
from phasesearch.files.problem.schema import RegionTable
from phasesearch.problem.regions import Bounded, Disc, Interval, Points, Polygon, Sector
from phasesearch.problem.zones import VISIBLE

_FORMS = (
    ["u"],
    ["u", "v"],
    ["theta_deg"],
    ["phi_deg"],
    ["azimuth_deg", "elevation_deg"],
    ["axis", "off_axis_deg"],
    ["polygon"],
    ["center", "radius"],
    ["points"],
    ["geojson"],
    ["geojson", "feature"],
    ["beyond"],
)
TO_REACH_BEHIND = "; to reach behind the array, set sphere = true under [view]"
_FARTHEST_UV = 2.0  # a 2-D region may reach past the horizon, but larger numbers are degrees


def check_form(table: RegionTable, on_sphere: bool = False) -> None:
    """Refuses keys that do not give exactly one region."""
    keys = table.given(*dict.fromkeys(key for form in _FORMS for key in form))
    has_own_angles = keys == ["axis"] and table.given("envelope")
    if keys not in _FORMS and not has_own_angles and not (on_sphere and keys == ["theta_deg", "phi_deg"]):
        found = f"{' with '.join(keys)} is not a region" if keys else "there is no region"
        raise InputError(
            f"{found}; give one of u, theta_deg, phi_deg, u with v, azimuth_deg with elevation_deg, "
            "axis with off_axis_deg, polygon, center with radius, points, geojson, or (for sidelobes) beyond"
        )


def build_region(table: RegionTable) -> Bounded:
    if table.phi_deg is not None:
        if max(map(abs, table.phi_deg)) > 180:
            raise InputError(
                f"phi_deg = {_pair(table.phi_deg)} must lie in -180 to 180; give what lies past 180 a table of its own"
            )
        return Interval(*(angle / 180 for angle in rising("phi_deg", table.phi_deg)))
    if table.azimuth_deg is not None and table.elevation_deg is not None:
        ranges = [rising(key, getattr(table, key)) for key in ("azimuth_deg", "elevation_deg")]
        if np.abs(ranges).max() > 90:
            raise InputError(
                "azimuth_deg and elevation_deg must lie in -90 to 90, measured from broadside" + TO_REACH_BEHIND
            )
        sector = Sector(*(tuple(np.radians(each)) for each in ranges))
        return sector if np.ptp(ranges, axis=1).any() else one_direction(sector.border()[0].at(np.zeros(1))[0])
    if table.theta_deg is not None:
        if max(map(abs, table.theta_deg)) > 90:
            raise InputError(
                f"theta_deg = {_pair(table.theta_deg)} must lie in -90 to 90, measured from broadside" + TO_REACH_BEHIND
            )
        return Interval(*np.sin(np.radians(rising("theta_deg", table.theta_deg))).tolist())
    if table.u is not None and table.v is None:
        if (largest := max(map(abs, table.u))) > 1:
            fix = (
                f"for degrees, write theta_deg = {_pair(table.u)}" if largest >= 2 else "end it at 1, or use theta_deg"
            )
            raise InputError(f"u = {_pair(table.u)} must lie in -1 to 1, as u is sin(theta); {fix}")
        return Interval(*rising("u", table.u))
    for key in table.given("u", "v", "polygon", "center", "radius"):
        if np.abs(getattr(table, key)).max(initial=0) > _FARTHEST_UV:
            raise InputError(
                f"{key} is far outside visible space, u^2 + v^2 <= 1; if it is in degrees, convert it with "
                "u = sin(theta) cos(phi) and v = sin(theta) sin(phi), or use theta_deg for a cut"
            )
    if table.radius == 0 or (table.u and table.v and not np.ptp([table.u, table.v], axis=1).any()):
        return one_direction(np.array(table.center or [(table.u or [])[0], (table.v or [])[0]]))
    region = _area(table)
    if not overlap(VISIBLE, region):
        raise InputError("the region lies outside visible space; move it to where u^2 + v^2 < 1")
    return region


def one_direction(uv: np.ndarray) -> Points:
    if not VISIBLE.contains(uv[None])[0]:
        raise InputError("the direction lies outside visible space; move it to where u^2 + v^2 <= 1")
    return Points(uv[None], np.zeros(1))


def _area(table: RegionTable) -> Bounded:
    if table.center is not None and table.radius is not None:
        return Disc((table.center[0], table.center[1]), table.radius)
    if table.u is not None and table.v is not None:
        u, v = rising("u", table.u), rising("v", table.v)
        if min(u[1] - u[0], v[1] - v[0]) < 1e-6:
            raise InputError("the rectangle has no area; widen it, or give u alone for a cut")
        return Polygon.rectangle(u, v)
    corners = np.reshape(table.polygon or [], (-1, 2))
    if len(corners) > MAX_POLYGON_CORNERS:
        raise InputError(
            f"polygon has {len(corners):,} corners, over the limit of {MAX_POLYGON_CORNERS:,}; simplify it"
        )
    polygon = Polygon(corners[np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1) > 1e-8])
    if fault := polygon_fault(polygon):
        raise InputError(f"polygon {fault}")
    return polygon


def rising(key: str, pair: list[float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise InputError(f"{key} = {_pair(pair)} must rise; write {key} = {_pair(pair[::-1])}")
    return pair[0], pair[1]


def _pair(pair: list[float]) -> str:
    return "[{:g}, {:g}]".format(*pair)
