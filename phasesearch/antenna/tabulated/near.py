"""An array known only by its ports' fields at listed points."""

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.errors import InputError

SAME_POINT_WAVELENGTHS = 1e-4
_MOST_SURVEYED_POINTS = 100
_WIDEST_STEP_WAVELENGTHS = 0.5  # beyond it, a difference of phase may hide a whole turn


class NearFieldArray(Array):
    """`values` (K, N) at `points_wavelengths` (K, 3). Nothing is interpolated.

    The table does not say where the elements are, so their positions are estimates.
    """

    def __init__(self, points_wavelengths: np.ndarray, values: np.ndarray, name: str) -> None:
        from scipy.spatial import KDTree

        self._tree, self.values, self.name = KDTree(points_wavelengths), values, name
        some = np.arange(0, len(values), 1 + len(values) // _MOST_SURVEYED_POINTS)
        gaps, neighbours = self._tree.query(points_wavelengths[some], k=[2, 3, 4, 5])
        close = gaps < _WIDEST_STEP_WAVELENGTHS
        pairs = np.array([some[np.nonzero(close)[0]], neighbours[close]])
        super().__init__(np.array([_source(points_wavelengths[pairs], port[pairs]) for port in values.T]))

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


def _source(points: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """The centre (3,) of the spherical wave that best fits the fields (2, S) at pairs of close points (2, S, 3).

    Damped Gauss-Newton steps from the origin, which is the answer if there are no pairs.
    """
    products = fields[0] * fields[1].conj()
    weights = np.abs(products) / (np.abs(products).max(initial=0) + 1e-300)
    centre = np.zeros(3)
    for _ in range(30):
        distances = np.linalg.norm(points - centre, axis=2) + 1e-9
        toward = (centre - points) / distances[..., None]
        misfit = np.angle(products) / (2 * np.pi) - (distances[1] - distances[0])
        step = np.linalg.lstsq((toward[1] - toward[0]) * weights[:, None], misfit * weights, rcond=1e-3)[0]
        centre += step / max(1.0, float(np.linalg.norm(step)))
        if np.abs(step).max() < 1e-3:
            break
    return centre
