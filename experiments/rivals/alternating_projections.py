"""Alternating projections (the iterative FFT): clip the pattern to the mask, go back to excitations, repeat.

The method needs a ripple to aim for. The aim tightens while the ceilings are met and eases while they are not.
Momentum is added, since the plain iteration is far slower.
"""

from collections.abc import Callable

import numpy as np

from phasesearch.antenna.units import db_to_field
from rivals.arena import Arena
from rivals.clipping import clipped, within_drr
from rivals.sampled import Sampled

_AIMS = 20
_ITERATIONS = 150


def run(arena: Arena) -> None:
    sampled = Sampled(arena.problem, 16, 6)
    back = _back_projection(sampled, arena.rng)
    while arena.is_open:
        weights, aim_db = sampled.smooth_start(arena.rng), 1.0
        margin_db = sampled.margin_db + 10 ** arena.rng.uniform(-1.5, -0.3)
        for _ in range(_AIMS):
            weights = _project(sampled, back, weights, aim_db, margin_db)
            figures, _ = arena.offer(weights)
            aim_db = 0.7 * min(aim_db, figures.ripple_db) if figures.holds else 1.2 * aim_db
            if not arena.is_open:
                break


def _back_projection(sampled: Sampled, rng: np.random.Generator) -> Callable[[np.ndarray], np.ndarray]:
    """The least-squares excitations for given fields. On a lattice's grid that is the inverse transform."""
    if sampled.matrix is not None:
        return np.linalg.pinv(sampled.matrix, rcond=1e-2).dot
    vector = sampled.smooth_start(rng)
    for _ in range(30):
        vector = sampled.adjoint(sampled.forward(vector / np.linalg.norm(vector)))
    return lambda fields: sampled.adjoint(fields) / np.linalg.norm(vector)


def _project(
    sampled: Sampled, back: Callable[[np.ndarray], np.ndarray], weights: np.ndarray, aim_db: float, margin_db: float
) -> np.ndarray:
    limits, band = sampled.problem.limits, db_to_field(aim_db)
    lower, upper = (
        np.zeros(len(sampled.points)),
        np.minimum(sampled.ceiling / db_to_field(margin_db), sampled.cap * band),
    )
    lower[sampled.shaped], upper[sampled.shaped] = sampled.target / band, sampled.target * band
    last = weights
    for iteration in range(_ITERATIONS):
        ahead, last = weights + iteration / (iteration + 3) * (weights - last), weights
        fields = sampled.forward(ahead)
        weights = ahead + back(clipped(fields, lower, upper) - fields)
        if limits.max_drr is not None:
            weights = within_drr(weights, limits.max_drr)
        if limits.min_gain_db is not None:
            weights *= min(1, db_to_field(-limits.min_gain_db - margin_db / 4) / np.linalg.norm(weights))
    return weights
