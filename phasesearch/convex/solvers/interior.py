"""The fast solver: a primal-dual interior-point method that needs only an operator's three products.

It solves a `Program`, with each row written as c(z, y) + slack = 0, f = A z, and u the unit vectors of the front:

    upper:  c = (|f|^2 - b^2) / 2        lower:  c = b - Re(u^H f)        norm:  as upper, for |z| / norm_limit

A lower row on the norm is like the other lower rows, with the `heading` z / |z| as its front.

With a fixed `front` that is the exact SOCP. Without one the front is f / |f| at every step, which is the refinement.
Eliminating the slacks and the duals from the Newton equations leaves

    [ H + Jz' D Jz    Jz' D Jy ] [dz]   [     - Jz' r ]
    [ Jy' D Jz        Jy' D Jy ] [dy] = [-cost - Jy' r],      D = dual / slack,

where Jz and Jy are the rows' gradients, H is the sum of their Hessians in z times their duals, and r comes from the
barrier. The z block is the form sum(f^H P f + Re(f^T Q f)) that the operator builds, and Cholesky factorises it; y has
few entries, and follows from the Schur complement. A moving front gives the lower rows negative curvature across f,
of which as much is kept as Cholesky accepts. Each step is Mehrotra's predictor and corrector on that one factor.
Where only the phases of z are free, refinement projects the z block onto them, and adds their circles' curvature.

Source: Nocedal and Wright, Numerical Optimization, 2nd edition, sections 14.2 and 19.3.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from phasesearch.convex import tuning
from phasesearch.convex.program import ByBlock, Program, Role, Solution
from phasesearch.convex.solvers import phases
from phasesearch.fields.operators import inner, sizes


@dataclass
class _Step:
    z: np.ndarray
    y: np.ndarray
    field: np.ndarray
    slack: np.ndarray
    dual: np.ndarray


def solve(
    program: Program,
    z: np.ndarray,
    *,
    front: np.ndarray | None = None,
    y: np.ndarray | None = None,
    duals: ByBlock | None = None,
    room: float = tuning.COLD_ROOM,
    tolerance: float = 1e-6,
    most_steps: int = 100,
    deadline: float = np.inf,
    is_enough: Callable[[Solution], bool] | None = None,
) -> Solution:
    """Start at `z`, with every row given `room` of slack: small for a warm start, so that it stays near.

    `duals` are those of an earlier solve on the same blocks, with which it stays nearer still. It ends early at an
    iterate that `is_enough`.
    """
    if only := phases.PhasesOnly(program) if front is None and program.magnitudes is not None else None:
        program, (z, y) = only.program, only.start(z, y)
    converged, steps = False, 0
    with np.errstate(all="ignore"):
        iterate = _Iterate(program, z, program.fit(z) if y is None else y, front, room)
        if duals is not None:
            iterate.warm(program.flat(duals))
        while steps < most_steps and time.time() < deadline and iterate.advance(steps / most_steps):
            steps += 1
            converged = iterate.error < tolerance
            if (is_enough and is_enough(iterate.solution(converged, steps))) or converged:
                break
    solution = iterate.solution(converged, steps)
    return only.whole(solution) if only else solution


class _Iterate:
    """An iterate. Its rows are the program's, then the limits on y; each is c(z, y) + slack = 0."""

    def __init__(self, program: Program, z: np.ndarray, y: np.ndarray, front: np.ndarray | None, room: float) -> None:
        self.program, self.z, self.y, self.fixed = program, z.astype(complex), y.astype(float), front
        values, lows = program.count, len(program.lower)
        self.upper, self.lower, self.norm = slice(values), slice(values, values + lows), values + lows
        self.heading = self.z / np.linalg.norm(self.z) if program.has_least_norm else None
        self.amplitude_rows = np.flatnonzero(program.role[program.lower] == Role.AMPLITUDE)
        self.on_y, self.least_y = program.limits_on_y
        self.slopes = np.asfortranarray(np.concatenate([program.slopes, self.on_y]))
        self.has_only_phases = front is None and program.magnitudes is not None
        # The Newton matrix is sketched until that is seen to mislead.
        self.is_sketched = values > tuning.LEAST_SKETCHED_ROWS and not self.has_only_phases
        self.damping = 1.0  # the share of the lower rows' negative curvature that is left out
        self.last_length, self.turning_gain = 1.0, 0.0  # about what turning the front gained in the last step
        self.error = np.inf
        self.field = program.operator.forward(self.z)
        self._evaluate()
        self.slack = np.maximum(-self.value, room * np.abs(self.by_log_bound))
        moved = np.abs(self.slopes[:, 0] * self.by_log_bound)
        self.dual = 1 / self.slack / (moved @ (1 / self.slack))
        if program.goal is not None:  # The goal's own rows start with the duals that pay its price.
            price, moved = program.cost[program.goal], np.abs(self.slopes[:, program.goal] * self.by_log_bound)
            self.dual *= 1 if program.has_band else price
            own = (moved > 0) & (np.arange(len(moved)) <= self.norm)
            self.dual[own] *= price / (moved[own] @ self.dual[own])

    def solution(self, converged: bool, steps: int) -> Solution:
        program = self.program
        return Solution(
            z=self.z,
            y=self.y,
            converged=converged,
            iterations=steps,
            duals=program.by_block(self.dual),
            ceiling_price=-float((self.dual * self.by_log_bound)[: program.count] @ program.is_ceiling),
        )

    def warm(self, duals: np.ndarray) -> None:
        """Takes over earlier duals, and raises the small ones until no row is far off the central path."""
        self.dual = np.maximum(duals, (duals @ self.slack) / len(duals) / self.slack)

    def _evaluate(self) -> None:
        """Each row's value, its derivative by log b, and the front."""
        program, f = self.program, self.field
        b, low = program.bounds(self.y), f.take(program.lower, axis=1)
        self.lower_size = np.maximum(sizes(low), 1e-12)
        self.front = low / self.lower_size if self.fixed is None else self.fixed
        square, floors = b * b, self.least_y - self.on_y @ self.y
        norms = [(np.vdot(self.z, self.z).real / program.norm_limit**2 - square[self.norm]) / 2]
        if self.heading is not None:
            self.heading = self.z / np.linalg.norm(self.z) if self.fixed is None else self.heading
            norms.append(b[-1] - self._outward(self.z))
        upper = (inner(f, f) - square[self.upper]) / 2
        self.value = np.concatenate([upper, b[self.lower] - inner(self.front, low), norms, floors])
        self.by_log_bound = np.concatenate(
            [-square[self.upper], b[self.lower], [-square[self.norm]], b[self.norm + 1 :], -np.ones(len(floors))]
        )

    def _outward(self, dz: np.ndarray) -> float:
        """How far a step goes along the heading, in the units of the norm's rows."""
        assert self.heading is not None
        return float(np.vdot(self.heading, dz).real / self.program.norm_limit)

    def _sideways(self, dz: np.ndarray) -> float:
        """What the norm gains from the rest of a step, to second order and in the same units."""
        return float(np.vdot(dz, dz).real / self.program.norm_limit**2 - self._outward(dz) ** 2) / (
            2 * self._outward(self.z)
        )

    def _gradient(self, rows: np.ndarray) -> np.ndarray:
        """The sum of each row's gradient in the unknowns, times `rows`."""
        return phases.along(self.z, self._by_z(rows)) if self.has_only_phases else self._by_z(rows)

    def _by_z(self, rows: np.ndarray) -> np.ndarray:
        """The same in z, as a real vector."""
        values = self.program.add_lower(rows[self.upper] * self.field, -rows[self.lower] * self.front)
        own = self.z * (rows[self.norm] / self.program.norm_limit**2)
        if self.heading is not None:
            own -= self.heading * (rows[self.norm + 1] / self.program.norm_limit)
        return (self.program.operator.adjoint(values) + own).view(float)

    def _factorise(self, weight: np.ndarray) -> np.ndarray | None:
        """The Cholesky factor of the z block of the Newton matrix."""
        program, f, moving = self.program, self.field, self.fixed is None
        p, q = _square_along(f, weight[self.upper], self.dual[self.upper])
        curvature, scale, ridge = self.dual[self.lower] / self.lower_size, 1 / program.norm_limit**2, 1e-14
        is_long, is_short = self.last_length > tuning.LONG_STEP, self.last_length < tuning.SHORT_STEP
        change = tuning.DAMPING_FALL if is_long else tuning.DAMPING_RISE if is_short else 1
        self.damping = min(1.0, max(self.damping * change, tuning.LEAST_DAMPING)) if moving else 1.0
        for _ in range(12):
            kept = curvature * (1 - self.damping)
            low_p, low_q = _square_along(self.front, weight[self.lower] + kept, -kept)
            self.form = program.add_lower(p.copy(), low_p), program.add_lower(q.copy(), low_q)
            matrix = program.operator.normal(*self.form, self.is_sketched)
            diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
            diagonal *= 1 + ridge
            bent = 0.0
            if self.heading is not None:
                bent = self.dual[self.norm + 1] / self._outward(self.z) * (1 - self.damping)
            diagonal += (self.dual[self.norm] - bent) * scale
            matrix = blas.dsyr(weight[self.norm] * scale**2, self.z.view(float), a=matrix.T, lower=1, overwrite_a=1)
            if self.heading is not None:
                along = (weight[self.norm + 1] + bent) * scale
                matrix = blas.dsyr(along, self.heading.view(float), a=matrix, lower=1, overwrite_a=1)
            if moving:  # a common phase changes nothing, so hold it
                hold = 1 / np.vdot(self.z, self.z).real ** 2  # on the matrix's own scale, which is 1 / |z|^2
                matrix = blas.dsyr(hold, (1j * self.z).view(float), a=matrix, lower=1, overwrite_a=1)
            if self.has_only_phases:
                matrix = self._on_phases(matrix)
            factor, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1, clean=0)
            if not failed:
                return factor
            if self.damping >= 1:
                ridge *= 100
            self.damping = min(1.0, self.damping * tuning.DAMPING_RETRY)
        return None

    def _on_phases(self, lower_half: np.ndarray) -> np.ndarray:
        """The z block as one in the phases. An element that would rather be smaller has negative curvature."""
        matrix = np.tril(lower_half)
        matrix.flat[:: len(matrix) + 1] /= 2
        matrix = phases.along(self.z, phases.along(self.z, matrix).T)
        inward = (self._by_z(self.dual).view(complex) * self.z.conj()).real
        return matrix + matrix.T + np.diag(np.r_[np.maximum(-inward, -inward * (1 - self.damping)), 0])

    def advance(self, spent: float) -> bool:
        """One predictor-corrector step, with the share `spent` of the steps gone. False if none could be taken."""
        program, slack, dual = self.program, self.slack, self.dual
        weight = dual / slack
        factor = self._factorise(weight)
        if factor is None:
            return False
        by_y = self.slopes * self.by_log_bound[:, None]
        coupling = np.column_stack([self._gradient(weight * column) for column in by_y.T])
        solved = lapack.dpotrs(factor, coupling, lower=1)[0]
        schur = by_y.T @ (weight[:, None] * by_y)
        schur += np.diag(1e-13 * schur.diagonal() + 1e-12) - coupling.T @ solved
        if not np.isfinite(schur).all():
            return False
        schur = np.linalg.inv(schur)

        def newton(target: np.ndarray | float, residual: np.ndarray) -> _Step:
            rows = (target + dual * residual) / slack
            free = lapack.dpotrs(factor, -self._gradient(rows), lower=1)[0]
            dy = schur @ (-program.cost - rows @ by_y - free @ coupling)
            dz = (
                self.z * phases.exponent(free - solved @ dy)
                if self.has_only_phases
                else (free - solved @ dy).view(complex)
            )
            df = program.operator.forward(dz)
            change = by_y @ dy
            change[self.upper] += inner(self.field, df)
            change[self.lower] -= inner(self.front, df.take(program.lower, axis=1))
            change[self.norm] += np.vdot(self.z, dz).real / program.norm_limit**2
            if self.heading is not None:
                change[self.norm + 1] -= self._outward(dz)
            return _Step(dz, dy, df, -residual - change, rows + weight * change - dual)

        residual, gap = self.value + slack, slack @ dual
        predictor = newton(0.0, residual)
        if self.is_sketched and self._sketch_misleads(factor, predictor, weight):
            self.is_sketched = False
            return self.advance(spent)
        primal, dual_step = self._lengths(predictor, 1.0)
        left = (slack + primal * predictor.slack) @ (dual + dual_step * predictor.dual) / gap
        centring = min(1.0, max(left**2, tuning.LEAST_MOVING_CENTRING if self.fixed is None else tuning.LEAST_CENTRING))
        net = self._net_duals()
        unmet = net @ np.abs(residual)
        # While the front still travels the barrier stays high, or the iterate would jam against its bounds.
        travel = tuning.BARRIER_PATIENCE * max(0.0, 1 - spent / tuning.PATIENT_SHARE) * self.turning_gain
        held = min(tuning.MOST_GAP_GROWTH * gap, tuning.INFEASIBILITY_WEIGHT * unmet + travel)
        target = max(centring * gap, held) / len(slack)
        step = newton(
            target - np.sqrt(primal * dual_step) * predictor.slack * predictor.dual,
            residual + primal * self._second_order(predictor),
        )
        primal, dual_step = self._lengths(step, tuning.TO_BOUNDARY)
        if not np.isfinite(primal * dual_step * step.z.sum()):
            return False
        self._move(step, primal)
        self.slack, self.dual = slack + primal * step.slack, dual + dual_step * step.dual
        self.last_length = min(primal, dual_step)
        if self.fixed is None:
            self.turning_gain = net[self.lower] @ self._turning(step) * (self.damping + tuning.IDLE_DAMPING)
        self._evaluate()
        worst = (self.value / np.abs(self.by_log_bound)).max()
        self.error = max(self.slack @ self.dual, worst / 10, abs(program.cost @ step.y))
        return True

    def _move(self, step: _Step, length: float) -> None:
        self.y = self.y + length * step.y
        if self.has_only_phases:
            self.z = self.z * np.exp(length * step.z / self.z)
            self.field = self.program.operator.forward(self.z)
        else:
            self.z, self.field = self.z + length * step.z, self.field + length * step.field

    def _net_duals(self) -> np.ndarray:
        """The duals, less the part by which an element's upper and lower bounds only push against each other.

        With equal amplitudes that part is huge. Counted as a force, it would raise the barrier without end.
        """
        if self.fixed is not None or not len(self.amplitude_rows):
            return self.dual
        upper, lower, reach = (
            self.program.lower[self.amplitude_rows],
            self.lower.start + self.amplitude_rows,
            self.lower_size[self.amplitude_rows],
        )
        net, common = self.dual.copy(), np.minimum(self.dual[lower], self.dual[upper] * reach)
        net[lower] -= common
        net[upper] -= common / reach
        return net

    def _sketch_misleads(self, factor: np.ndarray, step: _Step, weight: np.ndarray) -> bool:
        """Whether the factorised matrix has much less curvature along the step than the true one."""
        (p, q), scale, overlap = self.form, 1 / self.program.norm_limit**2, np.vdot(self.z, step.z)
        f, norm_weight = step.field, weight[self.norm]
        true = (f.conj()[:, None] * p * f + f[:, None] * q * f).real.sum() + norm_weight * (scale * overlap.real) ** 2
        true += self.dual[self.norm] * scale * np.vdot(step.z, step.z).real
        if self.heading is not None:
            true += weight[self.norm + 1] * self._outward(step.z) ** 2
            true -= 2 * self.dual[self.norm + 1] * (1 - self.damping) * self._sideways(step.z)
        true += (overlap.imag / np.vdot(self.z, self.z).real) ** 2 if self.fixed is None else 0
        return bool(
            true > tuning.MOST_CURVATURE_MISS * (blas.dtrmv(factor, step.z.view(float), lower=1, trans=1) ** 2).sum()
        )

    def _turning(self, step: _Step) -> np.ndarray:
        """What each lower row's |f| gains from the part of the step that runs across its front."""
        low = step.field.take(self.program.lower, axis=1)
        return (inner(low, low) - inner(self.front, low) ** 2) / (2 * self.lower_size)

    def _second_order(self, step: _Step) -> np.ndarray:
        """What each row gains from the step beyond its linear part."""
        curve = np.zeros(len(self.slack))
        curve[self.upper] = inner(step.field, step.field) / 2
        curve[self.norm] = np.vdot(step.z, step.z).real / (2 * self.program.norm_limit**2)
        if self.fixed is None:
            curve[self.lower] = -self._turning(step)
        if self.heading is not None and self.fixed is None and not self.has_only_phases:
            curve[self.norm + 1] = -self._sideways(step.z)
        if self.heading is not None:
            # The bounds that follow the norm grow with z. With only z's half of that, a change of scale never settles.
            rows = slice(self.norm + 2)
            by_log_bound, rise = self.by_log_bound[rows], self.slopes[rows] @ step.y
            curve[rows] += by_log_bound * rise**2 * np.where(by_log_bound < 0, 1.0, 0.5)
        if self.has_only_phases:
            bent = self.program.operator.forward(inward := step.z**2 / (2 * self.z))
            curve[self.upper] += inner(self.field, bent)
            curve[self.lower] -= inner(self.front, bent.take(self.program.lower, axis=1))
            curve[self.norm] += np.vdot(self.z, inward).real / self.program.norm_limit**2
        return curve

    def _lengths(self, step: _Step, share: float) -> tuple[float, float]:
        """The longest primal and dual steps that stay inside, and within the reach of the linear model."""
        reach = max(1.0, -(step.slack / self.slack).min() / share, np.abs(step.y).max())
        if self.fixed is None:
            turn_rad = sizes(step.field)[self.program.lower] / np.maximum(self.lower_size, tuning.LEAST_TURNING_FIELD)
            reach = max(reach, turn_rad.max() / tuning.MOST_TURN_RAD)
        if self.has_only_phases:
            reach = max(reach, np.abs(step.z / self.z).max() / tuning.MOST_TURN_RAD)
        return 1 / reach, 1 / max(1.0, -(step.dual / self.dual).min() / share)


def _square_along(way: np.ndarray, weight: np.ndarray, round_weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P and Q (C, C, K) of the form weight Re(way^H f)^2 + round_weight |f|^2."""
    half = way.conj() * (weight / 2)
    p = way[:, None] * half
    for component in range(len(way)):
        p[component, component] += round_weight
    return p, way.conj()[:, None] * half
