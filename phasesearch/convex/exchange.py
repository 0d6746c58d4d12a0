"""The growing list of directions for one design, and the verified designs met on the way."""

from dataclasses import dataclass, replace

import numpy as np

from phasesearch.antenna.excitations import as_written
from phasesearch.antenna.figures import Figures, Verifier
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.symmetry import into_wedge
from phasesearch.antenna.units import field_to_db
from phasesearch.convex import certification
from phasesearch.convex.model import Model
from phasesearch.convex.program import DB_PER_NEPER, Kind, Program, Solution

_PER_LOBE = 10
_CERTIFIED_LEAD_DB = 0.05  # of a goal other than the ripple
_LEAST_BACKOFF_DB = 0.0005
_RIPPLE_SHARE_PER_DB = 0.3  # about the most that lowering every ceiling by a dB adds to the ripple


@dataclass(frozen=True, eq=False)
class Finished:
    """`weights` are as their file will hold them. `complete` is False if the clock cut the work short."""

    weights: np.ndarray
    figures: Figures
    certified_by: str | None = None
    uncertified_because: str | None = None
    complete: bool = True

    def reaches(self, ripple_db: float | None) -> bool:
        """Whether it holds, and has this ripple or less."""
        return self.figures.holds and ripple_db is not None and self.figures.ripple_db <= ripple_db


def rank(problem: Problem, figures: Figures) -> tuple[int, float]:
    """Sorts designs, best first: those that hold, by the goal in dB; then the nearest misses."""
    if figures.holds:
        return 0, {
            "ripple": figures.ripple_db,
            "drr": float(field_to_db(figures.drr)),
            "gain": -figures.gain_db,
            "sidelobes": -(figures.sidelobe_margin_db or 0.0),
        }[problem.goal]
    # An attempt that misses only its ripple limit says the most about the mask.
    others_db = sum(violation.excess_db for violation in figures.violations if violation.limit != "max_ripple_db")
    return 1, others_db + figures.ripple_db / 10


