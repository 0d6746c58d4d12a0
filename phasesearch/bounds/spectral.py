"""Spectral factorisation: the best power pattern of an equispaced line, and the excitation sets that give it."""

from numbers import Integral

import numpy as np

from phasesearch.antenna.excitations import are_same
from phasesearch.bounds.lines import LatticeLine, line_of_cut
from phasesearch.bounds.spectral_roots import Zeros
from phasesearch.bounds.tightening import tighten
from phasesearch.errors import InputError
from phasesearch.problem.definition import Problem, refuse_several_beams
from phasesearch.verify.figures import Figures
from phasesearch.verify.verifier import Verifier

MOST_ELEMENTS = 128
# A pattern's Fourier coefficients lose twice the digits that superdirective excitations do.
_LOWEST_GAIN_DB = -30.0
_MOST_REFUSED = 64


def refusal(problem: Problem) -> str | None:
    """Why the problem cannot be factorised, or None if it can."""
    line = line_of_cut(problem.state)
    if problem.domain.axes != 1:
        return "its mask is not a cut (a mask of intervals)"
    if not problem.mask.shaped or len(problem.band) > 1 or problem.wiring:
        return "it has no shaped region, or has a [band] or a [feed]"
    if line is None:
        return "its elements are not alike and evenly spaced along the cut"
    if not line.is_plain:
        return "seen along the cut, its line has gaps or several elements in one place"
    if len(line.counts) > MOST_ELEMENTS:
        return f"it has more than {MOST_ELEMENTS} elements"
    return None


def verified_factors(problem: Problem, solutions: int) -> list[tuple[np.ndarray, Figures]]:
    """Sets with the least possible ripple and their figures, by rising DRR. All hold, or else there is only one."""
    if not (isinstance(solutions, Integral) and solutions >= 1):
        raise InputError(f"solutions must be a whole number of at least 1, not {solutions!r}")
    refuse_several_beams(problem, "factorise")
    if problem.feed.thinning:
        raise InputError(f"{problem.name} is thinned, and a factor has every element on. Use `solve`")
    if reason := refusal(problem):
        raise InputError(f"{problem.name} cannot be factorised: {reason}. Use `solve`, which takes any array")
    line = line_of_cut(problem.state)
    assert line is not None
    zeros, verifier = Zeros(_best_autocorrelation(problem, line)), Verifier(problem)
    kept: list[tuple[np.ndarray, Figures]] = []
    refused, varying = [], {each.name for each in problem.constraints if each.depends_on_phases}
    for choice in zeros.ranked_choices():
        weights = verifier.written(problem.feed.weights(zeros.weights(choice)[line.sites]))
        if not any(are_same(weights, other) for other, _ in kept):
            figures = verifier.figures(weights)
            (kept if figures.holds else refused).append((weights, figures))
            # The sets differ in their DRR, which only rises from here, and in what depends on their phases.
            is_final = any(each.limit not in varying for each in figures.violations)
            if is_final or len(kept) == solutions or len(refused) == _MOST_REFUSED:
                break
    return kept or refused[:1]


def _best_autocorrelation(problem: Problem, line: LatticeLine) -> np.ndarray:
    """The lags (N,) of the least-ripple pattern.

    They come from the semidefinite form of the problem. Unlike the linear program's pattern, which dips
    below zero between samples, its pattern can be factorised as it stands.
    """
    from phasesearch.bounds.semidefinite import SemidefiniteSolver

    free = problem.with_limits(max_drr=None).state
    solver = SemidefiniteSolver(line.relaxation(free, line.samples(free, 256), lowest_gain_db=_LOWEST_GAIN_DB))
    tighten(solver, rounds=12, most_excess=2e-4)
    return np.array([np.trace(solver.covariance, -lag) for lag in range(len(line.counts))])
