"""The first-order solver for large arrays: an augmented Lagrangian, minimised by L-BFGS.

With a `Program`'s rows written c(z, y) <= 0, each round minimises

    cost . y + rho / 2 * sum(max(0, weight * c + multiplier / rho)^2)

and then updates the multipliers. Nothing is factorised: a step costs one forward and one adjoint product, in the
operator's precision. Where only the phases of z are free, they and one common size are the unknowns.

Source: Nocedal and Wright, Numerical Optimization, 2nd edition, sections 7.2 and 17.3.
"""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.program import ByBlock, Program, Role, Solution
from phasesearch.convex.solvers import phases
from phasesearch.convex.solvers.lbfgs import minimise
from phasesearch.fields.operators import inner, sizes
from phasesearch.problem.goals import RIPPLE


def descend(
    program: Program,
    z: np.ndarray,
    stiffness: Iterable[float],
    steps: int,
    *,
    y: np.ndarray | None = None,
    multipliers: ByBlock | None = None,
    front: np.ndarray | None = None,
    is_decided: Callable[[np.ndarray, float], bool] = lambda z, estimate: False,
    deadline: float = np.inf,
) -> Solution:
    """One round of `steps` steps for each stiffness; a round lets the bounds give by about 1 / stiffness.

    `multipliers` are those of an earlier call on the same blocks. `z` must be in the operator's precision. The
    solve ends, unconverged, after a round whose z and estimate of the cost show that it `is_decided`.
    """
    if only := None if program.magnitudes is None else phases.PhasesOnly(program):
        program, (z, y) = only.program, only.start(z, y)
        front = None if front is None else front[:, -len(program.lower) :]
    if y is None:
        y = program.fit(z)
        y[0] = max(min(y[0], tuning.MOST_FIRST_RIPPLE_NEPERS), program.variables[0].least)
    price = 1.0 if program.goal is None else program.cost[program.goal]
    if not program.has_band:  # The penalty is elastic already, so the floors need no variable to lower them.
        y = y * (np.arange(len(y)) > 0)
        program = program.with_blocks(lambda each: replace(each, slopes={**each.slopes, RIPPLE: 0.0}))
        program = program.with_variable(RIPPLE, cost=0.0)
    penalty = _Penalty(program, price, z, y, front)
    if multipliers is not None:
        penalty.multipliers[:] = program.flat(multipliers)
    x, spent, estimate, is_cut_short = penalty.pack(z, y), 0, np.inf, False
    with np.errstate(all="ignore"):
        for each in stiffness:
            if is_cut_short := time.time() > deadline:
                break
            penalty.stiffen(each)
            x, evaluations = minimise(penalty, x, steps, 1 / penalty.rho)
            penalty(x)
            owed = penalty.rho * float(penalty.pressed @ (penalty.pressed - penalty.shift))
            penalty.multipliers = penalty.pressed * penalty.rho
            spent, (z, y) = spent + evaluations, penalty.unpack(x)
            estimate = float(program.cost @ y) + owed * price / penalty.goal_size(y)
            if is_cut_short := is_decided(z, estimate):
                break
    z, y = penalty.unpack(x)
    duals, bounds = penalty.multipliers * np.abs(penalty.weight) * (price / penalty.goal_size(y)), program.bounds(y)
    ceilings, squared = np.flatnonzero(program.is_ceiling), np.r_[: program.count, len(bounds) - 1]
    ceiling_price = float(duals[ceilings] @ bounds[ceilings])
    duals = duals.astype(float)
    duals[squared] /= bounds[squared].clip(np.finfo(float).tiny ** 0.5)
    solution = Solution(
        z=z,
        y=y,
        converged=not is_cut_short and bool(np.isfinite(x).all()),
        iterations=spent,
        multipliers=program.by_block(penalty.multipliers),
        estimate=estimate,
        ceiling_price=ceiling_price,
        duals=program.by_block(duals),
    )
    return only.whole(solution) if only else solution


