"""Draws random channel errors."""

from collections.abc import Iterator

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.problem.settings import Tolerances

_BATCH = 1000

Seed = int | tuple[int, ...]


def error_factors(tolerances: Tolerances, count: int, seed: Seed, trials: int) -> Iterator[np.ndarray]:
    """Batches (B, count) of complex factors on the excitations. More trials extend the same sequence."""
    gain, phase, failure = np.random.default_rng(seed).spawn(3)
    for done in range(0, trials, _BATCH):
        shape = min(_BATCH, trials - done), count
        size = db_to_field(gain.normal(0, tolerances.amplitude_rms_db, shape))
        size *= failure.random(shape) >= tolerances.failure_probability
        yield size * np.exp(1j * np.radians(phase.normal(0, tolerances.phase_rms_deg, shape)))
