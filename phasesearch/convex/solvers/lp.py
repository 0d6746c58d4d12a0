"""The program of `ScaledRows` as an LP on HiGHS: each disc becomes the half-planes that answers have crossed.

The dual simplex method keeps an LU factorisation of the rows that bind, and one model stays warm from candidate to
candidate. Its rows are tangents to the true constraints, and it stops when none is crossed by more than its slack.

Source: Kelley, "The cutting-plane method for solving convex programs", J. SIAM 8(4), 1960.
"""

import time

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.exchange import exchange
from phasesearch.convex.program import Program
from phasesearch.convex.solvers.general import Answer, Outcome, ScaledRows, along, peaks, real_rows
from phasesearch.convex.solvers.highs import add_rows, new_model, run
from phasesearch.fields.operators import inner, sizes

_FRONT = 10**6  # the idle count of a row that belongs to one candidate's front
_DEVEX = 1


class LinearSolver:
    """Columns are x, then the scalars, and one share of the power for each real unknown."""

    def __init__(self, program: Program) -> None:
        rows = self._rows = ScaledRows(program)
        self._highs = new_model(simplex_dual_edge_weight_strategy=_DEVEX)
        size = self._size = 2 * len(rows.unit)
        self._t, self._level, self._shares = size, size + 1, size + rows.disc_terms.shape[1] - 1
        self._scale = np.repeat(rows.norm_scale, 2)
        self.restart()

    def restart(self) -> None:
        """Forget earlier candidates. A warm start moves a score in its last digits, so chunks start here."""
        highs, size, paper = self._highs, self._size, self._rows.is_paper
        highs.clearModel()
        self._idle, self._used = np.zeros(0, int), False
        rises = self._shares - size - 2
        low = np.r_[-1 / self._scale, 0, float(not self._rows.has_band), np.zeros(rises + size)]
        high = np.r_[1 / self._scale, np.inf if paper else 1, 1, np.full(rises, np.inf), np.ones(size)]
        highs.addVars(len(low), low, high)
        highs.changeColCost(self._t, 1.0)
        total = np.zeros((1, len(low)))
        total[0, self._level], total[0, self._shares :] = -1, 1
        self._add(total, 0.0)
        self._kept = 1
        if paper:
            phased = np.vstack(list(self._rows.phased))
            self._add(real_rows(np.concatenate([phased, -1j * phased])), 0.0)
            self._kept += 2 * len(phased)

    def solve(self, front: np.ndarray, deadline: float = np.inf) -> Answer:
        """`front` has the unit vectors (C, K) on the lower rows, or at the control points."""
        answer = self._solve(front, deadline)
        if answer.outcome != "solved":  # a warm start can mislead HiGHS, so its word counts only from cold
            self.restart()
            answer = self._solve(front, deadline)
        return answer

    def _solve(self, front: np.ndarray, deadline: float) -> Answer:
        highs, rows, steps = self._highs, self._rows, 0
        outcome: Outcome = "failed"
        self._drop_idle()
        self._used = True
        if rows.is_paper:
            value = np.r_[front.real.ravel(), front.imag.ravel()]
            highs.changeRowsBounds(len(value), np.arange(1, len(value) + 1, dtype=np.int32), value, value)
        else:
            for own in rows.phased_blocks:
                self._add_lower(
                    own[np.unique(np.linspace(0, len(own) - 1, len(own) // tuning.LP_FIRST_EVERY + 2).astype(int))],
                    front,
                )

        def solve_round(_: int) -> np.ndarray | None:
            nonlocal steps, outcome
            outcome = run(highs, deadline - time.time())
            steps += highs.getInfo().simplex_iteration_count
            return np.array(highs.getSolution().col_value) if outcome == "solved" else None

        if (values := exchange(solve_round, lambda values: self._cut(values, front), tuning.LP_ROUNDS)) is None:
            return Answer(outcome, iterations=steps)
        return Answer("solved", values[: self._size].copy().view(complex) * rows.unit, float(values[self._t]), steps)

    def _cut(self, values: np.ndarray, front: np.ndarray) -> bool:
        """Adds a tangent at each peak that crosses its bound, and says whether there was any."""
        rows, size = self._rows, self._size
        x, t, level = values[:size].copy().view(complex), values[self._t], values[self._level]
        field, before, scalars = rows.discs @ x, self._highs.getNumRow(), np.r_[values[size : self._shares], 1]
        band, bounds = tuning.LP_BAND_SLACK * t + 1e-6, rows.disc_terms @ scalars
        crossed = peaks(
            sizes(field)
            - bounds
            - np.where(rows.in_band, rows.disc_terms[:, 0] * band, bounds * tuning.LP_SLACK + 1e-7)
        )
        turned = along(rows.discs[:, crossed], field[:, crossed])
        self._add(np.column_stack([turned, -rows.disc_terms[crossed, :-1]]), rows.disc_terms[crossed, -1])
        if not rows.is_paper:
            bounds, share = rows.lower_terms @ scalars, -rows.lower_terms[:, 0] * rows.has_band
            short = (
                bounds
                - np.where(share > 0, share * band, bounds * tuning.LP_FLOOR_SLACK + 1e-7)
                - inner(front, rows.phased @ x)
            )
            self._add_lower(np.concatenate([own[peaks(short[own])] for own in rows.phased_blocks]), front)
            if rows.has_band and (radius := np.hypot(t, level)) > 1 + 1e-3:
                self._add(np.r_[np.zeros(size), t / radius, level / radius][None], 1.0)
        share = values[:size] * self._scale
        if np.linalg.norm(share) > level * (1 + tuning.LP_SLACK) + 1e-7:
            # share^2 / level <= power, by its tangents, which converge far faster than those of the whole ball
            slope, index = share / max(level, 1e-3), np.arange(size)
            cuts = np.zeros((size, self._shares + size))
            cuts[index, index], cuts[:, self._level], cuts[index, self._shares + index] = (
                2 * slope * self._scale,
                -(slope**2),
                -1,
            )
            self._add(cuts, 0.0)
        return self._highs.getNumRow() > before

    def _drop_idle(self) -> None:
        """Drops the last candidate's front, and the tangents that have not bound for a while."""
        if self._used:
            binding = np.array(self._highs.getSolution().row_dual) != 0
            self._idle = np.where(binding & (self._idle < _FRONT), 0, self._idle + 1)
            self._idle[: self._kept] = 0
            gone = np.flatnonzero(self._idle > tuning.LP_IDLE_SOLVES)
            self._highs.deleteRows(len(gone), gone.astype(np.int32))
            self._idle = np.delete(self._idle, gone)

    def _add_lower(self, chosen: np.ndarray, front: np.ndarray) -> None:
        rows, terms = along(self._rows.phased[:, chosen], front[:, chosen]), self._rows.lower_terms[chosen]
        self._add(np.column_stack([-rows, terms[:, :-1]]), -terms[:, -1])

    def _add(self, rows: np.ndarray, upper: np.ndarray | float) -> None:
        """Adds rows @ columns <= upper."""
        self._idle = np.r_[self._idle, np.where(np.full(len(rows), upper) < 0, _FRONT, tuning.LP_IDLE_SOLVES)]
        add_rows(self._highs, rows, upper)