class _Penalty:
    """The augmented Lagrangian and its gradient, over scaled unknowns x. `pressed` is the term that is squared."""

    def __init__(self, program: Program, price: float, z: np.ndarray, y: np.ndarray, front: np.ndarray | None) -> None:
        """Costs count in units of `price`."""
        self._cost = program.cost / price
        self.program, self.dtype, real = program, z.dtype, z.real.dtype
        self.front = None if front is None else front.astype(z.dtype)
        self.values, self.shaped = program.count, np.count_nonzero(program.in_beam)
        self._first_y = y.copy()
        # Deep ceilings are weighed nearly in field units, where the penalty is well conditioned.
        weight = np.where(program.role == Role.BAND, 1, np.minimum(program.scale, 1) ** tuning.CEILING_WEIGHT_POWER)
        if ports := np.count_nonzero(own := np.isin(program.role, (Role.AMPLITUDE, Role.PEAK, Role.PORT))):
            weight[own] = tuning.PORT_WEIGHT * np.sqrt(self.shaped / ports)
        self._has_only_phases = program.magnitudes is not None
        self.on_y, self.least_y = program.limits_on_y
        whole = tuning.NORM_WEIGHT * np.sqrt(self.shaped)
        self.weight = np.r_[weight, -weight[program.lower], whole, np.full(len(self.least_y), -whole)].astype(real)
        self.rows = len(program.offsets)
        # Rows share a few distinct bounds, so a step needs few exponentials.
        table = np.column_stack([program.slopes, program.offsets])
        _, first, group = np.unique(table @ np.sqrt(np.arange(2, 2 + table.shape[1]) + 0.1), True, True)
        self.slopes, self.offsets, self.group = program.slopes[first], program.offsets[first], group
        self.weighted_slopes = np.ascontiguousarray((program.slopes * self.weight[: self.rows, None]).T, real)
        self.z_unit = float(np.linalg.norm(z) / np.linalg.norm(program.operator.forward(z) * weight))
        self._size_unit = self.z_unit / float(np.linalg.norm(z))
        self._phase_unit = self._size_unit * float(np.sqrt(len(z)))
        self.y_unit = 1 / np.linalg.norm(self.weighted_slopes, axis=1).clip(1e-3)
        self.multipliers = np.zeros_like(self.weight)
        self.pressed = np.zeros_like(self.weight)
        self.stiffen(1.0)

    def stiffen(self, stiffness: float) -> None:
        self.rho = float(stiffness / self.shaped)
        self.shift = self.multipliers / self.rho

    def goal_size(self, y: np.ndarray) -> float:
        """A free goal costs its bound, over the first. Its logarithm would fall without end, whatever the penalty."""
        goal = self.program.goal
        return 1.0 if goal is None else float(np.exp((y - self._first_y)[goal]))

    def pack(self, z: np.ndarray, y: np.ndarray) -> np.ndarray:
        real = z.real.dtype
        own = np.zeros(len(z) + 1, real) if self._has_only_phases else (z / self.z_unit).view(real)
        self._first_z = z
        return np.concatenate([own, (y / self.y_unit).astype(real)])

    def unpack(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = len(self.y_unit)
        if not self._has_only_phases:
            return x[:-count].view(self.dtype) * self.z_unit, x[-count:] * self.y_unit
        turn_rad, growth = x[: -count - 1] * self._phase_unit, float(x[-count - 1]) * self._size_unit
        turn = np.empty(len(turn_rad), self.dtype)
        turn.real, turn.imag = np.cos(turn_rad), np.sin(turn_rad)
        return self._first_z * turn * float(np.exp(growth)), x[-count:] * self.y_unit

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        program, values, rows, pressed = self.program, self.values, self.rows, self.pressed
        z, y = self.unpack(x)
        f = program.operator.forward(z)
        pressed[:values], norm = sizes(f), float(np.sqrt(np.vdot(z, z).real))
        size = pressed[:values] + 1e-12
        low = size[program.lower] if self.front is None else inner(self.front, f.take(program.lower, axis=1))
        bound = np.exp(self.slopes @ y + self.offsets).astype(size.dtype).take(self.group)
        pressed[values : rows - 1], pressed[rows - 1] = low, norm / program.norm_limit
        pressed[:rows] -= bound
        pressed[rows:] = self.on_y @ y - self.least_y
        pressed *= self.weight
        pressed += self.shift
        np.maximum(pressed, 0, out=pressed)
        force = pressed * self.weight
        by_y = self._cost - self.rho * (self.weighted_slopes @ (pressed[:rows] * bound))
        cost = float(self._cost @ y)
        if program.goal is not None:
            by_y[program.goal] += self.goal_size(y) - 1
            cost += self.goal_size(y) - y[program.goal]
        by_y += self.rho * force[rows:] @ self.on_y
        along, lifting = force[:values], force[values : rows - 1]
        if self.front is None:
            program.add_lower(along, lifting)
        f *= along / size
        if self.front is not None:
            program.add_lower(f, lifting * self.front)
        by_z = program.operator.adjoint(f) + z * float(force[rows - 1] / (norm * program.norm_limit))
        if self._has_only_phases:
            by_x = phases.along(z, by_z.view(size.dtype)) * (self.rho * self._phase_unit)
            by_x[-1] *= self._size_unit / self._phase_unit
        else:
            by_x = (by_z * (self.rho * self.z_unit)).view(size.dtype)
        value = cost + self.rho / 2 * float(pressed @ pressed)
        return value, np.concatenate([by_x, (by_y * self.y_unit).astype(size.dtype)])
