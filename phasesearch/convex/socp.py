"""The exact SOCP on cvxpy: compiled once, with the phases as parameters."""

import warnings
from typing import Any

import numpy as np

from phasesearch.convex.general import Answer, Rows, real_rows
from phasesearch.convex.program import Program

# Clarabel can stop on a numerical error that more regularisation, or another solver, gets past.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL"},
    {"solver": "CLARABEL", "static_regularization_constant": 1e-6},
    {"solver": "CLARABEL", "static_regularization_constant": 1e-7, "equilibrate_enable": False},
    {"solver": "SCS", "eps": 1e-7, "max_iters": 20_000},
)


class ConeSolver:
    """With `max_drr`, the elements' phases are fixed as the front is, which makes that limit convex too."""

    def __init__(self, program: Program, max_drr: float | None = None) -> None:
        import cvxpy as cp

        rows = self._rows = Rows(program)
        x = self._x = cp.Variable(2 * len(rows.unit))
        t = self._t = cp.Variable(nonneg=True)
        count = len(rows.phased) + (0 if max_drr is None else len(rows.elements))
        cos, sin = self._cos, self._sin = cp.Parameter(count), cp.Parameter(count)

        def parts(matrix: np.ndarray) -> tuple[Any, Any]:
            return real_rows(matrix) @ x, real_rows(-1j * matrix) @ x

        def under(matrix: np.ndarray, bound: Any) -> list[Any]:
            return [cp.SOC(bound * np.ones(len(matrix)), cp.vstack(parts(matrix)), axis=0)] if len(matrix) else []

        norm = cp.norm(cp.multiply(np.repeat(rows.norm_scale, 2), x))
        if rows.is_paper:
            real, imag = parts(rows.phased)
            limits = [real == cos, imag == sin, norm <= 1, *under(rows.capped, t)]
        else:
            level, shaped = cp.Variable(), slice(count - len(rows.phased), count)
            real, imag = parts(rows.phased if max_drr is None else np.concatenate([rows.elements, rows.phased]))
            along = cp.multiply(cos, real) + cp.multiply(sin, imag)
            limits = [along[shaped] >= 1 - t, norm <= level, cp.norm(cp.hstack([level, t])) <= 1]
            limits += under(rows.banded, 1 + t) + under(rows.capped, level)
            if max_drr is not None:
                least = cp.Variable()
                limits += [along[: shaped.start] >= least, *under(rows.elements, max_drr * least)]
        self._problem = cp.Problem(cp.Minimize(t), limits)

    def restart(self) -> None:
        """Nothing carries over from one solve to the next."""

    def solve(self, front: np.ndarray, seconds: float = np.inf) -> Answer:
        """`front` is exp(j psi) on the shaped channels (after the elements', with a DRR) or the control ones."""
        import cvxpy as cp

        self._cos.value, self._sin.value = front.real, front.imag
        doubtful = Answer("failed")
        for attempt in _ATTEMPTS:
            limit = {
                "time_limit" if attempt["solver"] == "CLARABEL" else "time_limit_secs": min(max(seconds, 0.01), 1e9)
            }
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    self._problem.solve(warm_start=False, **attempt, **limit)
            except cp.error.SolverError:
                continue
            status, steps = self._problem.status, int(self._problem.solver_stats.num_iters or 0)
            if status == cp.INFEASIBLE:
                return Answer("infeasible", iterations=steps)
            if status == cp.USER_LIMIT:
                break
            if status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) and self._x.value is not None:
                z = np.ascontiguousarray(self._x.value).view(complex) * self._rows.unit
                doubtful = Answer("solved", z, float(np.asarray(self._t.value)), steps, status == cp.OPTIMAL)
                if status == cp.OPTIMAL or self._worst_violation() < 1e-6:
                    break
        return doubtful

    def _worst_violation(self) -> float:
        return max(float(np.max(limit.violation())) for limit in self._problem.constraints)
