"""Takes a scored candidate to a certified design, in stages that each solve, verify and add the peaks that broke."""

import sys
import time
from dataclasses import replace

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.convex import certification, tuning
from phasesearch.convex.certification import Finished
from phasesearch.convex.exchange import exchange
from phasesearch.convex.program import DB_PER_NEPER, Program, Solution
from phasesearch.convex.refinement import Refinement
from phasesearch.convex.scorer import Scorer
from phasesearch.convex.solvers import interior, lagrangian
from phasesearch.convex.solvers.socp import ConeSolver
from phasesearch.verify.verifier import Verifier

Round = tuple[int, Program, Solution]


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
        has_time = stop_at_db is None and deadline - time.time() > tuning.LEAST_SETTLING_S
        if has_time and scorer.refine and not (scorer.effort.has_quick_newton or scorer.model.is_resting):
            z = scorer.settled(z, deadline)
        work = _Finisher(scorer, verifier, z, stop_at_db, deadline)
        if scorer.refine:
            aims_db = (
                [share * stop_at_db for share in tuning.AIM_SHARES]
                if stop_at_db and scorer.model.goal.is_ripple
                else []
            )
            for aim_db in aims_db or (None,):
                work.descend(aim_db)
                work.refine(aim_db)
                work.certify(tuning.AIMED_CERTIFY_ROUNDS if aim_db else tuning.CERTIFY_ROUNDS)
                if work.design.is_settled or work.design.reaches(stop_at_db):
                    break
        elif scorer.formulation == "paper":
            work.settle_paper(phases_rad)
        else:
            work.certify(tuning.CERTIFY_ROUNDS)
    best = work.design.best(stop_at_db)
    best = replace(best, certified_by=None) if scorer.never_certified else best
    because = None if best.certified_by else work.why_uncertified(best)
    return replace(best, uncertified_because=because, complete=time.time() < deadline)


