"""Patterns on an even grid in any coordinates, for maps."""

import numpy as np

from phasesearch.antenna.arrays import ModelArray, in_chunks, is_flat
from phasesearch.antenna.units import field_to_db
from phasesearch.problem.coordinates import Coordinates
from phasesearch.problem.definition import Problem
from phasesearch.report.charts import Image, Range

_MOST_PIXELS = 257


class SkyGrid:
    """Several designs' `patterns_db` (K, n * n) at `points` in u and v. Both are NaN where nothing is in view."""

    def __init__(
        self, problem: Problem, designs: np.ndarray, coordinates: Coordinates, ranges: tuple[Range, Range], least: int
    ) -> None:
        self.coordinates, self.ranges, array = coordinates, ranges, problem.array
        width_uv = np.ptp(self._lay_out(problem, least), axis=0).max()
        pixels = int(np.clip((12 if is_flat(array) else 5) * width_uv * array.extent_wavelengths, least, _MOST_PIXELS))
        seen = self._lay_out(problem, pixels)
        if isinstance(array, ModelArray) and array.is_flat:
            common = array.common_field(problem.directions(seen))
            field = np.array([_factor_size(array, seen, weights, 2 * pixels - 1) for weights in designs]) * common
        else:
            field = in_chunks(lambda part: problem.fields(part) @ designs.T, seen, array.count).T
        self.patterns_db = np.full((len(designs), len(self.points)), np.nan)
        self.patterns_db[:, self.is_seen] = field_to_db(field)

    def image(self, values: np.ndarray) -> Image:
        return Image(self.x, self.y, values.reshape(len(self.x), -1))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values at the points in view, among NaN for the others."""
        every = np.full(len(self.points), np.nan)
        every[self.is_seen] = values
        return every

    def _lay_out(self, problem: Problem, pixels: int) -> np.ndarray:
        """Gives the points in view."""
        self.x, self.y = (np.linspace(*limits, pixels) for limits in self.ranges)
        self.points = self.coordinates.points(np.column_stack([np.repeat(self.x, pixels), np.tile(self.y, pixels)]))
        self.is_seen = problem.mask.visible(self.points)
        return self.points[self.is_seen]


def _factor_size(array: ModelArray, points: np.ndarray, weights: np.ndarray, samples: int) -> np.ndarray:
    """A spline through a grid in u and v, on which the array factor is far cheaper than at scattered points."""
    from scipy.ndimage import map_coordinates

    low, high = points.min(axis=0) - 1e-9, points.max(axis=0) + 1e-9
    u, v = np.linspace(low, high, samples).T
    size = np.abs(array.field_on_grid(u, v, weights))
    return map_coordinates(size, ((points - low) / (high - low) * (samples - 1)).T, mode="nearest")
