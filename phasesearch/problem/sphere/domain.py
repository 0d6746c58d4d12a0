"""The domain of every direction, and the two ways in which it is sampled."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.antenna.tabulated.planes import directions_of, places_of
from phasesearch.antenna.units import angles_rad, directions_from_uv
from phasesearch.problem.coordinates import AllRound, Coordinates
from phasesearch.problem.curves import Pieces
from phasesearch.problem.domains import Levels, Sky
from phasesearch.problem.off_axis import OffAxis
from phasesearch.problem.regions import Points, Region
from phasesearch.problem.sampling import Projection
from phasesearch.problem.shapes import Shape
from phasesearch.problem.sphere.arcs import Arc, Arcs, frame_about
from phasesearch.problem.sphere.regions import EVERYWHERE, HORIZON
from phasesearch.problem.zones import Zone, at_points


class EqualArea(Projection):
    """Spots are the azimuth times the cosine of the elevation, and the elevation. A lobe has about one size on it."""

    area_share = 4 / np.pi**2

    def axis(self, per_lobe: float) -> np.ndarray:
        quarter = int(np.ceil(np.pi / 2 * self.lobes_per_unit * per_lobe))
        return np.arange(-2 * quarter, 2 * quarter + 1) * (np.pi / 2 / quarter)

    def from_uv(self, points: np.ndarray) -> np.ndarray:
        azimuth_rad, elevation_rad = places_of("azimuth", points).T
        return np.column_stack([azimuth_rad * np.cos(elevation_rad), elevation_rad])

    def grid(self, per_lobe: float) -> np.ndarray:
        across, elevation_rad = (each.ravel() for each in np.meshgrid(*[self.axis(per_lobe)] * 2))
        kept = (np.abs(elevation_rad) <= np.pi / 2 + 1e-12) & (np.abs(across) < np.pi * np.cos(elevation_rad) + 1e-12)
        kept &= across > -np.pi + 1e-12  # That is the direction at the other end.
        across, elevation_rad = across[kept], elevation_rad[kept]
        return directions_of("azimuth", np.column_stack([across / np.cos(elevation_rad), elevation_rad]))


class TwoFaces(Projection):
    """Spots are u and v, each for a direction in front and one behind. A flat array has one factor for the two."""

    area_share = 2.0

    def from_uv(self, points: np.ndarray) -> np.ndarray:
        return points[:, :2]

    def grid(self, per_lobe: float) -> np.ndarray:
        spots = super().grid(per_lobe)
        front = directions_from_uv(spots[np.hypot(*spots.T) < 1 - 1e-9])
        return np.concatenate([front, front * [1, 1, -1]])

    def _faces(self, points: np.ndarray) -> np.ndarray:
        return points[:, 2] < 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Sphere(Sky):
    """Points are unit vectors. Its two axes run with the azimuth and with the elevation."""

    coordinates: Coordinates = field(default_factory=AllRound)
    picture, words, width = "globe", "[azimuth, elevation] pairs, in degrees", 3
    is_in_uv, fills_sphere = False, True

    @property
    def longest_walk(self) -> float:
        return np.pi

    def directions(self, points: np.ndarray) -> np.ndarray:
        return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300)

    def stated(self, values: np.ndarray, wavelengths_per_unit: float) -> np.ndarray:
        return self.coordinates.points(values)

    def visible(self, points: np.ndarray) -> np.ndarray:
        return np.abs(np.linalg.norm(points, axis=1) - 1) < 1e-9

    def lay_out(self, region: Region, level_db: Levels, shape: Shape) -> Zone:
        """Its curves include the horizon, where an element's pattern may end at once."""
        if isinstance(region, Points):
            return at_points(region, level_db, EVERYWHERE, region.points)
        bends = [Arc(frame_about(shape.axis), each) for each in shape.bends_rad] if isinstance(shape, OffAxis) else []
        border, seams = (Arcs.of(each).clipped(region.distance) for each in ([*region.border(), HORIZON], bends))
        curves = Pieces.joined([border, seams])
        points = curves.points(np.ones(len(curves), int)).reshape(-1, 3)
        return Zone(region, level_db, points, curves, EVERYWHERE, has_area=bool(len(curves)), seam_count=len(seams))

    def whole(self, zones: Sequence[Zone]) -> Region:
        return EVERYWHERE

    def chart(self, array: Array) -> Projection:
        plain = super().chart(array)
        return (EqualArea if plain.in_angle else TwoFaces)(plain.in_angle, plain.lobes_per_unit)

    def nyquist_spacing(self, array: Array, listed: np.ndarray) -> np.ndarray:
        return 1 / (np.ptp(array.positions_wavelengths[array.enabled], axis=0) + 0.5)

    def moved(self, points: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Along great circles."""
        azimuth_rad = np.arctan2(points[..., 0], points[..., 2])
        east = np.stack([np.cos(azimuth_rad), 0 * azimuth_rad, -np.sin(azimuth_rad)], axis=-1)
        step_rad = np.linalg.norm(steps, axis=-1, keepdims=True)
        way = steps[..., :1] * east + steps[..., 1:] * np.cross(points, east)
        return np.cos(step_rad) * points + np.sinc(step_rad / np.pi) * way

    def middle(self, region: Region, outline: np.ndarray) -> np.ndarray:
        """The direction of the mean of a region's area, or of its outline. If that is outside it, a point of it."""
        grid = EqualArea(True, 1.0).grid(12)
        inside = grid[region.contains(grid)]
        mean = self.directions((inside if len(inside) > len(outline) else outline).mean(axis=0, keepdims=True))
        is_known = self.visible(mean)[0] and (isinstance(region, Points) or region.contains(mean)[0])
        points = inside if len(inside) else outline
        return mean[0] if is_known else points[(points @ mean[0]).argmax()]

    def angle_deg(self, first: np.ndarray, second: np.ndarray, through: np.ndarray) -> float:
        return float(np.degrees(angles_rad(np.array([first, second]), through).sum()))

    def mirror_axis(self, normal: np.ndarray) -> np.ndarray:
        return np.r_[normal, 0.0]
