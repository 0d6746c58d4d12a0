"""An operator as a few small real products, which is the form that the compiled kernel runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_RANK_TOLERANCE = 1e-6  # of a row's length, which single precision would lose anyway
_DIRECT_WIDTH, _MOST_DIRECT_TERMS = 8, 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Factored:
    """Some of an operator's values: f[c, m] = scale[m] * along_u[u[m]] @ table[c] @ along_v[v[m]].

    Values that share their u, or their v, share half of that work.

    Attributes:
        mixing: The complex matrix, sparse or dense, that takes z to the tables (C, A, B).
        along_u: Real rows (U, A). If None, u[m] picks a row of the table.
        along_v: Real rows (V, B).
    """

    mixing: Any
    components: int
    along_u: np.ndarray | None
    along_v: np.ndarray
    u: np.ndarray
    v: np.ndarray
    scale: np.ndarray

    @property
    def shape(self) -> tuple[int, int, int]:
        """C, A and B."""
        width = self.along_v.shape[1]
        return self.components, self.mixing.shape[0] // (self.components * width), width

    @classmethod
    def direct(cls, rows: list[Any]) -> "Factored":
        """Values that have nothing in common, from each component's matrix (M, n)."""
        from scipy import sparse

        count, size = rows[0].shape
        none = sparse.csr_array((-count % _DIRECT_WIDTH, size))
        mixing = sparse.vstack([part for each in rows for part in (sparse.csr_array(each), none)], format="csr")
        u, v = np.divmod(np.arange(count), _DIRECT_WIDTH)
        own = np.eye(_DIRECT_WIDTH)
        return cls(mixing=mixing, components=len(rows), along_u=None, along_v=own, u=u, v=v, scale=np.ones(count))

    @classmethod
    def of_matrix(cls, matrix: np.ndarray) -> "Factored":
        """From a matrix (C, M, n), by a real basis of its columns.

        A field has only so many degrees of freedom: for a line or a plane, about half of the 2 n that the real and
        imaginary parts might need.
        """
        from scipy import sparse

        components, count, size = matrix.shape
        if np.count_nonzero(matrix) <= _MOST_DIRECT_TERMS * count:
            return cls.direct(list(matrix))
        scale = np.linalg.norm(matrix, axis=(0, 2)).clip(1e-30)
        parts = np.ascontiguousarray(np.hstack(list(matrix)) / scale[:, None], complex).view(float)
        power, basis = np.linalg.eigh(parts.T @ parts)
        basis = basis[:, power > _RANK_TOLERANCE**2 * count / len(power)]
        saves = (count + 2 * size) * basis.shape[1] < parts.size
        basis = basis if saves else np.eye(len(power))
        by_component = np.ascontiguousarray(basis.T).view(complex).reshape(-1, components, size).swapaxes(0, 1)
        mixing = by_component.reshape(-1, size)
        return cls(
            mixing=mixing if saves else sparse.csr_array(mixing),
            components=components,
            along_u=None,
            along_v=parts @ basis if saves else parts,
            u=np.zeros(count, int),
            v=np.arange(count),
            scale=scale,
        )
