"""Scores one candidate: the inner solve at its phases, then a short refinement."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.certification import Standing
from phasesearch.convex.control import control_points
from phasesearch.convex.control_field import ControlField
from phasesearch.convex.effort import Effort
from phasesearch.convex.formulation import Samples, front_program, paper_program
from phasesearch.convex.model import Model
from phasesearch.convex.paper import PaperSolver
from phasesearch.convex.program import DB_PER_NEPER, Program, Solution
from phasesearch.convex.solvers import interior, lagrangian
from phasesearch.convex.solvers.general import Answer, Outcome
from phasesearch.convex.solvers.lp import LinearSolver
from phasesearch.convex.solvers.socp import ConeSolver
from phasesearch.problem.definition import Problem

VERSION = 2  # Raise it with any change that moves scores, so that a resumed run scores its log again.
INFEASIBLE_SCORE = 1000.0  # plus the dB by which the candidate misses


@dataclass(frozen=True, eq=False)
class Scored:
    outcome: Outcome
    score: float
    z: np.ndarray | None
    final_phases_rad: np.ndarray
    iterations: int


class Scorer:
    """`inner` is "auto", "fast", "lp" or "socp". Only "lp" carries anything from one candidate to the next.

    Work on a large candidate ends once its samples are well within a ripple of `stop_at_db`.
    """

    def __init__(
        self,
        problem: Problem,
        formulation: str = "front",
        inner: str = "auto",
        refine: bool = True,
        stop_at_db: float | None = None,
        wants_least_power: bool = True,
    ) -> None:
        self.model = Model(problem)
        self.effort = Effort.of(self.model)
        self.formulation, self.refine, self.wants_least_power = formulation, refine, wants_least_power
        self.control_points = control_points(problem)
        self.control = ControlField(self.model, self.control_points)
        if inner == "auto":
            inner = "lp" if formulation == "paper" and self.effort.suits_general_solvers else "fast"
        self.inner = inner
        may_end_early = stop_at_db is not None and self.model.goal.is_ripple and not self.effort.scores_by_newton
        self._enough_db = tuning.ENOUGH_SHARE * (stop_at_db or 0.0) * may_end_early

    @property
    def never_certified(self) -> Standing | None:
        """Why no design of these settings can be certified, if none can."""
        if self.refine:
            return None
        if self.formulation == "paper":
            return Standing.PAPER
        return None if self.model.convex_part.goal == self.model.goal else Standing.OTHER_GOAL

    def score(self, phases_rad: np.ndarray, deadline: float = np.inf, best: float = np.inf) -> Scored:
        """A candidate that falls far behind the `best` score is dropped: it gets its estimate so far, and no z."""
        model, cutoff = self.model, self._cutoff(best)

        def is_decided(z: np.ndarray, estimate: float) -> bool:
            if self._enough_db and model.score(estimate) < self._enough_db:
                cost, violation = self._single.measure(z)
                return model.score(cost) < self._enough_db and violation < tuning.ENOUGH_VIOLATION_NEPERS
            return model.score(estimate) > cutoff

        z, iterations = self.control.spread(phases_rad), 0
        if not (self.refine and self.inner == "fast" and self.formulation == "front"):
            answer = self.solve_inner(phases_rad, deadline)
            if answer.z is None or (answer.outcome != "solved" and not self.refine):
                missed = INFEASIBLE_SCORE + DB_PER_NEPER * np.log(np.clip(answer.objective, 1, 1e6))
                score = float(missed) if answer.outcome == "infeasible" else np.inf
                return Scored(answer.outcome, score, answer.z, phases_rad, answer.iterations)
            z, iterations = (
                answer.z if answer.objective < tuning.HOPELESS_T or self.formulation == "paper" else z,
                answer.iterations,
            )
            if not self.model.form.bands and np.isfinite(z).all() and z.any():
                z = (
                    self._measured.at_level(z)
                    if answer.objective < tuning.HOPELESS_T and self.formulation != "paper"
                    else z
                )
        estimate = None
        if self.refine:
            solution = self._refine(z, deadline, is_decided)
            z, iterations, estimate = solution.z.astype(complex), iterations + solution.iterations, solution.estimate
        if not (np.isfinite(z).all() and z.any()):
            return Scored("failed", np.inf, None, phases_rad, iterations)
        if estimate is not None and np.isfinite(estimate):
            score = self.model.score(estimate)
        else:
            score = self.model.score(*(self.program if self.refine else self._measured).measure(z))
        return Scored("solved", score, None if score > cutoff else z, self.control.phases_rad(z), iterations)

    def _cutoff(self, best: float) -> float:
        """Estimates mostly rise as a solve goes on. Those that lead up to interior-point steps are the roughest."""
        if self.model.is_resting:
            return np.inf
        share = tuning.DROP_SHARE if self.effort.scores_by_newton else tuning.GRADIENT_DROP_SHARE
        return best + self.model.goal.step(best, share, tuning.DROP_DB)

    def settled(self, z: np.ndarray, deadline: float) -> np.ndarray:
        """z after a long first-order descent on the coarse samples: the cheapest way to move its front."""
        stiffness, effort = tuning.SETTLING_STIFFNESS, self.effort
        steps = int(min(tuning.SETTLING_STEPS, tuning.SETTLING_S / effort.gradient_s / len(stiffness)))
        solution = lagrangian.descend(self._single, z.astype(np.complex64), stiffness, steps, deadline=deadline)
        return solution.z.astype(complex) if solution.converged else z

    def restart(self) -> None:
        if self.inner != "fast":
            (self._paper if self.formulation == "paper" else self._general).restart()

    def solve_inner(self, phases_rad: np.ndarray, deadline: float = np.inf) -> Answer:
        """The convex solve alone. Under `paper`, an infeasible answer keeps its z and how far it misses."""
        if self.formulation == "paper":
            return self._paper.solve(self.control.front(phases_rad), deadline=deadline)
        program, z = self._inner_program, self.control.spread(phases_rad)
        front = program.front(z)
        if self.inner == "fast":
            solution = interior.solve(program, z, front=front, deadline=deadline)
            objective = float(np.tanh(solution.y[0] * program.widest))
            solved = solution.converged or objective > tuning.HOPELESS_T
            answer = Answer("solved" if solved else "failed", solution.z, objective, solution.iterations)
        else:
            answer = self._general.solve(front, deadline)
        if answer.outcome == "solved" and answer.objective > tuning.FLAT_T:
            return Answer("solved", z, answer.objective, answer.iterations)
        return answer

    def paper_solver(self, points: Samples, inner: str) -> PaperSolver:
        program = paper_program(self.model.convex_part, points, self.control.rows)
        return PaperSolver(program, inner, self.wants_least_power)

    def _refine(self, z: np.ndarray, deadline: float, is_decided: Callable[[np.ndarray, float], bool]) -> Solution:
        model, effort = self.model, self.effort
        y, duals, room, steps, stiffness = None, None, tuning.COLD_ROOM, tuning.SCORE_STEPS, tuning.SCORE_STIFFNESS
        if not effort.scores_by_newton:
            # Limits on the amplitudes come in more gently, since they trap an element at its first phase.
            rounds = (tuning.GENTLE_STIFFNESS,) * model.is_rugged + stiffness
            soft = lagrangian.descend(
                self._single,
                z.astype(np.complex64),
                rounds,
                tuning.SCORE_GRADIENT_STEPS,
                is_decided=is_decided,
                deadline=deadline,
            )
            if not effort.checks_by_newton or not soft.converged:
                return soft
            z, y, duals, room, steps = soft.z, soft.y, soft.duals, tuning.WARM_ROOM, tuning.CHECK_STEPS
        elif model.is_rugged:
            # A soft penalty lets amplitudes pass through zero, which the barrier forbids.
            soft = lagrangian.descend(
                self.program, z, stiffness[:-1], tuning.SOFT_GRADIENT_STEPS, is_decided=is_decided, deadline=deadline
            )
            if not soft.converged:
                return soft
            z, y, room = soft.z, soft.y, tuning.WARM_ROOM
        program, tolerance = (
            self.program,
            tuning.GOAL_TOLERANCE if model.is_resting else tuning.SCORE_TOLERANCE * min(1, 10 * model.price),
        )
        solution = interior.solve(
            program, z, y=y, duals=duals, room=room, tolerance=tolerance, most_steps=steps, deadline=deadline
        )
        if solution.converged and (top := program.unused_top(solution)) is not None:
            tolerance, steps = tuning.SCORE_TOLERANCE, tuning.PINNED_STEPS
            pinned = interior.solve(
                program.pinned(top), solution.z, tolerance=tolerance, most_steps=steps, deadline=deadline
            )
            return min(solution, pinned, key=lambda each: model.score(*program.measure(each.z)))
        return solution

    @cached_property
    def points(self) -> np.ndarray:
        return self.model.samples(self.effort.per_lobe)

    @cached_property
    def program(self) -> Program:
        return front_program(self.model, self.points, self.effort.per_lobe)

    @cached_property
    def _paper(self) -> PaperSolver:
        return self.paper_solver(self._inner_points, self.inner)

    @cached_property
    def _single(self) -> Program:
        return front_program(self.model, self.points, self.effort.per_lobe, np.complex64)

    @cached_property
    def _inner_points(self) -> np.ndarray:
        return self.model.samples(tuning.GENERAL_PER_LOBE[self.model.problem.domain.axes])

    @cached_property
    def _measured(self) -> Program:
        """What an unrefined answer is scored on."""
        return front_program(self.model, self._inner_points, self.effort.per_lobe)

    @cached_property
    def _inner_program(self) -> Program:
        return front_program(self.model.convex_part, self._inner_points, self.effort.per_lobe)

    @cached_property
    def _general(self) -> LinearSolver | ConeSolver:
        return (LinearSolver if self.inner == "lp" else ConeSolver)(self._inner_program)
