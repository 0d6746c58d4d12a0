"""A lattice's power pattern as a Fourier series, whose terms are the differences between its sites: the lags."""

import math
from functools import cached_property

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.lattice import steering
from phasesearch.problem.state import State

_LEAST_ON_LINE = 16  # points with the same turn, for it to count as a line of a grid


class Lags:
    """Tables over the lags have their middle at lag 0. Points come as `turns` (M, 2) of phase from site to site."""

    def __init__(self, state: State) -> None:
        assert isinstance(state.array, ModelArray) and state.array.lattice
        self._state, self._array, self.lattice = state, state.array, state.array.lattice
        axes = self.lattice.x_wavelengths, self.lattice.y_wavelengths
        self.sites = np.array([len(axis) for axis in axes])
        self.steps_wavelengths = np.array([np.ptp(axis) / max(len(axis) - 1, 1) for axis in axes])

    @classmethod
    def of(cls, state: State) -> "Lags | None":
        """None unless the array is a flat lattice of like elements, in the far field."""
        is_lattice = isinstance(state.array, ModelArray) and state.array.lattice is not None
        return cls(state) if is_lattice and state.domain.is_far else None

    @cached_property
    def occur(self) -> np.ndarray:
        """The table (2 nx - 1, 2 ny - 1) of whether two driven elements lie that far apart."""
        spectrum = np.fft.fft2(self.lattice.spread(1.0 * self._state.feed.driven), 2 * self.sites - 1)
        return np.fft.fftshift(np.fft.ifft2(np.abs(spectrum) ** 2).real) > 0.5

    def turns(self, points: np.ndarray) -> np.ndarray:
        return self._state.directions(points)[:, :2] * self.steps_wavelengths

    def element_field(self, points: np.ndarray) -> np.ndarray:
        """The size (M,) of what multiplies the array factor."""
        return np.abs(self._array.common_field(self._state.directions(points)))


class Waves:
    """exp(j 2 pi turns . lag) at some points, for lags up to `reach` (2,). It is quickest for points on grids."""

    def __init__(self, turns: np.ndarray, reach: np.ndarray) -> None:
        axes = [np.unique(each, return_inverse=True, return_counts=True) for each in turns.T]
        is_gridded = np.all([counts[at] >= _LEAST_ON_LINE for _, at, counts in axes], axis=0)
        self._gridded, self._loose = np.flatnonzero(is_gridded), np.flatnonzero(~is_gridded)
        (xs, row), (ys, column) = (np.unique(each, return_inverse=True) for each in turns[self._gridded].T)
        self._shape, self._cells = (len(xs), len(ys)), row * len(ys) + column
        self._tables = [
            np.ascontiguousarray(steering(values, np.arange(-most, most + 1.0)))
            for values, most in zip((xs, ys, *turns[self._loose].T), np.tile(reach, 2), strict=True)
        ]

    def summed(self, weights: np.ndarray, shape: tuple[int, ...] | None = None) -> np.ndarray:
        """The table of the waves' sum over the points, with real weights (M,). A `shape` cuts it to its middle."""
        grid_x, grid_y, loose_x, loose_y = self._cut(shape)
        grid = np.bincount(self._cells, weights[self._gridded], math.prod(self._shape)).reshape(self._shape)
        return grid_x.T @ (grid @ grid_y.view(float)).view(complex) + (loose_x.T * weights[self._loose]) @ loose_y

    def series(self, table: np.ndarray) -> np.ndarray:
        """The real part (M,) of their sum over the lags, weighted by a table that may be smaller than the reach."""
        grid_x, grid_y, loose_x, loose_y = self._cut(table.shape)
        values = np.empty(len(self._gridded) + len(self._loose))
        values[self._gridded] = ((grid_x @ table).conj().view(float) @ grid_y.view(float).T).take(self._cells)
        values[self._loose] = np.vecdot((loose_x @ table).conj().view(float), loose_y.view(float))
        return values

    def _cut(self, shape: tuple[int, ...] | None) -> list[np.ndarray]:
        if shape is None:
            return self._tables
        pairs = zip(self._tables, 2 * shape, strict=True)
        return [waves[:, (waves.shape[1] - size) // 2 :][:, :size] for waves, size in pairs]
