"""`solvers.lbfgs.minimise` for one start in each lane.

The lanes keep in step: each makes one trial a step. A lane whose trial fails shortens it for the next step, and puts an
empty pair into its memory.
"""

from typing import Any, NamedTuple

import numpy as np

from phasesearch.convex.kernel.lanes import both, compiled, lanes, magnitude, pair, pair_at, put, real_at, where
from phasesearch.convex.kernel.layout import LaneLayout
from phasesearch.convex.kernel.penalty import RHO, LaneState, evaluate


class Memory(NamedTuple):
    """Arrays (count, LANES). Those as long as x are read as pairs, and `moved` and `turned` hold one for each slot."""

    x: np.ndarray
    gradient: np.ndarray
    trial: np.ndarray
    new_gradient: np.ndarray
    direction: np.ndarray
    fresh: np.ndarray
    moved: np.ndarray
    turned: np.ndarray
    inverse: np.ndarray
    shares: np.ndarray


@compiled
def minimise(layout: LaneLayout, state: LaneState, memory: Memory, steps: int) -> None:
    """Moves `memory.x`, and leaves `state.pressed` as it is there."""
    size, slots = len(memory.x) // 2, len(memory.inverse)
    value, scale = evaluate(layout, state, memory.x, memory.gradient), 1 / real_at(state.settings, RHO)
    shrink = lanes(0)  # of the last trial, or 0 where that was taken
    for step in range(steps):
        _quasi_newton(memory, step, scale)
        slopes = pair(0, 0)
        for index in range(size):
            shorter = pair_at(memory.direction, index) * shrink
            direction = where(shrink > 0, shorter, pair_at(memory.fresh, index))
            put(memory.direction, index, direction)
            put(memory.trial, index, pair_at(memory.x, index) + direction)
            slopes += direction * pair_at(memory.gradient, index)
        new_value, slope = evaluate(layout, state, memory.trial, memory.new_gradient), both(slopes)
        is_taken = value + 1e-4 * slope + 1e-6 * magnitude(value) > new_value
        share = slope / (2 * (value + slope - new_value))
        shrink = where(is_taken, 0, where(share > 0.5, 0.5, where(share > 0.05, share, 0.05)))
        value = where(is_taken, new_value, value)
        curvature, length = _remember(memory, step % slots, shrink)
        put(memory.inverse, step % slots, where(curvature > 1e-30, 1 / curvature, 0))
        scale = where(curvature > 1e-30, curvature / length, scale)
    for row in range(len(state.pressed)):
        put(state.pressed, row, lanes(0))
    evaluate(layout, state, memory.x, memory.gradient)


@compiled
def _remember(memory: Memory, slot: int, shrink: Any) -> tuple[Any, Any]:
    """Moves the lanes whose trial is taken. Gives moved . turned and turned . turned."""
    size, curvature, length, has_failed = len(memory.x) // 2, pair(0, 0), pair(0, 0), shrink > 0
    for index in range(size):
        old = pair_at(memory.gradient, index)
        gradient = where(has_failed, old, pair_at(memory.new_gradient, index))
        moved, turned = where(has_failed, 0, pair_at(memory.direction, index)), gradient - old
        put(memory.x, index, pair_at(memory.x, index) + moved)
        put(memory.gradient, index, gradient)
        put(memory.moved, slot * size + index, moved)
        put(memory.turned, slot * size + index, turned)
        curvature += moved * turned
        length += turned * turned
    return both(curvature), both(length)


@compiled
def _quasi_newton(memory: Memory, step: int, scale: Any) -> None:
    """Sets the `fresh` direction by the two-loop recursion. Each pass adds one vector and multiplies by the next."""
    size, slots = len(memory.x) // 2, len(memory.inverse)
    fresh, moved, turned, kept = memory.fresh, memory.moved, memory.turned, min(step, slots)
    for index in range(size):
        put(fresh, index, 0 - pair_at(memory.gradient, index))
    added, last, factor = memory.gradient, 0, lanes(0)
    for age in range(kept):
        slot = (step - 1 - age) % slots
        share = _add_and_dot(fresh, lanes(1), factor, added, last, moved, slot) * real_at(memory.inverse, slot)
        put(memory.shares, slot, share)
        added, last, factor = turned, slot, 0 - share
    for age in range(kept - 1, -1, -1):
        slot = (step - 1 - age) % slots
        share = _add_and_dot(fresh, scale, factor, added, last, turned, slot) * real_at(memory.inverse, slot)
        added, last, factor, scale = moved, slot, real_at(memory.shares, slot) - share, lanes(1)
    _add_and_dot(fresh, scale, factor, added, last, added, last)


@compiled
def _add_and_dot(
    vector: np.ndarray, scale: Any, factor: Any, added: np.ndarray, added_slot: int, other: np.ndarray, other_slot: int
) -> Any:
    """Sets vector = scale * (vector + factor * added), and gives its product with the other."""
    size, total = len(vector) // 2, pair(0, 0)
    for index in range(size):
        own = (pair_at(vector, index) + pair_at(added, added_slot * size + index) * factor) * scale
        put(vector, index, own)
        total += own * pair_at(other, other_slot * size + index)
    return both(total)
