"""Writes a flat array's factor as along(u) @ table @ along(v), with the table linear in the excitations.

The functions along each axis are real, which halves the cost of every product. On a lattice they are the cosines and
sines of its sites, and the table is as large as the lattice. Off one they are the leading singular vectors of
exp(j 2 pi u x) over the u in view, about two for each wavelength.
"""

from functools import cache, cached_property
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.lattice import steering
from phasesearch.fields.interpolation import ERROR, Stencils, interpolation_matrix

_RANK_TOLERANCE = 1e-8
_LEAST_INTERPOLATED_ELEMENTS = 700  # from which a direction off the grid is interpolated, in single precision
_LEAST_GRIDDED_ELEMENTS, _GRIDDING_OVERSAMPLING = 2500, 3  # from which elements off a lattice are shared onto one
_MARGIN_LOBES, _MARGIN_WAVELENGTHS = 1.5, 1.5  # past the view and the aperture, for both interpolations


class AxisTables:
    """`xy` (N, 2) are measured from the array's centre, and the factor's phase from `origin` (2,) on that scale."""

    def __init__(self, array: ModelArray, view_radius: float) -> None:
        self.array, self.lattice = array, array.lattice
        self.xy = (array.positions_wavelengths - array.centre_wavelengths)[:, :2]
        self.origin = (self.xy.min(axis=0) + self.xy.max(axis=0)) / 2 * (self.lattice is not None)
        self.widths = 2 * np.abs(self.xy - self.origin).max(axis=0)
        self.is_large = array.count >= _LEAST_INTERPOLATED_ELEMENTS
        # The view, and the nodes past it from which points on its edge are interpolated.
        self._reach = view_radius + self.is_large * _MARGIN_LOBES / array.extent_wavelengths
        self.tabulator = cache(self._tabulator)

    def along(self, axis: int, cosines: np.ndarray) -> np.ndarray:
        """The real functions (M, k) of one axis."""
        if self.lattice is None:
            places, basis = self._bases[axis]
            return (np.exp(2j * np.pi * np.outer(cosines, places)) @ basis).real
        sites = (self.lattice.x_wavelengths, self.lattice.y_wavelengths)[axis]
        waves = steering(cosines, sites - sites.mean())
        return np.concatenate([waves[:, : (len(sites) + 1) // 2].real, waves[:, : len(sites) // 2].imag], axis=1)

    def matrix(self) -> Any:
        """The map from the excitations to the table, row after row. On a lattice it is sparse."""
        if lattice := self.lattice:
            from scipy import sparse

            folds = [_fold(len(sites)) for sites in (lattice.x_wavelengths, lattice.y_wavelengths)]
            return sparse.kron(*folds, format="csc")[:, lattice.ix * folds[1].shape[0] + lattice.iy]
        shares_u, shares_v = (self._shares(axis, self.xy[:, axis]) for axis in range(2))
        return (shares_u[:, None] * shares_v).reshape(-1, len(self.xy))

    def _tabulator(self, dtype: type) -> "Tabulator":
        """The map from the excitations to the table, in this precision."""
        if lattice := self.lattice:
            return Tabulator(self.matrix(), [len(lattice.x_wavelengths), len(lattice.y_wavelengths)], dtype)
        if dtype is complex or len(self.xy) < _LEAST_GRIDDED_ELEMENTS:
            return _Products([self._shares(axis, self.xy[:, axis]) for axis in range(2)], dtype)
        # Each element is shared among the nearest sites of a fine lattice, as in a non-uniform FFT.
        step = 1 / (2 * self._reach * _GRIDDING_OVERSAMPLING)
        stencils = [Stencils.at(x / step, _GRIDDING_OVERSAMPLING, ERROR) for x in self.xy.T]
        nodes = [np.unique(each.nodes) for each in stencils]
        shares = [self._shares(axis, nodes[axis] * step) for axis in range(2)]
        return _Gridded(interpolation_matrix(stencils, nodes, dtype).T, shares, dtype)

    def _shares(self, axis: int, x: np.ndarray) -> np.ndarray:
        """How much (k, len(x)) of each function makes exp(j 2 pi u x)."""
        u = self._nodes(axis)
        return self.along(axis, u).T @ np.exp(2j * np.pi * np.outer(u, x))

    def _nodes(self, axis: int) -> np.ndarray:
        return self._reach * np.cos(np.linspace(0, np.pi, int(5 * self._reach * self._width(axis)) + 30))

    def _width(self, axis: int) -> float:
        return float(self.widths[axis]) + self.is_large * _MARGIN_WAVELENGTHS / self._reach

    @cached_property
    def _bases(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each axis, places x and the weights of exp(j 2 pi u x) whose real parts are its functions."""
        found = []
        for axis in range(2):
            u = self._nodes(axis)
            places = self._width(axis) / 2 * np.cos(np.linspace(0, np.pi / 2, len(u) // 2))
            waves = np.exp(-2j * np.pi * np.outer(u, places)).view(float)
            _, size, basis = np.linalg.svd(waves, full_matrices=False)
            kept = size > _RANK_TOLERANCE * size[0]
            found.append((places, np.ascontiguousarray(basis[kept] / size[kept, None]).view(complex).T))
        return found


class Tabulator:
    """A sparse map from the excitations (N,) to a table of this shape, and its adjoint."""

    def __init__(self, matrix: Any, shape: list[int], dtype: type) -> None:
        self._matrix, self._shape = matrix.astype(dtype), shape
        self._adjoint = self._matrix.T.conj()

    def forward(self, z: np.ndarray) -> np.ndarray:
        return (self._matrix @ z).reshape(self._shape)

    def adjoint(self, table: np.ndarray) -> np.ndarray:
        return self._adjoint @ table.ravel()


class _Products(Tabulator):
    """Each element adds the outer product of its shares of the two axes' functions."""

    def __init__(self, shares: list[np.ndarray], dtype: type) -> None:
        self._shares: list[np.ndarray] = [each.astype(dtype) for each in shares]
        self._conjugates = [each.conj() for each in self._shares]

    def forward(self, z: np.ndarray) -> np.ndarray:
        return (self._shares[0] * z) @ self._shares[1].T

    def adjoint(self, table: np.ndarray) -> np.ndarray:
        return (self._conjugates[0] * (table @ self._conjugates[1])).sum(axis=0)


class _Gridded(Tabulator):
    """The excitations go onto a lattice, whose sites have these shares of the two axes' functions."""

    def __init__(self, matrix: Any, shares: list[np.ndarray], dtype: type) -> None:
        super().__init__(matrix, [each.shape[1] for each in shares], dtype)
        self._shares: list[np.ndarray] = [each.astype(dtype) for each in shares]
        self._conjugates = [each.conj() for each in self._shares]

    def forward(self, z: np.ndarray) -> np.ndarray:
        return self._shares[0] @ super().forward(z) @ self._shares[1].T

    def adjoint(self, table: np.ndarray) -> np.ndarray:
        return super().adjoint(self._conjugates[0].T @ table @ self._conjugates[1])


def _fold(count: int) -> Any:
    """Takes the excitations of evenly spaced sites to the weights of the first half's cosines, then of its sines."""
    from scipy import sparse

    own, half = np.eye(count), count // 2
    return sparse.csr_array(np.r_[np.minimum(own + own[::-1], 1)[: count - half], 1j * (own - own[::-1])[:half]])
