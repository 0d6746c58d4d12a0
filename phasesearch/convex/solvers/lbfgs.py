"""Limited-memory BFGS that works in the precision of its vector, with little overhead a step."""

from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.linalg import get_blas_funcs

_MEMORY = 8

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]


def minimise(function: Function, x: np.ndarray, steps: int, first_step: float) -> tuple[np.ndarray, int]:
    """The point after `steps` steps, or where rounding stops the descent, and the evaluations spent."""
    dot, axpy = get_blas_funcs(("dot", "axpy"), (x,))
    value, gradient = function(x)
    pairs: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=_MEMORY)
    scale, spent, size = first_step, 1, len(x)
    for _ in range(steps):
        direction, shares = -gradient, []
        for moved, turned, inverse in reversed(pairs):
            shares.append(inverse * dot(moved, direction))
            axpy(turned, direction, size, -shares[-1])
        direction *= scale
        for moved, turned, inverse in pairs:
            axpy(moved, direction, size, shares.pop() - inverse * dot(turned, direction))
        slope = dot(gradient, direction)
        for _ in range(8):
            trial = x + direction
            new_value, new_gradient = function(trial)
            spent += 1
            if new_value <= value + 1e-4 * slope + 1e-6 * abs(value):
                break
            shrink = -slope / (2 * (new_value - value - slope))
            shrink = min(0.5, shrink) if shrink > 0.05 else 0.05
            direction *= shrink
            slope *= shrink
        else:
            break
        turned = new_gradient - gradient
        if (curvature := dot(direction, turned)) > 1e-30:
            pairs.append((direction, turned, 1 / curvature))
            scale = curvature / dot(turned, turned)
        x, value, gradient = trial, new_value, new_gradient
    return x, spent
