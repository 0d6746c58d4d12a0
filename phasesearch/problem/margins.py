"""The stricter problem that stands in for `min_yield`: every limit is drawn in by a margin against channel errors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import NormalDist

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask
from phasesearch.problem.noise import Noise

_PER_LOBE = 2
_LEAST_SPREAD = 0.3


def with_margins(problem: Problem, weights: np.ndarray, levels_db: Sequence[float], extra_sigmas: float) -> Problem:
    """The problem for designs like this one (N,), which has these levels at its frequencies. It has no [tolerances].

    With no `extra_sigmas`, the margins would give `min_yield` if each lobe touched its limit and failed on its own.
    """
    assert problem.tolerances and problem.min_yield
    points, mask = problem.state.samples(_PER_LOBE, _PER_LOBE), problem.mask
    in_beam = ~np.isnan(mask.footprint_db(points))
    per_lobe = (1, 2 * _PER_LOBE, _PER_LOBE**2)[mask.domain.axes]

    def sigmas(count: int) -> float:
        """Half of the added field's variance lies along the design's own field."""
        risk = -np.log(problem.min_yield or 1) / max(count / per_lobe, 1)
        return float(-NormalDist().inv_cdf(min(risk, 0.5)) / np.sqrt(2))

    lobe = mask.domain.lobe_width(problem.array)
    under = points[mask.under_ceilings(points)]
    typical = 1 / np.mean(1 / _from_beams(mask, lobe, under if len(under) else points))
    noise = Noise(
        tolerances=problem.tolerances,
        feed=problem.feed,
        states=problem.states,
        weights=weights,
        levels=tuple(db_to_field(levels_db).tolist()),
        beam_points=points[in_beam],
        view_points=points,
        beam_sigmas=max(0.0, sigmas(int(in_beam.sum())) + extra_sigmas),
        view_sigmas=max(0.0, sigmas(len(points)) + extra_sigmas),
        spread=partial(_spread, mask, lobe, typical, max(sigmas(len(points)), 1.0)),
    )
    strict = replace(problem, tolerances=None)
    for index in range(len(problem.constraints)):
        strict = strict.changed(**strict.constraints[index].with_margin(noise))
    return strict


def _from_beams(mask: Mask, lobe: float, points: np.ndarray) -> np.ndarray:
    return np.hypot(lobe, np.min([beam.region.distance(points) for beam in mask.footprints], axis=0))


def _spread(mask: Mask, lobe: float, typical: float, sigmas: float, points: np.ndarray) -> np.ndarray:
    """A lobe near a beam costs the most to lower, so each takes a risk of failing in inverse ratio to its distance.

    That risk goes as exp(-sigmas^2).
    """
    return np.sqrt(np.maximum(1 + np.log(_from_beams(mask, lobe, points) / typical) / sigmas**2, _LEAST_SPREAD**2))
