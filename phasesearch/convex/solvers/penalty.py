"""The augmented Lagrangian of a `Program`, whose rows are written c(z, y) <= 0:

    cost . y + rho / 2 * sum(pressed^2),   with   pressed = max(0, weight * c + multiplier / rho).

Where only the phases of z are free, they and one common size are the unknowns. `kernel.penalty` computes the same
for many starts at once, and is tested against this.

Source: Nocedal and Wright, Numerical Optimization, 2nd edition, section 17.3.
"""

from dataclasses import replace

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.program import ByBlock, Program, Role, Solution
from phasesearch.convex.solvers import phases
from phasesearch.fields.operators import inner, sizes
from phasesearch.problem.goals import RIPPLE


class Penalty:
    """What all the descents on one program share. Its rows are those of `program`, and then the limits on y.

    Attributes:
        program: The given one, without what a penalty does not need.
        cost: That of each variable, in units of `price`.
        weight: That of each row, negative for a lower one.
        group: For each row of the program, its place in `slopes` and `offsets`. Rows share a few distinct bounds, so
            a step needs few exponentials.
    """

    def __init__(self, program: Program, real: type | np.dtype) -> None:
        self.only_phases = None if program.magnitudes is None else phases.PhasesOnly(program)
        self._fitted = program = self.only_phases.program if self.only_phases else program
        self.price = 1.0 if program.goal is None else program.cost[program.goal]
        if not program.has_band:  # The penalty is elastic already, so the floors need no variable to lower them.
            program = program.with_blocks(lambda each: replace(each, slopes={**each.slopes, RIPPLE: 0.0}))
            program = program.with_variable(RIPPLE, cost=0.0)
        self.program, self.cost, self.shaped = program, program.cost / self.price, np.count_nonzero(program.in_beam)
        # Deep ceilings are weighed nearly in field units, where the penalty is well conditioned.
        weight = np.where(program.role == Role.BAND, 1, np.minimum(program.scale, 1) ** tuning.CEILING_WEIGHT_POWER)
        if ports := np.count_nonzero(own := np.isin(program.role, (Role.AMPLITUDE, Role.PEAK, Role.PORT))):
            weight[own] = tuning.PORT_WEIGHT * np.sqrt(self.shaped / ports)
        whole, limits = tuning.NORM_WEIGHT * np.sqrt(self.shaped), len(program.limits_on_y[1])
        least_norm = -whole * np.exp(-program.offsets[program.norm_row + 1 :])  # Its bound may be far under 1.
        self.weight = np.r_[weight, -weight[program.lower], whole, least_norm, np.full(limits, -whole)].astype(real)
        table = np.column_stack([program.slopes, program.offsets])
        _, first, self.group = np.unique(table @ np.sqrt(np.arange(2, 2 + table.shape[1]) + 0.1), True, True)
        self.slopes, self.offsets = program.slopes[first], program.offsets[first]
        self.weighted_slopes = np.ascontiguousarray((program.slopes * self.weight[: len(table), None]).T, real)
        self.y_unit = 1 / np.linalg.norm(self.weighted_slopes, axis=1).clip(1e-3)

    def start(self, z: np.ndarray, y: np.ndarray | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first z and y of a descent, and the sizes of the values there."""
        if self.only_phases:
            z, y = self.only_phases.start(z, y)
        size = sizes(self.program.operator.forward(z))
        if y is None:
            y = self._fitted.fit(z, size)
            y[0] = max(min(y[0], tuning.MOST_FIRST_RIPPLE_NEPERS), self.program.variables[0].least)
        return z, y if self.program.has_band else y * (np.arange(len(y)) > 0), size


class Descent:
    """One start's way down. Called on scaled unknowns x, it gives the augmented Lagrangian and its gradient.

    x holds z / `z_unit` as real numbers, or else the turn of each phase and the growth of their size; and then y.

    Attributes:
        estimates: The cost that it would converge to, as each round has shown it.
    """

    def __init__(
        self,
        penalty: Penalty,
        z: np.ndarray,
        y: np.ndarray | None = None,
        multipliers: ByBlock | None = None,
        front: np.ndarray | None = None,
    ) -> None:
        self.penalty, program, real = penalty, penalty.program, penalty.weight.dtype
        z, y, size = penalty.start(z, y)
        self.first_z, self.first_y = z.astype(np.result_type(real, np.complex64)), y
        self._front = None if front is None else front[:, -len(program.lower) :].astype(self.first_z.dtype)
        self.size_unit = 1 / float(np.linalg.norm(size * penalty.weight[: program.count]))
        self.z_unit, self.phase_unit = self.size_unit * float(np.linalg.norm(z)), self.size_unit * len(z) ** 0.5
        own = np.zeros(len(z) + 1, real) if penalty.only_phases else (self.first_z / self.z_unit).view(real)
        self.x = np.concatenate([own, (y / penalty.y_unit).astype(real)])
        self.pressed = np.zeros_like(penalty.weight)
        self.multipliers = self.pressed.copy() if multipliers is None else program.flat(multipliers).astype(real)
        self.estimates: list[float] = []
        self.evaluations = 0

    def begin_round(self, stiffness: float) -> None:
        """A round lets the bounds give by about 1 / stiffness."""
        self.rho = float(stiffness / self.penalty.shaped)
        self.shift = self.multipliers / self.rho

    def end_round(self, x: np.ndarray, pressed: np.ndarray, evaluations: int) -> None:
        """Moves to x, where the rows are so `pressed`."""
        self.x, self.multipliers = x, pressed * self.rho
        self.evaluations += evaluations
        owed, y = self.rho * float(pressed @ (pressed - self.shift)), self._y(x)
        self.estimates.append(float(self.penalty.program.cost @ y) + owed * self.penalty.price / self._goal_size(y))

    @property
    def rounds(self) -> int:
        return len(self.estimates)

    @property
    def z(self) -> np.ndarray:
        return self._z(self.x)

    def solution(self, is_whole: bool) -> Solution:
        """`is_whole` says that it ran all of its rounds."""
        penalty, program, y = self.penalty, self.penalty.program, self._y(self.x)
        duals = self.multipliers * np.abs(penalty.weight) * (penalty.price / self._goal_size(y))
        bounds = np.exp(penalty.slopes @ y + penalty.offsets)[penalty.group]
        ceilings, squared = np.flatnonzero(program.is_ceiling), np.r_[: program.count, program.norm_row]
        ceiling_price = float(duals[ceilings] @ bounds[ceilings])
        duals = duals.astype(float)
        duals[squared] /= bounds[squared].clip(np.finfo(float).tiny ** 0.5)
        solution = Solution(
            z=self.z,
            y=y,
            converged=is_whole and bool(np.isfinite(self.x).all()),
            iterations=self.evaluations,
            multipliers=program.by_block(self.multipliers),
            estimate=self.estimates[-1] if self.estimates else np.inf,
            ceiling_price=ceiling_price,
            duals=program.by_block(duals),
        )
        return penalty.only_phases.whole(solution) if penalty.only_phases else solution

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """It leaves `pressed` as it is at x."""
        penalty, program, pressed, front = self.penalty, self.penalty.program, self.pressed, self._front
        values, rows, (on_y, least_y) = program.count, len(penalty.group), program.limits_on_y
        z, y = self._z(x), self._y(x)
        f = program.operator.forward(z)
        pressed[:values], norm = sizes(f), float(np.sqrt(np.vdot(z, z).real))
        size = pressed[:values] + 1e-12
        low = size[program.lower] if front is None else inner(front, f.take(program.lower, axis=1))
        bound = np.exp(penalty.slopes @ y + penalty.offsets).astype(size.dtype).take(penalty.group)
        at_norm, norm_limit = program.norm_row, program.norm_limit
        pressed[values:at_norm], pressed[at_norm:rows] = low, norm / norm_limit
        if program.has_least_norm:
            heading = z / norm if front is None else self.first_z / np.linalg.norm(self.first_z)
            pressed[rows - 1] = np.vdot(heading, z).real / norm_limit
        pressed[:rows] -= bound
        pressed[rows:] = on_y @ y - least_y
        pressed *= penalty.weight
        pressed += self.shift
        np.maximum(pressed, 0, out=pressed)
        force = pressed * penalty.weight
        by_y = penalty.cost - self.rho * (penalty.weighted_slopes @ (pressed[:rows] * bound))
        cost = float(penalty.cost @ y)
        if program.goal is not None:
            by_y[program.goal] += self._goal_size(y) - 1
            cost += self._goal_size(y) - y[program.goal]
        by_y += self.rho * force[rows:] @ on_y
        along, lifting = force[:values], force[values:at_norm]
        if front is None:
            program.add_lower(along, lifting)
        f *= along / size
        if front is not None:
            program.add_lower(f, lifting * front)
        by_z = program.operator.adjoint(f) + z * float(force[at_norm] / (norm * norm_limit))
        if program.has_least_norm:
            by_z += heading * float(force[rows - 1] / norm_limit)
        if penalty.only_phases:
            by_x = phases.along(z, by_z.view(size.dtype)) * (self.rho * self.phase_unit)
            by_x[-1] *= self.size_unit / self.phase_unit
        else:
            by_x = (by_z * (self.rho * self.z_unit)).view(size.dtype)
        value = cost + self.rho / 2 * float(pressed @ pressed)
        return value, np.concatenate([by_x, (by_y * penalty.y_unit).astype(size.dtype)])

    def _goal_size(self, y: np.ndarray) -> float:
        """A free goal costs its bound, over the first. Its logarithm would fall without end, whatever the penalty."""
        goal = self.penalty.program.goal
        return 1.0 if goal is None else float(np.exp(y[goal] - self.first_y[goal]))

    def _y(self, x: np.ndarray) -> np.ndarray:
        return x[-len(self.first_y) :] * self.penalty.y_unit

    def _z(self, x: np.ndarray) -> np.ndarray:
        own = x[: -len(self.first_y)]
        if not self.penalty.only_phases:
            return own.view(self.first_z.dtype) * self.z_unit
        turn_rad, turn = own[:-1] * self.phase_unit, np.empty_like(self.first_z)
        turn.real, turn.imag = np.cos(turn_rad), np.sin(turn_rad)
        return self.first_z * turn * float(np.exp(float(own[-1]) * self.size_unit))
