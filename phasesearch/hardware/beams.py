"""Codes for several beams: one search for each group of them that shares nothing with the others."""

import time
from collections.abc import Sequence

import numpy as np

from phasesearch.hardware.code_search import Rounded
from phasesearch.hardware.measured import as_measured
from phasesearch.hardware.quantise import EXTRA_SIGMAS, Quantised, codes_of_elements, quantise, stated_codes, steps_of
from phasesearch.hardware.tied_codes import TiedCodes, judged
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.settings import Hardware
from phasesearch.search.yielding import set_with_margins
from phasesearch.verify.beams.verifier import SetVerifier, verifier_of
from phasesearch.verify.verifier import Verifier

_FULL_EFFORT_BEAMS, _LEAST_EFFORT = 8, 0.2  # More single beams share the effort of so many.


def quantise_set(
    verifier: SetVerifier, hardware: Hardware, designs: Sequence[np.ndarray], seed: int, deadline: float = np.inf
) -> Quantised:
    """As `quantise`, for designs (K, N)."""
    problem, count = verifier.problem, len(verifier.problem.beams)
    codes = np.empty((2, count, problem.feed.count, 2), np.int64)  # of the plain rounding, and of the best
    weights, origins = np.empty((2, *problem.weights_shape), complex), []
    for done, (beams, own) in enumerate(zip(problem.groups, problem.apart, strict=True)):
        until = time.time() + (deadline - time.time()) / (len(problem.groups) - done)
        starts = list({each[beams].tobytes(): each[beams] for each in designs}.values())
        if isinstance(own, BeamSet):
            found = _tied(own, hardware, starts, seed, until)
        else:
            effort = float(np.clip(_FULL_EFFORT_BEAMS / count, _LEAST_EFFORT, 1))
            found = quantise(Verifier(own), hardware, [each[0] for each in starts], seed, effort, until).rounded
        for place, each in enumerate(found):
            codes[place, beams], weights[place, beams] = each.codes, each.weights
        origins.append(found[1].origin)
    origin, steps = origins[0] if len(set(origins)) == 1 else "each beam's own designs", steps_of(hardware, problem)
    judge = verifier_of(as_measured(problem)) if hardware.states else verifier
    plain, best = (judged(judge, steps, *each, origin, directivity=True) for each in zip(codes, weights, strict=True))
    return Quantised(
        hardware=hardware,
        codes=codes_of_elements(problem.feed, stated_codes(hardware, best.codes)),
        weights=best.weights,
        channel_codes=stated_codes(hardware, best.codes),
        feed=problem.feed,
        origin=origin,
        figures=best.figures,
        before=verifier.figures(designs[0]),
        plain=plain.figures,
        rounded=(plain, best),
        backed_off=tuple(own.backs_off or bool(hardware.states) for own in problem.each_beam),
    )


def _tied(
    problem: BeamSet, hardware: Hardware, designs: Sequence[np.ndarray], seed: int, deadline: float
) -> tuple[Rounded, Rounded]:
    """The plain rounding, and the best."""
    steps, found = steps_of(hardware, problem), []
    verifier = verifier_of(as_measured(problem).with_limits(max_drr=None) if hardware.states else problem)
    for sigmas in EXTRA_SIGMAS if problem.min_yield else (None,):
        own = problem if sigmas is None else set_with_margins(SetVerifier(problem), designs[0], sigmas)
        search = TiedCodes(own, steps, designs[0], seed)
        plain = search.best
        if hardware.limits_channels:
            search.improve(designs, deadline)
        found += [judged(verifier, steps, each.codes, each.weights, each.origin) for each in (plain, search.best)]
        if found[-1].figures.holds or not search.best.figures.holds:
            break
    return found[0], min(found, key=lambda each: each.merit)
