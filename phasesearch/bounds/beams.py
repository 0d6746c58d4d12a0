"""Bounds for a problem of one beam or of several.

Ties only take designs away, so each beam's own bound holds for a set of beams with masks of their own.

A book needs another. A gain's proof with no ceilings bounds a weighted mean of any one beam's gains in some directions.
The best beam's gain in a direction is at most the sum of all the beams' gains there. So the book's bound is that
bound times the number of beams, or times the number of directions if those are fewer.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasesearch.bounds.certificate import BeamCertificate, Certificate
from phasesearch.bounds.choose import THOROUGH_S, Bound, all_bounds, can_prove_impossible, is_sound
from phasesearch.bounds.gain.methods import from_few_directions, strongest
from phasesearch.bounds.methods import rules_out
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.constraints.base import TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import NORM
from phasesearch.problem.obstacles import Obstacle, obstacles
from phasesearch.problem.settings import Limits

_MOST_THOROUGH_BEAMS = 4  # More share the time of that many.
_LEAST_S = 0.1
_OF_A_BOOK = "proved by bounding the sum of the beams' gains, which is no less than the best beam's"


def bounds_of(problem: Problem, seconds: float, only_obstacles: bool = False) -> tuple[Bound, tuple[Obstacle, ...]]:
    """As `all_bounds`."""
    if not isinstance(problem, BeamSet):
        return all_bounds(problem, seconds, only_obstacles)
    if problem.is_book:
        return _of_book(problem, seconds, only_obstacles)
    share = min(1.0, (_MOST_THOROUGH_BEAMS if seconds >= THOROUGH_S else 1) / len(problem.beams))
    found = [all_bounds(own, max(share * seconds, _LEAST_S), only_obstacles) for own in problem.each_beam]
    bound = combined(problem, [([index], own) for index, (own, _) in enumerate(found)])
    return bound, tuple(each for _, standing in found for each in standing)


def combined(problem: BeamSet, parts: Sequence[tuple[list[int], Bound]]) -> Bound:
    """From the bounds of its single beams, or of groups of them. It keeps only the proofs that it rests on."""
    parts = [(beams, _in_set(problem, beams, own)) for beams, own in parts]
    bounds, counting = [own for _, own in parts], [own for beams, own in parts if any(map(problem.counts, beams))]
    shaped = [own for beams, own in parts if any(problem.each_beam[each].mask.shaped for each in beams)]
    lower = max(shaped or bounds, key=lambda own: -np.inf if own.lower_bound_db is None else own.lower_bound_db)
    upper = min(counting, key=lambda own: np.inf if own.upper_bound_db is None else own.upper_bound_db)
    deciding = [*[lower] * bool(shaped), upper, *(own for own in bounds if own.impossible)]
    return replace(
        lower,
        upper_bound_db=upper.upper_bound_db,
        upper_bound_method=upper.upper_bound_method,
        upper_bound_reason=upper.upper_bound_reason,
        impossible=any(own.impossible for own in bounds),
        advice=tuple(line for own in bounds for line in own.advice),
        causes=tuple(cause for own in bounds for cause in own.causes),
        certificates=tuple(dict.fromkeys(each for own in deciding for each in own.certificates)),
    )


def _in_set(problem: BeamSet, beams: list[int], bound: Bound) -> Bound:
    """A group's bound, with its beams numbered and named as in the whole problem."""
    certificates = tuple(
        replace(each, beam=beams[each.beam - 1] + 1)
        if isinstance(each, BeamCertificate)
        else BeamCertificate(**vars(each), beam=beams[0] + 1)
        for each in bound.certificates
    )
    if len(beams) > 1:
        return replace(bound, certificates=certificates)
    label = problem.beams[beams[0]].label
    return replace(
        bound,
        reason=f"{bound.reason}, for {label} alone",
        upper_bound_reason=bound.upper_bound_reason and f"{bound.upper_bound_reason}, for {label} alone",
        advice=tuple(f"For {label}: {line}" for line in bound.advice),
        causes=tuple(f"{label}: {cause}" for cause in bound.causes),
        certificates=certificates,
    )


