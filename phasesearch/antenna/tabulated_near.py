"""An array known only by its ports' fields at listed points."""

from functools import cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.errors import InputError

SAME_POINT_WAVELENGTHS = 1e-4


class NearFieldArray(Array):
    """`values` (K, N) at `points_wavelengths` (K, 3). Nothing is interpolated.

    The table does not say where the elements are, so all are put at the origin.
    """

    def __init__(self, points_wavelengths: np.ndarray, values: np.ndarray, name: str) -> None:
        super().__init__(np.zeros((values.shape[1], 3)))
        self.points_wavelengths, self.values, self.name = points_wavelengths, values, name

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points_wavelengths)

    def near_fields(self, points_wavelengths: np.ndarray) -> np.ndarray:
        distance, nearest = self._tree.query(points_wavelengths)
        if (distance > SAME_POINT_WAVELENGTHS).any():
            x, y, z = points_wavelengths[distance.argmax()]
            raise InputError(
                f"{self.name} has no field at x, y, z = {x:.6g}, {y:.6g}, {z:.6g} wavelengths (its nearest point is "
                f"{distance.max():.3g} away): near fields are not interpolated, so use the table's own points"
            )
        return self.values[nearest]

    def fields(self, directions: np.ndarray) -> np.ndarray:
        raise InputError(f"{self.name} holds near fields only, and the mask has far-field directions")

    def covers(self, directions: np.ndarray) -> np.ndarray:
        return np.zeros(len(directions), bool)

    def mean_power(self, weights: np.ndarray) -> float | None:
        return None
