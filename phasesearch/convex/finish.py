"""Takes a scored candidate to a certified design: solve, verify, add the directions that broke, and repeat."""

import sys
import time
from dataclasses import replace

import numpy as np

from phasesearch.antenna.figures import Verifier
from phasesearch.convex import certification, interior, lagrangian
from phasesearch.convex.exchange import Exchange, Finished
from phasesearch.convex.program import DB_PER_NEPER, Program, Solution
from phasesearch.convex.scorer import Scorer
from phasesearch.convex.socp import ConeSolver

_MOST_REFINEMENTS = 12
_MOST_CERTIFICATIONS = 8
_CVXPY_IMPORT_S = 3.0


def finish(
    scorer: Scorer,
    verifier: Verifier,
    z: np.ndarray,
    phases_rad: np.ndarray,
    stop_at_db: float | None = None,
    deadline: float = np.inf,
) -> Finished:
    """The best design on the way from `z`. With `stop_at_db`, the first one that holds and is good enough."""
    with np.errstate(all="ignore"):
        work = _Finisher(scorer, verifier, z, deadline)
        if scorer.refine:
            for aim_db in (None,) if stop_at_db is None else (stop_at_db, 0.97 * stop_at_db, 0.94 * stop_at_db):
                work.refine(aim_db)
                work.certify(stop_at_db, 3 if aim_db else _MOST_CERTIFICATIONS)
                if work.exchange.settled or work.reached(stop_at_db):
                    break
        elif scorer.formulation == "paper":
            work.certify_paper(phases_rad)
        else:
            work.certify(stop_at_db, _MOST_CERTIFICATIONS)
    best = work.exchange.best(stop_at_db)
    because = None if best.certified_by else work.why_uncertified(best, stop_at_db)
    return replace(best, uncertified_because=because, complete=time.time() < deadline)


