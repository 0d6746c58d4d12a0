"""Grids that are even in two coordinates other than theta and phi: u and v, or an azimuth and an elevation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phasesearch.antenna.tabulated.grid import SAME_ANGLE_DEG, SampleGrid, angles_deg, lay_out, spans
from phasesearch.antenna.units import directions_from_angles, directions_from_uv

# "azimuth" has u = sin X cos Y and v = sin Y; "elevation" has u = sin X and v = cos X sin Y; "polar" has
# X = theta cos phi and Y = theta sin phi. Their angles are in radians.
Plane = Literal["uv", "azimuth", "elevation", "polar"]


def directions_of(plane: Plane, places: np.ndarray) -> np.ndarray:
    """Unit vectors (M, 3) for coordinates (M, 2)."""
    if plane == "uv":
        return directions_from_uv(places)
    if plane == "elevation":
        return directions_of("azimuth", places[:, ::-1])[:, [1, 0, 2]]
    x, y = places.T
    if plane == "polar":
        return directions_from_angles(np.degrees(np.hypot(x, y)), np.degrees(np.arctan2(y, x)))
    return np.column_stack([np.sin(x) * np.cos(y), np.sin(y), np.cos(x) * np.cos(y)])


def places_of(plane: Plane, directions: np.ndarray) -> np.ndarray:
    """The inverse of `directions_of`."""
    u, v, height = directions.T
    if plane == "uv":
        return directions[:, :2]
    if plane == "elevation":
        return places_of("azimuth", directions[:, [1, 0, 2]])[:, ::-1]
    if plane == "polar":
        theta, phi = np.radians(angles_deg(directions))
        return np.column_stack([theta * np.cos(phi), theta * np.sin(phi)])
    return np.column_stack([np.arctan2(u, height), np.arctan2(v, np.hypot(u, height))])


@dataclass(frozen=True, eq=False)
class PlaneGrid(SampleGrid):
    """`missing` (A, B) marks the nodes that have no sample of their own, though they are directions."""

    plane: Plane
    missing: np.ndarray

    @property
    def nodes(self) -> np.ndarray:
        places = np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1)
        return directions_of(self.plane, places.reshape(-1, 2)).reshape(*places.shape[:2], 3)

    def describe(self) -> str:
        axes = self.axes if self.plane == "uv" else map(np.degrees, self.axes)
        first, second = (spans(axis, joined) for axis, joined in zip(axes, self.joined, strict=True))
        words = f"u {first}, v {second}" if self.plane == "uv" else f"azimuth {first} deg, elevation {second} deg"
        return words + ", in part" * bool(self.missing.any())

    def same_as(self, other: SampleGrid) -> bool:
        is_alike = isinstance(other, PlaneGrid) and other.plane == self.plane
        return is_alike and super().same_as(other) and np.array_equal(self.missing, vars(other)["missing"])

    def locate(self, directions: np.ndarray, pole_phi_deg: float) -> tuple[np.ndarray, np.ndarray]:
        places = places_of(self.plane, directions).copy()
        if self.plane in ("azimuth", "elevation"):  # One of their angles goes all the way round.
            axis = int(self.plane == "elevation")
            start = (self.axes[axis][0] + self.axes[axis][-1]) / 2 - np.pi
            places[:, axis] = (places[:, axis] - start) % (2 * np.pi) + start
        low, high = (np.array([axis[end] for axis in self.axes]) for end in (0, -1))
        reached = ((places >= low - SAME_ANGLE_DEG) & (places <= high + SAME_ANGLE_DEG)).all(axis=1)
        if self.missing.any():
            from scipy.ndimage import map_coordinates

            steps = [np.interp(own, axis, np.arange(len(axis))) for own, axis in zip(places.T, self.axes, strict=True)]
            reached &= map_coordinates(1.0 * self.missing, steps, order=1, mode="nearest") < 1e-3
        return places, reached & ((directions[:, 2] >= 0) | (self.plane != "uv"))


def arrange_on_plane(plane: Plane, places: np.ndarray) -> tuple[PlaneGrid, np.ndarray]:
    """The grid that samples at these coordinates (K, 2) form, and the sample at each node (A, B).

    A node with no sample, as beyond the horizon, borrows the nearest.
    """
    from scipy.ndimage import distance_transform_edt

    first, second, samples = lay_out(places[:, 0], places[:, 1], np.arange(len(places)), whole=False)
    empty = samples < 0
    if empty.any():
        samples = samples[tuple(distance_transform_edt(empty, return_distances=False, return_indices=True))]
    if plane == "uv":
        empty &= np.hypot(first[:, None], second) < 1 - SAME_ANGLE_DEG
    joined = np.ones(len(first) - 1, bool), np.ones(len(second) - 1, bool)
    return PlaneGrid((first, second), joined, plane, empty), samples
