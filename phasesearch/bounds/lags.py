"""A lattice's power pattern as a Fourier series, whose terms are the differences between its sites: the lags."""

from functools import cached_property

import numpy as np

from phasesearch.antenna.arrays import ModelArray, in_chunks
from phasesearch.antenna.lattice import steering
from phasesearch.problem.state import State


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
    """exp(j 2 pi turns . lag) at some points, for lags up to `reach` (2,). It is quickest for points on a grid."""

    def __init__(self, turns: np.ndarray, reach: np.ndarray) -> None:
        axes = [np.unique(each, return_inverse=True) for each in turns.T]
        self._at = tuple(at for _, at in axes)
        self._tables = [
            np.ascontiguousarray(steering(values, np.arange(-most, most + 1.0)))
            for (values, _), most in zip(axes, reach, strict=True)
        ]

    def summed(self, weights: np.ndarray) -> np.ndarray:
        """The table of the waves' sum over the points, with real weights (M,)."""
        from scipy import sparse

        along_x, along_y = self._tables
        return along_x.T @ (sparse.csr_array((weights, self._at), shape=(len(along_x), len(along_y))) @ along_y)

    def series(self, table: np.ndarray) -> np.ndarray:
        """The real part (M,) of their sum over the lags, weighted by a table that may be smaller than the reach."""
        along_x, along_y = (
            waves[:, (waves.shape[1] - size) // 2 :][:, :size]
            for waves, size in zip(self._tables, table.shape, strict=True)
        )
        left, right = (along_x @ table).view(float), along_y.conj().view(float)
        return in_chunks(
            lambda at: np.vecdot(left[at[:, 0]], right[at[:, 1]]), np.column_stack(self._at), 8 * len(table.T)
        )
