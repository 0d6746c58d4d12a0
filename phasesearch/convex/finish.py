"""Takes a scored candidate to a certified design, in stages that each solve, verify and add the peaks that broke.

Which stages run, and on which solver, follows from the problem's size and the planned time. The clock only ends them.
"""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.convex import certification, tuning
from phasesearch.convex.certification import Finished, Standing
from phasesearch.convex.exchange import exchange
from phasesearch.convex.formulation import AMPLITUDES
from phasesearch.convex.program import DB_PER_NEPER, ByBlock, Program, Solution
from phasesearch.convex.refinement import Refinement
from phasesearch.convex.scorer import Scorer
from phasesearch.convex.solvers import interior, lagrangian
from phasesearch.convex.solvers.socp import ConeSolver
from phasesearch.problem.constraints.base import UPPER
from phasesearch.verify.verifier import Verifier

Round = tuple[int, Program, Solution]


class Allowance(NamedTuple):
    """The seconds of the reference core that finishing is planned for, and the time by which it must have ended."""

    planned_s: float = np.inf
    deadline: float = np.inf

    @property
    def is_over(self) -> bool:
        return time.time() > self.deadline


UNLIMITED = Allowance()


def finish(
    scorer: Scorer,
    verifier: Verifier,
    z: np.ndarray,
    phases_rad: np.ndarray,
    stop_at_db: float | None = None,
    allowance: Allowance = UNLIMITED,
) -> Finished:
    """The best design on the way from `z`. With `stop_at_db`, the first one that holds and is good enough."""
    with np.errstate(all="ignore"):
        has_time = stop_at_db is None and allowance.planned_s > tuning.LEAST_SETTLING_S
        if has_time and scorer.refine and not (scorer.effort.has_quick_newton or scorer.model.is_resting):
            z = scorer.settled(z, allowance.deadline)
        work = _Finisher(scorer, verifier, z, stop_at_db, allowance)
        if scorer.refine:
            is_aimed = stop_at_db and scorer.model.goal.is_ripple
            for aim_db in [share * (stop_at_db or 0) for share in tuning.AIM_SHARES] if is_aimed else (None,):
                work.descend()
                if work.prove():
                    break
                work.refine(aim_db)
                work.certify(tuning.AIMED_CERTIFY_ROUNDS if aim_db else tuning.CERTIFY_ROUNDS)
                if work.design.is_settled or work.design.reaches(stop_at_db):
                    break
        elif scorer.formulation == "paper":
            work.settle_paper(phases_rad)
        else:
            work.certify(tuning.CERTIFY_ROUNDS)
    best = work.design.best(stop_at_db)
    return replace(best, standing=work.standing_of(best), complete=not allowance.is_over)


