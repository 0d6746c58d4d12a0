"""Finishes a candidate for `min_yield`: sets the margins against channel errors so that just enough arrays pass."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import NormalDist

import numpy as np

from phasesearch.antenna.excitations import at_peak
from phasesearch.antenna.units import field_to_db
from phasesearch.convex.certification import Finished, Standing, rank
from phasesearch.convex.finish import Allowance, finish
from phasesearch.convex.joint.finish import finish_set
from phasesearch.convex.joint.scorer import JointScorer
from phasesearch.convex.model import Model
from phasesearch.convex.scorer import Scorer
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.problem.margins import with_margins
from phasesearch.search.settings import LEAST_POWER, Settings
from phasesearch.verify.beams.verifier import SetVerifier
from phasesearch.verify.figures import Figures
from phasesearch.verify.verifier import BaseVerifier, Verifier

_TUNING_SEED = (1, 1)  # A run's seed is one number, so no yield that is reported comes from these draws.
_SURE_SIGMAS = 2.0  # by which the aim stands over `min_yield`, in errors of the difference between two estimates
_NEAR_SHARE = 0.08  # of the failures allowed: a yield this near over the aim is close enough
_ROUNDS = 8
_PROBITS_PER_SIGMA, _LONGEST_STEP_SIGMAS, _NO_MARGIN_SIGMAS = 2.0, 1.5, -3.0
_TYPICAL_LOSS_DB = 1.0  # of a design's gain, under the most that its beam allows
_WASTEFUL_LOSS_DB, _GAIN_STEPS = 3.0, 5
_FAINT, _BACK_OFF_WEIGHT = 1e-6, 1e-3

Solved = Callable[[np.ndarray, np.ndarray, float, float | None], Finished]


def searched_problem(problem: Problem) -> Problem:
    """What candidates are scored on: under `min_yield`, the margins are those of even amplitudes and a typical gain."""
    if problem.min_yield is None:
        return problem
    weights = problem.feed.weights(np.ones(problem.feed.count, complex))
    if problem.feed.keeps_scale:  # The errors shrink with a back-off, which is not yet known and can absorb them.
        weights = at_peak(weights) * (_FAINT if problem.backs_off else 1)
    level_db = float(field_to_db(np.linalg.norm(weights) / Model(problem).least_norm)) - _TYPICAL_LOSS_DB
    return with_margins(problem, weights, [level_db] * len(problem.states), 0.0)


def finish_for_yield(
    scorer: Scorer, verifier: Verifier, settings: Settings, z: np.ndarray, phases_rad: np.ndarray, allowance: Allowance
) -> Finished:
    """`scorer` is that of the `searched_problem`, and `verifier` that of the user's own.

    More gain means less noise beside the level, so a design that wastes gain is tried again with more of it.
    """
    tuner = _Tuner(verifier, partial(_solved, verifier, settings, phases_rad, allowance), allowance)
    weights = scorer.model.weights(z)
    best = tuner.tuned(verifier.written(weights) if verifier.problem.feed.keeps_scale else weights, None)
    most_db = -float(field_to_db(scorer.model.least_norm))
    for _ in range(0 if verifier.problem.aim.is_on_gain else _GAIN_STEPS):
        if allowance.is_over or (best.figures.holds and most_db - best.figures.gain_db < _WASTEFUL_LOSS_DB):
            break
        other = tuner.tuned(best.weights, (best.figures.gain_db + most_db) / 2)
        if rank(verifier.problem, other.figures) >= rank(verifier.problem, best.figures):
            break
        best = other
    return replace(best, complete=not allowance.is_over)


def finish_set_for_yield(
    scorer: JointScorer, verifier: SetVerifier, settings: Settings, channels: np.ndarray, allowance: Allowance
) -> Finished:
    """The same for tied beams, from their roots' channels. They are scored with no margins."""
    problem = verifier.problem

    def solved(like: np.ndarray, start: np.ndarray, extra_sigmas: float, _: float | None) -> Finished:
        strict = set_with_margins(verifier, like, extra_sigmas)
        ground, own = scorer.ground_of(strict, scorer.effort.finish_per_lobe), SetVerifier(strict)
        return finish_set(ground, own, problem.feed.channels(start[problem.roots]), allowance, settings.refine)

    weights = verifier.written(problem.feed.weights(scorer.ties.channels(scorer.ties.unknowns_of(channels))))
    return replace(_Tuner(verifier, solved, allowance).tuned(weights, None), complete=not allowance.is_over)


def set_with_margins(verifier: SetVerifier, like: np.ndarray, extra_sigmas: float) -> BeamSet:
    """`with_margins` for each beam. A built array passes only if all its beams do, so they share the failures."""
    problem, readings = verifier.problem, verifier.read(like)
    assert problem.tolerances and problem.min_yield
    tolerances = replace(problem.tolerances, min_yield=problem.min_yield ** (1 / len(problem.beams)))

    def strict(beam: int, own: Problem) -> Problem:
        levels_db = [each.measures.level_db for each in readings[beam]]
        return with_margins(own.changed(tolerances=tolerances), like[beam], levels_db, extra_sigmas)

    return replace(problem.with_each(strict), tolerances=None)


