"""Linear maps from the unknowns z (..., n) to the values f (..., C, M) that limits look at.

Any leading axes are a batch. Each of the M values has C components, whose powers add. A real vector of unknowns is
always the complex one's memory: re, im, re, im...
"""

from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, Protocol

import numpy as np
from scipy.linalg import blas

from phasesearch.fields.factored import Factored

Picks = slice | np.ndarray


class Operator(Protocol):
    @property
    def shape(self) -> tuple[int, int, int]:
        """C, M and n."""
        ...

    def forward(self, z: np.ndarray) -> np.ndarray:
        """f = A z."""
        ...

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        """A^H f."""
        ...

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        """The real symmetric matrix (2n, 2n) of the sum over the values of f^H P f + Re(f^T Q f).

        P (C, C, M) is Hermitian and Q symmetric. `may_sketch` allows an estimate.
        """
        ...

    def factored(self) -> list[Factored]:
        """Its values, in order, as the compiled kernel makes them."""
        ...


class Field(Operator, Protocol):
    """An operator whose values are the field at some points."""

    def columns(self, unknowns: np.ndarray, values: Picks) -> np.ndarray:
        """What (K, C, R) each of the unknowns with these numbers (K,) adds to some of the values."""
        ...


def inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Re(first^H second) over the components, for each value (..., M)."""
    products = (first.conj() * second).real
    return products[..., 0, :] if products.shape[-2] == 1 else products.sum(axis=-2)


def sizes(f: np.ndarray) -> np.ndarray:
    """The root of each value's power (..., M)."""
    return np.abs(f[..., 0, :]) if f.shape[-2] == 1 else np.sqrt(inner(f, f))


def real_form(hermitian: np.ndarray, symmetric: np.ndarray, out: np.ndarray) -> None:
    """Writes rows of the real matrix of z^H H z + Re(z^T S z) to `out` (2k, 2n), given conj(H) and conj(S)."""
    rows = out.view(complex).reshape(len(hermitian), 2, -1)
    np.add(hermitian, symmetric, out=rows[:, 0])
    np.subtract(hermitian, symmetric, out=rows[:, 1])
    rows[:, 1] *= 1j


class Dense:
    """Any array: A is held as a `matrix` (C, M, n)."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = np.ascontiguousarray(matrix)
        self._rows = self.matrix.reshape(-1, matrix.shape[-1])
        self.shape: Any = matrix.shape

    @classmethod
    def of(cls, operator: Operator) -> "Dense":
        """Any operator, written out."""
        if isinstance(operator, Dense):
            return operator
        return cls(np.moveaxis(operator.forward(np.eye(operator.shape[-1], dtype=complex)), 0, -1))

    def after(self, count: int) -> "Dense":
        """Without its first values."""
        return Dense(self.matrix[:, count:])

    def forward(self, z: np.ndarray) -> np.ndarray:
        return (z @ self._rows.T).reshape(z.shape[:-1] + self.shape[:2])

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        return (f.reshape(*f.shape[:-2], len(self._rows)).conj() @ self._rows).conj()

    def columns(self, unknowns: np.ndarray, values: Picks) -> np.ndarray:
        return self._by_unknown[unknowns][..., values]

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        if len(p) == 1:
            return self._scalar_normal(p[0, 0].real, q[0, 0], may_sketch)
        with_p, with_q = (np.einsum("cdm,dmn->cmn", each, self.matrix).reshape(self._rows.shape) for each in (p, q))
        out = np.empty((2 * self.shape[-1],) * 2)
        real_form(self._rows.T @ with_p.conj(), (self._rows.T @ with_q).conj(), out)
        return out

    def factored(self) -> list[Factored]:
        return [Factored.of_matrix(self.matrix)]

    def _scalar_normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool) -> np.ndarray:
        # The form is (p - |q|) |f|^2 + Re(sqrt(2 q) f)^2: symmetric rank updates, at half a product's cost.
        matrix, size = self._rows, self.shape[-1]
        if may_sketch and len(matrix) > 1.5 * (most := sketch_rows(size)):
            kept, factor = _thin(np.abs(p) * self._row_power, most)
            matrix, p, q = matrix[kept], p[kept] * factor, q[kept] * factor
        round_part = p - np.abs(q)
        rows = matrix * np.sqrt(np.maximum(round_part, 0))[:, None]
        upper = blas.zherk(1.0, rows.T)
        if len(negative := np.flatnonzero(round_part < 0)):
            upper -= blas.zherk(1.0, (matrix[negative] * np.sqrt(-round_part[negative, None])).T)
        hermitian = upper + upper.conj().T
        hermitian.flat[:: size + 1] /= 2
        np.multiply(matrix, np.sqrt(2 * q)[:, None], out=rows)
        radial = np.conjugate(rows, out=rows).view(float)
        out = radial.T @ radial
        pairs = out.view(complex).reshape(size, 2, size)
        pairs[:, 0] += hermitian
        pairs[:, 1] += 1j * hermitian
        return out

    @cached_property
    def _row_power(self) -> np.ndarray:
        return np.vecdot(self._rows, self._rows).real

    @cached_property
    def _by_unknown(self) -> np.ndarray:
        return np.ascontiguousarray(np.moveaxis(self.matrix, -1, 0))


def sketch_rows(unknowns: int) -> int:
    """The rows that a tall dense Newton matrix is summed from."""
    return max(3000, 20 * unknowns)


def _thin(weight: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """About `most` rows, and the factors that let them stand for all: the heavy ones, and the rest evenly by weight.

    Neighbouring directions have nearly the same row, so the sum changes little. Only the Newton matrix is
    thinned; residuals and steps use every row, so the optimum is the same.
    """
    cut = weight.sum() / most
    for _ in range(30):
        light = weight < cut
        cut = max(float(weight[light].sum()), 1e-300) / max(most - int(np.count_nonzero(~light)), 1)
    chance = np.minimum(weight / cut, 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0))
    return kept, 1 / chance[kept]


class Folded:
    """The field of every port, driven by other unknowns through a sparse `basis`."""

    def __init__(self, ports: Field, basis: Any) -> None:
        self._ports, self._basis, self._adjoint = ports, basis, basis.T.conj().tocsr()
        self.shape = (*ports.shape[:2], basis.shape[1])

    def forward(self, z: np.ndarray) -> np.ndarray:
        return self._ports.forward(_times_batch(self._basis, z))

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        return _times_batch(self._adjoint, self._ports.adjoint(f))

    def columns(self, unknowns: np.ndarray, values: Picks) -> np.ndarray:
        rows = self._adjoint[unknowns].conj()
        ports = np.unique(rows.indices)
        each = self._ports.columns(ports, values)
        return (rows[:, ports].astype(each.dtype) @ each.reshape(len(ports), -1)).reshape(-1, *each.shape[1:])

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        return self._pairs @ (self._pairs @ self._ports.normal(p, q, may_sketch)).T

    def factored(self) -> list[Factored]:
        return [replace(part, mixing=part.mixing @ self._basis) for part in self._ports.factored()]

    @cached_property
    def _pairs(self) -> Any:
        """The basis's transpose, on real vectors."""
        from scipy import sparse

        basis = self._basis.T
        pairs = (sparse.kron(basis.real, np.eye(2)) + sparse.kron(basis.imag, [[0, 1], [-1, 0]])).tocsr()
        pairs.eliminate_zeros()
        return pairs


