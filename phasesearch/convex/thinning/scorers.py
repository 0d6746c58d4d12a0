"""Scores a candidate of a thinned array, whose last angles are its switches; and finishes the best."""

import math
import time
import zlib
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.certification import Finished, Standing, rank
from phasesearch.convex.effort import Effort
from phasesearch.convex.finish import Allowance
from phasesearch.convex.joint.finish import finish_set
from phasesearch.convex.joint.scorer import JointScorer
from phasesearch.convex.mask_rows import Merit
from phasesearch.convex.scorer import BaseScorer, Scored, Scorer
from phasesearch.convex.thinning.free import FreeLayouts, Settled, strengths, strongest
from phasesearch.convex.thinning.sites import Sites
from phasesearch.convex.thinning.swaps import SwapWalk, rows_of
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.problem.layouts import as_set, for_room, on_layout
from phasesearch.verify.beams.verifier import SetVerifier


class LayoutScorer(BaseScorer):
    """Its z is the channels (R, n) of the beams that follow none, with 0 where an element is off.

    Attributes:
        aimed: The problem as a set of beams, under the goal by which one layout's excitations are chosen.
        fronts: The scorer of the angles before the switches, if any phases are free.
    """

    is_rugged = True
    fronts: JointScorer | None = None

    def __init__(self, problem: Problem, refine: bool) -> None:
        self.goal, self.refine, self.aimed = problem.aim, refine, for_room(as_set(problem))
        self.sites, self.has_bands = Sites(problem, _are_given(self.aimed)), bool(problem.mask.shaped)
        self.whole = as_set(on_layout(self.aimed))

    @property
    def never_certified(self) -> Standing:
        return Standing.LAYOUT

    def restart(self) -> None:
        """It keeps nothing from one candidate to the next."""

    def figure(self, score: float) -> float:
        return self.goal.figure_of(score)

    @abstractmethod
    def finish(self, z: np.ndarray, verifier: SetVerifier, allowance: Allowance) -> Finished:
        """`verifier` is that of `aimed`. The excitations are (beams, N)."""

    def _score(self, count: int, merit: Merit) -> float:
        """For the fewest elements, it is the count in dB, less up to half an element for the room that is left."""
        over_db, cost_db = merit
        if not self.sites.is_count_sought:
            return cost_db + tuning.GOAL_VIOLATION_COST * over_db
        if over_db:
            return 20 * math.log10(self.sites.count + 1 + over_db)
        return 20 * math.log10(count - 0.25 + 0.25 * cost_db / (1 + abs(cost_db)))

    def _with_effort(self, like: Effort, candidate_s: float) -> Effort:
        """Finishing takes about as long as five candidates."""
        return replace(
            like,
            gradient_s=candidate_s / tuning.GRADIENT_STEPS,
            newton_s=candidate_s / 30,
            stiff=False,
            suits_kernel=False,
        )


def layout_scorer(problem: Problem, formulation: str, inner: str, refine: bool) -> LayoutScorer:
    return (
        SwapScorer(problem, refine) if _are_given(as_set(problem)) else FreeScorer(problem, formulation, inner, refine)
    )


def _are_given(problem: BeamSet) -> bool:
    """Whether the layout alone sets the excitations."""
    thinning = problem.each_beam[problem.roots[0]].feed.thinning
    return bool(thinning and thinning.has_equal_phases and any(own.feed.is_phase_only for own in problem.each_beam))


