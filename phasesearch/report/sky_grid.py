"""Patterns on an even grid in any coordinates, for maps."""

import numpy as np

from phasesearch.antenna.arrays import Component, ModelArray, in_chunks
from phasesearch.antenna.units import field_to_db
from phasesearch.problem.coordinates import AzimuthElevation, Coordinates
from phasesearch.problem.state import State
from phasesearch.report.charts import Image, Range, span

_MOST_PIXELS = 257
_CROP_ROOM = 1.08


class SkyGrid:
    """Several designs' `patterns_db` (K, n * n) at the domain's `points`. Both are NaN where nothing is in view."""

    def __init__(
        self, state: State, designs: np.ndarray, coordinates: Coordinates, ranges: tuple[Range, Range], least: int
    ) -> None:
        self.coordinates, self.ranges, array = coordinates, ranges, state.array
        width_uv = np.ptp(self._lay_out(state, least), axis=0).max()
        per_lobe = 5 if state.chart.in_angle else 12
        width_uv = np.radians(np.ptp(ranges[0])) if state.domain.fills_sphere else width_uv
        pixels = int(np.clip(per_lobe * width_uv * array.extent_wavelengths, least, _MOST_PIXELS))
        seen = self._lay_out(state, pixels)
        field = np.linalg.norm([_fields(state, each, seen, designs, pixels) for each in array.components], axis=0)
        self.patterns_db = np.full((len(designs), len(self.points)), np.nan)
        self.patterns_db[:, self.is_seen] = field_to_db(field)

    def image(self, values: np.ndarray) -> Image:
        return Image(self.x, self.y, values.reshape(len(self.x), -1))

    def cropped(self, image: Image) -> tuple[Range, Range]:
        """Ranges that just hold the pixels with values. Only a map in degrees changes its proportions."""
        known, widths = np.isfinite(image.values), np.ptp(self.ranges, axis=1)
        if not known.any():
            return self.ranges
        held = self.x[known.any(axis=1)], self.y[known.any(axis=0)]
        shares = np.minimum(1, _CROP_ROOM * np.array([np.ptp(each) for each in held]) / widths + 0.03)
        shares = shares if type(self.coordinates) is AzimuthElevation else shares.max()
        across, up = (span(each, 0, width) for each, width in zip(held, shares * widths, strict=True))
        return across, up

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values at the points in view, among NaN for the others."""
        every = np.full(len(self.points), np.nan)
        every[self.is_seen] = values
        return every

    def _lay_out(self, state: State, pixels: int) -> np.ndarray:
        """Gives the points in view."""
        self.x, self.y = (np.linspace(*limits, pixels) for limits in self.ranges)
        self.points = self.coordinates.points(np.column_stack([np.repeat(self.x, pixels), np.tile(self.y, pixels)]))
        self.is_seen = state.mask.visible(self.points)
        return self.points[self.is_seen]


def _fields(state: State, component: Component, points: np.ndarray, designs: np.ndarray, pixels: int) -> np.ndarray:
    """One component (K, M) of each design, in any phase."""
    array, driven, directions = component.array, component.drive(designs), state.directions(points)
    if isinstance(array, ModelArray) and array.is_flat:
        factors = [_factor_size(array, points[:, :2], weights, 2 * pixels - 1) for weights in driven]
        return np.array(factors) * array.common_field(directions)
    return in_chunks(lambda part: array.fields(part) @ driven.T, directions, array.count).T


def _factor_size(array: ModelArray, points: np.ndarray, weights: np.ndarray, samples: int) -> np.ndarray:
    """A spline through a grid in u and v, on which the array factor is far cheaper than at scattered points."""
    from scipy.ndimage import map_coordinates

    low, high = points.min(axis=0) - 1e-9, points.max(axis=0) + 1e-9
    u, v = np.linspace(low, high, samples).T
    size = np.abs(array.field_on_grid(u, v, weights))
    return map_coordinates(size, ((points - low) / (high - low) * (samples - 1)).T, mode="nearest")
