"""The growing list of directions for one design, and the verified designs met on the way."""

from dataclasses import replace
from functools import partial

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.convex import certification, duality, tuning
from phasesearch.convex.certification import Finished, Standing, rank
from phasesearch.convex.effort import Effort
from phasesearch.convex.formulation import front_program
from phasesearch.convex.model import Model
from phasesearch.convex.program import DB_PER_NEPER, Program, Role, RowBlock, Solution
from phasesearch.problem.constraints.base import LOWER, UPPER, FieldLimit
from phasesearch.problem.goals import NORM, PEAK, RIPPLE
from phasesearch.problem.mask import Reference
from phasesearch.problem.symmetry import into_wedge
from phasesearch.verify.peaks import ACCURACY_DB
from phasesearch.verify.reading import Reading
from phasesearch.verify.verifier import Verifier


class Refinement:
    """A design counts as settled when its samples miss only a small share of its ripple.

    Attributes:
        points: Those of each state: the samples, and then the peaks that were added.
        missed_db: The ripple that the samples missed in the last round; with nothing shaped, the level.
        over_db: The most by which the last design breaks a limit that another round can mend.
        is_pinned: Whether programs hold the beam's highest point at the top of its band.
    """

    def __init__(self, model: Model, verifier: Verifier, z: np.ndarray, effort: Effort) -> None:
        self._model, self._verifier, self._per_lobe = model, verifier, effort.finish_per_lobe
        self._share = tuning.SETTLED_SHARES[0 if effort.scores_by_newton else 1 if effort.has_quick_newton else 2]
        self._near_ceiling_db = tuning.NEAR_CEILING_DB if effort.has_quick_newton else tuning.CLOSE_CEILING_DB
        points = model.samples(self._per_lobe)
        self._left_out = points[:0]
        # First-order rounds move the sidelobes little, and a goal of gain keeps them down. But a ceiling in dBi can pay
        # a solve to waste power in any direction that is left out.
        needs_all = effort.stiff or effort.scores_by_newton or Reference.GAIN in model.form.references
        if not needs_all and (model.goal.is_at_edge or not effort.has_quick_newton):
            is_near = model.are_near_limits(points, z, self._per_lobe)
            points, self._left_out = points[is_near], points[~is_near & (not model.goal.is_at_edge)]
        self.points = [points] * len(model.fields)
        self.seen: list[Finished] = []
        self.y: np.ndarray | None = None
        self.is_pinned = False
        self._rest_price, self._was_repriced = 1.0, False
        self._ceiling_price: float | None = None
        self.missed_db, self._crossed_db, self._backoff_db = np.inf, tuning.FIRST_CROSSED_DB, 0.0
        self.verify(z)
        self.add_peaks()

    @property
    def is_settled(self) -> bool:
        """Whether more directions would change nothing that matters."""
        is_close = self._backoff_db < tuning.SETTLED_BACKOFF_DB_PER_SHARE * self._share
        is_whole = self.missed_db < self._allowed_db and self.over_db < tuning.SETTLED_OVER_DB
        return is_close and is_whole and not self._was_repriced

    @property
    def is_nearly_settled(self) -> bool:
        """Whether the front has no more to gain, so that exact solves at it can do the rest."""
        is_near = (
            self.missed_db < tuning.NEARLY_TIMES * self._allowed_db and self._crossed_db < tuning.NEARLY_CROSSED_DB
        )
        return is_near and not (self._was_repriced or self._model.is_resting)

    @property
    def _allowed_db(self) -> float:
        """What the samples of a settled design may miss."""
        allowed_db = max(tuning.SETTLED_DB, self._share * self.figures.half_band_db)
        if self._model.is_resting:
            return min(allowed_db, tuning.GOAL_SETTLED_DB)
        return allowed_db if self._model.goal.is_ripple else tuning.EDGE_SETTLED_DB_PER_SHARE * self._share

    @property
    def level_db(self) -> float:
        """The verified level of z, which a program takes to be 0 dB."""
        return self.figures.gain_db + float(field_to_db(np.linalg.norm(self._model.weights(self.z))))

    def spare_db(self, ripple_db: float | None) -> float:
        """How much further than they are now broken the ceilings could be drawn in, and still leave this ripple.

        It is negative if that ripple is out of reach.
        """
        if ripple_db is None or self.y is None or not self._model.goal.is_ripple:
            return -np.inf
        expected_db = max(self.figures.half_band_db - self.missed_db / 2, 1e-6)
        return (ripple_db / expected_db - 1) / tuning.RIPPLE_SHARE_PER_DB - max(0.0, self.over_db)

    def affordable_db(self, stop_at_db: float | None) -> float:
        """How far the ceilings can be drawn in at no loss that matters, judging by the last round's multipliers.

        A design then holds rounds sooner. With `stop_at_db`, half of the lead over that figure can be spent.
        """
        model, aim = self._model, self._verifier.problem.aim
        if self._ceiling_price is None or model.is_resting:
            return 0.0
        loss_db = self._share * (self.figures.half_band_db if aim.is_ripple else 1.0)
        if stop_at_db is not None:
            lead_db = aim.cost_of(stop_at_db) - aim.cost_db(vars(self.figures)) + self.missed_db / 2
            loss_db = max(loss_db, lead_db / 2)
        return min(loss_db * model.price / max(self._ceiling_price, 1e-12), tuning.MOST_CROSSINGS * self._crossed_db)

    @property
    def free_db(self) -> float:
        """What of that is spent where an exact solve will follow."""
        return min(self.affordable_db(None), tuning.FREE_DB_PER_SHARE * self._share)

    def use_all_samples(self) -> None:
        """An interior-point solve for the ripple would radiate into any direction that was left out."""
        self.points = [np.concatenate([own, self._left_out]) for own in self.points]
        self._left_out = self._left_out[:0]

    def reaches(self, value: float | None) -> bool:
        return any(design.reaches(self._verifier.problem.aim, value) for design in self.seen)

    def best(self, stop_at_db: float | None = None) -> Finished:
        """A certified design goes before one that gains a little on it by using up the tolerance of "holds"."""
        problem = self._verifier.problem

        def place(design: Finished) -> tuple[bool, int, float]:
            fails, goal_db = rank(problem, design.figures)
            lead_db = certification.agreement_db(design.figures) if problem.aim.is_ripple else tuning.CERTIFIED_LEAD_DB
            return not design.reaches(problem.aim, stop_at_db), fails, goal_db - (lead_db if design.certified_by else 0)

        return min(self.seen, key=place)

    def program(self, dtype: type, must_hold: bool, keep_backoff: bool = False, spare_db: float = 0.0) -> Program:
        """The program on the directions so far, with its bounds drawn in by what new peaks may yet add.

        If its answer `must_hold`, they are drawn in by all that was last crossed, and `spare_db` more.
        """
        program = front_program(self._model, self.points, self._per_lobe, dtype, self.z)
        share = 1.0 if must_hold else tuning.BACKOFF_SHARE
        if not keep_backoff:
            wanted_db = share * self._crossed_db + spare_db
            self._backoff_db = float(np.clip(wanted_db, tuning.LEAST_BACKOFF_DB, tuning.MOST_BACKOFF_DB))
        missed_db = share * min(self.missed_db, tuning.MOST_MISSED_DB)
        program = _drawn_in(program, self._backoff_db / DB_PER_NEPER, missed_db / DB_PER_NEPER)
        program = program.with_variable(RIPPLE, cost=self._rest_price)
        if self.is_pinned and dtype is complex and self.y is not None:
            program = program.pinned(int(program.headroom(self.z, self.y).argmin()))
        return program

    def accept(self, program: Program, solution: Solution, may_pin: bool = False, may_drift: bool = False) -> None:
        """Verifies a round's answer, and adds the peaks that it missed.

        An answer has another front than the one that it was solved at. If the front `may_drift`, as no refinement has
        settled it, the answer is certified only once the solve at the last design's own front has gained nothing.
        """
        before_db = self._model.goal.cost_db(vars(self.figures))
        if not (np.isfinite(solution.z).all() and solution.z.any()):
            return
        self.y, self._ceiling_price = solution.y, solution.ceiling_price
        if solution.exact_solver == "socp":  # cvxpy's statement of the program takes its bounds as they stand.
            self._backoff_db = 0.0
        self.verify(solution.z.astype(complex))
        if may_pin and solution.converged and self.over_db > tuning.SETTLED_OVER_DB:
            self.is_pinned |= program.unused_top(solution) is not None
        self._was_repriced = self._rest_price < tuning.MOST_REST_PRICE and self._is_bought(program, solution)
        self._rest_price *= tuning.REST_PRICE_RISE if self._was_repriced else 1
        lost_db = self.figures.half_band_db if program.has_band else -self.level_db
        self.missed_db = max(0.0, lost_db - DB_PER_NEPER * float(solution.y[0]))
        if self._model.goal.moves == PEAK and self._model.problem.backs_off:  # A missed lobe costs back-off.
            promised_db = self._model.score(float(program.cost @ solution.y))
            self.missed_db = max(
                self.missed_db, self._model.goal.cost_db(vars(self.figures)) - promised_db - ACCURACY_DB
            )
        self._crossed_db = max(0.0, self.over_db + self._backoff_db)
        agrees = self.missed_db <= certification.agreement_db(self.figures)
        gained_db = before_db - self._model.goal.cost_db(vars(self.figures))
        agrees &= not may_drift or gained_db <= certification.agreement_db(self.figures) / 2
        is_exact = solution.exact_solver and self._backoff_db <= certification.MOST_BACKOFF_DB
        if agrees and is_exact and self.figures.holds:
            self.seen[-1] = replace(self.seen[-1], standing=Standing(solution.exact_solver))
        self.add_peaks()

    def exact_program(self) -> Program:
        """The one that the last design must come near to be certified."""
        program = front_program(self._model, self.points, self._per_lobe, complex, self.z)
        return _drawn_in(program, min(self._backoff_db, certification.MOST_BACKOFF_DB) / DB_PER_NEPER, 0.0)

    def is_proved_by(self, program: Program, front: np.ndarray, solution: Solution) -> bool:
        """Certifies the last design, if it holds and the duals of a solve at its `front` rule out any much better."""
        assert solution.duals is not None
        z, better = solution.z.astype(complex), self._clearly_better(program)
        if self.figures.holds and duality.rules_out(program, front, z, solution.duals, better, self.z):
            self.seen[-1] = replace(self.seen[-1], standing=Standing.BY_DUALITY)
        return self.is_certified

    def compare_with_optimum(self, program: Program, optimum: Solution) -> None:
        """Certifies the last design, if it holds and the exact SOCP's `optimum` at its front is not much better."""
        if self.figures.holds and optimum.y[program.goal or 0] >= self._clearly_better(program):
            self.seen[-1] = replace(self.seen[-1], standing=Standing.BY_INTERIOR_POINT)

    def _clearly_better(self, program: Program) -> float:
        """The goal's variable, or else the ripple, in nepers, of a design that would deny the last its certificate."""
        if program.goal is None:
            own_db = self.figures.half_band_db
        else:
            own_db = DB_PER_NEPER * program.fit(self.z)[program.goal] - self.level_db
        return (own_db - certification.agreement_db(self.figures)) / DB_PER_NEPER

    @property
    def is_certified(self) -> bool:
        return self.seen[-1].standing.is_certified

    def _is_bought(self, program: Program, solution: Solution) -> bool:
        """Whether the solve broke a limit to serve the goal: y[0] has left its rest, and was too cheap to stay."""
        has_rest = self._model.is_resting or not program.has_band
        risen_db = DB_PER_NEPER * (solution.y[0] - program.variables[0].least)
        return bool(has_rest and solution.converged and not self.figures.holds and risen_db > tuning.SETTLED_OVER_DB)

    def verify(self, z: np.ndarray) -> None:
        model, verifier = self._model, self._verifier
        self.z, weights = z, verifier.written(verifier.problem.feed.nearest(model.weights(z)))
        self.readings = verifier.read(weights)
        self.figures = figures = verifier.figures(weights, self.readings, directivity=False)
        self.seen.append(Finished(weights, figures))
        ceilings = {limit.name for limit in model.form.fields if not limit.scale}
        mended = {
            each.name
            for each in verifier.problem.constraints
            if each.is_convex
            or (each.is_on_pattern and model.goal.is_at_edge)
            or (each.is_on_settings and (model.has_spread or model.holds_fixed))
        }
        excess_db = [-margin_db for name, margin_db in figures.margins_db.items() if name in ceilings]
        self.over_db = max(
            excess_db + [each.excess_db for each in figures.violations if each.limit in mended], default=0.0
        )

    def add_peaks(self) -> None:
        """Adds the peaks that break a bound or come near it."""
        near_db = min(self.figures.half_band_db * tuning.NEAR_RIPPLE_SHARE, tuning.NEAR_BAND_DB)

        def least_db(reading: Reading, limit: FieldLimit) -> float:
            if limit.reference not in self._model.form.references:
                return np.inf
            if limit.is_band:
                return -limit.scale * (min(self.missed_db, near_db) + near_db / 4)
            if limit.scale:
                return -near_db * limit.scale
            return min(0.0, limit.excess_db(reading.measures)) - self._near_ceiling_db

        problem = self._model.problem
        for state, reading in enumerate(self.readings if problem.domain.axes else ()):
            peaks = np.unique(into_wedge(problem, reading.pressing(partial(least_db, reading))), axis=0)
            self.points[state] = np.concatenate([self.points[state], peaks])


def _drawn_in(program: Program, backoff: float, missed: float) -> Program:
    """With its ceilings and floors stricter by `backoff` nepers, and its power and ripple by what samples `missed`."""
    power, narrower = (each / DB_PER_NEPER + missed for each in (tuning.LEAST_BACKOFF_DB, tuning.RIPPLE_BACKOFF_DB))

    def stricter(block: RowBlock) -> RowBlock:
        is_floor = block.role == Role.FLOOR and block.side == LOWER and program.has_band
        room = power if (block.role, block.side) == (Role.POWER, UPPER) else backoff * (block.is_ceiling or is_floor)
        return replace(block, offsets=block.offsets - block.side * room)

    most = {each.name: each.most for each in program.variables}
    least = max(0.0, program.variables[0].least - narrower)
    drawn = program.with_blocks(stricter).with_variable(NORM, most=most.get(NORM, np.inf) - power)
    return drawn.with_variable(RIPPLE, least=least, most=max(most[RIPPLE] - narrower, most[RIPPLE] / 2))
