"""The trade between ripple and dynamic range ratio."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasesearch.antenna.figures import Verifier
from phasesearch.antenna.problem import Problem
from phasesearch.convex.exchange import rank
from phasesearch.search.executor import Executor
from phasesearch.search.hooks import Progress
from phasesearch.search.loop import run_search
from phasesearch.search.registry import DEFAULT_STRATEGY, make_strategy
from phasesearch.search.result import Result
from phasesearch.search.settings import Settings

_POINTS = 7
_HIGHEST_DRR = 30.0


def ripple_against_drr(
    problem: Problem,
    drr_limits: Sequence[float] | None,
    settings: Settings,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[tuple[float, Result]]:
    """The least ripple under each limit on the DRR, lowest limit first.

    Without `drr_limits` they run from phase-only to the least DRR among the best unlimited designs.
    Ctrl-C ends the list early, with the interrupted result last.
    """

    def search(max_drr: float | None) -> Result:
        limited = replace(problem, goal="ripple", limits=replace(problem.limits, max_drr=max_drr, max_ripple_db=None))
        strategy = make_strategy(DEFAULT_STRATEGY)
        return run_search(
            limited, strategy, settings, strategy_name=DEFAULT_STRATEGY, executor=executor, progress=progress
        )

    if drr_limits is None:
        free = search(None)
        if free.stop_reason == "interrupted":
            raise KeyboardInterrupt
        least = min(d.figures.drr for d in free.designs if d.figures.ripple_db <= free.figures.ripple_db + 0.002)
        drr_limits = np.geomspace(1, min(least + 0.01, _HIGHEST_DRR), _POINTS).round(2).tolist()
    points: list[tuple[float, Result]] = []
    for max_drr in sorted(set(drr_limits)):
        result = search(max_drr)
        if (
            points
            and (tighter := points[-1][1]).holds
            and rank(result.problem, tighter.figures) < rank(result.problem, result.figures)
        ):
            # A design under a tighter limit meets this one too.
            figures = Verifier(result.problem).figures(tighter.weights)
            result = replace(
                result, status="holds", designs=(replace(tighter.designs[0], figures=figures, candidate=None),)
            )
        points.append((max_drr, result))
        if result.stop_reason == "interrupted":
            break
    return points
