"""Whether `min_gain_db` is out of reach, under any goal."""

import math

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.bounds.certificate import Certificate
from phasesearch.bounds.gain.methods import from_few_directions, strongest
from phasesearch.problem.constraints.base import TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Shaped
from phasesearch.problem.regions import Points
from phasesearch.problem.shapes import Flat, Tabulated
from phasesearch.problem.zones import Zone

_NEAR_DB = 6.0  # the most that a stronger method is expected to take off the bound from a few directions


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
    if form.bands and (top_db := _top_db(problem)) < math.inf:
        # The level lies between the beam's lowest point and its highest, which no ripple limit holds down.
        narrowest, widest = min(band.least_scale for band in form.bands), form.bands[-1].scale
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
    """No shaped direction can stand further over its target, for excitations of unit power, at some frequency.

    That is the elements' summed powers over the target. It is infinite where that is not known between samples.
    """
    mask, tops_db = problem.mask, []
    for shaped, zone in zip(mask.shaped, mask.footprint_zones, strict=False):
        if isinstance(shaped.region, Points):
            powers = problem.state.summed_powers(zone.points, problem.feed.driven)
            tops_db.append(float((field_to_db(np.sqrt(powers)) - shaped.target_db(zone.points)).max()))
        else:
            most_db = field_to_db(problem.array.most_element_field * np.sqrt(problem.feed.driven.sum()))
            tops_db.append(float(most_db) - _lowest_target_db(shaped, zone))
    return max(tops_db)


def _lowest_target_db(shaped: Shaped, zone: Zone) -> float:
    """A table is linear between its levels, and a cosecant falls toward a corner unless the border is curved."""
    if isinstance(shaped.shape, Tabulated):
        return shaped.level_db + float(shaped.shape.levels_db.min())
    is_known = isinstance(shaped.shape, Flat) or not zone.curves.turn_rad.any()
    return float(shaped.target_db(zone.points).min()) if is_known else -math.inf
