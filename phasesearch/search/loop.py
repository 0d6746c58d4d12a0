"""The search: ask, score, tell, until a reason to stop; then refine and certify the finalists."""

import math
import time
from contextlib import suppress

import numpy as np

from phasesearch.antenna.figures import off_cut_warning
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.units import field_to_db
from phasesearch.convex.bounds.choose import lower_bound
from phasesearch.convex.model import GUARD_DB
from phasesearch.errors import InputError, SolverError
from phasesearch.search import plan
from phasesearch.search.executor import Executor
from phasesearch.search.finalists import Finalists, different
from phasesearch.search.hooks import Journal, Progress
from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.ledger import Ledger
from phasesearch.search.result import Design, Result, StopReason
from phasesearch.search.settings import Settings
from phasesearch.search.stops import BoundStop, RippleStop
from phasesearch.search.tasks import Bench, score_chunk

_MOST_IDLE_BATCHES = 30
_INTERRUPT_S = 3.0


def run_search(
    problem: Problem,
    strategy: Strategy,
    settings: Settings,
    *,
    strategy_name: str,
    executor: Executor | None = None,
    journal: Journal | None = None,
    progress: Progress | None = None,
) -> Result:
    """Ctrl-C returns the best so far, if there is any. A journal with a past resumes the run that wrote it."""
    search = _Search(problem, strategy, settings, executor or Executor(), journal or Journal(), progress or Progress())
    try:
        reason = search.finish(search.run())
    except KeyboardInterrupt:
        if search.ledger.best is None:
            raise
        reason = "interrupted"
        search.rescue()
    return search.result(reason, strategy_name)


