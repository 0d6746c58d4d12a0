"""Linear maps from the unknowns z to the channels f that constraints look at.

A real vector of unknowns is always the complex one's memory: re, im, re, im...
"""

from functools import cached_property, reduce
from typing import Any, Protocol

import numpy as np
from scipy.linalg import blas


class Operator(Protocol):
    def forward(self, z: np.ndarray) -> np.ndarray:
        """f = A z."""
        ...

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        """A^H f."""
        ...

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        """The real symmetric matrix (2n, 2n) of the form sum(p |f|^2 + Re(q f^2)); `may_sketch` allows an estimate."""
        ...


def real_form(hermitian: np.ndarray, symmetric: np.ndarray, out: np.ndarray) -> None:
    """Writes rows of the real matrix of z^H H z + Re(z^T S z) to `out` (2k, 2n), given conj(H) and conj(S)."""
    rows = out.view(complex).reshape(len(hermitian), 2, -1)
    np.add(hermitian, symmetric, out=rows[:, 0])
    np.subtract(hermitian, symmetric, out=rows[:, 1])
    rows[:, 1] *= 1j


class Dense:
    """Any array: A is held as a matrix."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = matrix

    def forward(self, z: np.ndarray) -> np.ndarray:
        return self.matrix @ z

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        return (f.conj() @ self.matrix).conj()

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        # The form is (p - |q|) |f|^2 + Re(sqrt(2 q) f)^2: symmetric rank updates, at half a product's cost.
        matrix, size = self.matrix, self.matrix.shape[1]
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
        return np.vecdot(self.matrix, self.matrix).real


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
    """An operator on every element, driven by fewer unknowns through a sparse `basis`."""

    def __init__(self, inner: Operator, basis: Any) -> None:
        from scipy import sparse

        self._inner, self._basis, self._adjoint = inner, basis, basis.T.conj().tocsr()
        self._pairs = sparse.kron(basis.T.real, np.eye(2)) + sparse.kron(basis.T.imag, [[0, 1], [-1, 0]])
        self._pairs = self._pairs.tocsr()
        self._pairs.eliminate_zeros()

    def forward(self, z: np.ndarray) -> np.ndarray:
        return self._inner.forward((self._basis @ z).astype(z.dtype))

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        return (self._adjoint @ self._inner.adjoint(f)).astype(f.dtype)

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        return self._pairs @ (self._pairs @ self._inner.normal(p, q, may_sketch)).T


class Tail:
    """An operator without its first `count` channels."""

    def __init__(self, whole: Operator, count: int) -> None:
        self._whole, self._count = whole, count

    def forward(self, z: np.ndarray) -> np.ndarray:
        return self._whole.forward(z)[self._count :]

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        return self._whole.adjoint(self._padded(f))

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        return self._whole.normal(self._padded(p), self._padded(q), may_sketch)

    def _padded(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros(self._count, values.dtype), values])


class Stacked:
    """Operators on the same unknowns, whose channels are interleaved. `owner` (M,) says whose each one is."""

    def __init__(self, parts: list[Operator], owner: np.ndarray) -> None:
        self._parts, self._size = (
            [(part, np.flatnonzero(owner == index)) for index, part in enumerate(parts)],
            len(owner),
        )

    def forward(self, z: np.ndarray) -> np.ndarray:
        f = np.empty(self._size, z.dtype)
        for part, own in self._parts:
            f[own] = part.forward(z)
        return f

    def adjoint(self, f: np.ndarray) -> np.ndarray:
        return reduce(np.add, (part.adjoint(f[own]) for part, own in self._parts))

    def normal(self, p: np.ndarray, q: np.ndarray, may_sketch: bool = False) -> np.ndarray:
        return reduce(np.add, (part.normal(p[own], q[own], may_sketch) for part, own in self._parts))
