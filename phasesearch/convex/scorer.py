"""Scores one candidate: the inner solve at its phases, then a short refinement."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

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
from phasesearch.convex.solvers.penalty import Descent, Penalty
from phasesearch.convex.solvers.socp import ConeSolver
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import Goal

if TYPE_CHECKING:
    from phasesearch.convex.kernel.batch import Kernel

VERSION = 3  # Raise it with any change that moves scores, so that a resumed run scores its log again.
INFEASIBLE_SCORE = 1000.0  # plus the dB by which the candidate misses


@dataclass(frozen=True, eq=False)
class Scored:
    outcome: Outcome
    score: float
    z: np.ndarray | None
    final_phases_rad: np.ndarray
    iterations: int


class BaseScorer(ABC):
    """What a search knows of whatever scores its candidates.

    Attributes:
        size: The angles in a candidate.
        is_rugged: Whether there are many local optima.
        is_resting: Whether the ripple rests on its limit, so that a score is no value of the goal's figure.
        has_spread: Whether its solver must keep amplitudes over a lower bound.
    """

    goal: Goal
    effort: Effort
    inner: str
    control_points: np.ndarray
    size: int
    has_bands: bool
    is_rugged: bool
    is_resting = has_spread = False
    may_compile = True

    @property
    def never_certified(self) -> Standing | None:
        """Why no design of these settings can be certified, if none can."""
        return None

    @property
    def uses_kernel(self) -> bool:
        return False

    @property
    def batches_paper(self) -> bool:
        return False

    @abstractmethod
    def score(self, phases_rad: np.ndarray, deadline: float = np.inf, best: float = np.inf) -> Scored: ...

    def score_together(self, batch_rad: np.ndarray, deadline: float = np.inf, best: float = np.inf) -> list[Scored]:
        return [self.score(each, deadline, best) for each in batch_rad]

    @abstractmethod
    def restart(self) -> None:
        """Forgets what a warm solver has kept of earlier candidates."""

    @abstractmethod
    def figure(self, score: float) -> float:
        """The goal's figure that a score stands for."""


