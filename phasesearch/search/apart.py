"""Searches for beams that share nothing one group at a time, each just as if it were the whole problem."""

import time
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from phasesearch.bounds.beams import combined
from phasesearch.bounds.choose import Bound
from phasesearch.errors import InputError, StrategyError
from phasesearch.executors.base import Executor
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.search import plan
from phasesearch.search.hooks import Journal, MemoryJournal, Progress
from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.kits import kit_of
from phasesearch.search.loop import run_search
from phasesearch.search.proposer import Proposer
from phasesearch.search.result import Design, SearchResult
from phasesearch.search.settings import Settings
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.beams.verifier import SetVerifier

_MOST_WARNED_BEAMS = 4


@dataclass(frozen=True, eq=False)
class _Searcher:
    """What the groups' searches have in common."""

    strategy: Strategy
    name: str
    time_share: float


def search_all(
    problem: Problem,
    strategy: Strategy,
    settings: Settings,
    *,
    strategy_name: str,
    executor: Executor,
    journal: Journal,
    progress: Progress,
    time_share: float = 1.0,
) -> SearchResult:
    """As `run_search`, for any problem. The budget is that of each group, and the time limit is for them all.

    With no fewer groups than workers, each worker takes a group. Otherwise all the workers serve each group in turn.
    An interruption gives no result unless every group has a design.
    """
    if not isinstance(problem, BeamSet) or len(problem.groups) == 1:
        return _search(
            _Searcher(strategy, strategy_name, time_share), (problem, settings, journal), executor, progress
        )[0]
    started, parts = time.time(), [_part(problem, own, settings, strategy, strategy_name) for own in problem.apart]
    control_points = np.concatenate([points for *_, points in parts])
    journal.begin(settings, control_points)
    lanes = executor.count if len(parts) >= executor.count and _can_send(strategy, executor) else 1
    searcher = _Searcher(strategy, strategy_name, time_share / -(-len(parts) // lanes))
    orders = [(own, its, part) for (own, its, _), part in zip(parts, journal.parts(len(parts)), strict=True)]
    try:
        results = list((_side_by_side if lanes > 1 else _in_turn)(searcher, orders, executor, progress))
    except StrategyError as failure:
        failure.result = None  # It is that of one group.
        raise
    seconds = max(time.time() - started, sum(each.seconds for each in results) / lanes)
    evaluations = _abreast(problem, results, seconds)
    journal.record_whole(evaluations)
    return replace(
        _joined(problem, results),
        evaluations=evaluations,
        settings=replace(settings, inner=results[0].settings.inner),
        control_points=control_points,
        seconds=seconds,
    )


def _part(
    problem: BeamSet, own: Problem, settings: Settings, strategy: Strategy, name: str
) -> tuple[Problem, Settings, np.ndarray]:
    """A group's problem, settings and control points. What its search would refuse is refused here, before any work."""
    settings = replace(settings, stop_at_db=settings.stop_at_db if own.goal == problem.goal else None)
    kit = kit_of(own, replace(settings, dimension=None))
    space = kit.space()
    if isinstance(settings.dimension, int):
        settings = replace(settings, dimension=min(settings.dimension, sum(p.freedom for p in space.parts)) or None)
    plan.filled(settings, kit.scorer, Proposer(copy(strategy), name, space, settings).planned)
    return own, settings, kit.scorer.control_points


def _can_send(strategy: Strategy, executor: Executor) -> bool:
    try:
        executor.check_sendable(strategy, "the strategy")
    except InputError:
        return False
    return True


Order = tuple[Problem, Settings, Journal]


def _in_turn(
    searcher: _Searcher, orders: list[Order], executor: Executor, progress: Progress
) -> Iterator[SearchResult]:
    for order in orders:
        result = _search(searcher, order, executor, progress)[0]
        if result.stop_reason == "interrupted" and order is not orders[-1]:
            raise KeyboardInterrupt
        yield result


def _side_by_side(
    searcher: _Searcher, orders: list[Order], executor: Executor, progress: Progress
) -> Iterator[SearchResult]:
    """A worker cannot write the run's folder, so a group's work is recorded when it is done."""
    sent = [(own, settings, MemoryJournal(journal)) for own, settings, journal in orders]
    progress.update("beams", 0, len(orders), None)
    for done, (order, (result, journal)) in enumerate(
        zip(orders, executor.map(_search, searcher, sent), strict=True), 1
    ):
        assert isinstance(journal, MemoryJournal)
        journal.pass_on(order[2])
        progress.update("beams", done, len(orders), None)
        yield result


def _search(
    searcher: _Searcher, order: Order, executor: Executor | None = None, progress: Progress | None = None
) -> tuple[SearchResult, Journal]:
    problem, settings, journal = order
    result = run_search(
        problem,
        searcher.strategy,
        settings,
        strategy_name=searcher.name,
        executor=executor,
        journal=journal,
        progress=progress,
        time_share=searcher.time_share,
    )
    return result, journal


def _joined(problem: BeamSet, results: Sequence[SearchResult]) -> SearchResult:
    """The rest of it is that of the group with the worst beam."""
    verifier, pairs = SetVerifier(problem), list(zip(problem.groups, results, strict=True))
    count = max(len(each.designs) for each in results) if all(each.holds for each in results) else 1
    best, *others = (_design(verifier, pairs, place) for place in range(count))
    assert isinstance(best.figures, SetFigures)
    worst = next(result for beams, result in pairs if best.figures.worst_index in beams)
    bound = combined(problem, [(beams, _bound_of(result)) for beams, result in pairs])
    ended_early = [each.stop_reason for each in results if each.stop_reason in ("interrupted", "time_limit")]
    warned = [
        [f"{problem.beams[beams[0]].label}: " * (len(beams) == 1) + text for text in own]
        for beams, result in pairs
        if (own := [text for text in result.warnings if text not in (*result.causes, *result.strategy_warnings)])
    ]
    on_strategy = tuple(dict.fromkeys(text for each in results for text in each.strategy_warnings))
    more = [f"{len(warned) - _MOST_WARNED_BEAMS} more beams have such warnings"] * (len(warned) > _MOST_WARNED_BEAMS)
    return replace(
        worst,
        problem=problem,
        designs=(best, *(each for each in others if each.figures.holds and best.figures.holds)),
        status="holds" if best.figures.holds else "proved_impossible" if bound.impossible else "not_found",
        stop_reason=min(ended_early, default=worst.stop_reason),
        lower_bound_db=bound.lower_bound_db,
        bound_method=bound.method,
        upper_bound_db=bound.upper_bound_db,
        upper_bound_method=bound.upper_bound_method,
        certificates=bound.certificates,
        advice=bound.advice,
        causes=bound.causes,
        warnings=(*problem.warnings, *bound.causes, *chain(*warned[:_MOST_WARNED_BEAMS]), *more, *on_strategy),
        strategy_warnings=on_strategy,
        dimension=sum(each.dimension or 0 for each in results),
        used_view=False,
    )


def _design(verifier: SetVerifier, pairs: list[tuple[list[int], SearchResult]], place: int) -> Design:
    """Each group's design at that place, or its best if it has too few. It is certified if they all are."""
    problem, weights = verifier.problem, np.empty(verifier.problem.weights_shape, complex)
    parts = [(beams, result.designs[place if place < len(result.designs) else 0]) for beams, result in pairs]
    for beams, design in parts:
        weights[beams] = design.weights
    figures, doubts = verifier.figures(weights), [pair for pair in parts if not pair[1].certified_by]
    if doubts or not figures.holds:
        because = f"for {problem.beams[doubts[0][0][0]].label}, {doubts[0][1].uncertified_because}" if doubts else None
        return Design(weights=weights, figures=figures, uncertified_because=because or "it does not hold")
    return Design(weights=weights, figures=figures, certified_by=min(each.certified_by or "" for _, each in parts))


def _bound_of(result: SearchResult) -> Bound:
    return Bound(
        reason="",
        lower_bound_db=result.lower_bound_db,
        method=result.bound_method,
        upper_bound_db=result.upper_bound_db,
        upper_bound_method=result.upper_bound_method,
        impossible=result.status == "proved_impossible",
        advice=result.advice,
        causes=result.causes,
        certificates=result.certificates,
    )


def _abreast(problem: BeamSet, results: Sequence[SearchResult], seconds: float) -> tuple[Evaluation, ...]:
    """The groups' evaluations side by side, with the last of any that has ended.

    Any group's candidate can go with any other's, so a row's score is the worst of the groups' best so far.
    """
    count = max(len(each.evaluations) for each in results)
    rows = [[each.evaluations[min(index, len(each.evaluations) - 1)] for each in results] for index in range(count)]
    counting = [each.problem.goal == problem.goal for each in results]
    scores = np.minimum.accumulate([[each.score for each in row] for row in rows])[:, counting].max(axis=1)
    pace = seconds / sum(each.seconds for each in results)
    return tuple(
        Evaluation(
            index=index,
            phases_rad=np.concatenate([each.phases_rad for each in row]),
            final_phases_rad=np.concatenate([each.final_phases_rad for each in row]),
            score=float(score),
            outcome=next((each.outcome for each in row if each.outcome != "solved"), "solved"),
            seconds=sum(each.seconds for each in row if each.index == index),
            elapsed_seconds=pace * sum(each.elapsed_seconds for each in row),
            iterations=sum(each.iterations for each in row if each.index == index),
        )
        for index, (row, score) in enumerate(zip(rows, scores, strict=True))
    )