class Exchange:
    """`share` is how much of the ripple the samples may miss when the design counts as settled."""

    def __init__(self, model: Model, verifier: Verifier, z: np.ndarray, share: float) -> None:
        self._model, self._verifier, self._share = model, verifier, share
        self.points = model.samples(_PER_LOBE)
        self.seen: list[Finished] = []
        self.y: np.ndarray | None = None
        self.pinned = False
        # What the samples missed in the last round, in dB: of the ripple, and of the ceilings.
        self.missed_db, self._crossed_db = np.inf, 0.1
        self._backoff_db = 0.0
        self.verify(z)

    @property
    def settled(self) -> bool:
        """Whether more directions would change nothing that matters."""
        allowed_db = max(1e-4, self._share * self.figures.ripple_db)
        if self._model.problem.goal != "ripple":
            allowed_db = min(allowed_db, 5e-4)
        return self.missed_db < allowed_db and self.over_db < 0.001 and self._backoff_db < 10 * self._share

    def spare_db(self, ripple_db: float | None) -> float:
        """How much further than they are now broken the ceilings could be drawn in, and still leave this ripple.

        It is negative if that ripple is out of reach.
        """
        if ripple_db is None or self.y is None:
            return -np.inf
        expected_db = max(self.figures.ripple_db - self.missed_db / 2, 1e-6)
        return (ripple_db / expected_db - 1) / _RIPPLE_SHARE_PER_DB - max(0.0, self.over_db)

    def best(self, stop_at_db: float | None = None) -> Finished:
        """A certified design goes before one that gains a little on it by using up the tolerance of "holds"."""
        problem = self._verifier.problem

        def place(design: Finished) -> tuple[bool, int, float]:
            fails, goal_db = rank(problem, design.figures)
            lead_db = certification.agreement_db(design.figures) if problem.goal == "ripple" else _CERTIFIED_LEAD_DB
            return not design.reaches(stop_at_db), fails, goal_db - (lead_db if design.certified_by else 0)

        return min(self.seen, key=place)

    def next_program(
        self, dtype: type = complex, hurry: bool = False, firm: bool = False, spare_db: float = 0.0
    ) -> Program:
        """The program with the last peaks added, and its bounds drawn in by what new peaks may yet add.

        In a `hurry` they are drawn in far enough to hold at once, and `spare_db` more; `firm` leaves them as they were.
        """
        self.add_peaks()
        program = self._model.program(self.points, _PER_LOBE, dtype)
        share = 1.0 if hurry else 0.15
        if not firm:
            self._backoff_db = float(np.clip(share * self._crossed_db + spare_db, _LEAST_BACKOFF_DB, 0.6))
        missed_db = min(self.missed_db, 0.02)
        offsets, y_floor = program.offsets.copy(), program.y_floor.copy()
        offsets[np.flatnonzero(np.isin(program.kind, (Kind.CEILING, Kind.CROSS)))] -= self._backoff_db / DB_PER_NEPER
        offsets[-1] -= (_LEAST_BACKOFF_DB + share * missed_db) / DB_PER_NEPER
        y_floor[0] = max(0.0, y_floor[0] - (2e-4 + share * missed_db) / DB_PER_NEPER)
        program = replace(program, offsets=offsets, y_floor=y_floor)
        if self.pinned and dtype is complex:
            shaped = np.abs(program.operator.forward(self.z)) * (program.kind == Kind.SHAPED)
            program = program.pinned(int(shaped.argmax()))
        return program

    def add_peaks(self) -> None:
        """Adds the peaks that break a bound or come near it."""
        found, problem = self.extremes, self._model.problem
        level_db, band_db = found.level_db, min(found.ripple_db / 3, 0.5)
        cap_db = level_db + found.ripple_db + problem.mask.top_db + problem.limits.overshoot_db
        near_db = found.ripple_db - min(self.missed_db, band_db) - band_db / 4
        parts = [
            found.high.above(near_db + level_db),
            found.low.above(near_db - level_db),
            found.sidelobe.above(min(level_db, found.sidelobe.worst_db) - 0.3),
            found.anywhere.above(cap_db - band_db),
        ]
        if found.cross is not None:
            parts.append(found.cross.above(found.cross.worst_db - 1))
        if problem.mask.kind != "near":
            self.points = np.concatenate([self.points, np.unique(into_wedge(problem, np.concatenate(parts)), axis=0)])

    def accept(self, program: Program, solution: Solution, solver: str | None = None, may_pin: bool = False) -> None:
        """Verifies a round's answer, and goes on from there. `solver` is named if it solved the exact SOCP."""
        if not (np.isfinite(solution.z).all() and solution.z.any()):
            return
        self.y = solution.y
        self.verify(solution.z.astype(complex))
        if may_pin and solution.converged and self.over_db > 0.001:
            self.pinned |= program.unused_top(solution) is not None
        self.missed_db = max(0.0, self.figures.ripple_db - DB_PER_NEPER * float(solution.y[0]))
        self._crossed_db = max(0.0, self.over_db + self._backoff_db)
        agrees = self.missed_db <= certification.agreement_db(self.figures)
        if solver and agrees and self._backoff_db <= certification.MOST_BACKOFF_DB:
            self.certify_last(solver)

    def certify_last(self, solver: str) -> None:
        if self.figures.holds:
            self.seen[-1] = replace(self.seen[-1], certified_by=solver)

    def verify(self, z: np.ndarray) -> None:
        self.z, weights = z, as_written(self._model.weights(z))
        self.extremes = self._verifier.extremes(weights)
        self.figures = figures = self._verifier.figures(weights, self.extremes, directivity=False)
        self.seen.append(Finished(weights, figures))
        # The most that a limit is broken by, among those that another round can mend.
        mended = ("overshoot_db", "min_gain_db", "max_drr") if self._model.has_drr else ("overshoot_db", "min_gain_db")
        margins_db = figures.sidelobe_margin_db, figures.cross_polar_margin_db
        self.over_db = max(
            [-margin_db for margin_db in margins_db if margin_db is not None]
            + [violation.excess_db for violation in figures.violations if violation.limit in mended],
            default=0.0,
        )
