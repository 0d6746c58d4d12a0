"""What can be had with no search: a lower bound, and an equispaced line's factors."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from phasesearch.bounds.advice import what_would_help
from phasesearch.bounds.choose import Bound, lower_bound
from phasesearch.bounds.spectral import verified_factors
from phasesearch.executors.base import one_blas_thread
from phasesearch.files.excitations import excitations_csv
from phasesearch.files.problem.load import as_problem
from phasesearch.problem.definition import Problem
from phasesearch.problem.obstacles import obstacles
from phasesearch.storage.folders import write_files
from phasesearch.verify.figures import Figures


def bound(problem: Problem | str | os.PathLike[str], *, cheap: bool = False, advise: bool = False) -> Bound:
    """Prove a lower bound on the ripple of every design that holds.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        cheap: Try only the quick methods, as `solve` does.
        advise: If the mask is impossible, also work out the `advice` that would make it possible.

    Returns:
        `lower_bound_db` (plus or minus, in dB; None if no method applies), its `method`, the `reason`, and
        whether `max_ripple_db` is proved `impossible`.
    """
    problem = as_problem(problem)
    with one_blas_thread():
        found = lower_bound(problem, cheap=cheap)
        advice = what_would_help(problem) if advise and found.impossible else ()
        return replace(found, advice=advice, causes=tuple(obstacle.message for obstacle in obstacles(problem)))


def factorise(problem: Problem | str | os.PathLike[str], *, solutions: int = 8) -> list[np.ndarray]:
    """Design an equispaced line of like elements by spectral factorisation, with no search.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        solutions: The most different sets to return.

    Returns:
        Complex excitations (N,) with the least possible ripple, by rising DRR. Each has been verified to hold,
        so the list is empty if `max_drr` or another limit excludes them all.
    """
    with one_blas_thread():
        return [weights for weights, figures in verified_factors(as_problem(problem), solutions) if figures.holds]


def write_factors(problem: Problem, solutions: int, folder: Path) -> tuple[dict[str, Figures], list[str]]:
    """Writes those sets, or else the best attempt. Gives each file's figures, and the warnings."""
    with one_blas_thread():
        factors = {f"set-{n:02d}.csv": each for n, each in enumerate(verified_factors(problem, solutions), 1)}
    older = write_files(folder, {name: excitations_csv(weights) for name, (weights, _) in factors.items()}, "set-*.csv")
    return {name: figures for name, (_, figures) in factors.items()}, [*problem.warnings, *older]
