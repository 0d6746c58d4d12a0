"""Takes a scored candidate to a certified design: solve, verify, add the directions that broke, and repeat."""

import sys
import time
from dataclasses import dataclass, replace

import numpy as np

from phasesearch.antenna.excitations import as_written
from phasesearch.antenna.figures import Figures, Verifier
from phasesearch.antenna.peaks import Extremes
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.symmetry import into_wedge
from phasesearch.convex import interior, lagrangian
from phasesearch.convex.program import DB_PER_NEPER, Kind, Program, Solution
from phasesearch.convex.scorer import Scorer
from phasesearch.convex.socp import ConeSolver

_MOST_REFINEMENTS = 10
_MOST_CERTIFICATIONS = 8
_CVXPY_IMPORT_S = 3.0
P = dict(trace=False, pre=3, presteps=150, first=60, drr=150, later=40, room=0.003)


@dataclass(frozen=True, eq=False)
class Finished:
    """`weights` are as their file will hold them. `complete` is False if the clock cut the work short."""

    weights: np.ndarray
    figures: Figures
    certified_by: str | None
    complete: bool = True


def rank(problem: Problem, figures: Figures) -> tuple[float, float]:
    """Sorts designs, best first: those that hold by the goal, then the others by how much they miss."""
    goal = {
        "ripple": figures.ripple_db,
        "drr": figures.drr,
        "gain": -figures.gain_db,
        "sidelobes": -(figures.sidelobe_margin_db or 0.0),
    }[problem.goal]
    return sum(violation.excess_db for violation in figures.violations), goal


def finish(
    scorer: Scorer,
    verifier: Verifier,
    z: np.ndarray,
    phases_rad: np.ndarray,
    stop_at_db: float | None = None,
    deadline: float = np.inf,
) -> Finished:
    """The best design on the way from `z`. With `stop_at_db`, the first certified one that is good enough."""
    work = _Exchange(scorer, verifier, z, deadline)
    with np.errstate(all="ignore"):
        if scorer.refine:
            work.refine(stop_at_db)
        if scorer.formulation == "paper" and not scorer.refine:
            work.certify_paper(phases_rad)
        else:
            work.certify(stop_at_db)
    return replace(work.best(), complete=time.time() < deadline)


