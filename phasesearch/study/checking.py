"""Takes anyone's excitations, as numbers or as a file, and measures them."""

import os
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from phasesearch.antenna.figures import Figures, Verifier
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.unmasked import unmasked_warnings
from phasesearch.errors import InputError
from phasesearch.files.document import at
from phasesearch.files.excitations import read_excitations

_MOST_NAMED = 8


def checked(problem: Problem, given: Any) -> tuple[np.ndarray, Figures]:
    """The excitations (N,) with the disabled elements off, and their figures with every warning."""
    array, warnings = problem.array, list(problem.warnings)
    is_file = isinstance(given, str | os.PathLike)
    try:
        weights = read_excitations(given, array.count, warnings) if is_file else np.array(given, complex)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("weights must be complex numbers, one for each element") from None
    if weights.shape == (array.count,) and len(driven := np.flatnonzero((weights != 0) & ~array.enabled)):
        numbers = ", ".join(map(str, driven[:_MOST_NAMED] + 1)) + (", ..." if len(driven) > _MOST_NAMED else "")
        warnings.append(f"the excitations drive disabled elements ({numbers}); the figures are with those off")
        weights[driven] = 0
    with at(os.fspath(given)) if is_file else nullcontext():
        figures = Verifier(problem).figures(weights)
    return weights, replace(figures, warnings=(*warnings, *unmasked_warnings(problem, weights, figures)))
