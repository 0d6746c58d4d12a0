"""Where the amplitudes are given, the solvers move only the phases of z and one common size, z exp(s + j theta).

The rows that hold the amplitudes then hold of themselves. They are left out: between them lies a band so thin that
any step along a circle leaves it.
"""

from dataclasses import replace

import numpy as np

from phasesearch.convex.program import Program, Role, Solution


class PhasesOnly:
    """`program` is the `whole` one without its blocks on amplitudes, whose values come first, and their variable."""

    def __init__(self, whole: Program) -> None:
        self._whole, count = whole, int(np.count_nonzero(whole.role == Role.AMPLITUDE))
        kept = [replace(each, values=each.values - count) for each in whole.blocks if each.role != Role.AMPLITUDE]
        dropped = {name for each in whole.blocks if each.role == Role.AMPLITUDE for name in each.slopes}
        variables = tuple(each for each in whole.variables if each.name not in dropped)
        self._places = np.r_[tuple(whole.columns[each.name] for each in variables)]
        kept = [replace(each, slopes={k: v for k, v in each.slopes.items() if k not in dropped}) for each in kept]
        self.program = replace(whole, operator=whole.operator.after(count), blocks=tuple(kept), variables=variables)

    def start(self, z: np.ndarray, y: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
        """z with the given amplitudes and its own power, and y as `program` has it."""
        sizes = self._whole.magnitudes
        assert sizes is not None
        even = sizes * np.exp(1j * np.angle(z)) * (np.linalg.norm(z) / np.linalg.norm(sizes))
        return even.astype(z.dtype), None if y is None else y[self._places]

    def whole(self, solution: Solution) -> Solution:
        y = self._whole.fit(solution.z)
        y[self._places] = solution.y
        return replace(solution, y=y)


def along(z: np.ndarray, by_z: np.ndarray) -> np.ndarray:
    """Gradients in z, as real rows (..., 2n), as gradients in theta and then s (..., n + 1)."""
    turned = np.ascontiguousarray(by_z).view(z.dtype) * z.conj()
    return np.concatenate([turned.imag, turned.real.sum(axis=-1, keepdims=True)], axis=-1)


def exponent(step: np.ndarray) -> np.ndarray:
    """s + j theta (n,) for a step (n + 1,)."""
    return step[-1] + 1j * step[:-1]
