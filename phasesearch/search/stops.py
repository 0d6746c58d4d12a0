"""The reasons to end a search early: the figure asked for or the lower bound is reached, or nothing more is gained."""

from collections.abc import Sequence

import numpy as np

from phasesearch.convex.finish import Allowance
from phasesearch.executors.base import Executor
from phasesearch.problem.goals import Goal
from phasesearch.search.finalists import Finalists, different
from phasesearch.search.interface import Evaluation
from phasesearch.search.kits import Kit
from phasesearch.search.settings import Settings
from phasesearch.search.space import BASIN_RAD, PhaseSpace

GAP_DB = 0.002
_LEAST_GAIN_SHARE, _LEAST_GAIN_DB = 0.005, 0.01  # of a ripple, and of any other goal
_QUIET_CANDIDATES = 64  # without a new set at the bound, after which there is taken to be none left


def has_stopped_paying(best_scores: Sequence[float], patience: int | None, goal: Goal) -> bool:
    """Whether the last `patience` candidates have gained too little, given the best score after each candidate."""
    if patience is None or len(best_scores) <= patience:
        return False
    before = best_scores[-patience - 1]
    return bool(before - best_scores[-1] < goal.step(before, _LEAST_GAIN_SHARE, _LEAST_GAIN_DB))


class GoalStop:
    """Finishes candidates during the search when their scores promise `stop_at_db`."""

    def __init__(self, kit: Kit, space: PhaseSpace, finalists: Finalists, allowance: Allowance) -> None:
        self._kit, self._space, self._finalists, self._allowance = kit, space, finalists, allowance
        self._tried: list[Evaluation] = []

    def reached_by(self, evaluation: Evaluation, margin: float | None = None) -> bool:
        """Finishing costs many candidates' time, so in the middle of a batch the promise needs a `margin`."""
        margin = margin or (1.04 if self._kit.scorer.effort.has_quick_newton else 1.15)
        if self._kit.settings.stop_at_db is None or not self._promises(evaluation, margin):
            return False
        self._tried.append(evaluation)
        self._finalists.finish([evaluation], Executor(), self._allowance)
        return self._finalists.reached_stop()

    def reached_by_best_of(self, batch: Sequence[Evaluation]) -> bool:
        return bool(batch) and self.reached_by(min(batch, key=lambda evaluation: evaluation.score), 0.98)

    def _promises(self, evaluation: Evaluation, margin: float) -> bool:
        score, tried, done = evaluation.score, self._tried, self._finalists.done
        if evaluation.outcome != "solved":
            return False
        aim = self._kit.problem.aim
        if self._kit.scorer.is_resting:
            return all(score < other.score - 1 for other in tried)
        if not aim.is_ripple:
            is_new = all(score < other.score - GAP_DB for other in tried)
            return is_new and score <= aim.cost_of(self._kit.settings.stop_at_db or 0.0)
        # Scores come from coarse samples and soft penalties; finished candidates show by how much they are low.
        ratios = [design.figures.half_band_db / max(e.score, 1e-9) for e in tried if (design := done.get(e.index))]
        guess = 1.01 if self._kit.scorer.effort.scores_by_newton else min(1.2, 1 + 0.02 / max(score, 1e-9))
        if score * float(np.median(ratios or [guess])) * margin > (self._kit.settings.stop_at_db or 0.0):
            return False
        return not any(
            score > 0.99 * other.score
            and self._space.distance_rad(evaluation.final_phases_rad, other.final_phases_rad) < BASIN_RAD
            for other in tried
        )


class BoundStop:
    """Ends the search once a design that holds is within GAP_DB of the bound and no more like it turn up."""

    def __init__(self, space: PhaseSpace, settings: Settings, bound_db: float | None) -> None:
        self._space, self._wanted = space, settings.solutions or 1
        self._bound_db = bound_db if settings.refine and bound_db is not None else -np.inf
        self._next_check = 1

    def is_due(self, evaluations: Sequence[Evaluation], best: float) -> bool:
        """Whether the scores say that finishing the finalists now may end the search."""
        if self._bound_db < 0 or len(evaluations) < self._next_check:
            return False
        if best > self._bound_db + GAP_DB:
            return False
        worst = 1.01 * best + GAP_DB / 2
        found = different(self._space, evaluations, self._wanted, worst)
        earlier = different(self._space, evaluations[:-_QUIET_CANDIDATES], self._wanted, worst)
        if len(earlier) < len(found) < self._wanted:
            return False
        self._next_check = 2 * len(evaluations)
        return True

    def is_met(self, ripple_db: float | None) -> bool:
        return ripple_db is not None and ripple_db - self._bound_db < GAP_DB
