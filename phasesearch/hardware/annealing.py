"""Designs for phase shifters of one or two bits, on arrays so large that rounding leaves a floor of noise.

The codes are the ends of a line or the corners of a square. Every channel moves within that shape, with inertia, while
a pull towards the corners grows until each has settled on one. The cost's slopes steer them all the way, so the noise
goes where the mask has room. This is ballistic simulated bifurcation: Goto and others, Science Advances 7, 2021.
"""

import time

import numpy as np

from phasesearch.fields.operators import sizes
from phasesearch.hardware.cost import SoftCost
from phasesearch.hardware.steps import Steps

SOFTNESS = 0.15
PRICES = 3.0, 6.0  # of the limits beside the goal, in one try after another
_LEAST_CHANNELS = 200
_MOST_DRR = 1.01
_STEPS, _STEPS_PER_CENTRING = 4000, 25
_PULLS = 0.1, 3.0  # first and last, beside the rms slope
_RATE, _INERTIA, _MEMORY = 0.01, 0.99, 0.98  # the last is that of the rms slope
_WEAKEST = 0.05  # A weak channel moves faster, down to this share of the strongest.


def suits_annealing(steps: Steps, count: int) -> bool:
    is_coarse = steps.is_on_a_grid and steps.phase_count in (2, 4)
    return is_coarse and steps.max_drr < _MOST_DRR and count >= _LEAST_CHANNELS


def anneal(cost: SoftCost, steps: Steps, channels: np.ndarray, effort: float, deadline: float = np.inf) -> np.ndarray:
    """Codes (n, 2) from channels (n,) of amplitude 1. If time is short, the pull grows with the clock."""
    rows, has_two_bits, started = cost.rows, steps.phase_count == 4, time.time()
    turn, ones, count = 1 + 1j * has_two_bits, np.ones(len(channels), complex), max(round(effort * _STEPS), 1)
    masses = np.repeat((rows.feed.norms / rows.feed.norms.max()).clip(_WEAKEST) ** 2, 2)
    axes = np.tile([1.0, has_two_bits], len(channels))
    places, speeds, typical = (channels * turn).astype(complex).view(float).clip(-1, 1) * axes, 0 * axes, 0.0
    for step in range(count):
        progress = max(step / count, (time.time() - started) / max(deadline - started, 1e-9))
        if progress > 1:
            break
        field = rows.field(places.view(complex) / turn)
        if step % _STEPS_PER_CENTRING == 0:
            cost.centre(field, ones, rows.measures(sizes(field)[None], ones[None]))
        slopes = (cost.evaluate(field, ones)[1] / turn).conj().astype(complex).view(float) * axes / masses
        typical = _MEMORY * (typical or slopes.std()) + (1 - _MEMORY) * slopes.std() + 1e-30
        pull = _PULLS[0] * (_PULLS[1] / _PULLS[0]) ** progress
        speeds = _INERTIA * speeds + _RATE * (pull * places - slopes / max(typical, slopes.std() / 2))
        places += speeds
        speeds[np.abs(places) > 1] = 0
        places.clip(-1, 1, out=places)
    return steps.nearest(np.exp(1j * np.angle(places.view(complex) / turn)))