class _Finisher:
    def __init__(self, scorer: Scorer, verifier: Verifier, z: np.ndarray, deadline: float) -> None:
        self.scorer, self.effort, self.deadline = scorer, scorer.effort, deadline
        self.model = scorer.model if scorer.refine else scorer.model.convex_part
        share = 5e-4 if self.effort.scores_by_newton else 3e-3
        self.exchange = Exchange(self.model, verifier, z, share)
        self.step_s = self.effort.newton_s if self.effort.certifies_by_newton else 30 * self.effort.gradient_s
        self._stiffness = 3000.0
        self._last: tuple[Program, np.ndarray] | None = None
        self._was_solved = self._was_rushed = False

    def reached(self, stop_at_db: float | None) -> bool:
        return any(design.reaches(stop_at_db) for design in self.exchange.seen)

    def why_uncertified(self, design: Finished, stop_at_db: float | None) -> str:
        reasons = {
            certification.FAILS: not design.figures.holds,
            certification.FIRST_ORDER: not self.effort.certifies_by_newton,
            certification.STOPPED: design.reaches(stop_at_db),
            certification.TIME_LIMIT: self._was_rushed or time.time() > self.deadline,
            certification.UNSOLVED: not self._was_solved,
        }
        return next((reason for reason, applies in reasons.items() if applies), certification.DISAGREES)

    def refine(self, aim_db: float | None) -> None:
        """Rounds with a moving front, until they settle or `aim_db` is within reach."""
        exchange, effort = self.exchange, self.effort
        if effort.newton_s > 0.03:
            self._descend(3 if effort.refines_by_newton else 14, aim_db)
        for count in range(_MOST_REFINEMENTS if effort.refines_by_newton else 0):
            if exchange.settled or exchange.spare_db(aim_db) >= 0 or self._steps_left() < 30:
                break
            steps = min(150 if self.model.has_drr and not count else 50, (self._steps_left() - 10) / 2)
            program = exchange.next_program(hurry=self._steps_left() < 90)
            exchange.accept(program, self._newton(program, None, int(steps)), may_pin=True)

    def certify(self, stop_at_db: float | None, rounds: int) -> None:
        """Exact solves at the last front, until one holds and more directions would change little."""
        exchange = self.exchange
        for count in range(rounds):
            if time.time() > self.deadline or self.reached(stop_at_db):
                break
            spare_db = exchange.spare_db(stop_at_db)
            self._was_rushed |= self._steps_left() < 60
            hurry = count > self.effort.refines_by_newton or spare_db >= 0 or self._steps_left() < 60
            spare_db = 0.0 if self.effort.scores_by_newton else min(max(0.0, spare_db / 2), 0.1)
            dtype = complex if self.effort.certifies_by_newton else np.complex64
            program = exchange.next_program(dtype, hurry=hurry, firm=exchange.settled, spare_db=spare_db)
            solver, solution = self._exact(program, program.front(exchange.z))
            self._was_solved = solution.converged
            exchange.accept(program, solution, solver if solution.converged else None, may_pin=self.scorer.refine)
            enough = exchange.settled or (
                count >= (2 if self.effort.refines_by_newton else 0) and exchange.over_db < 0.002
            )
            if solution.converged and enough and (solver is None or exchange.best().certified_by or exchange.settled):
                break

    def certify_paper(self, phases_rad: np.ndarray) -> None:
        """The published method's own SOCP, with the sidelobe peaks added until none is missed."""
        exchange, front = self.exchange, np.exp(1j * phases_rad)
        for _ in range(_MOST_CERTIFICATIONS):
            exchange.add_peaks()
            program = self.model.paper_program(exchange.points, self.scorer.control_rows)
            if self._wants_cvxpy():
                answer = ConeSolver(program).solve(front, self.deadline - time.time())
                solver, z, self._was_solved = "socp", answer.z, answer.is_exact
            else:
                solution = interior.solve(program, exchange.z, front=front, deadline=self.deadline)
                solver, z = "fast", solution.z if solution.converged else None
                self._was_solved = solution.converged
            if z is None:
                break
            exchange.seen.clear()
            exchange.verify(z)
            peak_db = exchange.extremes.sidelobe.worst_db + DB_PER_NEPER * np.log(np.abs(self.model.weights(z)).max())
            if peak_db < DB_PER_NEPER * program.fit(z)[0] + 0.002:
                if self._was_solved:
                    exchange.certify_last(solver)
                break

    def _descend(self, rounds: int, aim_db: float | None) -> None:
        """First-order rounds, until the samples miss little: the last per cent costs them as much as all the rest."""
        exchange = self.exchange
        for count in range(rounds):
            near = exchange.missed_db < 0.02 * exchange.figures.ripple_db or self._steps_left() < 20
            if (count and near and exchange.over_db < 0.01) or exchange.spare_db(aim_db) >= 0:
                break
            program = exchange.next_program(np.complex64, hurry=self._steps_left() < 40)
            exchange.accept(program, self._first_order(program, None))
            if time.time() > self.deadline:
                break

    def _first_order(self, program: Program, front: np.ndarray | None) -> Solution:
        """Each call is stiffer than the last, and takes over its multipliers."""
        multipliers = None
        if self._last is not None:
            multipliers = lagrangian.widened(self._last[1], self._last[0], program)
        stiffness, self._stiffness = self._stiffness * np.array([1, 1.2, 1.4]), min(1.4 * self._stiffness, 1e5)
        z, steps = self.exchange.z.astype(np.complex64), 100 if front is None else 150
        solution = lagrangian.descend(
            program,
            z,
            stiffness,
            steps,
            y=self.exchange.y,
            multipliers=multipliers,
            front=front,
            deadline=self.deadline,
        )
        if solution.multipliers is not None:
            self._last = program, solution.multipliers
        return solution

    def _exact(self, program: Program, front: np.ndarray) -> tuple[str | None, Solution]:
        """The exact solver's name, or None if a first-order solve stands in, and the solution."""
        exchange = self.exchange
        if self._wants_cvxpy():
            max_drr = float(np.exp(program.offsets[0])) if self.model.has_drr else None
            solver = ConeSolver(self.model.dense(program, exchange.points), max_drr)
            answer = solver.solve(front, self.deadline - time.time())
            if answer.z is not None and answer.is_exact and answer.objective < 0.999:
                z = answer.z / np.sqrt(1 - answer.objective**2)
                y = program.fit(z)
                y[0] = np.arctanh(answer.objective)
                return "socp", Solution(z=z, y=y, converged=True, iterations=answer.iterations)
        if self.effort.certifies_by_newton:
            return "fast", self._newton(program, front, 80)
        return None, self._first_order(program, front)

    def _newton(self, program: Program, front: np.ndarray | None, steps: int) -> Solution:
        exchange, start = self.exchange, time.time()
        ripple = exchange.figures.ripple_db / DB_PER_NEPER
        tolerance = max(1e-7, ripple * certification.GAP_SHARE / (10 if self.effort.scores_by_newton else 1))
        if self.model.problem.goal != "ripple":
            tolerance /= 30
        elif front is None:  # no need to be more exact than the samples are
            tolerance = max(tolerance, 0.3 * min(exchange.missed_db / DB_PER_NEPER, ripple / 5))
        solution = interior.solve(
            program,
            exchange.z,
            front=front,
            y=exchange.y,
            room=float(np.clip(0.1 * ripple, 1e-4, 0.01)),
            tolerance=tolerance,
            most_steps=steps,
            deadline=self.deadline,
        )
        self.step_s = (time.time() - start) / max(1, solution.iterations)
        return solution

    def _wants_cvxpy(self) -> bool:
        expressible = self.model.problem.goal == "ripple" and not (self.model.has_reflection or self.exchange.pinned)
        affordable = self.deadline - time.time() > (0.5 if "cvxpy" in sys.modules else _CVXPY_IMPORT_S)
        return self.effort.suits_general_solvers and expressible and affordable

    def _steps_left(self) -> float:
        """The interior-point steps that fit before the deadline."""
        return (self.deadline - time.time()) / max(self.step_s, 1e-6)
