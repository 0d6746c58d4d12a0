"""What the two general solvers, HiGHS and cvxpy, share: their outcome, and well-scaled rows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phasesearch.convex.program import Program, Role
from phasesearch.fields.operators import Dense, sizes
from phasesearch.problem.constraints.base import LOWER
from phasesearch.problem.goals import PEAK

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
    """A program's values over scaled unknowns x = z / unit, so that no column dwarfs another.

    Each bound is linear in the scalars (t, l, d...), by its row of `lower_terms` or `disc_terms`, whose last column is
    a constant. With the front u fixed and l the level, the `front` formulation is

        minimise t   subject to   Re(u^H f) >= 1 - t   and   |f| <= 1 + t   in a ripple band,
                                  |f| <= l   under a ceiling,   |z| <= l * norm_limit,   l^2 + t^2 <= 1.

    A band that is a share p as wide as the widest has p t for t, about its own `middles`. With no band, l is 1 and
    the floors and ceilings stand at 1 - t. Over a band of frequencies, each has a d >= 0 that raises all its bounds.

    The `paper` formulation is: minimise t subject to f = u at the control points, |f| <= t on the others, and
    |z| <= norm_limit.
    """

    def __init__(self, program: Program) -> None:
        role, matrix = program.role, Dense.of(program.operator).matrix.astype(complex)
        spread = (np.abs(matrix) ** 2).sum(axis=0).mean(axis=0) + 1 / program.norm_limit**2
        self.unit = 1 / np.sqrt(spread)
        self.norm_scale = self.unit / program.norm_limit
        self.is_paper, self.has_band = bool((role == Role.CONTROL).any()), program.has_band
        share, is_field = program.widths / program.widest, np.isin(role, (Role.BAND, Role.UNDER, Role.FLOOR))
        if PEAK in program.columns:  # A ceiling in dBW stays with the amplifiers' limit, as the floors move.
            is_field &= program.slopes[: program.count, program.columns[PEAK].start] == 0
        terms = np.zeros((len(role), 3 + len(program.levels)))
        terms[:, 2:-1] = is_field[:, None] & (program.state[:, None] == np.arange(len(program.levels)))
        if self.is_paper:
            terms[:, 0] = 1
        elif self.has_band:
            terms[:, 0], terms[:, 1], terms[:, -1] = share, program.is_ceiling, ~program.is_ceiling
        else:
            terms[:, 0], terms[:, -1] = -1.0 * is_field, 1
        phased = program.in_beam | (role == Role.CONTROL)
        discs = np.flatnonzero(np.isin(role, (Role.BAND, Role.UNDER, Role.PEAK)))
        self.phased, self.discs, self.elements = (
            matrix[:, rows] * self.unit for rows in (phased, discs, role == Role.AMPLITUDE)
        )
        self.lower_terms, self.disc_terms = terms[phased], terms[discs]
        self.lower_terms[:, 0] = -np.abs(self.lower_terms[:, 0])
        self.in_band = (share[discs] > 0) & (not self.is_paper)
        lower = (each.values for each in program.blocks if each.side == LOWER and phased[each.values[0]])
        self.phased_blocks = [np.searchsorted(np.flatnonzero(phased), values) for values in lower]
        self.is_uneven = self.has_band and bool(
            (share[program.in_beam] < 1).any() or (share[discs][self.in_band] < 1).any()
        )

    def middles(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """The constants of the lower bounds and of the discs, for bands of every width to be exact at this t."""
        level, ratio = np.sqrt(1 - t * t), np.sqrt((1 + t) / (1 - t))
        low, high = (
            terms[:, -1] * (level * ratio ** terms[:, 0] - terms[:, 0] * t)
            for terms in (self.lower_terms, self.disc_terms)
        )
        return low, high


def real_rows(rows: np.ndarray) -> np.ndarray:
    """The real matrix that takes the unknowns' memory (re, im, re, im...) to Re(rows @ x)."""
    return np.ascontiguousarray(rows.conj()).view(float)


def along(rows: np.ndarray, ways: np.ndarray) -> np.ndarray:
    """The real matrix (K, 2n) of Re(u^H f), for rows (C, K, n) and the unit vectors u along `ways` (C, K)."""
    return real_rows(np.einsum("ck,ckn->kn", ways.conj() / sizes(ways), rows))


def peaks(excess: np.ndarray) -> np.ndarray:
    """The positive entries that are no lower than their neighbours."""
    padded = np.concatenate([[0.0], excess, [0.0]])
    return np.flatnonzero((excess > 0) & (excess >= padded[:-2]) & (excess >= padded[2:]))