class Scorer(BaseScorer):
    """`inner` is "auto", "fast", "lp" or "socp". Only "lp" carries anything from one candidate to the next.

    Work on a large candidate ends once its samples are well within a ripple of `stop_at_db`. Unless it
    `may_compile`, NumPy takes the kernel's steps in its place, one candidate at a time.
    """

    def __init__(
        self,
        problem: Problem,
        formulation: str = "front",
        inner: str = "auto",
        refine: bool = True,
        stop_at_db: float | None = None,
        wants_least_power: bool = True,
        may_compile: bool = True,
    ) -> None:
        self.model = Model(problem)
        self.effort = Effort.of(self.model)
        self.formulation, self.refine, self.wants_least_power = formulation, refine, wants_least_power
        self.control_points = control_points(problem)
        self.control = ControlField(self.model, self.control_points)
        model, self.size = self.model, self.control.size
        self.goal, self.has_bands, self.has_spread = model.goal, bool(model.form.bands), model.has_spread
        self.is_resting, self.is_rugged = model.is_resting, model.is_rugged or model.goal.evens_amplitudes
        self.inner, self._stop_at_db, self.may_compile = "fast" if inner == "auto" else inner, stop_at_db, may_compile
        may_end_early = stop_at_db is not None and self.model.goal.is_ripple and not self.effort.scores_by_newton
        self._enough_db = tuning.ENOUGH_SHARE * (stop_at_db or 0.0) * may_end_early

    @property
    def never_certified(self) -> Standing | None:
        if self.refine:
            return None
        if self.formulation == "paper":
            return Standing.PAPER
        return None if self.model.convex_part.goal == self.model.goal else Standing.OTHER_GOAL

    @property
    def starts_plainly(self) -> bool:
        """Whether refinement starts from the front as it is spread over the array, with no convex solve before it."""
        return self.refine and self.inner == "fast" and self.formulation == "front"

    @property
    def uses_kernel(self) -> bool:
        """Whether candidates are best scored many at a time. A large array's first few usually reach a `stop_at_db`."""
        is_open = self._stop_at_db is None or self.effort.has_quick_newton
        return self.starts_plainly and self.effort.suits_kernel and is_open

    @property
    def batches_paper(self) -> bool:
        """Whether the published method's candidates are solved many at a time."""
        is_plain = self.formulation == "paper" and self.inner == "fast" and not self.refine
        return is_plain and self.effort.scores_by_newton and self._paper.can_solve_many

    def score(self, phases_rad: np.ndarray, deadline: float = np.inf, best: float = np.inf) -> Scored:
        """A candidate that falls far behind the `best` score is dropped: it gets its estimate so far, and no z."""
        if self.uses_kernel:
            return self.score_together(phases_rad[None], deadline, best)[0]
        cutoff = self._cutoff(best)
        z, iterations = self.control.spread(phases_rad), 0
        if not self.starts_plainly:
            answer = self.solve_inner(phases_rad, deadline)
            if answer.z is None or (answer.outcome != "solved" and not self.refine):
                return _unsolved(phases_rad, answer)
            z, iterations = self._start_from(answer, z), answer.iterations
        if not self.refine:
            return self._scored(phases_rad, z, None, iterations, cutoff)
        solution = self._refine(z, deadline, partial(self._is_decided, cutoff))
        return self._scored(phases_rad, solution.z, solution.estimate, iterations + solution.iterations, cutoff)

    def score_together(self, batch_rad: np.ndarray, deadline: float = np.inf, best: float = np.inf) -> list[Scored]:
        """The same for rows of phases, if it `uses_kernel` or `batches_paper`. No score depends on the other rows."""
        if not self.uses_kernel:
            answers = self._paper.solve_many(np.concatenate([self.control.front(each) for each in batch_rad]))
            return [
                self._scored(phases_rad, answer.z, None, answer.iterations, self._cutoff(best))
                if answer.outcome == "solved" and answer.z is not None
                else _unsolved(phases_rad, answer)
                for phases_rad, answer in zip(batch_rad, answers, strict=True)
            ]
        cutoff, stiff = self._cutoff(best), self.effort.stiff
        descents = [Descent(self._penalty, self.control.spread(each).astype(np.complex64)) for each in batch_rad]
        rounds = (tuning.GENTLE_STIFFNESS,) * self.model.is_rugged + tuning.KERNEL_STIFFNESS
        rounds += tuning.KERNEL_FINAL_STIFFNESS * stiff

        def is_decided(descent: Descent) -> bool:
            return descent.rounds >= tuning.KERNEL_LEAST_ROUNDS and self._is_decided(cutoff, descent)

        descend = self.kernel.descend if self.may_compile else lagrangian.descend_each
        descend(descents, rounds, tuning.KERNEL_STEPS * (1 + stiff), is_decided, deadline)
        # The multipliers can swing, and one round's estimate with them.
        return [
            self._scored(phases_rad, each.z, max(each.estimates[-2:], default=None), each.evaluations, cutoff)
            for phases_rad, each in zip(batch_rad, descents, strict=True)
        ]

    def start(self, phases_rad: np.ndarray, deadline: float = np.inf) -> np.ndarray:
        """The z from which a candidate would be refined."""
        z = self.control.spread(phases_rad)
        return z if self.starts_plainly else self._start_from(self.solve_inner(phases_rad, deadline), z)

    def figure(self, score: float) -> float:
        return self.model.figure(score)

    def _start_from(self, answer: Answer, spread: np.ndarray) -> np.ndarray:
        """The inner solve's z, or if that is hopeless the one that only `spread`s the front over the array."""
        z = spread if answer.z is None else answer.z
        if self.formulation == "paper":
            return z
        if answer.objective >= tuning.HOPELESS_T:
            return spread
        return self._measured.at_level(z) if not self.model.form.bands and np.isfinite(z).all() and z.any() else z

    def _scored(
        self, phases_rad: np.ndarray, z: np.ndarray, estimate: float | None, iterations: int, cutoff: float
    ) -> Scored:
        z = z.astype(complex)
        if not (np.isfinite(z).all() and z.any()):
            return Scored("failed", np.inf, None, phases_rad, iterations)
        if estimate is not None and np.isfinite(estimate):
            score = self.model.score(estimate)
        else:
            score = self.model.score(*(self.program if self.refine else self._measured).measure(z))
        return Scored("solved", score, None if score > cutoff else z, self.control.phases_rad(z), iterations)

    def _is_decided(self, cutoff: float, descent: Descent) -> bool:
        score = self.model.score(descent.estimates[-1])
        if self._enough_db and score < self._enough_db:
            cost, violation = self._single.measure(descent.z)
            return self.model.score(cost) < self._enough_db and violation < tuning.ENOUGH_VIOLATION_NEPERS
        return score > cutoff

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

    def _refine(self, z: np.ndarray, deadline: float, is_decided: Callable[[Descent], bool]) -> Solution:
        """One candidate at a time."""
        model, effort, stiffness = self.model, self.effort, tuning.SCORE_STIFFNESS
        descend = partial(lagrangian.descend, is_decided=is_decided, deadline=deadline)
        if not effort.scores_by_newton:
            # Limits on the amplitudes come in more gently, since they trap an element at its first phase.
            rounds = (tuning.GENTLE_STIFFNESS,) * model.is_rugged + stiffness
            soft = descend(self._single, z.astype(np.complex64), rounds, tuning.SCORE_GRADIENT_STEPS)
            if not (effort.checks_by_newton and soft.converged):
                return soft
            return self._newton(soft.z, tuning.CHECK_STEPS, deadline, y=soft.y, duals=soft.duals, room=tuning.WARM_ROOM)
        if not model.is_rugged:
            return self._newton(z, tuning.SCORE_STEPS, deadline, room=tuning.COLD_ROOM)
        # A soft penalty lets amplitudes pass through zero, which the barrier forbids.
        soft = descend(self.program, z, stiffness[:-1], tuning.SOFT_GRADIENT_STEPS)
        if not soft.converged:
            return soft
        return self._newton(soft.z, tuning.SCORE_STEPS, deadline, y=soft.y, room=tuning.WARM_ROOM)

    def _newton(self, z: np.ndarray, steps: int, deadline: float, **start: Any) -> Solution:
        model, program = self.model, self.program
        tolerance = tuning.GOAL_TOLERANCE if model.is_resting else tuning.SCORE_TOLERANCE * min(1, 10 * model.price)
        solution = interior.solve(program, z, tolerance=tolerance, most_steps=steps, deadline=deadline, **start)
        if solution.converged and (top := program.unused_top(solution)) is not None:
            tolerance, steps = tuning.SCORE_TOLERANCE, tuning.PINNED_STEPS
            pinned = interior.solve(
                program.pinned(top), solution.z, tolerance=tolerance, most_steps=steps, deadline=deadline
            )
            return min(solution, pinned, key=lambda each: model.score(*program.measure(each.z)))
        return solution

    @cached_property
    def points(self) -> np.ndarray:
        return self.model.samples(self.effort.per_lobe, self.uses_kernel)

    @cached_property
    def kernel(self) -> "Kernel":
        from phasesearch.convex.kernel.batch import Kernel

        return Kernel(self._penalty)

    @cached_property
    def _penalty(self) -> Penalty:
        return Penalty(self._single, np.float32)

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


def _unsolved(phases_rad: np.ndarray, answer: Answer) -> Scored:
    missed = INFEASIBLE_SCORE + DB_PER_NEPER * math.log(min(max(answer.objective, 1), 1e6))
    return Scored(
        answer.outcome, missed if answer.outcome == "infeasible" else np.inf, answer.z, phases_rad, answer.iterations
    )
