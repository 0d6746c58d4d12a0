"""The published formulation: fix the field at the control points, and find excitations that keep the ceilings."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from phasesearch.convex import tuning
from phasesearch.convex.program import Program, Role
from phasesearch.convex.solvers import interior
from phasesearch.convex.solvers.general import Answer
from phasesearch.convex.solvers.least_power import LeastPower
from phasesearch.convex.solvers.lp import LinearSolver
from phasesearch.convex.solvers.many_discs import ManyDiscs
from phasesearch.convex.solvers.socp import ConeSolver
from phasesearch.fields.operators import Dense

_UNREACHABLE = 1e3  # the ratio to the ceilings that stands for a field that the control points cannot have at all
_REACHED = 1e-6


class _Batch(NamedTuple):
    """Every z with the wanted field at the control points is the least one plus `free` @ x.

    `quietest` takes the former's values under the `ceilings` to the x that lowers their mean square most.
    """

    ceilings: np.ndarray
    free: np.ndarray
    quietest: np.ndarray
    furthest: ManyDiscs
    least: ManyDiscs


class PaperSolver:
    """Solves a `paper_program` in two steps, both by the solver that `inner` names.

    The first finds the point that is furthest under the ceilings, and so says whether any is feasible, or how far the
    candidate misses. If it `wants_least_power`, the second finds the feasible point of least power.
    """

    def __init__(self, program: Program, inner: str, wants_least_power: bool) -> None:
        self._program, matrix = program, Dense.of(program.operator).matrix
        self._control = matrix[:, program.role == Role.CONTROL].reshape(-1, matrix.shape[-1])
        self._inverse = np.linalg.pinv(self._control)
        self._general = None if inner == "fast" else (LinearSolver if inner == "lp" else ConeSolver)(program)
        self._least_power = LeastPower(program, inner) if wants_least_power else None

    def restart(self) -> None:
        if self._general:
            self._general.restart()

    def solve(self, front: np.ndarray, ceiling: float = 1.0, deadline: float = np.inf) -> Answer:
        """`front` has the unit vectors (C, L) at the control points, and `ceiling` multiplies all the ceilings.

        The objective is the least worst ratio to a ceiling. An infeasible answer has the z that gives it.
        """
        lowest = self._furthest_under(front, deadline)
        if lowest.outcome != "solved" or lowest.objective > ceiling:
            return replace(lowest, outcome="failed" if lowest.outcome == "failed" else "infeasible")
        if self._least_power is None:
            return lowest
        least = self._least_power.solve(front, ceiling, deadline)
        if least.outcome == "failed" and self._general:  # They stall where the feasible points all but vanish.
            return PaperSolver(self._program, "fast", True).solve(front, ceiling, deadline)
        z = lowest.z if least.outcome == "infeasible" else least.z  # The first step's tangents let it pass.
        return Answer(least.outcome, z, lowest.objective, lowest.iterations + least.iterations)

    def solve_many(self, fronts: np.ndarray) -> list[Answer]:
        """The same for the `fronts` (B, L) of a small array with one component, all at once.

        A feasible answer's objective is only some ratio under 1. Any that this leaves in doubt is solved alone.
        """
        batch, limit = self._batch, self._program.norm_limit
        z = fronts @ self._inverse.T
        given, sizes = z @ batch.ceilings.T, np.linalg.norm(z, axis=1)
        is_reached = (sizes < limit) & (np.abs(z @ self._control.T - fronts).max(axis=1) < _REACHED)
        ratios, steps, x = np.full(len(z), np.nan), np.zeros(len(z), int), given @ batch.quietest.T

        def is_decided(square: np.ndarray, error: np.ndarray) -> np.ndarray:
            is_over = (error < tuning.DISCS_MISS_TOLERANCE) & (square * (1 - 10 * error) > 1)
            is_under = (error < tuning.DISCS_MISS_TOLERANCE) & (square * (1 + 10 * error) < 1)
            return is_over | (is_under & bool(self._least_power)) | (error < tuning.DISCS_TOLERANCE)

        if len(some := np.flatnonzero(is_reached)):
            radii = np.sqrt(limit**2 - sizes[some] ** 2)
            x[some] /= np.maximum(1, (1 + tuning.DISCS_ROOM) * np.linalg.norm(x[some], axis=1) / radii)[:, None]
            x[some], squares, steps[some] = batch.furthest.solve(given[some], radii, x[some], is_decided)
            ratios[some] = np.sqrt(squares)
        if self._least_power:
            is_clear = (ratios <= 1) & (np.abs(given).max(axis=1) <= 1)
            x[is_clear] = 0
            if len(some := np.flatnonzero((ratios <= 1) & ~is_clear)):
                found = batch.least.solve(
                    given[some], sizes[some], x[some], lambda _, off: off < tuning.DISCS_TOLERANCE
                )
                x[some], ratios[some], steps[some] = found[0], ratios[some] + 0 * found[1], steps[some] + found[2]
        return [
            self.solve(front[None])
            if np.isnan(ratio)
            else Answer("solved" if ratio <= 1 else "infeasible", own, ratio, count)
            for front, own, ratio, count in zip(
                fronts, z + x @ batch.free.T, ratios.tolist(), steps.tolist(), strict=True
            )
        ]

    @cached_property
    def can_solve_many(self) -> bool:
        components, rows, unknowns = self._program.operator.shape
        is_free = len(self._control) < min(rows, unknowns)
        return components == 1 and is_free and rows * unknowns**2 < tuning.MOST_DISCS_PRODUCTS

    @cached_property
    def _batch(self) -> "_Batch":
        ceilings = Dense.of(self._program.operator).matrix[0, self._program.role != Role.CONTROL]
        free = null_space(self._control)
        fields, ridge = ceilings @ free, len(ceilings) / self._program.norm_limit**2
        quietest = -np.linalg.solve(fields.conj().T @ fields + ridge * np.eye(free.shape[1]), fields.conj().T)
        return _Batch(ceilings, free, quietest, ManyDiscs(fields, False), ManyDiscs(fields, True))

    def _furthest_under(self, front: np.ndarray, deadline: float) -> Answer:
        program, z = self._program, self._inverse @ front.ravel()
        miss = max(
            np.linalg.norm(z) / program.norm_limit, 1 + np.abs(self._control @ z - front.ravel()).max() - _REACHED
        )
        if miss > 1:
            return Answer("infeasible", z, _UNREACHABLE * float(miss))
        if self._general:
            return self._general.solve(front, deadline)
        solution = interior.solve(program, z, front=front, deadline=deadline)
        ratio = float(np.exp(solution.y[0]))
        is_solved = solution.converged or ratio > tuning.HOPELESS_T
        return Answer("solved" if is_solved else "failed", solution.z, ratio, solution.iterations)