class _Exchange:
    def __init__(self, scorer: Scorer, verifier: Verifier, z: np.ndarray, deadline: float) -> None:
        self.scorer, self.verifier, self.deadline, self.effort = scorer, verifier, deadline, scorer.effort
        self.model = scorer.model if scorer.refine else scorer.model.convex_part
        self.problem, self.points = self.model.problem, scorer.points
        self.seen: list[Finished] = []
        self.y: np.ndarray | None = None
        self.pinned = False
        self.round_s = self.backoff_db = 0.0
        # What the samples missed in the last round, in dB: of the ceilings, and of the ripple.
        self.over_db, self.missed_db = 0.3, np.inf
        self._verify(z, None)

    def best(self) -> Finished:
        """A design that holds comes first, then a certified one."""
        problem = self.verifier.problem
        return min(self.seen, key=lambda d: (not d.figures.holds, not d.certified_by, rank(problem, d.figures)))

    def refine(self, stop_at_db: float | None) -> None:
        effort = self.effort
        if not effort.scores_by_newton:
            self._descend(P['pre'] if effort.refines_by_newton else 12, stop_at_db)
        for count in range(_MOST_REFINEMENTS if effort.refines_by_newton else 0):
            if self._settled() or self._reached(stop_at_db) or self._short_of_time():
                break
            steps = P['later'] if count else P['drr'] if self.model.has_drr else P['first']
            start, program = time.time(), self._next_program()
            left = self.deadline - time.time()
            steps = int(max(10, min(steps, left / 3 / effort.newton_s)))
            solution = self._newton(program, None, steps)
            self.pinned |= program.unused_top(solution) is not None
            self._accept(program, solution, None, start)

    def certify(self, stop_at_db: float | None) -> None:
        effort = self.effort
        for count in range(_MOST_CERTIFICATIONS):
            if time.time() > self.deadline:
                break
            start, program = time.time(), self._next_program(hurry=self._reached(stop_at_db) or count > 2)
            front = program.front(self.z)
            if self._wants_cvxpy() and (z := self._by_cvxpy(program, front)) is not None:
                solver, solution = "socp", Solution(z=z, y=program.fit(z), converged=True, iterations=0)
            elif effort.certifies_by_newton:
                solver, solution = "fast", self._newton(program, front, 80)
            else:
                y, stiffness = self.y, np.geomspace(1e3, 1e5, 8)
                solution = lagrangian.descend(program, self.z, stiffness, 300, y=y, front=front, deadline=self.deadline)
                solver = "first-order"
            self.pinned |= self.scorer.refine and program.unused_top(solution) is not None
            self._accept(program, solution, solver if solution.converged else None, start)
            good_enough = self.figures.holds and self._reached(stop_at_db) and self.over_db < 0.002
            if solution.converged and (good_enough or self._settled() or (count >= 2 and self.over_db < 0.002)):
                break

    def certify_paper(self, phases_rad: np.ndarray) -> None:
        """The published method's own SOCP, with the sidelobe peaks added until none is missed."""
        front = np.exp(1j * phases_rad)
        for _ in range(_MOST_CERTIFICATIONS):
            self._add_peaks()
            program = self.model.paper_program(self.points, self.scorer.control_rows)
            if self._wants_cvxpy():
                solver, z = "socp", ConeSolver(program).solve(front, self.deadline - time.time()).z
            else:
                solution = interior.solve(program, self.z, front=front, deadline=self.deadline)
                solver, z = "fast", solution.z if solution.converged else None
            if z is None:
                break
            self.seen.clear()
            self._verify(z, solver)
            worst_db = self.extremes.sidelobe.worst_db - self.shift_db
            if worst_db < DB_PER_NEPER * program.fit(z)[0] + 0.002:
                break

    def _descend(self, rounds: int, stop_at_db: float | None) -> None:
        """First-order rounds, which keep their multipliers as directions are added."""
        old, multipliers = None, None
        for count in range(rounds):
            if self._short_of_time() or (count and self._reached(stop_at_db)):
                break
            start, program = time.time(), self._next_program(np.complex64)
            if old is not None and multipliers is not None:
                multipliers = lagrangian.widened(multipliers, old, program)
            stiffness = [1000 * 1.4**count] * 2
            solution = lagrangian.descend(
                program, self.z.astype(np.complex64), stiffness, P['presteps'], y=self.y, multipliers=multipliers, deadline=self.deadline,
            )
            old, multipliers = program, solution.multipliers
            self._accept(program, solution, None, start)

    def _newton(self, program: Program, front: np.ndarray | None, steps: int) -> Solution:
        ripple = self.figures.ripple_db / DB_PER_NEPER
        tolerance = max(1e-7, ripple * (1e-4 if self.effort.scores_by_newton else 1e-3))
        room = min(0.1, max(1e-4, P['room'] * ripple / 0.015))
        return interior.solve(
            program, self.z, front=front, y=self.y, room=room, tolerance=tolerance, most_steps=steps, deadline=self.deadline,
        )

    def _wants_cvxpy(self) -> bool:
        expressible = self.problem.goal == "ripple" and not (self.model.has_reflection or self.pinned)
        affordable = "cvxpy" in sys.modules or self.deadline - time.time() > _CVXPY_IMPORT_S
        return self.effort.suits_general_solvers and expressible and affordable

    def _by_cvxpy(self, program: Program, front: np.ndarray) -> np.ndarray | None:
        dense = self.model.dense(program, self.points)
        max_drr = float(np.exp(program.offsets[0])) if self.model.has_drr else None
        answer = ConeSolver(dense, max_drr).solve(front, self.deadline - time.time())
        if answer.z is None or answer.objective > 0.999:
            return None
        return answer.z / np.sqrt(1 - answer.objective**2)

    def _next_program(self, dtype: type = complex, hurry: bool = False) -> Program:
        """The program with the last peaks added, and its ceilings lowered by what new peaks may yet add."""
        self._add_peaks()
        program = self.model.program(self.points, self.effort.per_lobe, dtype)
        share = 1.0 if hurry or self._short_of_time() else 0.3
        self.backoff_db = float(np.clip(share * self.excess_db, 0.0005, 0.3))
        backed = np.r_[np.isin(program.kind, (Kind.CEILING, Kind.CROSS)), np.zeros(len(program.lower), bool), True]
        offsets, y_floor = program.offsets - backed * self.backoff_db / DB_PER_NEPER, program.y_floor.copy()
        offsets[-1] = -min(self.backoff_db, 0.001 + min(self.missed_db, 0.02)) / DB_PER_NEPER
        y_floor[0] = max(0.0, y_floor[0] - (1e-5 + share * min(self.missed_db, 0.01)) / DB_PER_NEPER)
        program = replace(program, offsets=offsets, y_floor=y_floor)
        if self.pinned and dtype is complex:
            shaped = np.abs(program.operator.forward(self.z)) * (program.kind == Kind.SHAPED)
            program = program.pinned(int(shaped.argmax()))
        return program

    def _add_peaks(self) -> None:
        found = self.extremes
        level_db, band_db = found.level_db, min(found.ripple_db / 3, 0.5)
        cap_db = level_db + found.ripple_db + self.problem.mask.top_db + self.problem.limits.overshoot_db
        sampled_db = found.ripple_db - min(self.missed_db, band_db)
        parts = [
            found.high.above(level_db + sampled_db - band_db / 4),
            found.low.above(-level_db + sampled_db - band_db / 4),
            found.sidelobe.above(min(level_db, found.sidelobe.worst_db) - 0.3),
            found.anywhere.above(cap_db - band_db),
        ]
        if found.cross is not None:
            parts.append(found.cross.above(found.cross.worst_db - 1))
        fresh = np.unique(into_wedge(self.problem, np.concatenate(parts)), axis=0)
        self.points = np.concatenate([self.points, fresh])

    def _accept(self, program: Program, solution: Solution, solver: str | None, start: float) -> None:
        if not (np.isfinite(solution.z).all() and solution.z.any()):
            return
        self.y = solution.y
        self._verify(solution.z.astype(complex), solver)
        self.missed_db = max(0.0, self.figures.ripple_db - DB_PER_NEPER * float(solution.y[0]))
        self.excess_db = max(0.0, self.over_db + self.backoff_db)
        self.round_s = time.time() - start
        if P['trace']: print(f"  {solver} it {solution.iterations} cv {solution.converged} pts {len(self.points)} y {solution.y[0]*8.686:.4f} true {self.figures.ripple_db:.4f} over {self.over_db:.4f} back {self.backoff_db:.4f} {self.round_s:.2f}s pin {self.pinned}")

    def _verify(self, z: np.ndarray, solver: str | None) -> None:
        raw = self.model.weights(z)
        self.z, self.shift_db, weights = z, -DB_PER_NEPER * float(np.log(np.abs(raw).max())), as_written(raw)
        self.extremes: Extremes = self.verifier.extremes(weights)
        self.figures = figures = self.verifier.figures(weights, self.extremes, directivity=False)
        self.seen.append(Finished(weights, figures, solver))
        margins = figures.sidelobe_margin_db, figures.cross_polar_margin_db, figures.transition_margin_db
        others = [violation.excess_db for violation in figures.violations if violation.limit in self._mended]
        self.over_db = max([-margin for margin in margins[:2] if margin is not None] + others + [-margins[2] - 0.002])
        self.excess_db = 0.1

    @property
    def _mended(self) -> tuple[str, ...]:
        """The limits that another round can mend; the others need a different candidate."""
        return ("min_gain_db", "max_drr") if self.model.has_drr else ("min_gain_db",)

    def _settled(self) -> bool:
        """Whether more directions would change nothing that matters."""
        share = 5e-4 if self.effort.scores_by_newton else 3e-3
        exact = self.missed_db < max(1e-4, share * self.figures.ripple_db)
        if self.problem.goal != "ripple" and self.y is not None and self.missed_db > 5e-4:
            exact = False
        return exact and self.over_db < 0.001 and self.backoff_db < 40 * share

    def _reached(self, stop_at_db: float | None) -> bool:
        return stop_at_db is not None and self.figures.ripple_db <= stop_at_db

    def _short_of_time(self) -> bool:
        """Whether what is left should go to certification."""
        return self.deadline - time.time() < 2 * max(self.round_s, 20 * self.effort.newton_s)
