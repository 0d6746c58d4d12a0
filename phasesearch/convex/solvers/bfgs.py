"""BFGS with the whole inverse Hessian. On a few hundred unknowns it settles stiff problems that L-BFGS crawls on.

Source: Lewis and Overton, Nonsmooth optimization via quasi-Newton methods, Mathematical Programming 141, 2013.
"""

import numpy as np
from scipy.linalg import blas

from phasesearch.convex.solvers.lbfgs import Function

_TRIALS = 25  # in one line search
_LEAST_FALL, _MOST_SLOPE = 1e-4, 0.9  # Wolfe's two shares of the first slope
_ROUNDING = 1e-13  # of the value


def minimise(function: Function, x: np.ndarray, steps: int, inverse: np.ndarray) -> tuple[np.ndarray, int]:
    """The point after `steps` steps, or where rounding stops the descent, and the evaluations spent.

    The upper triangle of `inverse`, in Fortran's order, is the first guess of the inverse Hessian. It is updated.
    """
    (value, gradient), spent = function(x), 1
    for _ in range(steps):
        direction = blas.dsymv(-1.0, inverse, gradient)
        slope, short, long, length = float(gradient @ direction), 0.0, np.inf, 1.0
        if not slope < -_ROUNDING * abs(value):
            break
        for _ in range(_TRIALS):
            (new_value, new_gradient), spent = function(x + length * direction), spent + 1
            if not new_value <= value + _LEAST_FALL * length * slope:
                share = -slope * length / (2 * (new_value - value - slope * length))
                long, length = length, (short + length) / 2 if short else length * (share if share > 0.1 else 0.1)
            elif new_gradient @ direction < _MOST_SLOPE * slope:
                short, length = length, min(3 * length, (length + long) / 2)
            else:
                break
        else:
            break
        moved, turned = length * direction, new_gradient - gradient
        curvature, seen = float(moved @ turned), blas.dsymv(1.0, inverse, turned)
        seen -= moved * (1 + float(turned @ seen) / curvature) / 2
        blas.dsyr2(-1 / curvature, moved, seen, a=inverse, overwrite_a=True)
        x, value, gradient = x + moved, new_value, new_gradient
    return x, spent
