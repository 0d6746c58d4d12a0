"""Draws the excitations of arrays as they are built, with random errors in their channels and their elements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.problem.feed import Feed
from phasesearch.problem.settings import Tolerances

_BATCH = 1000

Seed = int | tuple[int, ...]


class Built(NamedTuple):
    """The excitations (B, N) that radiate, and those that take power: a dead element still takes its share."""

    radiating: np.ndarray
    fed: np.ndarray


def built_arrays(tolerances: Tolerances, feed: Feed, weights: np.ndarray, seed: Seed, trials: int) -> Iterator[Built]:
    """Batches of copies of one design (N,). More trials extend the same sequence."""
    gain, phase, failure, own_gain, own_phase = np.random.default_rng(seed).spawn(5)
    for done in range(0, trials, _BATCH):
        shape = min(_BATCH, trials - done), len(weights)
        errors = _factors(gain, tolerances.amplitude_rms_db, phase, tolerances.phase_rms_deg, shape)
        if feed.matrix is None:  # Each channel takes the draw of its strongest element.
            built = weights * errors[:, feed.leaders[feed.groups]]
        else:
            built = weights + feed.weights(feed.channels(weights) * (errors[:, : feed.count] - 1))
        own_rms = tolerances.element_amplitude_rms_db, tolerances.element_phase_rms_deg
        if any(own_rms):
            built *= _factors(own_gain, own_rms[0], own_phase, own_rms[1], shape)
        is_alive = failure.random(shape) >= tolerances.failure_probability
        yield Built((built * is_alive).astype(np.complex64), np.where(is_alive, built, weights))


def _factors(
    gain: np.random.Generator, rms_db: float, phase: np.random.Generator, rms_deg: float, shape: tuple[int, int]
) -> np.ndarray:
    return db_to_field(gain.normal(0, rms_db, shape)) * np.exp(1j * np.radians(phase.normal(0, rms_deg, shape)))
