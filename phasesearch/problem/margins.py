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
from phasesearch.problem.sampling import Projection, sample_points

_PER_LOBE = 2
_NEAR_LOBE_WAVELENGTHS = 0.5
_LEAST_SPREAD = 0.3


def with_margins(problem: Problem, weights: np.ndarray, levels_db: Sequence[float], extra_sigmas: float) -> Problem:
    """The problem for designs like this one (N,), which has these levels at its frequencies. It has no [tolerances].

    With no `extra_sigmas`, the margins would give `min_yield` if each lobe touched its limit and failed on its own.
    """
    assert problem.tolerances and problem.min_yield
    points, mask = sample_points(problem, _PER_LOBE, _PER_LOBE), problem.mask
    in_beam = ~np.isnan(mask.beam_db(points))
    per_lobe = {"cut": 2 * _PER_LOBE, "sky": _PER_LOBE**2, "near": 1}[mask.kind]

    def sigmas(count: int) -> float:
        """Half of the added field's variance lies along the design's own field."""
        risk = -np.log(problem.min_yield or 1) / max(count / per_lobe, 1)
        return float(-NormalDist().inv_cdf(min(risk, 0.5)) / np.sqrt(2))

    lobe = _NEAR_LOBE_WAVELENGTHS if mask.kind == "near" else 1 / Projection.of(problem).lobes_per_unit
    under = points[np.isfinite(mask.ceiling_db(points))]
    typical = 1 / np.mean(1 / _from_beams(mask, lobe, under if len(under) else points))
    noise = Noise(
        tolerances=problem.tolerances,
        feed=problem.feed,
        states=tuple(each.state for each in problem.at_each_frequency),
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
        strict = replace(strict, **strict.constraints[index].with_margin(noise))
    return strict


def _from_beams(mask: Mask, lobe: float, points: np.ndarray) -> np.ndarray:
    return np.hypot(lobe, np.min([beam.region.distance(points) for beam in mask.beams], axis=0))


def _spread(mask: Mask, lobe: float, typical: float, sigmas: float, points: np.ndarray) -> np.ndarray:
    """A lobe near a beam costs the most to lower, so each takes a risk of failing in inverse ratio to its distance.

    That risk goes as exp(-sigmas^2).
    """
    return np.sqrt(np.maximum(1 + np.log(_from_beams(mask, lobe, points) / typical) / sigmas**2, _LEAST_SPREAD**2))
