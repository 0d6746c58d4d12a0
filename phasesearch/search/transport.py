"""Phase fronts whose rays carry the aperture's power onto the beam, and so leave no null in it.

If the excitations' phase is -2 pi psi(x), the point x radiates toward u = grad psi, and the field's phase there is
2 pi (x . u - psi). The psi that takes the aperture's power to the beam's solves an optimal transport problem.
Sinkhorn's iteration solves it between two coarse grids, with a blur that makes the front smoother than the beam's edge.
"""

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.units import db_to_field
from phasesearch.problem.definition import Problem

_CELLS = 32  # along each axis of both grids
_BLURS = (0.3, 0.1, 0.04, 0.015)  # as shares of the aperture's rms radius times the beam's
_MOST_EXPONENT = 200  # of a kernel, so that its products stay within floating point
_ITERATIONS = 40  # at each blur


def transport_fronts(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Fronts (K, L) at the points (L, 2), from smooth to sharp. Only a flat array and a beam with areas have any."""
    array, mask, feed = problem.array.components[0].array, problem.mask, problem.feed
    if not (isinstance(array, ModelArray) and array.is_flat and problem.state.has_uv_grid):
        return np.empty((0, len(points)))
    samples = problem.state.samples(2, 0.1)
    wanted = np.nan_to_num(db_to_field(mask.footprint_db(samples))) / np.abs(
        array.common_field(problem.directions(samples))
    ).clip(1e-3)
    xy = (problem.array.positions_wavelengths - array.centre_wavelengths)[feed.driven, :2]
    (x_axes, aperture, x_radius), (u_axes, beam, u_radius) = (
        _binned(xy, np.abs(feed.factors[feed.driven]) ** 2),
        _binned(samples[wanted > 0, :2], wanted[wanted > 0] ** 2),
    )
    if not x_radius * u_radius:
        return np.empty((0, len(points)))
    fronts, psi = [], np.zeros(aperture.shape)
    middle = np.array([axis.mean() for axis in u_axes])
    products = [np.outer(u - centre, x) for u, centre, x in zip(u_axes, middle, x_axes, strict=True)]
    least_blur = max(np.abs(each).max() for each in products) / _MOST_EXPONENT
    for blur in np.multiply(_BLURS, x_radius * u_radius).clip(least_blur):
        kernels = [np.exp(each / blur) for each in products]
        for _ in range(_ITERATIONS):
            dual = _log_transform(aperture - psi / blur, kernels)
            psi = blur * _log_transform(beam - dual, [kernel.T for kernel in kernels])
        exponents = [np.outer(points[:, axis] - middle[axis], x_axes[axis]) / blur for axis in range(2)]
        exponents_2d = exponents[0][:, :, None] + exponents[1][:, None, :] + (aperture - psi / blur)
        fronts.append(2 * np.pi * blur * _log_sum(exponents_2d.reshape(len(points), -1)))
    return np.array(fronts)


def _binned(points: np.ndarray, powers: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, float]:
    """The axes of a grid, the logarithm of each cell's share of the power, and the points' rms radius."""
    if not len(points):
        return [], np.zeros((0, 0)), 0.0
    table, *edges = np.histogram2d(points[:, 0], points[:, 1], _CELLS, weights=powers / powers.sum())
    offsets = points - np.average(points, axis=0, weights=powers)
    radius = float(np.sqrt(np.average((offsets**2).sum(axis=1), weights=powers)))
    return [(each[1:] + each[:-1]) / 2 for each in edges], np.log(table + 1e-300), radius


def _log_transform(values: np.ndarray, kernels: list[np.ndarray]) -> np.ndarray:
    """The logarithm of the kernels' sum of exp(values) over one grid, at each node of the other, an axis at a time."""
    for kernel in kernels:
        top = values.max(axis=0)
        values = (top + np.log(kernel @ np.exp(np.maximum(values - top, -2.2 * _MOST_EXPONENT)))).T
    return values


def _log_sum(values: np.ndarray) -> np.ndarray:
    top = values.max(axis=-1)
    return top + np.log(np.exp(np.maximum(values - top[..., None], -50)).sum(axis=-1))
