"""Picks different finalists, has them refined and certified once each, and keeps the different designs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasesearch.antenna.excitations import are_same
from phasesearch.convex.certification import Finished, Standing, rank
from phasesearch.convex.finish import Allowance
from phasesearch.executors.base import Executor
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import COUNT
from phasesearch.search.hooks import Journal, Progress
from phasesearch.search.interface import Evaluation
from phasesearch.search.kits import Kit, Start
from phasesearch.search.result import Design
from phasesearch.search.space import BASIN_RAD, PhaseSpace
from phasesearch.search.tasks import finish_start
from phasesearch.verify.figures import Figures

_KEPT_STARTS = 64
_TIE_DB = 1e-4
_NEAR_DB = 0.5
_AS_GIVEN, _REFINED = -1, -2
_STANDINGS = {each.value: each for each in Standing} | {"first-order": Standing.FIRST_ORDER}  # as journals have them


def different(
    space: PhaseSpace, evaluations: Sequence[Evaluation], count: int, worst: float = np.inf
) -> list[Evaluation]:
    """The best candidate of each basin, best first: at most `count`, none scoring over `worst`."""
    left = sorted((e for e in evaluations if e.score < np.inf and e.score <= worst), key=lambda e: (e.score, e.index))
    ends = np.reshape([e.final_phases_rad for e in left], (len(left), space.size))
    free = np.ones(len(left), bool)
    chosen: list[Evaluation] = []
    while free.any() and len(chosen) < count:
        chosen.append(left[pick := free.argmax()])
        free &= space.distance_rad(ends[pick], ends) > BASIN_RAD
    return chosen


class Finalists:
    def __init__(self, kit: Kit, journal: Journal, progress: Progress) -> None:
        self._kit, self._journal, self._progress = kit, journal, progress
        self.done: dict[int, Finished | None] = {}
        self._starts: dict[int, tuple[float, np.ndarray]] = {}

    def keep_start(self, evaluation: Evaluation, z: np.ndarray | None) -> None:
        """Saves scoring a finalist twice. A warm LP's answer depends on what came before, so it is not kept."""
        if z is not None and self._kit.scorer.inner != "lp":
            self._starts[evaluation.index] = evaluation.score, z
            if len(self._starts) > _KEPT_STARTS:
                del self._starts[max(self._starts, key=lambda index: self._starts[index][0])]

    def finish(
        self, chosen: Sequence[Evaluation], executor: Executor, allowance: Allowance, rushed: bool = False
    ) -> None:
        """A `rushed` design is not the one that an unbroken run would give, so it stays out of the journal."""
        for index in (each.index for each in chosen if each.index not in self.done):
            if (past := self._past(index)) is not None:
                self.done[index] = past
        waiting = [each for each in chosen if each.index not in self.done]
        starts = [Start(each.phases_rad, self._starts.get(each.index, (0, None))[1], allowance) for each in waiting]
        for count, design in enumerate(executor.map(finish_start, self._kit, starts)):
            index = waiting[count].index
            if design and rushed and design.standing == Standing.TIME_LIMIT:
                design = replace(design, standing=Standing.INTERRUPTED)
            self.done[index] = design
            if design is not None and not rushed:
                self._record(index, design)
            if len(waiting) > 1:
                self._progress.update("finish", count + 1, len(waiting), self.best_figure())
            if allowance.is_over or self.reached_stop():
                break

    def finish_for_limits(self, chosen: Sequence[Evaluation], executor: Executor, allowance: Allowance) -> None:
        """A goal can pull every finalist across a tight limit, so they are tried without it, until one holds."""
        starts = [Start(each.phases_rad, None, allowance, for_limits=True) for each in chosen]
        for each, design in zip(chosen, executor.map(finish_start, self._kit, starts), strict=False):
            if design is not None:
                self.done[each.index] = design
                self._record(each.index, design)
            if design is not None or allowance.is_over:
                break

    def _record(self, index: int, design: Finished) -> None:
        if design.complete:
            stored = {"real": design.weights.real.tolist(), "imag": design.weights.imag.tolist()}
            standing = {"certified_by": design.certified_by, "uncertified_because": design.uncertified_because}
            self._journal.record_design(index, stored | standing)

    def _past(self, index: int) -> Finished | None:
        """The journal's design. One with no `uncertified_because` was judged less strictly when it was stored."""
        if (past := self._journal.past_designs().get(index)) is None:
            return None
        weights = np.array(past["real"]) + 1j * np.array(past["imag"])
        figures, solver = self._kit.verifier.figures(weights, directivity=False), past["certified_by"]
        if figures.holds and (standing := self._kit.scorer.never_certified):
            return Finished(weights, figures, standing)
        if "uncertified_because" in past:
            return Finished(weights, figures, _STANDINGS.get(solver or past["uncertified_because"], Standing.DISAGREES))
        return Finished(weights, figures, _STANDINGS[solver]) if solver in _STANDINGS and figures.holds else None

    def take_start(self, weights: np.ndarray, allowance: Allowance) -> None:
        """The user's own excitations, as they are and refined. With no evaluation, their indices are negative."""
        kit, weights = self._kit, self._kit.verifier.written(weights)
        self.done[_AS_GIVEN] = Finished(weights, kit.verifier.figures(weights, directivity=False), Standing.GIVEN)
        if kit.settings.refine and not self.reached_stop() and (start := kit.start_at(weights, allowance)):
            self.done[_REFINED] = finish_start(kit, start)

    def best_figure(self) -> float | None:
        """The goal's, among the designs that hold."""
        good = [d for d in self.done.values() if d is not None and d.figures.holds]
        aim = self._kit.problem.aim
        return min((vars(design.figures)[aim.figure] for design in good), key=aim.cost_of, default=None)

    def reached_stop(self) -> bool:
        return any(
            design and design.reaches(self._kit.problem.aim, self._kit.settings.stop_at_db)
            for design in self.done.values()
        )

    def are_enough(self, count: int) -> bool:
        """Whether so many different designs hold, or one reaches the figure to stop at."""
        return self.reached_stop() or sum(design.figures.holds for _, design in self._kept(count)) >= count

    def designs(self, count: int) -> tuple[Design, ...]:
        """The different designs that hold, best first, or else the best attempt."""
        return tuple(self._design(*pair) for pair in self._kept(count))

    def _design(self, index: int, finished: Finished) -> Design:
        weights = self._kit.problem.on_scale(finished.weights)
        return Design(
            weights=weights,
            figures=self._kit.verifier.figures(weights),
            certified_by=finished.certified_by,
            uncertified_because=finished.uncertified_because,
            candidate=index if index >= 0 else None,
        )

    def _kept(self, count: int) -> list[tuple[int, Finished]]:
        problem, stop_at_db = self._kit.problem, self._kit.settings.stop_at_db
        finished = [(index, design) for index, design in sorted(self.done.items()) if design is not None]
        finished.sort(key=lambda pair: rank(problem, pair[1].figures))
        if finished and problem.aim.is_ripple:
            # Ripples that differ only by the solvers' tolerance are a tie, which the easiest feed network wins.
            tie_db = min(finished[0][1].figures.half_band_db + _TIE_DB * (problem.start is None), stop_at_db or np.inf)
            finished.sort(
                key=lambda pair: _tie_break(pair[1]) if pair[1].reaches(problem.aim, tie_db) else (True, np.inf)
            )
        kept: list[tuple[int, Finished]] = []
        for index, design in finished:
            if kept and not (design.figures.holds and _is_near(problem, design.figures, kept[0][1].figures)):
                continue
            if len(kept) < count and not any(are_same(design.weights, other.weights) for _, other in kept):
                kept.append((index, design))
        return kept


def _is_near(problem: Problem, figures: Figures, best: Figures) -> bool:
    """Whether a design is worth keeping beside the best."""
    if problem.mask.shaped and not problem.aim.is_at_edge and problem.aim.moves != COUNT:
        return figures.half_band_db <= 2 * best.half_band_db + _NEAR_DB
    return problem.aim.cost_db(vars(figures)) <= problem.aim.cost_db(vars(best)) + _NEAR_DB


def _tie_break(design: Finished) -> tuple[bool, float]:
    return design.certified_by is None, design.figures.drr
