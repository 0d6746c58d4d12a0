"""What the two general solvers, HiGHS and cvxpy, share: their outcome, and well-scaled rows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phasesearch.convex.operators.dense import Dense
from phasesearch.convex.program import Kind, Program

Outcome = Literal["solved", "infeasible", "failed"]


@dataclass(frozen=True)
class Answer:
    """`objective` is t under the `front` formulation, and the worst ratio to a ceiling under `paper`.

    `is_exact` if the SOCP itself was solved to the solver's full accuracy.
    """

    outcome: Outcome
    z: np.ndarray | None = None
    objective: float = np.inf
    iterations: int = 0
    is_exact: bool = False


class ScaledRows:
    """A program's channels over scaled unknowns x = z / unit, so that no column dwarfs another.

    The `front` formulation, with psi fixed and l the level, is

        minimise t   subject to   Re(f exp(-j psi)) >= 1 - t   on shaped channels,
                                  |f| <= 1 + t   on `banded` ones,   |f| <= l   on `capped` ones,
                                  |z| <= l * norm_limit,   l^2 + t^2 <= 1.

    That is for the widest ripple band. One that is a share p as wide has p t for t, about its own `middles`.

    The `paper` formulation is: minimise t subject to f = exp(j phi) on control channels, |f| <= t on
    `capped` ones and |z| <= norm_limit.
    """

    def __init__(self, program: Program) -> None:
        assert isinstance(program.operator, Dense)
        kind, matrix = program.kind, program.operator.matrix.astype(complex)
        spread = (np.abs(matrix) ** 2).mean(axis=0) + 1 / program.norm_limit**2
        self.unit = 1 / np.sqrt(spread)
        self.norm_scale = self.unit / program.norm_limit
        matrix = matrix * self.unit
        self.is_paper = bool((kind == Kind.CONTROL).any())
        phased = (kind == Kind.BAND) | (kind == Kind.CONTROL)
        capped = kind == Kind.UPPER if self.is_paper else program.is_ceiling
        banded = np.r_[np.flatnonzero(kind == Kind.BAND), np.flatnonzero((kind == Kind.UPPER) & ~capped)]
        self.phased, self.banded, self.capped = matrix[phased], matrix[banded], matrix[capped]
        self.phased_share, self.banded_share = (
            program.scales[rows] / program.widest_scale for rows in (phased, banded)
        )
        self.elements = matrix[kind == Kind.AMPLITUDE]
        self.is_uneven = bool((self.banded_share < 1).any())

    def middles(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """What stands for the 1 in the lower and the upper bounds, for them to be exact at this t."""
        low, high, level, ratio = self.phased_share, self.banded_share, np.sqrt(1 - t * t), np.sqrt((1 + t) / (1 - t))
        return level / ratio**low + low * t, level * ratio**high - high * t


def real_rows(rows: np.ndarray) -> np.ndarray:
    """The real matrix that takes the unknowns' memory (re, im, re, im...) to Re(rows @ x)."""
    return np.ascontiguousarray(rows.conj()).view(float)
