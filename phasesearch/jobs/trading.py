"""The trade between ripple and dynamic range ratio."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.convex.certification import rank
from phasesearch.errors import InputError
from phasesearch.executors.base import Executor, one_blas_thread
from phasesearch.executors.choose import open_executor
from phasesearch.files.excitations import excitations_csv
from phasesearch.files.problem.load import as_problem
from phasesearch.jobs.progress import shown
from phasesearch.problem.definition import Problem, least_ripple, refuse_several_beams
from phasesearch.report.tradeoff import plot_tradeoff
from phasesearch.search.hooks import Progress
from phasesearch.search.loop import run_search
from phasesearch.search.registry import DEFAULT_STRATEGY, make_strategy
from phasesearch.search.result import SearchResult
from phasesearch.search.settings import Settings
from phasesearch.storage.folders import refuse_taken, write_files
from phasesearch.verify.verifier import Verifier

_FIGURES = ("holds", "ripple_db", "drr", "gain_db", "directivity_db", "sidelobe_margin_db")
_POINTS = 7
_HIGHEST_DRR = 30.0


@dataclass(frozen=True, eq=False)
class Tradeoff:
    """`points` are (limit on the DRR, its search's result), the lowest limit first."""

    points: list[tuple[float, SearchResult]]
    warnings: list[str]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Those of tradeoff.csv."""
        return [
            {"max_drr": limit, **{key: result.figures.as_dict()[key] for key in _FIGURES}, "file": f"point-{n:02d}.csv"}
            for n, (limit, result) in enumerate(self.points, 1)
        ]


def tradeoff(
    problem: Problem | str | os.PathLike[str],
    drr: Sequence[float] | None = None,
    *,
    budget: int | None = None,
    time_limit_s: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | Progress = False,
) -> Tradeoff:
    """Trace the least ripple against the limit on the DRR, in place of the problem's own goal and two limits.

    Args:
        drr: The limits to try. By default they run from phase-only to the DRR of the design with no limit.
        out: A folder for tradeoff.csv, tradeoff.png and each point's excitations. By default nothing is written.
        budget, time_limit_s, seed, workers, scheduler, overwrite, progress: As for `solve`, and for each point.

    Returns:
        The `points`, as pairs of a limit and its result, and the same as `rows` of figures, with ripples in dB.

    Example:
        >>> rows = phasesearch.tradeoff("flat-13-narrow", drr=[2, 4], budget=2, workers=1).rows
        >>> [row["max_drr"] for row in rows], rows[0]["ripple_db"] > rows[1]["ripple_db"]
        ([2, 4], True)

    Method:
        One search for each limit, as in `solve`. A design under a tighter limit stands in wherever it is better.
    """
    if drr is not None and not (len(drr) and all(1 <= limit < np.inf for limit in drr)):
        raise InputError(f"drr must be ratios of at least 1, such as 1.5,2,4, not {drr!r}")
    settings, problem = Settings(budget=budget, time_limit_s=time_limit_s, seed=seed), as_problem(problem)
    refuse_several_beams(problem, "tradeoff")
    if not problem.mask.shaped:
        raise InputError(f"{problem.name} has no [[shaped]] region, so it has no ripple to trade")
    refuse_taken(None if out is None else Path(out), overwrite)
    with open_executor(workers, scheduler) as executor, shown(progress) as display, one_blas_thread():
        found = Tradeoff(ripple_against_drr(problem, drr, settings, executor, display), list(problem.warnings))
    if out is not None:
        lines = [found.rows[0], *(row.values() for row in found.rows)]
        files = {
            row["file"]: excitations_csv(each.weights) for row, (_, each) in zip(found.rows, found.points, strict=True)
        }
        files["tradeoff.csv"] = "".join(",".join("" if c is None else str(c) for c in line) + "\n" for line in lines)
        found.warnings.extend(write_files(Path(out), files, "point-*.csv"))
        plot_tradeoff(found.points, Path(out) / "tradeoff.png")
    return found


def ripple_against_drr(
    problem: Problem,
    drr_limits: Sequence[float] | None,
    settings: Settings,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[tuple[float, SearchResult]]:
    """The least ripple under each limit on the DRR, lowest limit first.

    Without `drr_limits` they run from phase-only to the least DRR among the best unlimited designs.
    Ctrl-C ends the list early, with the interrupted result last.
    """

    def search(max_drr: float | None) -> SearchResult:
        limited, strategy = least_ripple(problem, max_drr), make_strategy(DEFAULT_STRATEGY)
        return run_search(
            limited, strategy, settings, strategy_name=DEFAULT_STRATEGY, executor=executor, progress=progress
        )

    if drr_limits is None:
        free = search(None)
        if free.stop_reason == "interrupted":
            raise KeyboardInterrupt
        least = min(d.figures.drr for d in free.designs if d.figures.half_band_db <= free.figures.half_band_db + 0.002)
        drr_limits = np.geomspace(1, min(least + 0.01, _HIGHEST_DRR), _POINTS).round(2).tolist()
    points: list[tuple[float, SearchResult]] = []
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
