"""The public functions that search. The others stand beside their work, and `phasesearch` exports them all."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from phasesearch.errors import InputError
from phasesearch.executors.base import Executor
from phasesearch.executors.blas import one_blas_thread
from phasesearch.executors.choose import open_executor
from phasesearch.jobs.interruption import resumable, sigterm_as_ctrl_c
from phasesearch.search.settings import Settings

# The rest is imported inside the functions, after the workers have been told to start.
if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from phasesearch.comparison.tables import Comparison
    from phasesearch.files.problem.load import Functions
    from phasesearch.problem.definition import Problem
    from phasesearch.search.hooks import Progress
    from phasesearch.search.interface import Strategy
    from phasesearch.storage.result import Result

Place = str | os.PathLike[str]


def solve(
    problem: "Problem | Place",
    strategy: "str | Strategy | None" = None,
    *,
    budget: int | None = None,
    time_limit_s: float | None = None,
    stop_at_db: float | None = None,
    seed: int = 0,
    formulation: str = "front",
    inner: str = "auto",
    refine: bool = True,
    solutions: int | None = None,
    batch_size: int | None = None,
    use_bound: bool = True,
    dimension: int | str | None = None,
    moves: bool | None = None,
    start: "ArrayLike | Place | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    progress: "bool | Progress" = False,
) -> "Result":
    """Find the excitations that meet a problem's mask and serve its goal best.

    A mask that is not met is no error: see `result.holds`. Ctrl-C, SIGTERM or the loss of a Dask cluster returns
    the best design so far.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        strategy: A name with optional parameters ("tabu:tenure=8"), "module:Class", "./file.py:Class", or a
            Strategy instance.
        budget: The most candidates to score. By default it follows from the problem's size.
        time_limit_s: Seconds for the search, its finishing and the codes. With it, a run no longer repeats exactly.
        stop_at_db: End once a verified design that holds has this value of the goal's figure, or a better one.
        seed: Fixes the result, whatever the number of workers.
        formulation: "front", or "paper" for the published one.
        inner: The solver that scores candidates: "auto", "fast", "lp" or "socp".
        refine: Whether to move the phase front after the first solve.
        solutions: The most different excitation sets to return.
        batch_size: Candidates asked for at a time, and so the most workers that can be busy.
        use_bound: Compute the lower bound where it is cheap, and stop once a design has reached it.
        dimension: The angles in the view that `tpe` and other general optimisers search, or "full" for every phase
            but the first. By default it grows with the control points.
        moves: False takes root reflection and mirrored rays from the strategy, and True gives them to any strategy.
        start: Your own excitations, as for `check`. They are refined too, and the result is never worse.
        workers: Local processes; by default the usable cores, up to 8. With 1, all runs in this process.
        scheduler: The address of a Dask scheduler, in place of `workers`.
        out: The run folder. By default nothing is written.
        overwrite: Allow `out` to be a folder that is not empty, and replace the run in it.
        progress: Draw a progress bar on standard error.

    Returns:
        The result; `result.weights` are the best complex excitations (N,), with peak amplitude 1 unless they
        back off under a ceiling in dBW. For several beams they are (beams, N).

    Raises:
        InputError: The problem, a setting or the folder is not usable.
        StrategyError: A plug-in failed. Its `result` has the best design so far, and so has the folder.
        SolverError: Every solve failed.

    Example:
        >>> result = phasesearch.solve("flat-13-narrow", budget=4, solutions=1, workers=1)
        >>> result.holds, result.weights.shape, round(result.figures.ripple_db, 2)
        (True, (13,), 0.26)

    Method:
        A search over the far field's phases at a few directions, with a convex solve for each trial, after
        Battaglia, Bellizzi, Morabito, Sorbello and Isernia, J. Electromagn. Waves Appl. 33(18), 2019.
        docs/method.md says how it differs from theirs.
    """
    settings = Settings(
        budget=budget,
        time_limit_s=time_limit_s,
        stop_at_db=stop_at_db,
        seed=seed,
        formulation=formulation,
        inner=inner,
        refine=refine,
        solutions=solutions,
        batch_size=batch_size,
        use_bound=use_bound,
        dimension=dimension,
        moves=moves,
    )
    with _working(out, workers, scheduler) as executor:
        from phasesearch.files.problem.load import as_problem
        from phasesearch.jobs.checking import with_start
        from phasesearch.jobs.progress import shown
        from phasesearch.jobs.solving import Run, start_run
        from phasesearch.search.entrant import Entrant

        run = Run(entrant=Entrant.of(strategy), problem=with_start(as_problem(problem), start), settings=settings)
        with shown(progress) as display:
            return start_run(run, None if out is None else Path(out), overwrite, executor, display)


def resume(
    folder: Place,
    strategy: "Strategy | Sequence[Strategy] | None" = None,
    *,
    budget: int | None = None,
    time_limit_s: float | None = None,
    seeds: int | None = None,
    strategies: "Sequence[str | Strategy]" = (),
    problems: "Sequence[Problem | Place]" = (),
    targets_db: Mapping[str, Sequence[float]] | None = None,
    use_copies: bool = False,
    patterns: "Functions" = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: "bool | Progress" = False,
) -> "Result | Comparison":
    """Go on with a run or a comparison, from its logs.

    Args:
        folder: The `out` of an earlier `solve` or `compare`.
        strategy: A new instance, if the run was given one that its name cannot rebuild; for a comparison,
            a list of them.
        budget: A new total number of candidates, no fewer than are logged.
        time_limit_s: A larger total number of seconds.
        seeds: A larger number of seeds, for a comparison.
        strategies, problems: More of these, for a comparison. Only their runs are made.
        targets_db: As for `compare`, for the problems that are added.
        use_copies: Go on with the folder's copy of the problem although the original files have changed.
        patterns: The function that gave the problem's patterns, if one did; for a comparison, a list of them.
        workers, scheduler, progress: As for `solve`.

    Returns:
        What `solve` or `compare` would have returned.

    Raises:
        InputError: The inputs have changed, or another process is writing the folder.

    Example:
        >>> _ = phasesearch.solve("flat-13-narrow", budget=4, solutions=1, workers=1, use_bound=False, out="run")
        >>> len(phasesearch.resume("run", budget=6, workers=1).evaluations)
        6

    Method:
        The strategy is replayed against the log, so it reaches the state that it had. See docs/runs.md.
    """
    from phasesearch.jobs.progress import shown
    from phasesearch.storage.record import is_comparison

    folder = Path(folder)
    if isinstance(strategy, str):
        raise InputError("resume finds a named strategy in the folder; pass one only if it is an instance")
    instances = list(strategy) if isinstance(strategy, Sequence) else [] if strategy is None else [strategy]
    with _working(folder, workers, scheduler) as executor, shown(progress) as display:
        if is_comparison(folder):
            from phasesearch.comparison.running import Growth, resume_comparison

            growth = Growth(
                budget=budget,
                time_limit_s=time_limit_s,
                seeds=seeds,
                strategies=strategies or (),
                problems=_as_problems(problems),
                targets_db=targets_db or {},
            )
            return resume_comparison(
                folder, instances, growth, executor, display, use_copies=use_copies, patterns=patterns
            )
        from phasesearch.jobs.solving import resume_run

        if seeds is not None or len(instances) > 1 or strategies or problems or targets_db:
            raise InputError(f"{folder} is not a comparison, so it has one problem, one seed and one strategy")
        instance = instances[0] if instances else None
        return resume_run(
            folder, instance, executor, display, budget, time_limit_s, use_copies=use_copies, patterns=patterns
        )


def compare(
    problems: "Sequence[Problem | Place]" = (),
    strategies: "Sequence[str | Strategy] | None" = None,
    *,
    out: Place,
    suite: str | None = None,
    seeds: int = 10,
    budget: int | None = None,
    time_limit_s: float | None = None,
    targets_db: Mapping[str, Sequence[float]] | None = None,
    formulation: str = "front",
    inner: str = "auto",
    refine: bool = True,
    solutions: int | None = None,
    batch_size: int | None = None,
    dimension: int | str | None = None,
    moves: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: "bool | Progress" = False,
) -> "Comparison":
    """Run every strategy on every problem with every seed, and test every pair.

    A run that crashes is recorded, and the rest go on.

    Args:
        problems: Problems, paths of problem files, or built-in names.
        strategies: As for `solve`; by default every installed one. `random` is always added. A list of values, as
            in "tabu:tenure=[2,6]", is a sweep: one strategy for each combination.
        suite: The name of a suite, which brings its problems, its targets and its budget.
        out: The folder for the runs, the tables, the figures and comparison.html.
        seeds: The runs of each strategy on each problem, with seeds from 0.
        budget: Candidates for each run: a comparison at equal evaluations (200 if neither limit is given).
        time_limit_s: Seconds for each run, in place of `budget`: a comparison at equal time.
        targets_db: Figures to reach, by problem name; a gain is negated. A problem with none gets targets just
            short of the best value that any run found.
        batch_size: Candidates asked for at a time (32).
        formulation, inner, refine, solutions, dimension, moves, workers, scheduler, overwrite, progress: As for
            `solve`. Each run has one worker, and the runs go in parallel.

    Returns:
        The `conclusion`, and the tables as pandas DataFrames.

    Raises:
        KeyboardInterrupt: After Ctrl-C, SIGTERM or the loss of a Dask cluster. The folder has the tables so far, and
            `resume` goes on from there.

    Example:
        >>> study = phasesearch.compare(["flat-13-narrow"], ["tabu"], seeds=1, budget=4, solutions=1, out="study")
        >>> list(study.summary.strategy)
        ['tabu', 'random']

    Method:
        Mann and Whitney's test on each problem and van Elteren's over all of them, with Holm's correction.
        Expected running times are as COCO defines them. See docs/compare.md.
    """
    from phasesearch.comparison.plan import make_plan
    from phasesearch.comparison.roster import Roster
    from phasesearch.comparison.running import start_comparison
    from phasesearch.comparison.suites import load_suite
    from phasesearch.jobs.progress import shown

    settings = Settings(
        budget=budget,
        time_limit_s=time_limit_s,
        formulation=formulation,
        inner=inner,
        refine=refine,
        solutions=solutions,
        batch_size=batch_size,
        dimension=dimension,
        moves=moves,
    )
    fixed = None if suite is None else load_suite(suite)
    with _working(out, workers, scheduler) as executor, shown(progress) as display:
        listed = [*(fixed.problems.values() if fixed else ()), *_as_problems(problems)]
        settings = fixed.filled(settings) if fixed else settings
        plan = make_plan(listed, Roster.of(strategies), seeds, settings, targets_db or {})
        return start_comparison(plan, fixed, Path(out), overwrite, executor, display)


def _as_problems(problems: "Sequence[Problem | Place] | None") -> "list[Problem]":
    from phasesearch.files.problem.load import as_problem

    return [as_problem(each) for each in (problems if isinstance(problems, list | tuple) else filter(None, [problems]))]


@contextmanager
def _working(folder: Place | None, workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    """BLAS has one thread from loading to drawing, so a run rounds alike whatever other threads are running."""
    with (
        resumable(None if folder is None else Path(folder)),
        sigterm_as_ctrl_c(),
        open_executor(workers, scheduler) as executor,
        one_blas_thread(),
    ):
        yield executor