class _Finisher:
    """Its work is counted in interior-point steps, or in first-order ones that cost as much as one would."""

    def __init__(
        self, scorer: Scorer, verifier: Verifier, z: np.ndarray, stop_at_db: float | None, allowance: Allowance
    ) -> None:
        self.scorer, self.stop_at_db, self.allowance = scorer, stop_at_db, allowance
        effort = self.effort = scorer.effort
        self.model = scorer.model if scorer.refine else scorer.model.convex_part
        self.design = Refinement(self.model, verifier, z, effort)
        self._step_s = effort.newton_s if effort.certifies_by_newton else tuning.GRADIENTS_PER_STEP * effort.gradient_s
        self._steps_left = allowance.planned_s / self._step_s
        self._stiffness = tuning.FIRST_STIFFNESS
        self._multipliers: ByBlock | None = None
        self._duals: ByBlock | None = None
        self._was_solved = self._was_short_of_time = False

    def standing_of(self, design: Finished) -> Standing:
        """The first that applies."""
        standings = [
            (not design.figures.holds, Standing.FAILS),
            (self.scorer.never_certified, self.scorer.never_certified),
            (design.standing.is_certified, design.standing),
            (not self.effort.certifies_by_newton, Standing.FIRST_ORDER),
            (design.reaches(self.scorer.model.goal, self.stop_at_db), Standing.STOPPED),
            (self._was_short_of_time or self.allowance.is_over, Standing.TIME_LIMIT),
            (not self._was_solved, Standing.UNSOLVED),
        ]
        return next((standing for applies, standing in standings if applies and standing), Standing.DISAGREES)

    def descend(self) -> None:
        """First-order rounds, until the samples miss little: the last per cent costs them as much as all the rest."""
        design, effort, (short, too_short) = self.design, self.effort, tuning.GRADIENT_STEPS_LEFT
        is_leading = effort.refines_by_newton and not self._suits_first_order
        proofs_left = tuning.PROOF_ROUNDS if self._can_prove and not self.model.goal.is_ripple else 0

        def solve(number: int) -> Round | None:
            if design.reaches(self.stop_at_db):
                return None
            spare_db = 0.0 if is_leading and self.stop_at_db is None else design.affordable_db(self.stop_at_db)
            if not number and self.stop_at_db is not None and self.model.goal.is_at_edge:
                spare_db = tuning.MOST_BACKOFF_DB  # It costs a gain little, and the first round may then be the last.
            program = design.program(np.complex64, must_hold=self._steps_left < short, spare_db=spare_db)
            return number, program, self._first_order(program, None)

        def add_violated(last: Round) -> bool:
            nonlocal proofs_left
            design.accept(*last[1:])
            is_late, holds = self._steps_left < too_short, design.over_db < tuning.NEAR_ENOUGH_OVER_DB
            least_db = 0 if effort.certifies_by_newton else tuning.UNCERTIFIED_NEAR_ENOUGH_DB
            is_near = design.missed_db < max(tuning.NEAR_ENOUGH_SHARE * self._ripple_db, least_db)
            if is_near and holds and self._can_prove:
                program = design.exact_program()
                if design.is_proved_by(program, program.front(design.z), last[2]):
                    return False
                proofs_left -= 1
            is_done = holds and (is_late or (is_near and proofs_left <= 0))
            return not is_done and not self.allowance.is_over

        rounds = tuning.LEADING_GRADIENT_ROUNDS if is_leading else tuning.GRADIENT_ROUNDS
        exchange(solve, add_violated, 0 if effort.has_quick_newton else rounds)

    def prove(self) -> bool:
        """Whether the first-order design is certified: by its own multipliers, or by the exact SOCP's at its front."""
        design = self.design
        is_affordable = self.effort.certifies_by_newton and self._steps_left > tuning.PROOF_STEPS
        is_open = design.figures.holds and not design.is_certified and not self.model.has_only_phases
        if self._can_prove and is_affordable and is_open and self._duals:
            design.use_all_samples()
            program = design.exact_program()
            front = program.front(design.z)
            solution = interior.solve(
                program,
                design.z,
                front=front,
                y=design.y,
                duals=self._duals,
                room=tuning.WARM_ROOM,
                tolerance=self._tolerance(is_moving=False),
                most_steps=tuning.PROOF_STEPS,
                deadline=self.allowance.deadline,
                is_enough=partial(design.is_proved_by, program, front),
            )
            self._steps_left -= solution.iterations
            if solution.converged and not design.is_certified:
                design.compare_with_optimum(program, solution)
        return design.is_certified

    def refine(self, aim_db: float | None) -> None:
        """Interior-point rounds with a moving front, until they settle or `aim_db` is within reach."""
        design, (short, too_short) = self.design, tuning.REFINE_STEPS_LEFT

        def solve(number: int) -> Round | None:
            is_done = design.is_settled or design.spare_db(aim_db) >= 0 or design.reaches(self.stop_at_db)
            is_done |= not self.effort.scores_by_newton and design.is_nearly_settled
            if is_done or self._steps_left < too_short or self.allowance.is_over:
                return None
            steps = tuning.FIRST_SPREAD_STEPS if self.model.has_spread and not number else tuning.REFINE_STEPS
            steps = int(min(steps, (self._steps_left - tuning.SPARE_STEPS) / 2))
            design.use_all_samples()
            program = design.program(complex, must_hold=self._steps_left < short, spare_db=self._free_db)
            return number, program, self._newton(program, None, steps)

        def add_violated(last: Round) -> bool:
            design.accept(*last[1:], may_pin=True)
            return True

        exchange(solve, add_violated, tuning.REFINE_ROUNDS if self.effort.refines_by_newton else 0)

    def certify(self, rounds: int) -> None:
        """Exact solves at the last front, until one holds and more directions would change little."""
        design, effort = self.design, self.effort

        def solve(number: int) -> Round | None:
            if self.allowance.is_over or design.reaches(self.stop_at_db):
                return None
            if self.scorer.refine and not effort.certifies_by_newton and design.y is not None and design.figures.holds:
                return None  # A first-order solve at a fixed front would certify nothing.
            if effort.certifies_by_newton:
                design.use_all_samples()
            spare_db = design.spare_db(self.stop_at_db)
            self._was_short_of_time = self._steps_left < tuning.CERTIFY_STEPS_LEFT
            program = design.program(
                complex if effort.certifies_by_newton else np.complex64,
                must_hold=number > effort.refines_by_newton or spare_db >= 0 or self._was_short_of_time,
                keep_backoff=design.is_settled,
                spare_db=0.0
                if effort.scores_by_newton
                else min(max(self._free_db, spare_db / 2), tuning.MOST_SPARE_DB),
            )
            return number, program, self._at_front(program, program.front(design.z))

        def add_violated(last: Round) -> bool:
            number, program, solution = last
            is_stuck = number > 0 and not (self._was_solved or solution.converged)
            self._was_solved = solution.converged
            design.accept(program, solution, may_pin=self.scorer.refine, may_drift=not self.scorer.refine)
            if is_stuck and design.best().figures.holds:
                return False
            has_tried = number + 1 >= tuning.LEAST_CERTIFY_ROUNDS or not effort.refines_by_newton
            is_good = design.over_db < tuning.CERTIFY_OVER_DB and (
                design.best().certified_by or not solution.exact_solver
            )
            is_settled = design.is_settled and (self.scorer.refine or is_good)
            return not (solution.converged and (is_settled or (has_tried and is_good)))

        exchange(solve, add_violated, rounds)

    def settle_paper(self, phases_rad: np.ndarray) -> None:
        """The published method's own problem, with the sidelobe peaks added until none is missed."""
        design, scorer = self.design, self.scorer

        def solve(number: int) -> np.ndarray | None:
            solver = scorer.paper_solver(design.points, "fast")
            # The control points' amplitude is 1, and the ceilings count from the design's own level.
            ceiling = min(float(db_to_field(design.level_db)), 1.0)
            answer = solver.solve(scorer.control.front(phases_rad), ceiling, self.allowance.deadline)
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
            multipliers=self._multipliers,
            front=front,
            deadline=self.allowance.deadline,
        )
        self._multipliers, self._duals = solution.multipliers, solution.duals
        self._steps_left -= tuning.ROUND_STEPS + solution.iterations * self.effort.gradient_s / self._step_s
        return solution

    def _at_front(self, program: Program, front: np.ndarray) -> Solution:
        """The SOCP by cvxpy or the interior-point method, or else by a first-order solve."""
        if self._wants_cvxpy():
            spread = float(np.exp(program.block(AMPLITUDES, UPPER).offsets)) if self.model.has_spread else None
            answer = ConeSolver(program, spread, is_reused=False).solve(front, self.allowance.deadline)
            if answer.z is not None and answer.is_exact and answer.objective < tuning.FLAT_T:
                z = answer.z / np.sqrt(1 - answer.objective**2)
                y = program.fit(z)
                y[0] = np.arctanh(answer.objective) / program.widest
                return Solution(z=z, y=y, converged=True, iterations=answer.iterations, exact_solver="socp")
        if not self.effort.certifies_by_newton:
            return self._first_order(program, front)
        solution = self._newton(program, front, tuning.CERTIFY_STEPS)
        return replace(solution, exact_solver="fast" if solution.converged else None)

    def _newton(self, program: Program, front: np.ndarray | None, steps: int) -> Solution:
        design = self.design
        ripple = self._ripple_db / DB_PER_NEPER
        room, duals = float(np.clip(tuning.COLD_ROOM * ripple, tuning.LEAST_ROOM, tuning.WARM_ROOM)), None
        if is_held := front is not None and program.magnitudes is not None:  # by its amplitudes and its front
            room = tuning.LEAST_ROOM
        elif self._duals and not design.is_pinned:
            duals = self._duals
            room = min(room, max(tuning.LEAST_ROOM, tuning.ROOM_PER_MISS * design.missed_db / DB_PER_NEPER))
        solution = interior.solve(
            program,
            design.z,
            front=front,
            y=design.y,
            duals=duals,
            room=room,
            tolerance=self._tolerance(is_moving=front is None),
            most_steps=steps,
            deadline=self.allowance.deadline,
        )
        self._duals = solution.duals if solution.converged and not is_held else None
        self._steps_left -= tuning.ROUND_STEPS + solution.iterations
        return solution

    def _tolerance(self, is_moving: bool) -> float:
        """That of an interior-point solve, at a fixed front or with one that `is_moving`."""
        ripple = self._ripple_db / DB_PER_NEPER
        gap_share = certification.GAP_SHARE / (tuning.SMALL_TIGHTENING if self.effort.scores_by_newton else 1)
        tolerance = max(tuning.LEAST_TOLERANCE, ripple * gap_share)
        if self.model.is_resting:
            return tolerance / tuning.GOAL_TIGHTENING
        if is_moving:
            missed = min(self.design.missed_db / DB_PER_NEPER, tuning.MOST_MISSED_SHARE * ripple)
            tolerance = max(tolerance, tuning.MISSED_TOLERANCE_SHARE * missed)
        return tolerance * min(1, self.model.price)

    def _wants_cvxpy(self) -> bool:
        model = self.model
        is_plain = model.goal.is_ripple and not (model.port_ratios or self.design.is_pinned)
        is_plain &= not any(each.is_absolute for each in model.form.references)
        is_quick = self.effort.suits_general_solvers and self.allowance.planned_s > tuning.CVXPY_S
        has_one_band = len(model.form.bands) == len(model.fields) == 1 and not model.form.bands[0].is_tapered
        return is_quick and is_plain and has_one_band and not (model.problem.mask.coverage or model.holds_fixed)

    @property
    def _suits_first_order(self) -> bool:
        """Whether first-order rounds come near the optimum, and in far less time than interior-point ones."""
        goal, effort = self.model.goal, self.effort
        has_plain_goal = goal.is_ripple or (goal.is_at_edge and not self.model.form.bands)
        return has_plain_goal and not (effort.has_quick_newton or (effort.stiff and effort.refines_by_newton))

    @property
    def _can_prove(self) -> bool:
        """Whether duals are tried as the certificate."""
        return self._suits_first_order and self.stop_at_db is None

    @property
    def _free_db(self) -> float:
        """By how much more the ceilings are drawn in, where rounds are dear, so that a design holds sooner."""
        return 0.0 if self.effort.scores_by_newton else self.design.free_db

    @property
    def _ripple_db(self) -> float:
        """What tolerances are a share of."""
        return (
            self.design.figures.half_band_db
            if self.model.goal.is_ripple or self.model.is_resting
            else tuning.EDGE_RIPPLE_DB
        )
