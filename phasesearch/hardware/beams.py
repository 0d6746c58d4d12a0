"""Codes for several beams: one search for each group of them that shares nothing with the others."""

import time
from collections.abc import Sequence

import numpy as np

from phasesearch.hardware.code_search import merit_of
from phasesearch.hardware.quantise import EXTRA_SIGMAS, Quantised, codes_of_elements, quantise
from phasesearch.hardware.tied_codes import TiedCodes
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.settings import Hardware
from phasesearch.search.yielding import set_with_margins
from phasesearch.verify.beams.verifier import SetVerifier
from phasesearch.verify.verifier import Verifier

_FULL_EFFORT_BEAMS, _LEAST_EFFORT = 8, 0.2  # More single beams share the effort of so many.


def quantise_set(
    verifier: SetVerifier, hardware: Hardware, designs: Sequence[np.ndarray], seed: int, deadline: float = np.inf
) -> Quantised:
    """As `quantise`, for designs (K, N)."""
    problem, count = verifier.problem, len(verifier.problem.beams)
    codes = np.empty((count, problem.feed.count, 2), np.int64)
    weights, plain = np.empty((2, *problem.weights_shape), complex)
    origins, effort = [], float(np.clip(_FULL_EFFORT_BEAMS / count, _LEAST_EFFORT, 1))
    for done, (beams, own) in enumerate(zip(problem.groups, problem.apart, strict=True)):
        until = time.time() + (deadline - time.time()) / (len(problem.groups) - done)
        starts = list({each[beams].tobytes(): each[beams] for each in designs}.values())
        if isinstance(own, BeamSet):
            codes[beams], weights[beams], plain[beams], origin = _tied(SetVerifier(own), hardware, starts, seed, until)
        else:
            found = quantise(Verifier(own), hardware, [each[0] for each in starts], seed, effort, until)
            codes[beams], weights[beams], plain[beams] = found.channel_codes, found.weights, found.plain_weights
            origin = found.origin
        origins.append(origin)
    return Quantised(
        hardware=hardware,
        codes=codes_of_elements(problem.feed, codes),
        weights=weights,
        channel_codes=codes,
        feed=problem.feed,
        origin=origins[0] if len(set(origins)) == 1 else "each beam's own designs",
        figures=verifier.figures(weights),
        before=verifier.figures(designs[0]),
        plain=verifier.figures(plain),
        plain_weights=plain,
        backed_off=tuple(own.backs_off for own in problem.each_beam),
    )


def _tied(
    verifier: SetVerifier, hardware: Hardware, designs: Sequence[np.ndarray], seed: int, deadline: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, str]:
    """The codes, their excitations, those of plain rounding, and the design that the codes came from."""
    problem, found = verifier.problem, []
    for extra_sigmas in EXTRA_SIGMAS if problem.min_yield else (None,):
        own = verifier if extra_sigmas is None else SetVerifier(set_with_margins(verifier, designs[0], extra_sigmas))
        search = TiedCodes(own, hardware, designs[0], seed)
        found.append(search.best)
        search.improve(designs, deadline)
        found.append(search.best)
        if not search.best.figures.holds or verifier.figures(search.best.weights, directivity=False).holds:
            break
    best = min(found, key=lambda each: merit_of(problem, verifier.figures(each.weights, directivity=False)))
    return best.codes, best.weights, found[0].weights, best.origin
