"""Where the amplitudes are given, the solvers move only the phases of z and one common size, z exp(s + j theta).

The rows that hold the amplitudes then hold of themselves. They are left out: between them lies a band so thin that
any step along a circle leaves it.
"""

from dataclasses import replace

import numpy as np

from phasesearch.convex.operators.dense import Tail
from phasesearch.convex.program import Kind, Program, Solution


class PhasesOnly:
    """`program` is the `whole` one without its amplitude channels, which come first, and their variable."""

    def __init__(self, whole: Program) -> None:
        self._whole, count = whole, int(np.count_nonzero(whole.kind == Kind.AMPLITUDE))
        rows = np.r_[whole.kind != Kind.AMPLITUDE, whole.lower >= count, True]
        self._variables = ~whole.slopes[:count].any(axis=0)
        places = np.cumsum(self._variables) - 1
        self.program = replace(
            whole,
            operator=Tail(whole.operator, count),
            kind=whole.kind[count:],
            size=whole.size[count:],
            state=whole.state[count:],
            lower=whole.lower[whole.lower >= count] - count,
            slopes=whole.slopes[rows][:, self._variables],
            offsets=whole.offsets[rows],
            cost=whole.cost[self._variables],
            y_floor=whole.y_floor[self._variables],
            levels=tuple(int(places[level]) for level in whole.levels),
            goal=None if whole.goal is None else int(places[whole.goal]),
        )

    def start(self, z: np.ndarray, y: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
        """z with the given amplitudes and its own power, and y as `program` has it."""
        sizes = self._whole.magnitudes
        assert sizes is not None
        even = sizes * np.exp(1j * np.angle(z)) * (np.linalg.norm(z) / np.linalg.norm(sizes))
        return even.astype(z.dtype), None if y is None else y[self._variables]

    def whole(self, solution: Solution) -> Solution:
        y = self._whole.fit(solution.z)
        y[self._variables] = solution.y
        return replace(solution, y=y)


def along(z: np.ndarray, by_z: np.ndarray) -> np.ndarray:
    """Gradients in z, as real rows (..., 2n), as gradients in theta and then s (..., n + 1)."""
    turned = np.ascontiguousarray(by_z).view(z.dtype) * z.conj()
    return np.concatenate([turned.imag, turned.real.sum(axis=-1, keepdims=True)], axis=-1)


def exponent(step: np.ndarray) -> np.ndarray:
    """s + j theta (n,) for a step (n + 1,)."""
    return step[-1] + 1j * step[:-1]
