"""Rounds a design a few settings at a time, while those that are still free descend to make up for the error.

With few phase codes, a free phase does not follow the unit circle, which promises a field that the codes cannot give.
It follows a hypocycloid, which has a cusp on each code and sags between them; for one bit that is the line from
-1 to 1. The descent then takes most phases to their codes by itself.
"""

import time
from itertools import count

import numpy as np

from phasesearch.convex.solvers.lbfgs import minimise
from phasesearch.fields.operators import sizes
from phasesearch.hardware.cost import SoftCost
from phasesearch.hardware.steps import Steps

_OPEN_STAGES = 3  # in which all are free, and the sag grows from half to full
_STAYING_SHARE = 0.72  # of the free settings, at each later stage
_DESCENT_STEPS = (12, 60)  # in a stage: the least and the most, and otherwise
_DESCENT_STEPS_PER_ROOT = 3.5  # so many for the root of the number of channels
_MOST_SAGGING_CODES = 8
_PRICE_RISE = 0.5  # nepers a stage
_WEAKEST = 0.1  # A weak channel's settings move further in a step, down to this amplitude.
_FIRST_STEP = 0.05  # of one code
_STRENGTH_WEIGHT = 0.3  # codes added to each setting's miss, so that strong channels are rounded early


def round_gradually(cost: SoftCost, steps: Steps, channels: np.ndarray, deadline: float = np.inf) -> np.ndarray:
    """Codes (n, 2) for channels (n,), of which amplitude 1 is attenuator code 0."""
    fixed, most = cost.rows.problem.feed.fixed, steps.top_code * steps.sizes[0]
    settings = np.column_stack([np.clip(-np.log(np.abs(channels) + 1e-20), 0, most), np.angle(channels)])
    free = np.tile([steps.top_code > 0, True], (len(channels), 1))
    if fixed is not None:
        settings[fixed, 0], free[fixed, 0] = 0.0, False
    for stage in count(-_OPEN_STAGES):
        rounded = steps.rounded(settings)
        misses = (np.abs(settings - rounded) + _STRENGTH_WEIGHT * steps.sizes) * np.exp(settings[:, :1])
        if not steps.is_on_a_grid:  # A channel's two settings are rounded together.
            misses[:, 1] = np.hypot(*misses.T)
        left = np.flatnonzero(free & steps.are_stepped & [steps.is_on_a_grid, True])
        staying = int(len(left) * _STAYING_SHARE) if stage >= 0 else len(left)
        nearest = left[np.argsort(misses.flat[left], kind="stable")[: len(left) - staying]]
        nearest = nearest if steps.is_on_a_grid else np.r_[nearest, nearest - 1]
        settings.flat[nearest], free.flat[nearest] = rounded.flat[nearest], False
        if time.time() > deadline or not free.any():
            break
        sag = min(1 + stage / _OPEN_STAGES / 2, 1) * (steps.phase_count <= _MOST_SAGGING_CODES and steps.is_on_a_grid)
        settings = _Descent(cost, steps, settings, free, sag).run(_PRICE_RISE * (stage > -_OPEN_STAGES))
        if stage >= 0 and not staying:
            break
    return steps.codes_of(settings)


class _Descent:
    """Over those of the `settings` (n, 2), in nepers of attenuation and in radians, that are `free`."""

    def __init__(self, cost: SoftCost, steps: Steps, settings: np.ndarray, free: np.ndarray, sag: float) -> None:
        self._cost, self._steps, self._settings, self._free = cost, steps, settings, free
        self._least = np.where(free[:, 0], 0, settings[:, 0])
        self._most, self._turns = (
            np.where(free[:, 0], steps.top_code * steps.sizes[0], self._least),
            steps.phase_count - 1,
        )
        self._inner_share = sag / (self._turns + sag)
        self._units = np.broadcast_to(np.minimum(np.exp(settings[:, :1]), 1 / _WEAKEST), free.shape)[free]

    def run(self, price_rise: float) -> np.ndarray:
        """The new settings."""
        cost, x = self._cost, np.zeros(len(self._units))
        nominal, outer, inner = self._channels(self._settings)
        field = cost.rows.field(outer + inner)
        cost.centre(field, nominal, cost.rows.measures(sizes(field)[None], nominal[None]))
        cost.reprice(price_rise)
        first = _FIRST_STEP * min(1.0, float(np.linalg.norm(self._steps.sizes)))
        length = int(np.clip(_DESCENT_STEPS_PER_ROOT * len(nominal) ** 0.5, *_DESCENT_STEPS))
        x, _ = minimise(self._evaluate, x, length, first / (np.abs(self._evaluate(x)[1]).max() + 1e-30))
        settings = self._moved(x)
        settings[:, 0] = np.clip(settings[:, 0], self._least, self._most)
        return settings

    def _moved(self, x: np.ndarray) -> np.ndarray:
        settings = self._settings.copy()
        settings[self._free] += x * self._units
        return settings

    def _channels(self, settings: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The channels (n,) on their circles, which set the power, and the two parts of those that radiate."""
        amplitude, phase_rad = (
            np.exp(-np.clip(settings[:, 0], self._least, self._most)),
            settings[:, 1].astype(np.float32),
        )
        nominal = amplitude * (np.cos(phase_rad) + 1j * np.sin(phase_rad))
        phase_rad *= -self._turns
        inner = self._inner_share * amplitude * (np.cos(phase_rad) + 1j * np.sin(phase_rad))
        return nominal, (1 - self._inner_share) * nominal, inner

    def _evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        settings = self._moved(x)
        nominal, outer, inner = self._channels(settings)
        value, by_field, direct = self._cost.evaluate(self._cost.rows.field(outer + inner), nominal)
        outer, inner = by_field * outer + direct * nominal, by_field * inner
        by_nepers, nepers = -(outer + inner).real, settings[:, 0]
        # A setting at the end of its range may only come back, and one past it has no effect.
        by_nepers[((nepers <= 0) & (by_nepers > 0)) | ((nepers >= self._most) & (by_nepers < 0))] = 0
        by_nepers[(nepers < 0) | (nepers > self._most)] = 0
        return value, np.column_stack([by_nepers, (self._turns * inner - outer).imag])[self._free] * self._units
