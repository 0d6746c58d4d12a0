"""The operator of a flat array, whose field is a table in u times a table in v."""

import math
from functools import cached_property

import numpy as np

from phasesearch.antenna.lattice import steering
from phasesearch.fields.factored import Factored
from phasesearch.fields.interpolation import ERROR, Stencils, interpolation_matrix
from phasesearch.fields.operators import Dense, Picks, real_form
from phasesearch.fields.tables import AxisTables

_BLOCK_ENTRIES = 1 << 15
_SPARSE_SHARE = 0.5  # of the loose points, under which it pays to pick out those that count
_INTERPOLATED_DEPTH = 100  # The interpolation's error is held smaller under ceilings that are more times lower.


class Separable:
    """The array factor at `points` (M, 2) in u and v, times `scale`, for each of some `components`.

    The unknowns are the excitations of the first component's elements, and then those of the next.
    Points whose u and v both lie on `axis` cost two small matrix products in all. The others, the loose points, cost a
    row each; or on a large array in single precision, a few terms of interpolation from that grid.
    """

    def __init__(
        self,
        aperture: AxisTables,
        points: np.ndarray,
        scale: np.ndarray,
        axis: np.ndarray,
        dtype: type,
        components: int = 1,
    ) -> None:
        self._aperture, self._points, self._sites = aperture, points, len(aperture.xy)
        self.shape = components, len(points), components * self._sites
        self._tabulator, step = aperture.tabulator(dtype), axis[1] - axis[0]
        place = (points - axis[0]) / step
        index = np.rint(place).astype(int)
        gridded = np.flatnonzero(np.abs(place - index).max(axis=1) < 1e-9)
        gridded = gridded[np.unique(index[gridded] @ [2 * len(axis), 1], return_index=True)[1]]
        is_loose = np.ones(len(points), bool)
        is_loose[gridded] = False
        self._loose, index = points[is_loose], index[gridded].T
        stencils, oversampling = [], 1 / (step * max(aperture.widths.max(), 1e-9))
        if dtype is not complex and aperture.is_large and oversampling > 3:
            error = ERROR * min(1, _INTERPOLATED_DEPTH / scale.max())
            stencils = [Stencils.at(each, oversampling, max(error, 1e-7)) for each in place[is_loose].T]
        # Only the grid's rows and columns that are needed are computed.
        used = [
            np.union1d(index[side], stencils[side].nodes) if stencils else np.unique(index[side]) for side in range(2)
        ]
        self._axes, size = [axis[0] + step * each for each in used], len(used[0]) * len(used[1])
        # Every point has a slot in one buffer: the whole grid, then the loose points.
        self._grid, self._slots = slice(size), size + np.cumsum(is_loose) - 1
        self._slots[gridded] = np.searchsorted(used[0], index[0]) * len(used[1]) + np.searchsorted(used[1], index[1])
        self._buffer: np.ndarray = np.zeros(size + len(self._loose), dtype)
        self._scale = scale.astype(real := self._buffer.real.dtype)
        self._along = [np.ascontiguousarray(aperture.along(side, self._axes[side]), real) for side in range(2)]
        self._interpolation = interpolation_matrix(stencils, used, dtype) if stencils else None
        if self._interpolation is not None:
            self._interpolation_adjoint = self._interpolation.T
        else:
            loose_u, loose_v = (aperture.along(side, self._loose[:, side]) for side in range(2))
            self._along_loose: list[np.ndarray] = [loose_u.astype(real, "C"), loose_v.astype(dtype, "C")]

    def forward(self, z: np.ndarray) -> np.ndarray:
        sets = z.reshape(-1, self._sites)
        f = np.empty((len(sets), len(self._points)), self._buffer.dtype)
        for weights, own in zip(sets, f, strict=True):
            np.multiply(self._slotted(weights).take(self._slots), self._scale, out=own)
        return f.reshape(z.shape[:-1] + self.shape[:2])

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        sets = [self._excitations(own) for own in f.reshape(math.prod(f.shape[:-1]), len(self._points))]
        return np.concatenate(sets).reshape(*f.shape[:-2], -1)

    def columns(self, unknowns: np.ndarray, values: Picks) -> np.ndarray:
        (component, site), (xy_rad, uv) = np.divmod(unknowns, self._sites), self._waves
        phase_rad, scale = xy_rad[site] @ uv[:, values], self._scale[values]
        waves = np.empty(phase_rad.shape, self._buffer.dtype)
        waves.real, waves.imag = np.cos(phase_rad) * scale, np.sin(phase_rad) * scale
        return waves[:, None] * (component[:, None, None] == np.arange(self.shape[0])[:, None])

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        if self._aperture.lattice is None:
            return self._dense.normal(p, q, may_sketch)
        own = [self._lattice_normal(p[each, each].real, q[each, each]) for each in range(len(p))]
        if len(own) == 1:
            return own[0]
        between = self._lattice_normal(p[0, 1], q[0, 1])
        return np.block([[own[0], between], [between.T, own[1]]])

    def factored(self) -> list[Factored]:
        from scipy import sparse

        components, matrix = self.shape[0], self._aperture.matrix()
        is_dense, own = isinstance(matrix, np.ndarray), np.eye(components)
        (us, u), (vs, v) = (np.unique(each.round(9), return_inverse=True) for each in self._points.T)
        factored = Factored(
            mixing=np.kron(own, matrix) if is_dense else sparse.kron(own, matrix, format="csr"),
            components=components,
            along_u=self._aperture.along(0, us),
            along_v=self._aperture.along(1, vs),
            u=u,
            v=v,
            scale=self._scale,
        )
        return [factored]

    def _slotted(self, weights: np.ndarray) -> np.ndarray:
        """The buffer, filled with the factor of one set of excitations."""
        buffer, (along_u, along_v), real = self._buffer, self._along, self._scale.dtype
        table = self._tabulator.forward(weights.astype(buffer.dtype, copy=False))
        half = np.ascontiguousarray(_times(along_v, table.T).T)
        np.matmul(along_u, half.view(real), out=buffer[self._grid].view(real).reshape(len(along_u), 2 * len(along_v)))
        if self._interpolation is None:
            buffer[self._grid.stop :] = np.vecdot(self._along_loose[1], _times(self._along_loose[0], table))
        else:
            buffer[self._grid.stop :] = self._interpolation @ buffer[self._grid]
        return buffer

    def _excitations(self, values: np.ndarray) -> np.ndarray:
        """The adjoint, for one component's values (M,)."""
        (along_u, along_v), (grid, loose) = self._along, self._parts(values * self._scale)
        if self._interpolation is not None:
            grid += self._interpolation_adjoint @ loose
        table = _times(along_v.T, _times(along_u.T, grid.reshape(len(along_u), len(along_v))).T).T
        if self._interpolation is None:
            loose, loose_u, loose_v = _busy(loose, *self._along_loose)
            table = table + _times(loose_u.T, loose[:, None] * loose_v)
        return self._tabulator.adjoint(table)

    def _lattice_normal(self, p: np.ndarray, q: np.ndarray) -> np.ndarray:
        """On a lattice the two halves are block Toeplitz and block Hankel, so they are gathered from tables."""
        lattice = self._aperture.lattice
        assert lattice is not None
        if np.isrealobj(p):
            half = self._transform(p * self._scale**2, self._half_lag_tables)
            toeplitz = np.concatenate([half, half[-2::-1, ::-1].conj()])
        else:
            toeplitz = self._transform(p.conj() * self._scale**2, self._lag_tables)
        hankel = self._transform(q.conj() * self._scale**2, self._lag_tables)
        key, size = lattice.ix * toeplitz.shape[1] + lattice.iy, len(lattice.ix)
        out, step = np.empty((2 * size, 2 * size)), max(1, _BLOCK_ENTRIES // size)
        for start in range(0, size, step):
            rows = key[start : start + step, None]
            hermitian, symmetric = toeplitz.take(key - (rows - toeplitz.size // 2)), hankel.take(key + rows)
            real_form(hermitian, symmetric, out[2 * start : 2 * (start + step)])
        return out

    def _parts(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values of the whole grid and of the loose points."""
        buffer = np.zeros_like(self._buffer)
        buffer[self._slots] = values
        return buffer[self._grid], buffer[self._grid.stop :]

    def _transform(self, values: np.ndarray, tables: list[np.ndarray]) -> np.ndarray:
        """The sum of the values, each times its row of each table."""
        (grid, loose), (grid_u, grid_v) = self._parts(values), tables[:2]
        loose, loose_u, loose_v = _busy(loose, *tables[2:])
        return grid_u.T @ grid.reshape(len(grid_u), len(grid_v)) @ grid_v + (loose_u.T * loose) @ loose_v

    @cached_property
    def _waves(self) -> tuple[np.ndarray, np.ndarray]:
        """2 pi times the sites' places (N, 2), and the points (2, M), in the operator's precision."""
        aperture, real = self._aperture, self._scale.dtype
        return (2 * np.pi * (aperture.xy - aperture.origin)).astype(real), self._points.T.astype(real, "C")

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
        rows = np.exp(2j * np.pi * (self._points @ self._aperture.xy.T)) * self._scale[:, None]
        return Dense(np.kron(np.eye(self.shape[0])[:, None], rows))


def _times(real: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A real matrix times a complex one, at half the cost of a complex product."""
    return (real @ np.ascontiguousarray(values).view(real.dtype)).view(values.dtype)


def _busy(values: np.ndarray, *tables: np.ndarray) -> list[np.ndarray]:
    """The values and the tables' rows, without those of value 0 if they are many."""
    busy = np.flatnonzero(values)
    return [each[busy] if len(busy) < _SPARSE_SHARE * len(values) else each for each in (values, *tables)]
