"""The search: ask, score, tell, until a reason to stop; then refine and certify the finalists."""

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from phasesearch.bounds.beams import advice_for, bounds_of, is_ripple_ruled_out, may_be_ruled_out
from phasesearch.bounds.choose import THOROUGH_S
from phasesearch.convex.finish import Allowance
from phasesearch.errors import ClusterLostError, InputError, SolverError, StrategyError
from phasesearch.executors.base import Executor
from phasesearch.problem.definition import Problem
from phasesearch.search import plan
from phasesearch.search.finalists import Finalists, different
from phasesearch.search.hooks import Journal, Progress
from phasesearch.search.interface import Strategy
from phasesearch.search.kits import SolverKit, kit_of
from phasesearch.search.ledger import Ledger
from phasesearch.search.messages import COMPILING, NO_LEARNING, NO_TIME_TO_COMPILE, grid_announcement
from phasesearch.search.proposer import Proposer
from phasesearch.search.result import SearchResult, StopReason
from phasesearch.search.roots import Seeded
from phasesearch.search.settings import Settings
from phasesearch.search.stops import BoundStop, GoalStop, has_stopped_paying
from phasesearch.search.tasks import load_kernel, reflect_roots, score_chunk
from phasesearch.verify.beams.views import gain_warnings, pattern_warnings

_MOST_IDLE_BATCHES = 30
_INTERRUPT_S = 3.0
_LEAST_COMPILING_LIMIT_S = 60.0
_HOPELESS_CANDIDATES = 4  # enough for a best attempt


def run_search(
    problem: Problem,
    strategy: Strategy,
    settings: Settings,
    *,
    strategy_name: str,
    executor: Executor | None = None,
    journal: Journal | None = None,
    progress: Progress | None = None,
    time_share: float = 1.0,
) -> SearchResult:
    """Ctrl-C, or a lost cluster, returns the best so far, if there is any.

    A plug-in's failure is raised, with the best so far as its `result`.
    A journal with a past resumes the run that wrote it.
    The search takes `time_share` of the time limit, and leaves the rest to what follows it.
    """
    limit_s = (settings.time_limit_s or np.inf) * time_share
    executor, journal, progress = executor or Executor(), journal or Journal(), progress or Progress()
    search = _Search(problem, (strategy, strategy_name), settings, executor, journal, progress, limit_s)
    try:
        reason = search.finish(search.run())
    except KeyboardInterrupt as interruption:
        if search.ledger.best is None and not isinstance(interruption, ClusterLostError):
            raise
        reason = "interrupted"
        search.rescue(str(interruption))
    except StrategyError as failure:
        if search.ledger.best is not None:
            with suppress(SolverError):
                search.finish("strategy_failed")
                failure.result = search.result("strategy_failed")
        raise
    return search.result(reason)


