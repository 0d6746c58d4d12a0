"""The feasible point of least power, which is the one that the `paper` formulation takes:

    minimise |z|   subject to   C z = front   and   |A z| <= ceiling on every row of A.

The general solvers see it without the equalities. With z0 the least-norm solution of C z = front, and N an orthonormal
basis of the null space of C, z = z0 + N x and |z|^2 = |z0|^2 + |x|^2.
"""

import time
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space

from phasesearch.convex.program import Program, Role, RowBlock
from phasesearch.convex.solvers import highs, interior, socp
from phasesearch.convex.solvers.general import Answer, along, peaks
from phasesearch.fields.operators import Dense, inner, sizes

_CEILING_SLACK = 1e-4  # the share by which an answer of HiGHS may cross a ceiling between its tangents
_ROUNDS, _STEPS_PER_ROW, _RIDGE = 16, 10, 1e-13
_NOTHING_LEFT = 1e-6  # of the dual, which is 1 / (1 + |x|^2)
_TRIANGULAR = 1  # how HiGHS is told of the Hessian


class LeastPower:
    """For a `paper_program`, by the solver that `--inner` names. An answer's objective is |z|."""

    def __init__(self, program: Program, solver: str) -> None:
        self._program, matrix = program, Dense.of(program.operator).matrix
        self._control = matrix[:, program.role == Role.CONTROL].reshape(-1, matrix.shape[-1])
        self._ceilings = matrix[:, program.role != Role.CONTROL]
        self._solve = {"fast": self._by_interior_point, "lp": self._by_tangents, "socp": self._by_cones}[solver]

    def solve(self, front: np.ndarray, ceiling: float = 1.0, deadline: float = np.inf) -> Answer:
        """`front` has the unit vectors (C, L) at the control points."""
        z = self._inverse @ front.ravel()
        if sizes(self._ceilings @ z).max(initial=0) <= ceiling:
            return Answer("solved", z, float(np.linalg.norm(z)))
        if not self._free.size:
            return Answer("infeasible")
        answer = self._solve(front, z, ceiling, deadline)
        return answer if answer.z is None else replace(answer, objective=float(np.linalg.norm(answer.z)))

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.pinv(self._control)

    @cached_property
    def _free(self) -> np.ndarray:
        """N, times the size of a typical z0, so that x is near 1 on any scale of the fields."""
        return null_space(self._control) * np.linalg.norm(self._inverse)

    @cached_property
    def _free_fields(self) -> np.ndarray:
        return self._ceilings @ self._free

    def _by_interior_point(self, front: np.ndarray, z: np.ndarray, ceiling: float, deadline: float) -> Answer:
        def restated(block: RowBlock) -> RowBlock:
            offsets = np.log(ceiling) if block.role == Role.UNDER else block.offsets
            return replace(block, slopes={"ratio": float(block.role == Role.POWER)}, offsets=offsets)

        program = replace(self._program.with_blocks(restated), norm_limit=float(np.linalg.norm(z)))
        solution = interior.solve(program, z, front=front, deadline=deadline)
        if not solution.converged:
            return Answer("failed", iterations=solution.iterations)
        return Answer("solved", solution.z, iterations=solution.iterations)

    def _by_tangents(self, front: np.ndarray, z: np.ndarray, ceiling: float, deadline: float) -> Answer:
        """A quadratic programme on HiGHS, to which each round adds a tangent at every peak over its ceiling."""
        given, x, steps = self._ceilings @ z, np.zeros(self._free.shape[1], complex), 0
        tangents = np.empty((0, 2 * len(x) + 1))  # each a row of unit length, and then its limit
        for _ in range(_ROUNDS):
            field = given + self._free_fields @ x
            if not len(crossed := peaks(sizes(field) - ceiling * (1 + _CEILING_SLACK))):
                return Answer("solved", z + self._free @ x, iterations=steps)
            way = field[:, crossed] / sizes(field[:, crossed])
            rows = along(self._free_fields[:, crossed], way)
            added = np.column_stack([rows, ceiling - inner(way, given[:, crossed])])
            tangents = np.concatenate([tangents, added / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-12)])
            answer = _nearest_point(tangents[:, :-1], tangents[:, -1], deadline)
            steps += answer.iterations
            if answer.z is None:
                return replace(answer, iterations=steps)
            x = answer.z
            if np.linalg.norm(z + self._free @ x) > self._program.norm_limit:  # More tangents can only raise it.
                return Answer("infeasible", iterations=steps)
        return Answer("failed", iterations=steps)

    def _by_cones(self, front: np.ndarray, z: np.ndarray, ceiling: float, deadline: float) -> Answer:
        problem, x, given, top = self._cones
        field = self._ceilings @ z
        given.value, top.value = np.concatenate([field.real, field.imag]), np.full(field.shape[1], ceiling)
        answer = socp.attempt(problem, x, deadline)
        return answer if answer.z is None else replace(answer, z=z + self._free @ answer.z)

    @cached_property
    def _cones(self) -> tuple[Any, Any, Any, Any]:
        """The cvxpy problem, its variable, and its parameters: the field of z0, and the ceiling."""
        import cvxpy as cp

        components, count, unknowns = self._free_fields.shape
        x, given, top = cp.Variable(2 * unknowns), cp.Parameter((2 * components, count)), cp.Parameter(count)
        field = given + socp.real_parts(self._free_fields, x)
        return cp.Problem(cp.Minimize(cp.norm(x)), [cp.SOC(top, field, axis=0)]), x, given, top


def _nearest_point(rows: np.ndarray, limits: np.ndarray, deadline: float) -> Answer:
    """The least x with rows @ x <= limits.

    HiGHS's active-set method fails or cycles on rows that are nearly parallel, so it is given Lawson and Hanson's
    dual, which has only bounds: the m >= 0 of least |E' m + (0, ..., 0, 1)|, where E is the rows beside their limits.
    """
    count, both = len(rows), np.column_stack([rows, limits])
    model = highs.new_model(qp_iteration_limit=_STEPS_PER_ROW * count, qp_regularization_value=_RIDGE)
    model.addVars(count, np.zeros(count), np.full(count, np.inf))
    model.changeColsCost(count, np.arange(count, dtype=np.int32), np.ascontiguousarray(limits))
    column, row = np.triu_indices(count)
    starts = np.searchsorted(column, np.arange(count + 1)).astype(np.int32)
    model.passHessian(count, len(row), _TRIANGULAR, starts, row.astype(np.int32), (both @ both.T)[row, column])
    outcome, steps = highs.run(model, deadline - time.time()), model.getInfo().qp_iteration_count
    if outcome != "solved":
        return Answer("failed", iterations=steps)
    multipliers = np.array(model.getSolution().col_value)
    if (left := 1 + limits @ multipliers) < _NOTHING_LEFT:
        return Answer("infeasible", iterations=steps)
    return Answer("solved", (-multipliers @ rows / left).view(complex), iterations=steps)
