"""The operator of a flat array, whose field is a table in u times a table in v."""

from functools import cached_property

import numpy as np

from phasesearch.antenna.arrays import Array, ModelArray
from phasesearch.antenna.lattice import steering
from phasesearch.convex.operators.dense import Dense, real_form

_RANK_TOLERANCE = 1e-8
_BLOCK_ENTRIES = 1 << 15
_SPARSE_SHARE = 0.5  # of the loose points, under which it pays to pick out those that count


class AxisTables:
    """Writes a flat array's factor as along_u(u) @ table @ along_v(v), with the table linear in the excitations.

    On a lattice the table is the excitations themselves. Off one, each axis has a basis of about two terms
    a wavelength: the leading singular vectors of exp(j 2 pi u x) over visible u.
    """

    def __init__(self, array: Array, view_radius: float) -> None:
        assert isinstance(array, ModelArray)
        self.array, self.lattice = array, array.lattice
        self.xy = (array.positions_wavelengths - array.centre_wavelengths)[:, :2]
        if self.lattice is None:
            self.bases = [self._basis(values * view_radius) for values in self.xy.T]

    @staticmethod
    def _basis(x: np.ndarray) -> np.ndarray:
        u = np.cos(np.linspace(0, np.pi, int(5 * np.ptp(x)) + 30))
        _, size, basis = np.linalg.svd(np.exp(2j * np.pi * np.outer(u, x)), full_matrices=False)
        return basis[size > _RANK_TOLERANCE * size[0]]

    def along(self, axis: int, cosines: np.ndarray) -> np.ndarray:
        if self.lattice is None:
            return np.exp(2j * np.pi * np.outer(cosines, self.xy[:, axis])) @ self.bases[axis].conj().T
        sites = (self.lattice.x_wavelengths, self.lattice.y_wavelengths)[axis]
        return steering(cosines, sites - sites.mean())