def _of_book(problem: BeamSet, seconds: float, only_obstacles: bool) -> tuple[Bound, tuple[Obstacle, ...]]:
    aim, least_db, standing = problem.aim, problem.form.least_gain_db, obstacles(problem.each_beam[0])
    found = Bound(reason="nothing is shaped, so there is no ripple to bound")
    own = _book_certificate(problem, problem.goal, seconds) if aim.is_on_gain and not only_obstacles else None
    if own:
        found = replace(found, upper_bound_db=own.bound_db, upper_bound_method=own.method, certificates=(own,))
    found = replace(found, upper_bound_reason=_OF_A_BOOK if own else "no method suits a book with this array and goal")
    gain = (
        None
        if least_db is None
        else own
        if own and aim.moves == NORM
        else _book_certificate(problem, "coverage", seconds)
    )
    if gain and least_db is not None and gain.bound_db < least_db - TOLERANCE_DB:
        message = (
            f"min_gain_db = {least_db:g} is impossible: {len(problem.beams)} beams cannot cover this with a gain of "
            f"over {math.ceil(gain.bound_db * 100) / 100:.2f} dB; lower it, or add beams or elements"
        )
        standing += (Obstacle(message, is_proof=True),)
        found = replace(found, certificates=tuple(dict.fromkeys([*found.certificates, gain])))
    causes = tuple(each.message for each in standing)
    return replace(found, impossible=any(each.is_proof for each in standing), causes=causes), standing


def _book_certificate(problem: BeamSet, goal: str, seconds: float) -> Certificate | None:
    alone = _without_limits(problem)
    found = filter(None, [strongest(alone, goal, seconds), *from_few_directions(alone, goal)])
    raised = (replace(each, bound_db=each.bound_db + _summed_db(problem, each)) for each in found)
    return min(raised, key=lambda each: each.bound_db, default=None)


def _without_limits(book: BeamSet) -> Problem:
    return book.each_beam[0].changed(mask=replace(book.mask, ceilings=()), limits=Limits())


def _summed_db(book: BeamSet, certificate: Certificate) -> float:
    return 10 * math.log10(np.clip(np.count_nonzero(certificate.multipliers), 1, len(book.beams)))


def _about(problem: Problem, certificate: Certificate) -> tuple[Problem, Certificate] | None:
    """The problem of one beam that a certificate speaks of, and its claim for that; None if the problem has none."""
    if not isinstance(problem, BeamSet):
        return problem, certificate
    if problem.is_book:
        lowered = replace(certificate, bound_db=certificate.bound_db - _summed_db(problem, certificate))
        return (_without_limits(problem), lowered) if certificate.aim.is_on_gain else None
    if isinstance(certificate, BeamCertificate) and 1 <= certificate.beam <= len(problem.beams):
        return problem.each_beam[certificate.beam - 1], certificate
    return None


def is_proved(problem: Problem, certificate: Certificate) -> bool:
    """As `is_sound`."""
    return (own := _about(problem, certificate)) is not None and is_sound(*own)


def may_be_ruled_out(problem: Problem) -> bool:
    return any(map(can_prove_impossible, problem.each_beam))


def is_ripple_ruled_out(problem: Problem, bound: Bound) -> bool:
    """Whether the bound on some beam's ripple is over its limit."""
    return any(rules_out(*own) for each in bound.certificates if (own := _about(problem, each)))


def advice_for(problem: Problem, bound: Bound) -> tuple[str, ...]:
    """As `what_would_help`, for the first beam whose ripple limit is ruled out."""
    from phasesearch.bounds.advice import what_would_help

    if not isinstance(problem, BeamSet):
        return what_would_help(problem, bound)
    for each in bound.certificates:
        if isinstance(each, BeamCertificate) and (own := _about(problem, each)) and rules_out(*own):
            lines = what_would_help(own[0], replace(bound, lower_bound_db=each.bound_db, certificates=(each,)))
            return tuple(f"For {problem.beams[each.beam - 1].label}: {line}" for line in lines)
    return ()
