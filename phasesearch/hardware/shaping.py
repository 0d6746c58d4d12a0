"""Rounds a design at many common phases and scales, letting later channels make up for earlier ones.

Channels are rounded one by one, the strongest first. After each, those still free are moved to cancel its
error where the mask is tight, by least squares. This is Babai's nearest-plane rounding. It takes the error to be
small, so it suits fine steps, and it is cheap enough to try a small array thousands of times.
"""

import math
import time

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.convex.mask_rows import MaskRows
from phasesearch.fields.operators import sizes
from phasesearch.hardware.measured import Measured
from phasesearch.hardware.steps import Steps

_MOST_ENTRIES = 2e6  # of all the tries' fields
_MOST_EXHAUSTIVE_ENTRIES = 4e8
_TRIES = (16, 2000)  # the least and the most


def roundings(
    rows: MaskRows, steps: Steps, weights: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sets of codes (B, n, 2) for channels (n,) with peak amplitude 1, and the two parts (B,) of their merits."""
    columns = _columns(rows)
    tries = int(np.clip(_MOST_ENTRIES / columns[0].size, *_TRIES))
    # Past the first step, the scale only trades clipping the strongest against clipping the weakest.
    overhang = max(0.0, -np.log(np.abs(weights).min() * steps.max_drr + 1e-3))
    scale = rng.uniform(-0.5, 0.5, tries) * steps.sizes[0] + rng.random(tries) ** 4 * min(overhang, 1)
    frames = np.exp(scale + 1j * steps.period_rad * rng.random(tries))
    codes, shaped = steps.nearest(frames[:, None] * weights), slice(tries // 8, None)
    codes[shaped] = _with_feedback(steps, weights, frames[shaped], _error_metric(rows, steps, weights, columns))
    if (fixed := rows.problem.feed.fixed) is not None:
        codes = steps.in_range(codes - codes[:, fixed, None] * [1, 0])
    return codes, *_merits(rows, steps, codes, columns)


def every_choice(rows: MaskRows, steps: Measured, count: int, deadline: float) -> np.ndarray:
    """The best sets of codes (count or fewer, n, 2) among all that there are; none if those are too many to measure."""
    choices = [np.flatnonzero(own) for own in np.broadcast_to(steps.usable, (rows.feed.count, len(steps.table.codes)))]
    total, best = math.prod(map(len, choices)), np.empty((0, len(choices), 2), np.int64)
    if total * rows.count * len(rows.states) > _MOST_EXHAUSTIVE_ENTRIES:
        return best
    columns, size = _columns(rows), int(_MOST_ENTRIES / rows.count / len(rows.states))
    for start in range(0, total, size):
        if time.time() > deadline:
            break
        digits = np.unravel_index(np.arange(start, min(start + size, total)), [len(own) for own in choices])
        states = np.column_stack([own[each] for own, each in zip(choices, digits, strict=True)])
        codes = np.concatenate([best, np.stack([0 * states, states], axis=-1)])
        amplitudes = np.abs(steps.by_state(codes))
        codes = codes[(amplitudes.max(axis=2) <= (steps.most_spread or np.inf) * amplitudes.min(axis=2)).all(axis=1)]
        best = codes[np.lexsort(_merits(rows, steps, codes, columns)[::-1])[:count]] if len(codes) else best
    return best


def _columns(rows: MaskRows) -> np.ndarray:
    """Each channel's field (n, S, C, M)."""
    return np.stack([fields.columns(np.arange(rows.feed.count), slice(None)) for fields in rows.fields], axis=1)


def _merits(rows: MaskRows, steps: Steps, codes: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rounded = steps.by_state(codes).astype(np.complex64)
    fields = [
        np.tensordot(rounded[:, state % rounded.shape[1]], columns[:, state], 1) for state in range(len(rows.states))
    ]
    return rows.merits(rows.measures(sizes(np.stack(fields, axis=1)), rounded))


def _error_metric(rows: MaskRows, steps: Steps, weights: np.ndarray, all_columns: np.ndarray) -> np.ndarray:
    """The matrix (2n, 2n) that prices an error in the channels, as (re, im) pairs, by the room that it uses."""
    metric = np.zeros((2 * len(weights),) * 2)
    for columns, design in zip(all_columns.swapaxes(0, 1), rows.measure(weights), strict=True):
        field = np.tensordot(weights, columns, 1)
        size, level = sizes(field), db_to_field(design.level_db[0])
        noise = 0.5 * steps.noise(weights) * sizes(columns).mean() + 1e-4 * level
        room = level * db_to_field(rows.about_level_db(design) + rows.scales * np.max(design.ripple_db)) - size
        for limit, part in zip(rows.form.fields, rows.parts, strict=True):
            spare = np.maximum(limit.sides[0] * room[part], 0)
            room[part] = noise * rows.scales[part] / 2 if limit.is_band else noise + spare
        # Any error uses room to second order, and its part along the field does so to first order.
        second_order = 1 / (room * (room + 2 * size))
        along = (columns * field.conj()).sum(axis=1) / size.clip(1e-30) * np.sqrt(second_order * 2 * size / room)
        whole = (columns * np.sqrt(second_order)).reshape(len(weights), -1)
        for errors in along, whole, 1j * whole:
            real = np.ascontiguousarray(errors.conj().T, complex).view(float)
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
        codes[:, [element]] = steps.nearest((wanted * frames)[:, None], [element])
        errors[:, place] = steps.weights(codes[:, [element]], [element])[:, 0] / frames - weights[element]
    return codes