def _times_batch(matrix: Any, vectors: np.ndarray) -> np.ndarray:
    """A sparse matrix times each vector (..., k), in the vectors' precision."""
    if vectors.ndim == 1:
        return (matrix @ vectors).astype(vectors.dtype, copy=False)
    return (vectors.reshape(-1, vectors.shape[-1]) @ matrix.T).reshape(*vectors.shape[:-1], -1).astype(vectors.dtype)


class Stacked:
    """Values that are each one unknown, `picked`, times a real `scale`; and then those of some operators in turn."""

    def __init__(self, picked: np.ndarray, scale: np.ndarray, parts: list[Operator]) -> None:
        self._picked, self._scale, self._parts = picked, scale, parts
        ends = np.cumsum([len(picked)] + [part.shape[1] for part in parts])
        self._places = list(zip(parts, map(slice, ends, ends[1:]), strict=True))
        self._is_one_part = len(parts) == 1 and not len(picked)
        self.shape = parts[0].shape[0], int(ends[-1]), parts[0].shape[2]

    def after(self, count: int) -> "Stacked":
        """Without the first of its picked values."""
        return Stacked(self._picked[count:], self._scale[count:], self._parts)

    def forward(self, z: np.ndarray) -> np.ndarray:
        if self._is_one_part:
            return self._parts[0].forward(z)
        f = np.zeros(z.shape[:-1] + self.shape[:2], z.dtype)
        f[..., 0, : len(self._picked)] = z[..., self._picked] * self._scale
        for part, own in self._places:
            f[..., own] = part.forward(z)
        return f

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        z = reduce(np.add, (part.adjoint(f[..., own]) for part, own in self._places))
        if len(self._picked):
            np.add.at(z.T, self._picked, (f[..., 0, : len(self._picked)] * self._scale).astype(z.dtype).T)
        return z

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        normals = (part.normal(p[..., own], q[..., own], may_sketch) for part, own in self._places)
        out, picked = np.ascontiguousarray(reduce(np.add, normals)), self._picked
        own_p, own_q = (each[0, 0, : len(picked)].conj() * self._scale**2 for each in (p, q))
        pairs = out.view(complex).reshape(self.shape[-1], 2, -1)
        np.add.at(pairs[:, 0], (picked, picked), own_p + own_q)
        np.add.at(pairs[:, 1], (picked, picked), 1j * (own_p - own_q))
        return out

    def factored(self) -> list[Factored]:
        from scipy import sparse

        count, parts = len(self._picked), [each for part in self._parts for each in part.factored()]
        picks = sparse.csr_array((self._scale, (np.arange(count), self._picked)), (count, self.shape[-1]))
        return [Factored.direct([picks]), *parts] if count else parts
