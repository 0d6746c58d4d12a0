"""What three samples along each axis of a cell prove about a function between them.

A cell has one or two axes, and its samples are an array (3, C) or (3, 3, C) for C cells, a step h apart. The function
is the quadratic through them plus an error. Where h^3 times its third derivative is at most t, that error is at most
t / (9 sqrt 3) on one axis. On two axes it is 2.25 times as much, as the quadratic magnifies the first axis's error
by at most 1.25.
"""

import math
from functools import cache, reduce

import numpy as np

_MAGNIFIED = 1.25
ERROR = {1: 0.065, 2: 0.145}  # times t
_SLOPE_ERROR = 4.0  # h times the error of the quadratic's slope, over the error of its value
_NET_STEPS = {1: 32, 2: 8}  # to one step h, at which the quadratic is evaluated in search of its top
_END_SLOPES = np.array([[-1.5, 2, -0.5], [0.5, -2, 1.5]])
_HULL = np.array([[1, 0, 0], [-0.5, 2, -0.5], [0, 0, 1]])  # Bernstein's coefficients, between which a quadratic lies
_SLOPES = {1: [_END_SLOPES], 2: [np.kron(_END_SLOPES, _HULL), np.kron(_HULL, _END_SLOPES)]}


@cache
def offsets(axes: int, count: int = 3) -> np.ndarray:
    """A square net (count ** axes, axes) over a cell, as shares of its width. By default it is the samples."""
    return np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * axes, indexing="ij"), axis=-1).reshape(-1, axes)


def largest(samples: np.ndarray) -> np.ndarray:
    """The largest value (C,) in each cell."""
    return _rows(samples).max(axis=0)


def difference(samples: np.ndarray, order: int) -> np.ndarray:
    """The size (C,) of each cell's largest first or second difference along an axis."""
    return reduce(np.maximum, (largest(np.abs(np.diff(samples, order, axis))) for axis in range(samples.ndim - 1)))


def derivatives(samples: np.ndarray, third: np.ndarray | float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The most (C,) that |F|, h |F'| and h^2 |F''| can be in each cell, where h^3 |F'''| is at most `third`."""
    second = _MAGNIFIED * difference(samples, 2) + 1.5 * third
    return largest(np.abs(samples)) + second / 4, _MAGNIFIED * difference(samples, 1) + second, second


def power_error(field: np.ndarray, third: np.ndarray) -> np.ndarray:
    """How far (C,) the power can be from its quadratic. Its third derivative is at most 2 |F F'''| + 6 |F' F''|."""
    size, first, second = derivatives(field, third)
    return ERROR[field.ndim - 1] * (2 * size * third + 6 * first * second)


def bulge(samples: np.ndarray) -> np.ndarray:
    """The most (C,) by which the quadratic can rise above its highest sample."""
    return difference(samples, 2) * ((samples.ndim - 1) * _MAGNIFIED / 8)


def top(samples: np.ndarray, most_bulge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A value (C,) that the quadratic never exceeds, and where it is highest, as shares (C, axes) of the cell."""
    axes = samples.ndim - 1
    net = _rows(samples).T @ _net(axes)
    best = net.argmax(axis=1)
    highest = net[np.arange(len(net)), best] + most_bulge / _NET_STEPS[axes] ** 2
    return highest, offsets(axes, 2 * _NET_STEPS[axes] + 1)[best]


def at(samples: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The value (C,) of each square's quadratic, some shares (C, 2) of the way across it."""
    return np.einsum("ijc,ic,jc->c", samples, *map(_weights, 2 * shares.T - 1))


def may_be_level(samples: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Whether (C,) a cell can hold a point of no slope, if it is within `error` (C,) of its quadratic."""
    falls, rises = may_slope(samples, error)
    return (falls & rises).all(axis=0)


def may_slope(samples: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether (axes, C) it can be level or fall somewhere along each axis, and whether it can be level or rise."""
    margin, slopes = _SLOPE_ERROR * error, [matrix @ _rows(samples) for matrix in _SLOPES[samples.ndim - 1]]
    return np.array([each.min(axis=0) <= margin for each in slopes]), np.array(
        [each.max(axis=0) >= -margin for each in slopes]
    )


def _rows(samples: np.ndarray) -> np.ndarray:
    return samples.reshape(math.prod(samples.shape[:-1]), samples.shape[-1])


@cache
def _net(axes: int) -> np.ndarray:
    """The matrix that takes a cell's samples to its quadratic on a fine net."""
    x = np.linspace(-1, 1, 2 * _NET_STEPS[axes] + 1)
    return reduce(np.kron, [_weights(x)] * axes)


def _weights(x: np.ndarray) -> np.ndarray:
    """Those (3, M) of the samples at -1, 0 and 1 in their quadratic at x (M,)."""
    return np.array([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2])
