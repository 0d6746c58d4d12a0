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
        strategy: A name with optional parameters ("tabu:tenure=8"), "module:Class", or a Strategy instance.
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
        start: Your own excitations, as for `check`. They are refined too, and the result is never worse.
        workers: Local processes; by default the usable cores, up to 8. With 1, all runs in this process.
        scheduler: The address of a Dask scheduler, in place of `workers`.
        out: The run folder. By default nothing is written.
        overwrite: Allow `out` to be a folder that is not empty, and replace the run in it.
        progress: Draw a progress bar on standard error.

    Returns:
        The result; `result.weights` are the best complex excitations (N,), with peak amplitude 1.

    Raises:
        InputError: The problem, a setting or the folder is not usable.
        SolverError: Every solve failed.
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
    )
    with _working(out, workers, scheduler) as executor:
        from phasesearch.files.problem.load import as_problem
        from phasesearch.jobs.checking import with_start
        from phasesearch.jobs.progress import shown
        from phasesearch.jobs.solving import Run, named_strategy, start_run

        instance, name = named_strategy(strategy)
        run = Run(
            problem=with_start(as_problem(problem), start), strategy=instance, strategy_name=name, settings=settings
        )
        with shown(progress) as display:
            return start_run(run, None if out is None else Path(out), overwrite, executor, display)


def resume(
    folder: Place,
    strategy: "Strategy | Sequence[Strategy] | None" = None,
    *,
    budget: int | None = None,
    time_limit_s: float | None = None,
    seeds: int | None = None,
    use_copies: bool = False,
    patterns: "Functions" = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: "bool | Progress" = False,
) -> "Result | Comparison":
    """Go on with a run or a comparison, repeating no finished work.

    Args:
        folder: The `out` of an earlier `solve` or `compare`.
        strategy: A new instance, if the run was given one that its name cannot rebuild; for a comparison,
            a list of them.
        budget: A new total number of candidates, no fewer than are logged.
        time_limit_s: A larger total number of seconds.
        seeds: A larger number of seeds, for a comparison.
        use_copies: Go on with the folder's copy of the problem although the original files have changed.
        patterns: The function that gave the problem's patterns, if one did; for a comparison, a list of them.
        workers, scheduler, progress: As for `solve`.

    Returns:
        What `solve` or `compare` would have returned.

    Raises:
        InputError: The inputs have changed, or another process is writing the folder.
    """
    from phasesearch.jobs.progress import shown
    from phasesearch.storage.record import COMPARISON_RECORD

    folder = Path(folder)
    if isinstance(strategy, str):
        raise InputError("resume finds a named strategy in the folder; pass one only if it is an instance")
    instances = list(strategy) if isinstance(strategy, Sequence) else [] if strategy is None else [strategy]
    with _working(folder, workers, scheduler) as executor, shown(progress) as display:
        if (folder / COMPARISON_RECORD).exists():
            from phasesearch.comparison.running import resume_comparison

            return resume_comparison(
                folder,
                instances,
                executor,
                display,
                budget,
                time_limit_s,
                seeds=seeds,
                use_copies=use_copies,
                patterns=patterns,
            )
        from phasesearch.jobs.solving import resume_run

        if seeds is not None or len(instances) > 1:
            raise InputError(f"{folder} is not a comparison, so it has one seed and one strategy")
        instance = instances[0] if instances else None
        return resume_run(
            folder, instance, executor, display, budget, time_limit_s, use_copies=use_copies, patterns=patterns
        )


def compare(
    problems: "Sequence[Problem | Place]",
    strategies: "Sequence[str | Strategy] | None" = None,
    *,
    out: Place,
    seeds: int = 10,
    budget: int | None = None,
    time_limit_s: float | None = None,
    targets_db: Mapping[str, Sequence[float]] | None = None,
    formulation: str = "front",
    inner: str = "auto",
    refine: bool = True,
    solutions: int | None = None,
    batch_size: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: "bool | Progress" = False,
) -> "Comparison":
    """Run every strategy on every problem with every seed, and compare them with `random`.

    A run that crashes is recorded, and the rest go on.

    Args:
        problems: Problems, paths of problem files, or built-in names.
        strategies: As for `solve`; by default every installed one. `random` is always added.
        out: The folder for the runs, the tables, the figures and comparison.html.
        seeds: The runs of each strategy on each problem, with seeds from 0.
        budget: Candidates for each run: a comparison at equal evaluations (200 if neither limit is given).
        time_limit_s: Seconds for each run, in place of `budget`: a comparison at equal time.
        targets_db: Ripples to reach, by problem name. A problem with none gets targets just above the best
            value that any run found.
        formulation, inner, refine, solutions, batch_size, workers, scheduler, overwrite, progress: As for `solve`.
            Each run has one worker, and the runs go in parallel.

    Returns:
        The tables, as pandas DataFrames.

    Raises:
        KeyboardInterrupt: After Ctrl-C, SIGTERM or the loss of a Dask cluster. `resume` goes on from there.
    """
    from phasesearch.comparison.plan import make_plan
    from phasesearch.comparison.running import start_comparison
    from phasesearch.files.problem.load import as_problem
    from phasesearch.jobs.progress import shown

    settings = Settings(
        budget=budget,
        time_limit_s=time_limit_s,
        formulation=formulation,
        inner=inner,
        refine=refine,
        solutions=solutions,
        batch_size=batch_size,
    )
    listed = problems if isinstance(problems, list | tuple) else [problems]
    with _working(out, workers, scheduler) as executor, shown(progress) as display:
        plan = make_plan([as_problem(problem) for problem in listed], strategies, seeds, settings, targets_db or {})
        return start_comparison(plan, Path(out), overwrite, executor, display)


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
