"""A primal-dual interior-point method for semidefinite programmes whose constraints have rank one.

Each step costs two products and one Cholesky factorisation of the constraints' size. General solvers work in
the K^2 entries of the matrix instead, and take a minute where this takes a fraction of a second.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

_MOST_STEPS = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class SemidefiniteProgram:
    """Minimise x[0] over X >= 0 (K, K) and x >= 0, with `apply(X) + scalars @ x <= limits`.

    The first constraints are `signs` times q X q^H for each of `rows`. The others are `mix` times the same
    for each of `mixed_rows`.
    """

    rows: np.ndarray
    signs: np.ndarray
    mixed_rows: np.ndarray
    mix: np.ndarray
    scalars: np.ndarray
    limits: np.ndarray

    def combine(self, values: np.ndarray) -> np.ndarray:
        """From one value, or row of values, for each row to one for each constraint."""
        count = len(self.signs)
        return np.concatenate([(values[:count].T * self.signs).T, self.mix @ values[count:]])

    def spread(self, weights: np.ndarray) -> np.ndarray:
        """The transpose of `combine`."""
        count = len(self.signs)
        return np.concatenate([weights[:count] * self.signs, weights[count:] @ self.mix])


class Point(NamedTuple):
    """`primal` is x and then the slacks; `dual` is x's reduced costs and then the constraints' multipliers."""

    matrix: np.ndarray
    primal: np.ndarray
    dual_matrix: np.ndarray
    dual: np.ndarray

    @property
    def gap(self) -> float:
        return float(np.vdot(self.matrix, self.dual_matrix).real + self.primal @ self.dual)

    def moved(self, move: "Point", primal_step: float, dual_step: float) -> "Point":
        steps = primal_step, primal_step, dual_step, dual_step
        return Point(*(here + step * change for here, step, change in zip(self, steps, move, strict=True)))


def minimise(program: SemidefiniteProgram, gap: float) -> Point:
    """The last point reached: at a duality gap of `gap`, or where rounding stopped the method."""
    size, count = program.rows.shape[1], sum(program.scalars.shape)
    identity = np.eye(size, dtype=complex)
    point = Point(identity / size, np.ones(count), identity * size / count, np.full(count, 1 / count))
    left = 1.0
    for _ in range(_MOST_STEPS):
        try:
            newton = _Newton(program, point)
            guess = newton.direction(0.0, None)
            centring = (point.moved(guess, *newton.steps(guess, 1.0)).gap / point.gap) ** 2
            move = newton.direction(min(centring, 1.0) * point.gap / (size + count), guess)
            steps = newton.steps(move, 0.95)
        except np.linalg.LinAlgError:
            break
        point, left = point.moved(move, *steps), left * (1 - min(steps))
        if max(point.gap / point.primal[0], left) < gap:
            break
    return point


class _Newton:
    """The linearised optimality conditions at one point (the HKM direction), factorised once."""

    def __init__(self, program: SemidefiniteProgram, point: Point) -> None:
        self.program, self.point = program, point
        self.rows = rows = np.concatenate([program.rows, program.mixed_rows])
        scalars = program.scalars
        self.free = free = scalars.shape[1]
        root = np.linalg.cholesky(point.matrix)
        self.inverse_roots = np.linalg.inv(root), np.linalg.inv(np.linalg.cholesky(point.dual_matrix))
        self.inverse = self.inverse_roots[1].conj().T @ self.inverse_roots[1]
        first, second = rows @ root, rows @ self.inverse_roots[1].conj().T
        products = ((first @ first.conj().T) * (second.conj() @ second.T)).real
        self.ratios = point.primal / point.dual
        normal = program.combine(program.combine(products).T) + (scalars * self.ratios[:free]) @ scalars.T
        normal.flat[:: len(normal) + 1] = normal.diagonal() * (1 + 1e-13) + self.ratios[free:]
        self.factor = cho_factor(normal, overwrite_a=True, check_finite=False)
        self.matrix_residual = self._adjoint(point.dual[free:]) - point.dual_matrix
        self.cost_residual = np.eye(free)[0] + point.dual[free:] @ scalars - point.dual[:free]

    def direction(self, target: float, guess: Point | None) -> Point:
        """The move toward complementarity `target`, corrected for the second-order terms of `guess`."""
        point, free, scalars = self.point, self.free, self.program.scalars
        matrix, primal = target * self.inverse, target / point.dual
        if guess is not None:
            matrix = matrix - guess.matrix @ guess.dual_matrix @ self.inverse
            primal = primal - guess.primal * guess.dual / point.dual
        right = self._apply(matrix - point.matrix @ self.matrix_residual @ self.inverse) - self.program.limits
        right += scalars @ (primal[:free] - self.ratios[:free] * self.cost_residual) + primal[free:]
        weights = cho_solve(self.factor, right, check_finite=False)
        if not np.isfinite(weights).all():
            raise np.linalg.LinAlgError
        dual_matrix = self._adjoint(weights) + self.matrix_residual
        dual = np.concatenate([weights @ scalars + self.cost_residual, weights])
        matrix = matrix - point.matrix - point.matrix @ dual_matrix @ self.inverse
        return Point((matrix + matrix.conj().T) / 2, primal - point.primal - self.ratios * dual, dual_matrix, dual)

    def steps(self, move: Point, share: float) -> tuple[float, float]:
        """The primal and the dual step that go `share` of the way to the cones' edge, and at most 1."""

        def step(inverse_root: np.ndarray, matrix: np.ndarray, rates: np.ndarray) -> float:
            fastest = min(np.linalg.eigvalsh(inverse_root @ matrix @ inverse_root.conj().T)[0], rates.min())
            return share / max(-fastest, share)

        return (
            step(self.inverse_roots[0], move.matrix, move.primal / self.point.primal),
            step(self.inverse_roots[1], move.dual_matrix, move.dual / self.point.dual),
        )

    def _apply(self, matrix: np.ndarray) -> np.ndarray:
        return self.program.combine(quadratic_forms(self.rows, matrix))

    def _adjoint(self, weights: np.ndarray) -> np.ndarray:
        return (self.rows.conj().T * self.program.spread(weights)) @ self.rows


def quadratic_forms(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The real part of q X q^H for each row q."""
    return np.einsum("mk,mk->m", rows @ matrix, rows.conj()).real
