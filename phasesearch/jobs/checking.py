"""Takes anyone's excitations, as numbers or as a file, and measures them."""

import os
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasesearch.errors import InputError
from phasesearch.files.excitations import read_excitations
from phasesearch.files.problem.document import at
from phasesearch.files.problem.load import as_problem
from phasesearch.hardware.measured import verifier_of_states
from phasesearch.problem.definition import Problem
from phasesearch.verify.beams.verifier import verifier_of
from phasesearch.verify.beams.views import gain_warnings, pattern_warnings
from phasesearch.verify.figures import Figures

_MOST_NAMED = 8


def check(problem: Problem | str | os.PathLike[str], weights: ArrayLike | str | os.PathLike[str]) -> Figures:
    """Measure anyone's excitations against a problem, with no solver.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        weights: Complex excitations (N,) on any scale, or the path of a table with the columns
            element, amplitude and phase_deg. Under a ceiling in dBW they keep their scale, on which 1 is full power.
            For several beams they are (beams, N), or a table with a column beam, or a codebook with a row for each.
            If they are all among the problem's measured states, they keep those states' losses.

    Returns:
        The ripple, margins, gain and directivity in dB, the DRR as a ratio, `holds`, and any `warnings`.
        A disabled element counts as off, whatever its weight. Of several beams, each figure is the worst
        of those `by_beam`.

    Example:
        >>> figures = phasesearch.check("pencil-20", np.ones(20))
        >>> figures.holds, round(figures.gain_db, 2), figures.violations[0].limit
        (False, 13.01, 'sidelobes')

    Method:
        Each region is divided into cells until none can hide a point 0.002 dB worse than the worst that was
        found. See "The verifier" in docs/method.md.
    """
    return checked(as_problem(problem), weights, as_built=True)[1]


def with_start(problem: Problem, start: Any) -> Problem:
    """The problem with the user's own excitations, if there are any, for a search to improve on."""
    if start is None:
        return problem
    weights, figures = checked(problem, start)
    stale = gain_warnings(problem, weights, figures)  # The search gives this one of its own design.
    weights = problem.by_beam(lambda own, row: own.feed.as_written(row), weights)
    return replace(problem, start=weights, warnings=tuple(w for w in figures.warnings if w not in stale))


def checked(problem: Problem, given: Any, as_built: bool = False) -> tuple[np.ndarray, Figures]:
    """The excitations (N,) with the disabled elements off, and their figures with every warning.

    With `as_built`, excitations that are the problem's measured states have the losses and the band of those.
    """
    warnings = list(problem.warnings)
    weights = given_weights(problem, given, warnings)
    with at(os.fspath(given)) if isinstance(given, str | os.PathLike) else nullcontext():
        verifier = verifier_of_states(problem, weights) if as_built else None
        figures = (verifier or verifier_of(problem)).figures(weights)
    warnings += [*pattern_warnings(problem, weights, figures), *gain_warnings(problem, weights, figures)]
    return weights, replace(figures, warnings=tuple(warnings))


def given_weights(problem: Problem, given: Any, warnings: list[str]) -> np.ndarray:
    """Excitations from numbers or from a file, with the disabled elements off."""
    array, is_file = problem.array, isinstance(given, str | os.PathLike)
    try:
        if is_file:
            impedance_ohm = problem.network.impedance_ohm if problem.network else None
            feed_adds = bool(problem.feed.delays or (problem.wiring and problem.wiring.is_phase_only))
            weights = read_excitations(
                given, array.count, warnings, array.port_names, impedance_ohm, problem.beam_names, feed_adds
            )
        else:
            weights = np.array(given, complex)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("weights must be complex numbers, one for each element") from None
    if weights.shape == problem.weights_shape and len(
        driven := np.flatnonzero(np.atleast_2d(weights).any(axis=0) & ~array.enabled)
    ):
        numbers = ", ".join(map(str, driven[:_MOST_NAMED] + 1)) + (", ..." if len(driven) > _MOST_NAMED else "")
        warnings.append(f"the excitations drive disabled elements ({numbers}); the figures are with those off")
        weights[..., driven] = 0
    return weights
