"""The exact SOCP, as `ScaledRows` states it, on cvxpy: compiled once, with the phases as parameters.

Clarabel factorises the sparse KKT system of all the rows at each step.

Source: Lebret and Boyd, "Antenna array pattern synthesis via convex optimization", IEEE Trans. Signal Process. 45(3),
1997.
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
    """With `most_spread`, the elements' phases are fixed as the front is, which makes that limit convex too.

    Compiling for any front takes several times as long as for one, so it pays only if the solver `is_reused`.
    """

    def __init__(self, program: Program, most_spread: float | None = None, is_reused: bool = True) -> None:
        import cvxpy as cp

        self._is_reused = is_reused
        rows = self._rows = ScaledRows(program)
        x = self._x = cp.Variable(2 * len(rows.unit))
        scalars = cp.Variable(rows.disc_terms.shape[1] - 1, nonneg=True)
        t, level = scalars[0], scalars[1]
        self._middles = [cp.Parameter(len(part)) for part in (rows.lower_terms, rows.disc_terms) if rows.is_uneven]
        low, high = self._middles or (rows.lower_terms[:, -1], rows.disc_terms[:, -1])
        phased = rows.phased if most_spread is None else np.concatenate([rows.elements, rows.phased], axis=1)
        front = self._front = cp.Parameter((2 * len(phased), phased.shape[1]))

        norm = cp.norm(cp.multiply(np.repeat(rows.norm_scale, 2), x))
        limits = [norm <= level, cp.norm(scalars[:2]) <= 1 if rows.has_band else level <= 1]
        if len(rows.disc_terms):
            limits += [cp.SOC(high + rows.disc_terms[:, :-1] @ scalars, real_parts(rows.discs, x), axis=0)]
        if rows.is_paper:
            limits += [real_parts(phased, x) == front]
        else:
            along, first = cp.sum(cp.multiply(front, real_parts(phased, x)), axis=0), -len(rows.lower_terms)
            limits += [along[first:] >= low + rows.lower_terms[:, :-1] @ scalars]
            if most_spread is not None:
                least = cp.Variable() * np.ones(rows.elements.shape[1])
                limits += [along[:first] >= least, cp.SOC(most_spread * least, real_parts(rows.elements, x), axis=0)]
        self._problem = cp.Problem(cp.Minimize(t), limits)

    def restart(self) -> None:
        """Nothing carries over from one solve to the next."""

    def solve(self, front: np.ndarray, deadline: float = np.inf) -> Answer:
        """`front` has the unit vectors (C, K) on the lower rows, or at the control points."""
        self._front.value = np.concatenate([front.real, front.imag])
        answer = Answer("solved", objective=0.0)
        for _ in range(_UNEVEN_PASSES if self._middles else 1):
            for parameter, value in zip(self._middles, self._rows.middles(answer.objective), strict=False):
                parameter.value = value
            answer = attempt(self._problem, self._x, deadline, self._is_reused)
            if answer.objective > tuning.HOPELESS_T:
                break
        return answer if answer.z is None else replace(answer, z=answer.z * self._rows.unit)


def real_parts(rows: np.ndarray, x: Any) -> Any:
    """The values of rows (C, K, n) at a real cvxpy variable: each component's real part, then each imaginary one."""
    import cvxpy as cp

    return cp.vstack([real_rows(own) @ x for own in (*rows, *(-1j * rows))])


def attempt(problem: Any, x: Any, deadline: float, is_reused: bool = True) -> Answer:
    """Solves a cvxpy problem by each solver in turn, until one succeeds or time runs out. The answer's z is `x`."""
    import cvxpy as cp

    doubtful = Answer("failed")
    for options in _ATTEMPTS:
        limit = "time_limit" if options["solver"] == "CLARABEL" else "time_limit_secs"
        seconds = float(np.clip(deadline - time.time(), 0.01, 1e9))
        try:
            with ignored_warnings():
                problem.solve(warm_start=False, ignore_dpp=not is_reused, **options, **{limit: seconds})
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
