"""Regions that are stated by `axis` and `off_axis_deg`, on a cut, in u and v, or on the sphere."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.units import directions_from_uv
from phasesearch.errors import InputError
from phasesearch.files.problem.regions import TO_REACH_BEHIND, rising
from phasesearch.files.problem.schema import RegionTable
from phasesearch.problem.cones import Cone, on_cut
from phasesearch.problem.off_axis import AngleLaw, OffAxis, OffAxisOnCut
from phasesearch.problem.regions import ON_BORDER, Bounded, Points
from phasesearch.problem.sphere.arcs import frame_about
from phasesearch.problem.sphere.regions import Directions, Patch


@dataclass(frozen=True, eq=False)
class AboutAxis:
    """`axis` (3,) is a unit vector; on a cut it lies in the x-z plane. `form` is "cut", "sky" or "sphere"."""

    axis: np.ndarray
    angles_deg: tuple[float, float]
    form: str

    @classmethod
    def of(cls, table: RegionTable, on_sphere: bool, law: AngleLaw | None = None) -> "AboutAxis":
        """An envelope's `law` gives the angles, which the table may narrow."""
        stated = np.atleast_1d(np.array(table.axis, float))
        if len(stated) == 1 and on_sphere:
            raise InputError("on the sphere, axis must be [u, v] or [x, y, z]; one u is for a cut")
        if len(stated) < 3 and np.linalg.norm(stated) > 1 + ON_BORDER:
            raise InputError("axis is outside visible space; give it in u = sin(theta) cos(phi) and v, not in degrees")
        axis = stated if len(stated) == 3 else directions_from_uv(np.r_[stated, 0][None, :2])[0]
        if np.linalg.norm(axis) < 1e-100:
            raise InputError("axis = [0, 0, 0] is no direction")
        if axis[2] < 0 and not on_sphere:
            raise InputError("axis points behind the array" + TO_REACH_BEHIND)
        form = "sphere" if on_sphere else "cut" if len(stated) == 1 else "sky"
        return cls(axis / np.linalg.norm(axis), _angles_deg(table, law), form)

    @property
    def seen_deg(self) -> np.ndarray:
        """The least and the greatest of its angles that some direction has."""
        return np.minimum(self.angles_deg, 180 if self.form == "sphere" else 90 + np.degrees(np.arccos(self.axis[2])))

    def region(self, error_rad: float = 0.0) -> Bounded:
        """With all that is within a pointing error of it."""
        near_rad, far_rad = np.clip(np.radians(self.angles_deg) + np.array([-error_rad, error_rad]), 0, np.pi).tolist()
        if self.form == "cut":
            return on_cut(self.axis[0], (near_rad, far_rad))
        if self.form == "sky":
            return Cone(self.axis, (near_rad, far_rad)) if far_rad else Points(self.axis[None, :2], np.zeros(1))
        if far_rad == 0 or near_rad == np.pi:
            return Directions(self.axis[None] * np.cos(near_rad), np.zeros(1))
        return Patch(frame_about(self.axis), (near_rad, far_rad))

    def shape(self, law: AngleLaw) -> OffAxis:
        return (OffAxisOnCut if self.form == "cut" else OffAxis)(self.axis, law)


def _angles_deg(table: RegionTable, law: AngleLaw | None) -> tuple[float, float]:
    first_deg, last_deg = law.knots_deg[[0, -1]].tolist() if law else (0.0, 180.0)
    if table.off_axis_deg is None:
        return first_deg, last_deg
    near_deg, far_deg = rising("off_axis_deg", table.off_axis_deg)
    if near_deg < 0 or far_deg > 180:
        raise InputError("off_axis_deg must lie in 0 to 180; it counts the same to every side of the axis")
    if law and (far_deg < first_deg or near_deg > last_deg):
        raise InputError(f"off_axis_deg lies outside the envelope, which runs from {first_deg:.4g} to {last_deg:g}")
    return max(near_deg, first_deg), min(far_deg, last_deg)
