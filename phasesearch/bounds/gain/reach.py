"""Whether `min_gain_db` is out of reach, under any goal."""

import math

import numpy as np

from phasesearch.bounds.certificate import Certificate
from phasesearch.bounds.gain.methods import from_few_directions, strongest
from phasesearch.bounds.gain.rows import GainRows
from phasesearch.problem.constraints.base import TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS
from phasesearch.problem.sampling import sample_points

_PER_LOBE = 4
_NEAR_DB = 6.0  # the most that a stronger method is expected to take off the bound from a few directions
_BETWEEN_SAMPLES_DB = 0.1  # by which the elements' own patterns may be higher than at any sample


def gain_out_of_reach(
    problem: Problem, seconds: float, at_hand: Certificate | None = None
) -> tuple[float, Certificate] | None:
    """If it is, the most gain in dB and its proof. `at_hand` is the certificate for the problem's own goal."""
    form = problem.form
    if form.least_gain_db is None:
        return None
    wanted_db, proofs = form.least_gain_db - TOLERANCE_DB, []
    if not form.bands or form.most_ripple_db is not None:
        serves = at_hand and (at_hand.goal == "gain" or (at_hand.goal == "coverage" and not form.bands))
        if found := at_hand if serves else strongest(problem, "gain", seconds, wanted_db):
            proofs.append((found.bound_db, found))
    if form.bands:
        # The level lies between the beam's lowest point and its highest, which no ripple limit holds down.
        narrowest, widest, top_db = min(band.least_scale for band in form.bands), form.bands[-1].scale, _top_db(problem)
        needed_db = wanted_db + (wanted_db - top_db) * widest / narrowest
        edges = list(filter(None, from_few_directions(problem, "coverage")))
        if form.most_ripple_db is None and any(edge.bound_db < needed_db + _NEAR_DB for edge in edges):
            edges += filter(None, [strongest(problem, "coverage", seconds, needed_db)])
        for edge in edges:
            level_db = (widest * top_db + narrowest * min(edge.bound_db, top_db)) / (widest + narrowest)
            proofs.append((level_db + TOLERANCE_DB * bool(problem.mask.coverage), edge))
    most_db, certificate = min(proofs, key=lambda proof: proof[0], default=(math.inf, None))
    return (most_db, certificate) if certificate and most_db < wanted_db else None


def _top_db(problem: Problem) -> float:
    """At some frequency, no direction of the beam can stand further over its target, for excitations of unit power."""
    points = sample_points(problem, _PER_LOBE)
    rows = GainRows.of(problem, GOALS["coverage"], points[~np.isnan(problem.mask.beam_db(points))])
    beams = ((each, own[rows.in_beam[own]]) for each, is_cross, own in rows.sets() if not is_cross)
    most = min(rows.element_powers(each, own, False).max() for each, own in beams)
    return float(10 * np.log10(max(most, 1e-30))) + _BETWEEN_SAMPLES_DB