def _solved(
    verifier: Verifier,
    settings: Settings,
    phases_rad: np.ndarray,
    allowance: Allowance,
    like: np.ndarray,
    start: np.ndarray,
    extra_sigmas: float,
    least_gain_db: float | None,
) -> Finished:
    """Finished from `start`, with the margins for designs `like` another."""
    problem = verifier.problem
    readings = verifier.read(like)
    rise_db = 0.0 if least_gain_db is None else least_gain_db - min(each.measures.gain_db for each in readings)
    strict = with_margins(problem, like, [each.measures.level_db + rise_db for each in readings], extra_sigmas)
    if least_gain_db is not None and least_gain_db > (strict.limits.min_gain_db or -np.inf):
        strict = strict.with_limits(min_gain_db=least_gain_db)
    scorer = Scorer(
        strict, settings.formulation, settings.inner, settings.refine, None, settings.paper_point == LEAST_POWER
    )
    z = scorer.program.at_level(scorer.model.unknowns_of(start))
    return finish(scorer, Verifier(strict), z, phases_rad, None, allowance)


class _Tuner:
    """Moves all margins together, by secant steps on the yield over draws of its own.

    `solved` finishes a design from a start, with the margins for designs like another, and any least gain.
    """

    def __init__(self, verifier: BaseVerifier, solved: Solved, allowance: Allowance) -> None:
        self._verifier, self._solved, self._allowance = verifier, solved, allowance
        problem = self._problem = verifier.problem
        assert problem.tolerances and problem.min_yield
        wanted, self._trials = problem.min_yield, problem.tolerances.trials
        spare = _SURE_SIGMAS * np.sqrt(2 * wanted * (1 - wanted) / self._trials)
        self._aim = min(wanted + spare, (1 + wanted) / 2)

    def tuned(self, weights: np.ndarray, least_gain_db: float | None) -> Finished:
        """The best design that reaches the aim, or else the likeliest, with its figures from fresh draws."""
        tried: list[tuple[float, float, Finished]] = []
        extra_sigmas, like = 0.0, weights
        for _ in range(_ROUNDS):
            design = self._solved(like, weights, extra_sigmas, least_gain_db)
            design = design if design.figures.holds else replace(design, standing=Standing.MARGINS)
            share = self._verifier.yield_of(design.weights, _TUNING_SEED).fraction
            tried.append((extra_sigmas, share, design))
            is_near = self._aim <= share < self._aim + _NEAR_SHARE * (1 - self._aim)
            is_free = share >= self._aim and extra_sigmas <= _NO_MARGIN_SIGMAS
            is_hopeless = len(tried) > 2 and not max(each[1] for each in tried)
            if is_near or is_free or is_hopeless or self._allowance.is_over:
                break
            extra_sigmas, weights = self._next(tried), design.weights
        judged = ((share, replace(each, figures=self._unjudged(each))) for _, share, each in tried)
        design = min(judged, key=lambda pair: self._place(*pair))[1]
        figures = self._verifier.figures(design.weights, directivity=False)
        if figures.holds:
            return replace(design, figures=figures)
        return Finished(design.weights, figures, Standing.FAILS)

    def _unjudged(self, design: Finished) -> Figures:
        return self._verifier.figures(design.weights, directivity=False, with_yield=False)

    def _place(self, share: float, design: Finished) -> tuple[int, float, float]:
        """Of designs that are alike but for their back-off, the strongest goes first."""
        fails, cost_db = rank(self._problem, design.figures)
        return fails, max(self._aim - share, 0), cost_db + _BACK_OFF_WEIGHT * (design.figures.back_off_db or 0.0)

    def _next(self, tried: list[tuple[float, float, Finished]]) -> float:
        """The yield's probit is nearly straight in the margin. Steps stay between the nearest miss and pass."""

        def probit(share: float) -> float:
            return NormalDist().inv_cdf(float(np.clip(share, 0.5 / self._trials, 1 - 0.5 / self._trials)))

        (sigmas, share, _), slope = tried[-1], _PROBITS_PER_SIGMA
        if len(tried) > 1 and (run := sigmas - tried[-2][0]):
            slope = max((probit(share) - probit(tried[-2][1])) / run, slope / 10)
        step = (probit(self._aim + _NEAR_SHARE * (1 - self._aim) / 2) - probit(share)) / slope
        guess = sigmas + float(np.clip(step, -_LONGEST_STEP_SIGMAS, _LONGEST_STEP_SIGMAS))
        high = min((each for each, own, _ in tried if own >= self._aim), default=np.inf)
        low = max((each for each, own, _ in tried if own < self._aim and each < high), default=-np.inf)
        return guess if low < guess < high or not np.isfinite(low + high) else (low + high) / 2
