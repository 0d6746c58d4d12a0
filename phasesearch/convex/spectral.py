"""Spectral factorisation: the best power pattern of an equispaced line, and the excitation sets that give it."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from phasesearch.antenna.excitations import are_same, as_written
from phasesearch.antenna.figures import Figures, Verifier
from phasesearch.antenna.problem import Problem
from phasesearch.convex.bounds.exchange import tighten
from phasesearch.convex.bounds.lines import Line, line_of_cut
from phasesearch.convex.spectral_roots import Zeros
from phasesearch.errors import InputError

MOST_ELEMENTS = 128
# A pattern's Fourier coefficients lose twice the digits that superdirective excitations do.
_LOWEST_GAIN_DB = -30.0
_MOST_REFUSED = 64


def refusal(problem: Problem) -> str | None:
    """Why the problem cannot be factorised, or None if it can."""
    line = line_of_cut(problem)
    if problem.mask.kind != "cut":
        return "its mask is not a cut (a mask of intervals)"
    if line is None:
        return "its elements are not alike and evenly spaced along the cut"
    if not line.is_plain:
        return "seen along the cut, its line has gaps or several elements in one place"
    if len(line.counts) > MOST_ELEMENTS:
        return f"it has more than {MOST_ELEMENTS} elements"
    return None


def factorise(problem: Problem, *, solutions: int = 8) -> list[np.ndarray]:
    """Up to `solutions` different sets of excitations (N,) with the least possible ripple, by rising DRR.

    Each has been verified to hold, so the list is empty if `max_drr` or another limit excludes them all.
    Raises InputError unless the problem is a cut of an equispaced line of like elements.
    """
    return [weights for weights, figures in verified_factors(problem, solutions) if figures.holds]


def verified_factors(problem: Problem, solutions: int) -> list[tuple[np.ndarray, Figures]]:
    """Excitations and their figures. All of them hold, or else there is one: the set with the least DRR."""
    if not (isinstance(solutions, Integral) and solutions >= 1):
        raise InputError(f"solutions must be a whole number of at least 1, not {solutions!r}")
    if reason := refusal(problem):
        raise InputError(f"{problem.name} cannot be factorised: {reason}. Use `solve`, which takes any array")
    line = line_of_cut(problem)
    assert line is not None
    zeros, verifier = Zeros(_best_autocorrelation(problem, line)), Verifier(problem)
    kept: list[tuple[np.ndarray, Figures]] = []
    refused = []
    for choice in zeros.ranked_choices():
        weights = np.zeros(problem.array.count, complex)
        weights[problem.array.enabled] = zeros.weights(choice)[line.sites]
        weights = as_written(weights)
        if not any(are_same(weights, other) for other, _ in kept):
            figures = verifier.figures(weights)
            (kept if figures.holds else refused).append((weights, figures))
            # The sets differ in their DRR, which only rises from here, and in their active reflection.
            is_final = any(each.limit != "max_active_reflection_db" for each in figures.violations)
            if is_final or len(kept) == solutions or len(refused) == _MOST_REFUSED:
                break
    return kept or refused[:1]


def _best_autocorrelation(problem: Problem, line: Line) -> np.ndarray:
    """The lags (N,) of the least-ripple pattern.

    They come from the semidefinite form of the problem. Unlike the linear programme's pattern, which dips
    below zero between samples, its pattern can be factorised as it stands.
    """
    from phasesearch.convex.bounds.semidefinite import SemidefiniteSolver

    solver = SemidefiniteSolver(replace(line.relaxation(problem, 256, _LOWEST_GAIN_DB), drr=None))
    tighten(solver, rounds=12, most_excess=2e-4)
    return np.array([np.trace(solver.covariance, -lag) for lag in range(len(line.counts))])