class Separable:
    """Channels are the excitations of `elements`, then the array factor at `points`; each times `scale`.

    Points whose u and v both lie on `axis` cost two small matrix products in all; the others a row each.
    """

    def __init__(
        self,
        aperture: AxisTables,
        points: np.ndarray,
        scale: np.ndarray,
        axis: np.ndarray,
        elements: np.ndarray,
        dtype: type,
    ) -> None:
        self._aperture, self._points, self._elements = aperture, points, elements
        place = (points - axis[0]) / (axis[1] - axis[0])
        on_grid = np.abs(place - np.rint(place)).max(axis=1) < 1e-9
        # Only the grid's rows and columns that hold a point are computed.
        index = np.rint(place).astype(int).T
        used = [np.unique(each[on_grid]) for each in index]
        self._axes, size = [axis[each] for each in used], len(used[0]) * len(used[1])
        cell = np.searchsorted(used[0], index[0]) * len(used[1]) + np.searchsorted(used[1], index[1])
        first = np.zeros(len(points), bool)
        first[np.flatnonzero(on_grid)[np.unique(cell[on_grid], return_index=True)[1]]] = True
        self._loose = points[~first]
        # Every channel has a slot in one buffer: the elements, the whole grid, then the loose points.
        self._grid = slice(ports := len(elements), ports + size)
        self._slots = np.r_[np.arange(ports), ports + np.where(first, cell, size + np.cumsum(~first) - 1)]
        self._buffer: np.ndarray = np.zeros(self._grid.stop + len(self._loose), dtype)
        self._scale = scale.astype(self._buffer.real.dtype)
        self._tables: list[np.ndarray] = [
            np.ascontiguousarray(aperture.along(side, cosines), dtype)
            for cosines, side in (
                (self._axes[0], 0),
                (self._axes[1], 1),
                (self._loose[:, 0], 0),
                (self._loose[:, 1], 1),
            )
        ]
        self._conjugates = [table.conj() for table in self._tables]
        if aperture.lattice is None:
            self._bases: list[np.ndarray] = [basis.astype(dtype) for basis in aperture.bases]

    def forward(self, z: np.ndarray) -> np.ndarray:
        lattice, buffer, (grid_u, grid_v, loose_u, _) = self._aperture.lattice, self._buffer, self._tables
        table = lattice.spread(z) if lattice else (self._bases[0] * z) @ self._bases[1].T
        buffer[: self._grid.start] = z[self._elements]
        np.matmul(grid_u @ table, grid_v.T, out=buffer[self._grid].reshape(len(grid_u), len(grid_v)))
        buffer[self._grid.stop :] = np.vecdot(self._conjugates[3], loose_u @ table)
        return buffer.take(self._slots) * self._scale

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        own, table = self._transform(f * self._scale, self._conjugates)
        if lattice := self._aperture.lattice:
            z = table[lattice.ix, lattice.iy]
        else:
            z = np.vecdot(self._bases[0].T, (table @ self._bases[1].conj()).T)
        np.add.at(z, self._elements, own)
        return z

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        """On a lattice the two halves are block Toeplitz and block Hankel, so they are gathered from tables."""
        lattice = self._aperture.lattice
        if lattice is None:
            return self._dense.normal(p, q, may_sketch)
        own_p, half = self._transform(p * self._scale**2, self._half_lag_tables)
        toeplitz = np.concatenate([half, half[-2::-1, ::-1].conj()])
        own_q, hankel = self._transform(q.conj() * self._scale**2, self._lag_tables)
        key, size = lattice.ix * toeplitz.shape[1] + lattice.iy, len(lattice.ix)
        out, step = np.empty((2 * size, 2 * size)), max(1, _BLOCK_ENTRIES // size)
        for start in range(0, size, step):
            rows = key[start : start + step, None]
            hermitian, symmetric = toeplitz.take(key - (rows - toeplitz.size // 2)), hankel.take(key + rows)
            real_form(hermitian, symmetric, out[2 * start : 2 * (start + step)])
        pairs, own = out.view(complex).reshape(size, 2, size), self._elements
        np.add.at(pairs[:, 0], (own, own), own_p + own_q)
        np.add.at(pairs[:, 1], (own, own), 1j * (own_p - own_q))
        return out

    def _transform(self, values: np.ndarray, tables: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The elements' share of `values`, and the sum of the rest times a row of each table."""
        buffer, (grid_u, grid_v, loose_u, loose_v) = np.zeros_like(self._buffer), tables
        buffer[self._slots] = values
        table = grid_u.T @ buffer[self._grid].reshape(len(grid_u), len(grid_v)) @ grid_v
        busy = np.flatnonzero(loose := buffer[self._grid.stop :])
        if len(busy) < _SPARSE_SHARE * len(loose):
            loose, loose_u, loose_v = loose[busy], loose_u[busy], loose_v[busy]
        return buffer[: self._grid.start], table + (loose_u.T * loose) @ loose_v

    @cached_property
    def _lag_tables(self) -> list[np.ndarray]:
        """exp(-j 2 pi u d) over the lattice's differences d, which are also its sums when it is centred."""
        lattice = self._aperture.lattice
        assert lattice is not None
        x, y = (
            np.linspace(np.ptp(a), -np.ptp(a), 2 * len(a) - 1) for a in (lattice.x_wavelengths, lattice.y_wavelengths)
        )
        pairs = (self._axes[0], x), (self._axes[1], y), (self._loose[:, 0], x), (self._loose[:, 1], y)
        return [steering(cosines, lags) for cosines, lags in pairs]

    @cached_property
    def _half_lag_tables(self) -> list[np.ndarray]:
        """The sum of real values is Hermitian, so half of the differences in x give the rest."""
        grid_u, grid_v, loose_u, loose_v = self._lag_tables
        half = slice(grid_u.shape[1] // 2 + 1)
        return [grid_u[:, half], grid_v, loose_u[:, half], loose_v]

    @cached_property
    def _dense(self) -> Dense:
        xy = self._aperture.xy
        rows = np.concatenate(
            [self._elements[:, None] == np.arange(len(xy)), np.exp(2j * np.pi * (self._points @ xy.T))]
        )
        rows *= self._scale[:, None]
        return Dense(rows)
