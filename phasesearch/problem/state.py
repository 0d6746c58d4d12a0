"""The array at one frequency, seen at the points of a mask."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.arrays import Array, ModelArray, cut_directions, in_chunks
from phasesearch.antenna.network import Network
from phasesearch.antenna.units import directions_from_uv
from phasesearch.problem.zones import MaskKind


@dataclass(frozen=True, eq=False)
class State:
    """Points are in the coordinates of a mask of this `kind`. `is_cross` asks for the cross-polar field.

    Near-field points are given in the wavelengths of one frequency, and `stretch` takes them to those of this one.
    """

    array: Array
    kind: MaskKind
    cut_phi_deg: float = 0.0
    network: Network | None = None
    is_ring: bool = False
    frequency_hz: float | None = None
    stretch: float = 1.0

    def directions(self, points: np.ndarray) -> np.ndarray:
        """Unit vectors (M, 3) for points of a far-field mask."""
        if self.is_ring:
            return np.column_stack([np.cos(np.pi * points[:, 0]), np.sin(np.pi * points[:, 0]), points[:, 1]])
        return cut_directions(points[:, 0], self.cut_phi_deg) if self.kind == "cut" else directions_from_uv(points)

    def fields(self, points: np.ndarray, is_cross: bool = False) -> np.ndarray:
        """Each port's field (M, N)."""
        if self.kind == "near":
            return self.array.near_fields(points * self.stretch)
        return (self.array.cross_fields if is_cross else self.array.fields)(self.directions(points))

    def field(self, points: np.ndarray, weights: np.ndarray, is_cross: bool = False) -> np.ndarray:
        """The array's field (M,)."""
        if self.kind == "near" or is_cross:
            return in_chunks(lambda part: self.fields(part, is_cross) @ weights, points, self.array.count)
        return self.array.field(self.directions(points), weights)

    def summed_powers(self, points: np.ndarray, shares: np.ndarray, is_cross: bool = False) -> np.ndarray:
        """The sum (M,) of the ports' squared fields, each times its share (N,)."""
        array = self.array
        if isinstance(array, ModelArray) and array.is_flat and self.kind != "near":
            return np.abs(array.common_field(self.directions(points))) ** 2 * shares.sum()
        return in_chunks(lambda part: np.abs(self.fields(part, is_cross)) ** 2 @ shares, points, array.count)

    def centred_fields(self, points: np.ndarray) -> np.ndarray:
        """Each port's field (M, N) with phases measured from the array's centre, where they vary slowest."""
        centre = self.array.centre_wavelengths
        delay = (
            -np.linalg.norm(points * self.stretch - centre, axis=1)
            if self.kind == "near"
            else self.directions(points) @ centre
        )
        return self.fields(points) * np.exp(-2j * np.pi * delay)[:, None]
