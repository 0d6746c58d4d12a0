"""Rounds a design at many global phases and scales, letting later elements make up for earlier ones.

Elements are rounded one by one, the strongest first. After each, those still free are moved to cancel its
error where the mask is tight, by least squares. This is Babai's nearest-plane rounding.
"""

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.hardware.rows import MaskRows, shortfall_db
from phasesearch.hardware.steps import Steps

_MOST_SHAPED_ELEMENTS = 1100
_MOST_PRODUCTS = 3e9
_MOST_TRIES = 2000
_ROWS_AT_ONCE = 2000
_EXCESS_WEIGHT = 0.3  # dB of ripple that a dB of violation is worth, in choosing where to start


def rounding_noise(steps: Steps, weights: np.ndarray) -> float:
    """The rms field that plain rounding adds in any direction, for elements of unit field."""
    sizes = steps.sizes * [steps.top_code > 0, 1]
    return float(np.linalg.norm(weights) * np.linalg.norm(sizes) / np.sqrt(12))


def roundings(rows: MaskRows, steps: Steps, weights: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    """The best `count` sets of codes (count, n, 2), on `rows`, for excitations (n,) with peak amplitude 1."""
    tries = int(np.clip(_MOST_PRODUCTS / rows.fields.size, 16, _MOST_TRIES))
    # Past the first step, the scale only trades clipping the strongest against clipping the weakest.
    overhang = max(0.0, -np.log(np.abs(weights).min() * steps.max_drr + 1e-3))
    scale = rng.uniform(-0.5, 0.5, tries) * steps.sizes[0] + rng.random(tries) ** 4 * min(overhang, 1)
    frames = np.exp(scale + 1j * steps.step_rad * rng.random(tries))
    codes = steps.nearest(frames[:, None] * weights)
    if len(weights) <= _MOST_SHAPED_ELEMENTS:
        shaped = slice(tries // 8, None)
        codes[shaped] = _with_feedback(steps, weights, frames[shaped], _error_metric(rows, steps, weights))
    rounded = steps.weights(codes).astype(np.complex64)
    designs = rows.measures(np.abs(rounded @ rows.fields), rounded)
    return codes[
        np.argsort(shortfall_db(rows.problem, designs) + _EXCESS_WEIGHT * rows.excess_db(designs), kind="stable")[
            :count
        ]
    ]


def _error_metric(rows: MaskRows, steps: Steps, weights: np.ndarray) -> np.ndarray:
    """The matrix (2n, 2n) that prices an error in the excitations, as (re, im) pairs, by the room that it uses."""
    field = weights @ rows.fields
    size = np.abs(field)
    design = rows.measures(size[None], weights[None])
    level = db_to_field(design.level_db[0])
    noise = 0.5 * rounding_noise(steps, weights) * np.abs(rows.fields).mean() + 1e-4 * level
    room = (
        np.maximum(rows.signs * (level * rows.levels * db_to_field(rows.scales * np.max(design.ripple_db)) - size), 0)
        + noise
    )
    room[rows.in_band] = noise * rows.scales[rows.in_band] / 2
    # An error in quadrature with the field changes its size only to second order.
    along, across = np.exp(-1j * np.angle(field)) / [room, 1j * np.sqrt(room * (room + 2 * size))]
    metric = np.zeros((2 * len(weights),) * 2)
    for start in range(0, len(size), _ROWS_AT_ONCE):
        some = slice(start, start + _ROWS_AT_ONCE)
        for factor in (along, across):
            real = np.ascontiguousarray(np.conj(rows.fields[:, some] * factor[some]).T).view(float)
            metric += real.T @ real
    return metric + np.eye(len(metric)) * (1e-3 * np.trace(metric) / len(metric))


def _with_feedback(steps: Steps, weights: np.ndarray, frames: np.ndarray, metric: np.ndarray) -> np.ndarray:
    """Codes (B, n, 2) for the design multiplied by each of `frames` (B,)."""
    # The factor's last rows are rounded first: elements that the attenuator cannot reach, then the strongest.
    size = np.abs(weights)
    order = np.argsort(np.where(size * steps.max_drr < 0.7, np.inf, size), kind="stable")
    pairs = np.arange(len(metric)).reshape(-1, 2)[order].ravel()
    factor = np.linalg.cholesky(metric[np.ix_(pairs, pairs)]).T
    errors = np.zeros((len(frames), len(weights)), complex)
    codes = np.empty((len(frames), len(weights), 2), np.int64)
    for place, element in reversed(list(enumerate(order))):
        own, done = slice(2 * place, 2 * place + 2), slice(2 * place + 2, None)
        feedback = np.linalg.solve(factor[own, own], factor[own, done])
        wanted = weights[element] - (errors.view(float)[:, done] @ feedback.T) @ [1, 1j]
        codes[:, element] = steps.nearest(wanted * frames)
        errors[:, place] = steps.weights(codes[:, element]) / frames - weights[element]
    return codes