class SwapScorer(LayoutScorer):
    """For elements that are all alike. A candidate is its switches alone, and is scored by a short walk of swaps."""

    def __init__(self, problem: Problem, refine: bool) -> None:
        super().__init__(problem, refine)
        self._rows, self.size, self.inner = rows_of(self.whole), self.sites.count, "fast"
        self.control_points = np.empty((0, problem.domain.width))
        step_s = sum(tuning.SWAP_FIXED_S + tuning.SWAP_ROW_S * each.count for each in self._rows) * len(problem.states)
        self._steps = min(tuning.SWAP_STEPS, tuning.SWAP_STEPS_PER_SITE * self.size) * refine
        self.effort = self._with_effort(Scorer(self.whole.each_beam[0]).effort, step_s * max(self._steps, 1))

    def score(self, phases_rad: np.ndarray, deadline: float = np.inf, best: float = np.inf) -> Scored:
        is_on = self.sites.layout(phases_rad)
        walk = SwapWalk(self.whole, self._rows, is_on, self.sites.images_in(is_on), zlib.crc32(is_on.tobytes()))
        merit, is_on = self._walked(walk, self._steps, deadline)
        channels = np.tile(is_on + 0j, (len(self.whole.roots), 1))
        return Scored(
            "solved", self._score(int(is_on.sum()), merit), channels, self.sites.angles_rad(is_on), walk.steps
        )

    def _walked(self, walk: SwapWalk, steps: int, deadline: float) -> tuple[Merit, np.ndarray]:
        """For the fewest elements, each layout that holds is kept, and the walk goes on with fewer."""
        if not self.sites.is_count_sought:
            walk.run(steps, self.sites.most, deadline)
            return walk.best
        walk.run(steps // 4, int(walk.is_on.sum()), deadline, until_it_holds=True)
        walk.run(steps // 4, self.sites.most, deadline, until_it_holds=True)
        kept = walk.best
        while not walk.best[0][0] and time.time() < deadline and steps:
            kept, walk.best = walk.best, ((np.inf, np.inf), walk.is_on)
            if kept[1].sum() > 1:
                walk.run(steps // 2, int(kept[1].sum()) - 1, deadline, until_it_holds=True)
        return kept

    def finish(self, z: np.ndarray, verifier: SetVerifier, allowance: Allowance) -> Finished:
        """Walks on with the peaks that the rows missed. The later walks may break a symmetry."""
        problem, sites, rows = verifier.problem, self.sites, rows_of(self.whole)
        is_on, seen, ties = strongest(z, min(sites.most, int(z.any(axis=0).sum()))), [], problem.beams
        reader = SetVerifier(self.whole)  # The rows know a reading by the limits of their own problem.
        for number in range(tuning.SWAP_FINISH_ROUNDS * self.refine + 1):
            own = problem.feed.weights(is_on + 0j)
            weights = verifier.written(np.array([own * beam.tie.factors if beam.tie else own for beam in ties]))
            seen.append(
                Finished(weights, verifier.figures(weights, directivity=False, with_yield=False), Standing.LAYOUT)
            )
            if allowance.is_over or number == tuning.SWAP_FINISH_ROUNDS * self.refine:
                break
            for each, row, readings in zip(rows, weights, reader.read(weights), strict=True):
                each.add_missed(problem.feed.channels(row), readings)
            images = sites.images_in(is_on) if number < tuning.SWAP_FINISH_ROUNDS // 2 else np.arange(sites.count)
            is_on = self._walked(SwapWalk(self.whole, rows, is_on, images, number), self._steps, allowance.deadline)[1]
        return replace(min(seen, key=self._rank), complete=not allowance.is_over)

    def _rank(self, design: Finished) -> tuple[int, int, float]:
        fails, cost_db = rank(self.aimed, design.figures)
        return fails, (design.figures.active_elements or 0) * (self.sites.is_count_sought and not fails), cost_db


class FreeScorer(LayoutScorer):
    """For excitations that are free. A candidate has its beams' phases first, unless they must all be equal."""

    def __init__(self, problem: Problem, formulation: str, inner: str, refine: bool) -> None:
        super().__init__(problem, refine)
        thinning, self._options = self.aimed.each_beam[self.aimed.roots[0]].feed.thinning, (formulation, inner, refine)
        self._joint = joint = JointScorer(self.whole, *self._options)
        is_real = bool(thinning and thinning.has_equal_phases)
        self.fronts, self.inner, self.control_points = None if is_real else joint, joint.inner, joint.control_points
        self.size = self.sites.count + (0 if is_real else joint.size)

        def loose(_: int, own: Problem) -> Problem:
            return own.changed(wiring=own.wiring and replace(own.wiring, is_phase_only=False)).with_limits(max_drr=None)

        ground = joint.fine_ground if problem.domain.axes < 2 else joint.ground
        self._layouts = FreeLayouts(
            ground, joint.ground_of(self.whole.with_each(loose), joint.effort.per_lobe), is_real
        )
        self.effort = self._with_effort(joint.effort, ground.step_s * tuning.LAYOUT_STEPS[problem.domain.axes > 1])

    def score(self, phases_rad: np.ndarray, deadline: float = np.inf, best: float = np.inf) -> Scored:
        layouts, front_rad, is_on = (
            self._layouts,
            phases_rad[: -self.sites.count],
            self.sites.layout(phases_rad[-self.sites.count :]),
        )
        layouts.evaluations, layouts.deadline, channels = 0, deadline, self._start(front_rad, is_on, deadline)
        if not (np.isfinite(channels).all() and channels.any(axis=1).all()):
            return Scored("failed", np.inf, None, phases_rad, 0)
        if not self.refine:
            found = layouts.settled(is_on, channels, may_move=False)
        else:
            found = (self._fewest if self.sites.is_count_sought else self._best)(is_on, channels)
        is_charged = self.sites.is_count_sought and not found.holds  # Otherwise the estimate holds what is owed.
        score = self._score(found.count, (found.over_db * is_charged, found.cost_db))
        if not np.isfinite(score):
            return Scored("failed", np.inf, None, phases_rad, layouts.evaluations)
        front_rad = self.fronts.phases_rad(found.channels, front_rad) if self.fronts else front_rad
        return Scored(
            "solved", score, found.channels, np.r_[front_rad, self.sites.angles_rad(found.is_on)], layouts.evaluations
        )

    def _start(self, front_rad: np.ndarray, is_on: np.ndarray, deadline: float) -> np.ndarray:
        """An inner solver that was asked for solves on the candidate's own layout."""
        if not self.fronts:
            return np.ones((len(self.whole.roots), self.sites.count), complex)
        if self.fronts.roots[0].starts_plainly:
            return self.fronts.start(front_rad, deadline)
        own = as_set(on_layout(self.aimed, self.whole.feed.weights(is_on) != 0))
        return self.whole.feed.channels(own.feed.weights(JointScorer(own, *self._options).start(front_rad, deadline)))

    def _best(self, is_on: np.ndarray, channels: np.ndarray) -> Settled:
        """The better of its own layout and the one that trimming gives from it, and then of a few swaps."""
        layouts, most = self._layouts, self.sites.most
        best = layouts.settled(is_on, channels)
        trimmed = layouts.trimmed(is_on, best.channels, most)
        best = min(best, layouts.settled(strongest(trimmed, most), trimmed), key=lambda each: each.cost_db)
        failures = 0
        for _ in range(tuning.LAYOUT_SWAPS if best.count < self.sites.count else 0):
            other = layouts.swapped(best, min(failures, 2 * (self.sites.count - best.count) - 1))
            best, failures = (other, 0) if other.cost_db < best.cost_db else (best, failures + 1)
        return best

    def _fewest(self, is_on: np.ndarray, channels: np.ndarray) -> Settled:
        layouts, most = self._layouts, self.sites.most
        sparse = layouts.sparsest(is_on, channels)
        own = strengths(sparse)
        best = layouts.settled(
            strongest(sparse, min(most, int(np.sum(own > tuning.SPARSEST_FLOOR * own.max())))), sparse
        )
        for _ in range(tuning.LAYOUT_ADDITIONS):
            if best.holds or best.count >= most:
                break
            best = layouts.settled(*layouts.with_one_more(best))
        share = tuning.LAYOUT_FIRST_DROP
        while best.holds and best.count > 1 and time.time() < layouts.deadline:
            count = best.count - max(1, int(share * best.count))
            trimmed = layouts.trimmed(strongest(best.channels, count), best.channels, count)
            fewer = layouts.settled(strongest(trimmed, count), trimmed)
            if not fewer.holds and count == best.count - 1:
                break
            best, share = (fewer, share) if fewer.holds else (best, share / 3)
        return best

    def finish(self, z: np.ndarray, verifier: SetVerifier, allowance: Allowance) -> Finished:
        """A layout of the fewest elements that held only on its samples gets more, one at a time."""
        layouts, sites, seen = self._layouts, self.sites, []
        is_on, layouts.deadline = strongest(z, min(sites.most, int(z.any(axis=0).sum()))), allowance.deadline
        for _ in range(1 + tuning.LAYOUT_ADDITIONS * (sites.is_count_sought and self.refine)):
            ties = layouts.ties.on_layout(is_on)
            seen.append(finish_set(self._joint.fine_ground, verifier, z * is_on, allowance, self.refine, ties=ties))
            if seen[-1].figures.holds or is_on.sum() >= sites.most or allowance.is_over:
                break
            is_on, z = layouts.with_one_more(layouts.settled(is_on, z))
        return replace(min(seen, key=lambda each: rank(self.aimed, each.figures)), standing=Standing.LAYOUT)
