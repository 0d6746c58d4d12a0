"""The exact SOCP, as `ScaledRows` states it, on cvxpy: compiled once, with the phases as parameters.

Clarabel factorises the sparse KKT system of all the rows at each step.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.program import Program
from phasesearch.convex.solvers.general import Answer, ScaledRows, real_rows
from phasesearch.process_state import ignored_warnings

# Clarabel can stop on a numerical error or at its limit of steps, which more regularisation or another solver gets
# past. It has a pool of threads of its own, which no limit on BLAS reaches.
_CLARABEL = {"solver": "CLARABEL", "max_threads": 1}
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    _CLARABEL,
    _CLARABEL | {"static_regularization_constant": 1e-6},
    _CLARABEL | {"static_regularization_constant": 1e-7, "equilibrate_enable": False},
    {"solver": "SCS", "eps": 1e-7, "max_iters": 20_000},
)
_UNEVEN_PASSES = 4  # Bands of different widths are exact only at the t of the last pass.


class ConeSolver:
    """With `most_spread`, the elements' phases are fixed as the front is, which makes that limit convex too."""

    def __init__(self, program: Program, most_spread: float | None = None) -> None:
        import cvxpy as cp

        rows = self._rows = ScaledRows(program)
        x = self._x = cp.Variable(2 * len(rows.unit))
        scalars = cp.Variable(rows.disc_terms.shape[1] - 1, nonneg=True)
        t, level = scalars[0], scalars[1]
        self._middles = [cp.Parameter(len(part)) for part in (rows.phased, rows.discs)] if rows.is_uneven else []
        low, high = self._middles or (rows.lower_terms[:, -1], rows.disc_terms[:, -1])
        count = len(rows.phased) + (0 if most_spread is None else len(rows.elements))
        cos, sin = self._cos, self._sin = cp.Parameter(count), cp.Parameter(count)

        def parts(matrix: np.ndarray) -> tuple[Any, Any]:
            return real_rows(matrix) @ x, real_rows(-1j * matrix) @ x

        def under(matrix: np.ndarray, bound: Any) -> list[Any]:
            return (
                [cp.SOC(cp.multiply(bound, np.ones(len(matrix))), cp.vstack(parts(matrix)), axis=0)]
                if len(matrix)
                else []
            )

        norm = cp.norm(cp.multiply(np.repeat(rows.norm_scale, 2), x))
        limits = [norm <= level, cp.norm(scalars[:2]) <= 1 if rows.has_band else level <= 1]
        limits += under(rows.discs, high + rows.disc_terms[:, :-1] @ scalars) if len(rows.discs) else []
        if rows.is_paper:
            real, imag = parts(rows.phased)
            limits += [real == cos, imag == sin]
        else:
            shaped = slice(count - len(rows.phased), count)
            real, imag = parts(rows.phased if most_spread is None else np.concatenate([rows.elements, rows.phased]))
            along = cp.multiply(cos, real) + cp.multiply(sin, imag)
            limits += [along[shaped] >= low + rows.lower_terms[:, :-1] @ scalars]
            if most_spread is not None:
                least = cp.Variable()
                limits += [along[: shaped.start] >= least, *under(rows.elements, most_spread * least)]
        self._problem = cp.Problem(cp.Minimize(t), limits)

    def restart(self) -> None:
        """Nothing carries over from one solve to the next."""

    def solve(self, front: np.ndarray, deadline: float = np.inf) -> Answer:
        """`front` is exp(j psi) on the shaped channels (after the elements', with a spread) or the control ones."""
        self._cos.value, self._sin.value = front.real, front.imag
        answer = Answer("solved", objective=0.0)
        for _ in range(_UNEVEN_PASSES if self._middles else 1):
            for parameter, value in zip(self._middles, self._rows.middles(answer.objective), strict=False):
                parameter.value = value
            if (answer := attempt(self._problem, self._x, deadline)).objective > tuning.HOPELESS_T:
                break
        return answer if answer.z is None else replace(answer, z=answer.z * self._rows.unit)


def attempt(problem: Any, x: Any, deadline: float) -> Answer:
    """Solves a cvxpy problem by each solver in turn, until one succeeds or time runs out. The answer's z is `x`."""
    import cvxpy as cp

    doubtful = Answer("failed")
    for options in _ATTEMPTS:
        limit = "time_limit" if options["solver"] == "CLARABEL" else "time_limit_secs"
        try:
            with ignored_warnings():
                problem.solve(warm_start=False, **options, **{limit: float(np.clip(deadline - time.time(), 0.01, 1e9))})
        except cp.error.SolverError:
            continue
        status, steps = problem.status, int(problem.solver_stats.num_iters or 0)
        if status == cp.INFEASIBLE:
            return Answer("infeasible", iterations=steps)
        if status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) and x.value is not None:
            z = np.ascontiguousarray(x.value).view(complex)
            doubtful = Answer("solved", z, float(problem.value), steps, status == cp.OPTIMAL)
            if status == cp.OPTIMAL or max(np.max(each.violation()) for each in problem.constraints) < 1e-6:
                break
        if time.time() > deadline:  # cvxpy has one status for the limits on steps and on time, so the clock tells.
            break
    return doubtful
