"""The published formulation: fix the field at the control points, and find excitations that keep the ceilings."""

from dataclasses import replace

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.program import Program, Role
from phasesearch.convex.solvers import interior
from phasesearch.convex.solvers.general import Answer
from phasesearch.convex.solvers.least_power import LeastPower
from phasesearch.convex.solvers.lp import LinearSolver
from phasesearch.convex.solvers.socp import ConeSolver
from phasesearch.fields.operators import Dense

_UNREACHABLE = 1e3  # the ratio to the ceilings that stands for a field that the control points cannot have at all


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

    def _furthest_under(self, front: np.ndarray, deadline: float) -> Answer:
        program, z = self._program, self._inverse @ front.ravel()
        miss = max(np.linalg.norm(z) / program.norm_limit, 1 + np.abs(self._control @ z - front.ravel()).max() - 1e-6)
        if miss > 1:
            return Answer("infeasible", z, _UNREACHABLE * float(miss))
        if self._general:
            return self._general.solve(front, deadline)
        solution = interior.solve(program, z, front=front, deadline=deadline)
        ratio = float(np.exp(solution.y[0]))
        is_solved = solution.converged or ratio > tuning.HOPELESS_T
        return Answer("solved" if is_solved else "failed", solution.z, ratio, solution.iterations)