class _Search:
    def __init__(
        self,
        problem: Problem,
        named_strategy: tuple[Strategy, str],
        settings: Settings,
        executor: Executor,
        journal: Journal,
        progress: Progress,
        limit_s: float,
    ) -> None:
        started = time.time()
        self.problem, self.executor, self.progress = problem, executor, progress
        points = journal.past_control_points()
        # Its logged phases mean nothing at other points. Only a plain beam's points can be stated.
        if points is not None and isinstance(kit_of(problem, settings), SolverKit):
            problem = problem.changed(control=replace(problem.control, points=points))
        self.kit = kit_of(problem, settings)
        self.scorer = self.kit.scorer
        self.space = self.kit.space(self._reflected if executor.count > 1 else None)
        self.strategy = Proposer(*named_strategy, self.space, settings)
        self.settings = plan.filled(settings, self.scorer, self.strategy.planned)
        self.has_given_limit = bool(settings.time_limit_s or (settings.budget and not settings.patience))
        journal.begin(self.settings, self.scorer.control_points)
        loading = executor.warm_up(load_kernel, self.kit) if self.scorer.uses_kernel else ()
        self.bound, obstacles = bounds_of(
            problem, plan.bound_seconds(self.settings, self.scorer), not settings.use_bound
        )
        self.hopeless = self.impossible or any(obstacle.is_hopeless for obstacle in obstacles)
        if not all(list(loading)):
            self._meet_missing_kernel(limit_s)
        self.ledger = Ledger(self.kit, executor, journal, started)
        self.finalists = Finalists(self.kit, journal, progress)
        self.deadline = self.ledger.started + limit_s
        self.allowance = Allowance(plan.finishing_seconds(self.scorer, limit_s), self.deadline)
        self.reserved_s = plan.reserved_seconds(self.scorer, limit_s)
        executor.limit_waiting(deadline=self.deadline - min(_INTERRUPT_S, 0.2 * limit_s))  # leaves time to `rescue`
        self.batch = np.empty((0, self.space.size))
        self.scored_batches = 0
        self.interruption: tuple[str, ...] = ()
        self.goal_stop = GoalStop(self.kit, self.space, self.finalists, self.allowance)
        self.bound_stop = BoundStop(self.space, self.settings, self.bound.strict_bound_db)

    def _meet_missing_kernel(self, limit_s: float) -> None:
        if limit_s >= _LEAST_COMPILING_LIMIT_S:
            self.progress.say(COMPILING)
        else:
            self.progress.say(NO_TIME_TO_COMPILE)
            self.kit = replace(self.kit, may_compile=False)

    def _reflected(self, seeded: Seeded) -> list[np.ndarray]:
        """Shares the reflection of roots among the workers."""
        size = math.ceil(len(seeded) / self.executor.count)
        shares = [seeded[start : start + size] for start in range(0, len(seeded), size)]
        return [row for rows in self.executor.map(reflect_roots, self.kit, shares) for row in rows]

    def run(self) -> StopReason:
        ledger, settings, idle = self.ledger, self.settings, 0
        assert settings.budget and settings.batch_size
        budget = min(settings.budget, settings.batch_size) if self.hopeless else settings.budget
        budget = min(budget, _HOPELESS_CANDIDATES) if self.hopeless and not self.beyond_bound else budget
        if self.strategy.planned and self.progress.is_heard:
            self.progress.say(grid_announcement(self.strategy.planned, self.space.size, budget, self._trial_seconds()))
        if self.problem.start is not None:
            self.finalists.take_start(self.problem.start, self.allowance._replace(deadline=self._search_deadline()))
        while len(ledger.evaluations) < budget:
            batch, before = ledger.as_logged(self.strategy.ask(settings.batch_size)), len(ledger.evaluations)
            self.batch = batch
            for evaluation, z in ledger.score(batch, budget - before, self._search_deadline()):
                self.finalists.keep_start(evaluation, z)
                assert ledger.best is not None
                self.progress.update("search", len(ledger.evaluations), budget, self.scorer.figure(ledger.best.score))
                if self.goal_stop.reached_by(evaluation):
                    return "stop_at"
            self.scored_batches += len(ledger.evaluations) > before
            if self.goal_stop.reached_by_best_of(ledger.evaluations[before:]):
                return "stop_at"
            if time.time() > self._search_deadline() and ledger.evaluations and not ledger.replaying:
                return "time_limit"
            idle = 0 if len(ledger.evaluations) > before else idle + 1
            if not len(batch) or idle > _MOST_IDLE_BATCHES:
                if ledger.replaying:
                    raise InputError(
                        f"the run cannot be resumed: its strategy now runs out after {before} candidates, "
                        "which is fewer than its log holds"
                    )
                return "exhausted"
            if len(told := ledger.lookup(batch)) == len(batch):
                self.strategy.tell(told)
            if self.problem.aim.is_ripple and self.bound_stop.is_due(ledger.evaluations, ledger.best_scores[-1]):
                self._finish_finalists()
                if self.bound_stop.is_met(self.finalists.best_figure()):
                    return "bound"
            is_free = not (self.hopeless or ledger.replaying)
            if is_free and has_stopped_paying(ledger.best_scores, settings.patience, self.problem.aim):
                return "no_gain"
        return "impossible" if self.impossible else "hopeless" if self.hopeless else "budget"

    def finish(self, reason: StopReason) -> StopReason:
        if reason != "stop_at":
            self._finish_finalists()
        if self.finalists.best_figure() is None and not self.impossible:
            self._after_finding_nothing()
        if self.finalists.reached_stop():
            return "stop_at"
        return "time_limit" if time.time() > self.deadline else reason

    def _after_finding_nothing(self) -> None:
        """Looks for any design that holds, and failing that for the proof that there is none."""
        problem, settings = self.problem, self.settings
        if settings.refine and not self.hopeless and self.kit.holding.problem.goal != problem.goal:
            count = plan.last_resort_count(self.scorer)
            self.finalists.finish_for_limits(
                different(self.space, self.ledger.evaluations, count), self.executor, self.allowance
            )
        seconds = min(THOROUGH_S, self.deadline - time.time())
        is_worth_proving = settings.use_bound and may_be_ruled_out(problem) and self.finalists.best_figure() is None
        if is_worth_proving and seconds > plan.bound_seconds(settings, self.scorer):
            self.progress.say("no design that holds was found; looking for a proof that there is none")
            self.bound = bounds_of(problem, seconds)[0]

    @property
    def impossible(self) -> bool:
        return self.bound.impossible

    @property
    def beyond_bound(self) -> bool:
        """Whether the bound on the ripple is over its limit."""
        return is_ripple_ruled_out(self.problem, self.bound)

    def rescue(self, cause: str) -> None:
        """After an interruption: give the best candidate a few seconds, in this process. Ctrl-C has no `cause`."""
        self.interruption = (f"the run was interrupted: {cause}",) if cause else ()
        deadline = time.time() + _INTERRUPT_S
        if self.ledger.best is None:  # The cluster was lost before its first answer.
            phases_rad = self.batch[0] if len(self.batch) else np.zeros(self.space.size)
            self.finalists.keep_start(*self.ledger.score_here(phases_rad, deadline))
        assert self.ledger.best is not None
        try:
            self.finalists.finish([self.ledger.best], Executor(), Allowance(_INTERRUPT_S, deadline), rushed=True)
        except KeyboardInterrupt:
            self.finalists.finish([self.ledger.best], Executor(), Allowance(0.0, 0.0), rushed=True)

    def result(self, reason: StopReason) -> SearchResult:
        designs = self.finalists.designs(self.settings.solutions or 1)
        if not designs:
            raise SolverError(f"the solver gave no excitations for any of {len(self.ledger.evaluations)} candidates")
        advice: tuple[str, ...] = ()
        holds = designs[0].figures.holds
        if self.beyond_bound and not holds and reason != "interrupted":
            with suppress(KeyboardInterrupt):  # the designs matter more than the advice
                advice = advice_for(self.problem, self.bound)
        causes, on_strategy = self.bound.causes, self._strategy_warnings(reason)
        return SearchResult(
            problem=self.problem,
            designs=designs,
            status="holds" if holds else "proved_impossible" if self.impossible else "not_found",
            stop_reason=reason,
            evaluations=tuple(self.ledger.evaluations),
            strategy=self.strategy.name,
            settings=self.settings,
            control_points=self.scorer.control_points,
            seconds=time.time() - self.ledger.started,
            lower_bound_db=self.bound.lower_bound_db,
            bound_method=self.bound.method,
            upper_bound_db=self.bound.upper_bound_db,
            upper_bound_method=self.bound.upper_bound_method,
            certificates=self.bound.certificates,
            advice=advice,
            causes=causes,
            dimension=self.space.dimension,
            used_view=self.space.has_decoded,
            strategy_warnings=on_strategy,
            warnings=(
                *self.problem.warnings,
                *causes,
                *self.interruption,
                *pattern_warnings(self.problem, designs[0].weights, designs[0].figures),
                *self.kit.warnings(designs[0]),
                *self.ledger.warnings,
                *gain_warnings(self.problem, designs[0].weights, designs[0].figures),
                *on_strategy,
            ),
        )

    def _strategy_warnings(self, reason: StopReason) -> tuple[str, ...]:
        was_cut_short = self.has_given_limit and reason in ("budget", "time_limit") and not self.hopeless
        could_not_learn = self.strategy.learns and self.scored_batches == 1 and was_cut_short
        return tuple(filter(None, [self.strategy.caveat, self.strategy.about_layouts(), NO_LEARNING * could_not_learn]))

    def _trial_seconds(self) -> float | None:
        """What a candidate will take, measured on a few that are then thrown away and are not charged to the run."""
        if self.deadline < np.inf:
            return None
        if self.scorer.uses_kernel:
            return self.scorer.effort.kernel_candidate_s / self.executor.count
        count = 32 if self.scorer.batches_paper else 4 if self.scorer.effort.scores_by_newton else 1
        started, trial = time.time(), self.space.sample(np.random.default_rng(0), count)
        scored = score_chunk(self.kit, (trial, np.inf, np.inf))
        self.ledger.started += time.time() - started
        return min(seconds for _, seconds in scored) / self.executor.count

    def _search_deadline(self) -> float:
        """The time limit, less what refining and certifying the best should take. One candidate is always scored."""
        if self.deadline == np.inf:
            return np.inf
        deadline = self.deadline - self.reserved_s
        return deadline if self.ledger.evaluations else max(deadline, time.time() + 1.5)

    def _finish_finalists(self) -> None:
        best = self.ledger.best
        if best is None:
            return
        worst = best.score + (abs(best.score) if self.problem.mask.shaped else 0) + 0.5
        for count in (1,) if self.hopeless else plan.finalist_counts(self.settings, self.scorer):
            chosen = different(self.space, self.ledger.evaluations, count, worst)
            self.finalists.finish(chosen, self.executor, self.allowance)
            if self.allowance.is_over or self.finalists.are_enough(self.settings.solutions or 1):
                break