class _Search:
    def __init__(
        self,
        problem: Problem,
        strategy: Strategy,
        settings: Settings,
        executor: Executor,
        journal: Journal,
        progress: Progress,
    ) -> None:
        started = time.time()
        self.problem, self.strategy, self.executor, self.progress = problem, strategy, executor, progress
        self.bench = Bench(problem, settings)
        self.scorer = self.bench.scorer
        self.space = plan.phase_space(self.scorer)
        strategy.start(self.space, np.random.default_rng(settings.seed))
        self.settings = plan.filled(settings, self.scorer, strategy.planned())
        journal.begin(self.settings)
        self.ledger = Ledger(self.bench, executor, journal, started)
        self.finalists = Finalists(self.bench, journal, progress)
        self.deadline = self.ledger.started + (settings.time_limit_s or np.inf)
        self.bound = lower_bound(problem, cheap=True) if settings.use_bound else None
        self.impossible = self.bound is not None and self.bound.impossible
        self.ripple_stop = RippleStop(self.bench, self.space, self.finalists, self.deadline)
        self.bound_stop = BoundStop(self.space, self.settings, self.bound.strict_bound_db if self.bound else None)

    def run(self) -> StopReason:
        ledger, settings, idle = self.ledger, self.settings, 0
        assert settings.budget and settings.batch_size
        budget = min(settings.budget, settings.batch_size) if self.impossible else settings.budget
        self._announce(budget)
        while len(ledger.evaluations) < budget:
            batch, before = self._ask(settings.batch_size), len(ledger.evaluations)
            for evaluation, z in ledger.score(batch, budget - before, self._search_deadline()):
                self.finalists.keep_start(evaluation, z)
                assert ledger.best is not None
                self.progress.update("search", len(ledger.evaluations), budget, ledger.best.score)
                if self.ripple_stop.reached_by(evaluation):
                    return "stop_at"
            if self.ripple_stop.reached_by_best_of(ledger.evaluations[before:]):
                return "stop_at"
            if time.time() > self._search_deadline() and ledger.evaluations and not ledger.replaying:
                return "time_limit"
            idle = 0 if len(ledger.evaluations) > before else idle + 1
            if not len(batch) or idle > _MOST_IDLE_BATCHES:
                return "exhausted"
            if len(told := ledger.lookup(batch)) == len(batch):
                self.strategy.tell(told)
            if self.problem.goal == "ripple" and self.bound_stop.is_due(ledger.evaluations):
                self.finalists.finish(self._chosen(), self.executor, self.deadline)
                if self.bound_stop.is_met(self.finalists.least_ripple_db()):
                    return "bound"
        return "impossible" if self.impossible else "budget"

    def finish(self, reason: StopReason) -> StopReason:
        if reason != "stop_at":
            self.finalists.finish(self._chosen(), self.executor, self.deadline)
        if self.finalists.reached_stop():
            return "stop_at"
        return "time_limit" if time.time() > self.deadline else reason

    def rescue(self) -> None:
        """After Ctrl-C: give the best candidate a few seconds, in this process."""
        assert self.ledger.best is not None
        try:
            self.finalists.finish([self.ledger.best], Executor(), time.time() + _INTERRUPT_S)
        except KeyboardInterrupt:
            self.finalists.finish([self.ledger.best], Executor(), 0.0)

    def result(self, reason: StopReason, strategy_name: str) -> Result:
        designs = self.finalists.designs(self.settings.solutions or 1)
        if not designs:
            raise SolverError(f"the solver gave no excitations for any of {len(self.ledger.evaluations)} candidates")
        advice: tuple[str, ...] = ()
        holds = designs[0].figures.holds
        if self.impossible and not holds and reason != "interrupted":
            from phasesearch.convex.bounds.advice import what_would_help

            with suppress(KeyboardInterrupt):  # the designs matter more than the advice
                advice = what_would_help(self.problem)
        return Result(
            problem=self.problem,
            designs=designs,
            status="holds" if holds else "proved_impossible" if self.impossible else "not_found",
            stop_reason=reason,
            evaluations=tuple(self.ledger.evaluations),
            strategy=strategy_name,
            settings=self.settings,
            control_points=self.scorer.control_points,
            seconds=time.time() - self.ledger.started,
            lower_bound_db=self.bound.lower_bound_db if self.bound else None,
            bound_method=self.bound.method if self.bound else None,
            advice=advice,
            warnings=self.problem.warnings + self._warnings(designs[0]),
        )

    def _ask(self, count: int) -> np.ndarray:
        batch = np.asarray(self.strategy.ask(count), float)
        if not batch.size:
            if not self.ledger.evaluations:
                raise InputError(f"{type(self.strategy).__name__}.ask returned no candidates")
            return np.empty((0, self.space.size))
        if batch.ndim != 2 or batch.shape[1] != self.space.size or not np.isfinite(batch).all():
            raise InputError(
                f"{type(self.strategy).__name__}.ask must return finite phases of shape (count, {self.space.size}), "
                f"and it returned shape {batch.shape}"
            )
        return self.space.canonical(batch)

    def _announce(self, budget: int) -> None:
        """Says how long an exhaustive strategy will take, from a few timed candidates."""
        if (planned := self.strategy.planned()) is None:
            return
        trial = self.space.sample(np.random.default_rng(0), 4 if self.scorer.effort.scores_by_newton else 1)
        timed = score_chunk(self.bench, (trial, self._search_deadline()))
        each_s = min((seconds for _, seconds in timed), default=0.0) / self.executor.count
        free = self.space.size - 1
        steps = round(math.exp(math.log(planned) / max(1, free)))
        power = f"{steps}^{free} = " if steps**free == planned else ""
        whole = f"{planned:,}" if planned < 10**12 else f"about 1e{int(math.log10(planned))}"
        self.progress.say(
            f"the grid has {power}{whole} candidates; scoring {min(budget, planned):,} of them "
            f"will take about {_duration(each_s * min(budget, planned))}"
        )

    def _search_deadline(self) -> float:
        """The time limit, less what refining and certifying the best should take. One candidate is always scored."""
        limit_s, effort = self.settings.time_limit_s, self.scorer.effort
        if limit_s is None:
            return np.inf
        needed_s = (300 if self.scorer.model.has_drr else 150) * min(effort.newton_s, 1.0) + 3 * effort.candidate_s
        deadline = self.deadline - float(np.clip(needed_s, 0.2 * limit_s, 0.7 * limit_s))
        return deadline if self.ledger.evaluations else max(deadline, time.time() + 1.5)

    def _chosen(self) -> list[Evaluation]:
        best = self.ledger.best
        if best is None:
            return []
        count = 1 if self.impossible else plan.finalist_count(self.settings, self.scorer)
        return different(self.space, self.ledger.evaluations, count, best.score + abs(best.score) + 0.5)

    def _warnings(self, best: Design) -> tuple[str, ...]:
        problem, evaluations = self.problem, self.ledger.evaluations
        warnings = [off_cut_warning(problem, best.weights, best.figures)]
        guard_db = -float(field_to_db(self.scorer.model.norm_limit))
        if problem.limits.min_gain_db is None and best.figures.gain_db < guard_db + 0.1:
            warnings.append(
                f"the guard against superdirective excitations is active: the gain, {best.figures.gain_db:.1f} dB, is "
                f"{GUARD_DB:g} dB under the most that this beam allows; set limits.min_gain_db to choose another bound"
            )
        if failed := sum(evaluation.outcome == "failed" for evaluation in evaluations):
            warnings.append(f"the solver failed on {failed} of {len(evaluations)} candidates")
        if all(evaluation.outcome == "infeasible" for evaluation in evaluations):
            warnings.append("every candidate was infeasible at its phases; that does not prove the mask impossible")
        if best.certified_by is None:
            warnings.append("the best design is verified but not certified: its exact SOCP was not solved to the end")
        return tuple(warning for warning in warnings if warning)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