class _Finisher:
    def __init__(self, scorer: Scorer, verifier: Verifier, z: np.ndarray, stop_at_db: float | None, deadline: float):
        self.scorer, self.effort, self.stop_at_db, self.deadline = scorer, scorer.effort, stop_at_db, deadline
        effort = scorer.effort
        self.model = scorer.model if scorer.refine else scorer.model.convex_part
        share = tuning.SETTLED_SHARE if effort.scores_by_newton else tuning.LARGE_SETTLED_SHARE
        self.design = Refinement(self.model, verifier, z, share, effort.finish_per_lobe)
        self._step_s = effort.newton_s if effort.certifies_by_newton else tuning.GRADIENTS_PER_STEP * effort.gradient_s
        self._stiffness = tuning.FIRST_STIFFNESS
        self._last: tuple[Program, np.ndarray] | None = None
        self._duals: tuple[Program, np.ndarray] | None = None
        self._was_solved = self._was_short_of_time = False

    def why_uncertified(self, design: Finished) -> str:
        reasons = {
            certification.FAILS: not design.figures.holds,
            self.scorer.never_certified or "": bool(self.scorer.never_certified),
            certification.FIRST_ORDER: not self.effort.certifies_by_newton,
            certification.STOPPED: design.reaches(self.scorer.model.goal, self.stop_at_db),
            certification.TIME_LIMIT: self._was_short_of_time or time.time() > self.deadline,
            certification.UNSOLVED: not self._was_solved,
        }
        return next((reason for reason, applies in reasons.items() if applies), certification.DISAGREES)

    def descend(self, aim_db: float | None) -> None:
        """First-order rounds, until the samples miss little: the last per cent costs them as much as all the rest."""
        design, (short, too_short) = self.design, tuning.GRADIENT_STEPS_LEFT

        def solve(number: int) -> Round | None:
            if design.spare_db(aim_db) >= 0 or design.reaches(self.stop_at_db):
                return None
            is_certified_later = self.effort.certifies_by_newton and self.stop_at_db is None
            spare_db = 0.0 if is_certified_later else design.affordable_db(self.stop_at_db)
            program = design.program(np.complex64, must_hold=self._steps_left() < short, spare_db=spare_db)
            return number, program, self._first_order(program, None)

        def add_violated(last: Round) -> bool:
            design.accept(*last[1:])
            least_db = 0 if self.effort.certifies_by_newton else tuning.UNCERTIFIED_NEAR_ENOUGH_DB
            near = design.missed_db < max(tuning.NEAR_ENOUGH_SHARE * self._ripple_db, least_db)
            is_done = (near or self._steps_left() < too_short) and design.over_db < tuning.NEAR_ENOUGH_OVER_DB
            return not is_done and time.time() < self.deadline

        rounds = tuning.LEADING_GRADIENT_ROUNDS if self.effort.refines_by_newton else tuning.GRADIENT_ROUNDS
        exchange(solve, add_violated, 0 if self.effort.has_quick_newton else rounds)

    def refine(self, aim_db: float | None) -> None:
        """Interior-point rounds with a moving front, until they settle or `aim_db` is within reach."""
        design, (short, too_short) = self.design, tuning.REFINE_STEPS_LEFT

        def solve(number: int) -> Round | None:
            is_done = design.is_settled or design.spare_db(aim_db) >= 0 or design.reaches(self.stop_at_db)
            if is_done or self._steps_left() < too_short:
                return None
            steps = tuning.FIRST_SPREAD_STEPS if self.model.has_spread and not number else tuning.REFINE_STEPS
            steps = int(min(steps, (self._steps_left() - tuning.SPARE_STEPS) / 2))
            program = design.program(complex, must_hold=self._steps_left() < short)
            return number, program, self._newton(program, None, steps)

        def add_violated(last: Round) -> bool:
            design.accept(*last[1:], may_pin=True)
            return True

        exchange(solve, add_violated, tuning.REFINE_ROUNDS if self.effort.refines_by_newton else 0)

    def certify(self, rounds: int) -> None:
        """Exact solves at the last front, until one holds and more directions would change little."""
        design, effort = self.design, self.effort

        def solve(number: int) -> Round | None:
            if time.time() > self.deadline or design.reaches(self.stop_at_db):
                return None
            if self.scorer.refine and not effort.certifies_by_newton and design.y is not None and design.figures.holds:
                return None  # A first-order solve at a fixed front would certify nothing.
            spare_db = design.spare_db(self.stop_at_db)
            self._was_short_of_time = self._steps_left() < tuning.CERTIFY_STEPS_LEFT
            program = design.program(
                complex if effort.certifies_by_newton else np.complex64,
                must_hold=number > effort.refines_by_newton or spare_db >= 0 or self._was_short_of_time,
                keep_backoff=design.is_settled,
                spare_db=0.0 if effort.scores_by_newton else min(max(0.0, spare_db / 2), tuning.MOST_SPARE_DB),
            )
            return number, program, self._at_front(program, program.front(design.z))

        def add_violated(last: Round) -> bool:
            number, program, solution = last
            is_stuck = number > 0 and not (self._was_solved or solution.converged)
            self._was_solved = solution.converged
            design.accept(program, solution, may_pin=self.scorer.refine)
            if is_stuck and design.best().figures.holds:
                return False
            has_tried = number + 1 >= tuning.LEAST_CERTIFY_ROUNDS or not effort.refines_by_newton
            is_good = design.over_db < tuning.CERTIFY_OVER_DB and (
                design.best().certified_by or not solution.exact_solver
            )
            return not (solution.converged and (design.is_settled or (has_tried and is_good)))

        exchange(solve, add_violated, rounds)

    def settle_paper(self, phases_rad: np.ndarray) -> None:
        """The published method's own problem, with the sidelobe peaks added until none is missed."""
        design, scorer = self.design, self.scorer

        def solve(number: int) -> np.ndarray | None:
            solver = scorer.paper_solver(design.points, "fast")
            # The control points' amplitude is 1, and the ceilings count from the design's own level.
            level = db_to_field(design.figures.level_db) * np.abs(self.model.weights(design.z)).max()
            answer = solver.solve(np.exp(1j * phases_rad), min(float(level), 1.0), self.deadline)
            return answer.z if answer.outcome == "solved" or not number else None

        def add_violated(z: np.ndarray) -> bool:
            design.seen.clear()
            design.verify(z)
            design.add_peaks()
            return design.over_db > tuning.CERTIFY_OVER_DB

        exchange(solve, add_violated, tuning.CERTIFY_ROUNDS)

    def _first_order(self, program: Program, front: np.ndarray | None) -> Solution:
        """Each call is stiffer than the last, and takes over its multipliers."""
        stiffness = self._stiffness * np.array(tuning.STIFFENINGS)
        self._stiffness = min(stiffness[-1], tuning.MOST_STIFFNESS)
        solution = lagrangian.descend(
            program,
            self.design.z.astype(np.complex64),
            stiffness,
            tuning.MOVING_GRADIENT_STEPS if front is None else tuning.FIXED_GRADIENT_STEPS,
            y=self.design.y,
            multipliers=self._last and program.widened(self._last[1], self._last[0]),
            front=front,
            deadline=self.deadline,
        )
        if solution.multipliers is not None:
            self._last = program, solution.multipliers
        if solution.duals is not None:
            self._duals = program, solution.duals
        return solution

    def _at_front(self, program: Program, front: np.ndarray) -> Solution:
        """The SOCP by cvxpy or the interior-point method, or else by a first-order solve."""
        if self._wants_cvxpy():
            spread = float(np.exp(program.offsets[0])) if self.model.has_spread else None
            answer = ConeSolver(self.model.dense(program, self.design.points), spread).solve(front, self.deadline)
            if answer.z is not None and answer.is_exact and answer.objective < tuning.FLAT_T:
                z = answer.z / np.sqrt(1 - answer.objective**2)
                y = program.fit(z)
                y[0] = np.arctanh(answer.objective) / program.widest_scale
                return Solution(z=z, y=y, converged=True, iterations=answer.iterations, exact_solver="socp")
        if not self.effort.certifies_by_newton:
            return self._first_order(program, front)
        solution = self._newton(program, front, tuning.CERTIFY_STEPS)
        return replace(solution, exact_solver="fast" if solution.converged else None)

    def _newton(self, program: Program, front: np.ndarray | None, steps: int) -> Solution:
        design, start = self.design, time.time()
        ripple = self._ripple_db / DB_PER_NEPER
        gap_share = certification.GAP_SHARE / (tuning.SMALL_TIGHTENING if self.effort.scores_by_newton else 1)
        tolerance = max(tuning.LEAST_TOLERANCE, ripple * gap_share)
        if self.model.is_resting:
            tolerance /= tuning.GOAL_TIGHTENING
        elif front is None:
            missed = min(design.missed_db / DB_PER_NEPER, tuning.MOST_MISSED_SHARE * ripple)
            tolerance = max(tolerance, tuning.MISSED_TOLERANCE_SHARE * missed)
        room, duals = float(np.clip(tuning.COLD_ROOM * ripple, tuning.LEAST_ROOM, tuning.WARM_ROOM)), None
        if is_held := front is not None and program.magnitudes is not None:  # by its amplitudes and its front
            room = tuning.LEAST_ROOM
        elif self._duals and not design.is_pinned:
            duals = program.widened(self._duals[1], self._duals[0])
            room = min(room, max(tuning.LEAST_ROOM, tuning.ROOM_PER_MISS * design.missed_db / DB_PER_NEPER))
        solution = interior.solve(
            program,
            design.z,
            front=front,
            y=design.y,
            duals=duals,
            room=room,
            tolerance=tolerance * (1 if self.model.is_resting else min(1, self.model.price)),
            most_steps=steps,
            deadline=self.deadline,
        )
        self._duals = (
            (program, solution.duals) if solution.converged and solution.duals is not None and not is_held else None
        )
        self._step_s = (time.time() - start) / max(1, solution.iterations)
        return solution

    def _wants_cvxpy(self) -> bool:
        model = self.model
        is_plain = model.goal.is_ripple and not (model.form.port_ratios or self.design.is_pinned)
        needed_s = tuning.CVXPY_SOLVE_S if "cvxpy" in sys.modules else tuning.CVXPY_IMPORT_S
        is_quick = self.effort.suits_general_solvers and self.deadline - time.time() > needed_s
        has_one_band = len(model.form.bands) == len(model.states) == 1 and not model.form.bands[0].is_tapered
        return is_quick and is_plain and has_one_band and not (model.problem.mask.coverage or model.holds_fixed)

    @property
    def _ripple_db(self) -> float:
        """What tolerances are a share of."""
        return (
            self.design.figures.half_band_db
            if self.model.goal.is_ripple or self.model.is_resting
            else tuning.EDGE_RIPPLE_DB
        )

    def _steps_left(self) -> float:
        """The interior-point steps that fit before the deadline."""
        return (self.deadline - time.time()) / max(self._step_s, 1e-6)
