"""The linear programme on a whole planar lattice's autocorrelation, by a primal-dual interior-point method.

It minimises G over the power pattern's Fourier coefficients and the powers of G, under the rows of a `Relaxation` and
P >= 0 over one period. Every row is a wave, and a product of waves is a wave, so the normal matrix is gathered from one
table of sums over the rows. All rows therefore count from the first step.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from phasesearch.bounds.inequality import Multipliers
from phasesearch.bounds.lags import Lags, Waves
from phasesearch.bounds.relaxation import Relaxation

_PERIOD_PER_LOBE = 8
_TANGENTS_NEPERS = np.r_[np.arange(40) ** 2 / 1600, np.arange(1, 6, 0.1)]
_MOST_STEPS = 100
_TO_EDGE = 0.98
_GAP_SHARE = 1e-7  # of G. So small a gap leaves the rows that do not bind with multipliers that can be dropped.
_DROPPED_SHARE = 1e-6  # of all multipliers
_REGULARISATIONS = 1e-14, 1e-11, 1e-8  # of the normal matrix's diagonal
_REFINEMENTS = 1


def propose(relaxation: Relaxation, lags: Lags) -> Multipliers:
    """`relaxation` is that of one element alone, so that its rows give each limit on the array factor."""
    system = _System(relaxation, lags)
    x, slack, prices = (
        np.zeros(system.size),
        np.ones(len(system.limits)),
        np.full(len(system.limits), 10 / len(system.limits)),
    )
    for _ in range(_MOST_STEPS):
        if (moved := _step(system, x, slack, prices)) is None:
            break
        x, slack, prices = moved
        if slack @ prices < _GAP_SHARE * abs(system.cost @ x):
            break
    weights = prices[: len(relaxation.kinds)]
    order = np.argsort(weights)
    chosen = np.sort(order[np.cumsum(weights[order]) > _DROPPED_SHARE * weights.sum()])
    return Multipliers(chosen=chosen, rows=weights[chosen], power=float(prices[system.power_row]))


def _step(system: "_System", x: np.ndarray, slack: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """Mehrotra's predictor and corrector. None where rounding stops the method."""
    ratios = prices / slack
    broken, unpaid = system.forward(x) + slack - system.limits, system.adjoint(prices) + system.cost
    if (factor := _factorised(system, ratios)) is None:
        return None

    def direction(aim: np.ndarray, refinements: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The move after which each slack times its price is `aim`."""
        move, rise, change = np.zeros_like(x), -broken, aim / slack - prices + ratios * broken
        for _ in range(1 + refinements):
            more = -cho_solve(factor, unpaid + system.adjoint(change), check_finite=False)
            used = system.forward(more)
            move, rise, change = move + more, rise - used, change + ratios * used
        return move, rise, change

    def length(values: np.ndarray, change: np.ndarray) -> float:
        return _TO_EDGE / max(-float((change / values).min()), _TO_EDGE)

    _, rise, change = direction(np.zeros_like(slack), 0)
    gap = (slack + length(slack, rise) * rise) @ (prices + length(prices, change) * change)
    move, rise, change = direction((gap / (slack @ prices)) ** 2 * gap / len(slack) - rise * change, _REFINEMENTS)
    primal, dual = length(slack, rise), length(prices, change)
    moved = x + primal * move, slack + primal * rise, prices + dual * change
    return moved if all(np.isfinite(part).all() for part in moved) else None


def _factorised(system: "_System", ratios: np.ndarray) -> tuple[np.ndarray, bool] | None:
    for share in _REGULARISATIONS:
        normal = system.normal(ratios)
        normal.flat[:: len(normal) + 1] *= 1 + share
        try:
            return cho_factor(normal.T, overwrite_a=True, check_finite=False)
        except LinAlgError:
            continue
    return None


class _System:
    """A x <= limits. x holds the cosines' coefficients, the sines', and the powers of G.

    The rows are the relaxation's, P >= 0, the power, the tangents, and the least G.
    """

    def __init__(self, relaxation: Relaxation, lags: Lags) -> None:
        self._shape, self._lags = lags.occur.shape, np.flatnonzero(lags.occur)
        self._lags = self._lags[self._lags >= lags.occur.size // 2]  # lag 0, and one of each opposite pair
        period = np.stack(np.meshgrid(*(np.arange(n) / n for n in _PERIOD_PER_LOBE * (lags.sites - 1) + 1)), axis=-1)
        turns = np.concatenate([lags.turns(relaxation.points), period.reshape(-1, 2)])
        self._waves, self.power_row = Waves(turns, 2 * lags.sites - 2), len(turns)
        factors = np.abs(relaxation.rows[:, 0]) ** 2
        unit = 1 / np.median(factors[relaxation.signs < 0])  # of the array factor's power, in the beam
        self._factors = np.r_[relaxation.signs * factors * unit, np.full(len(turns) - len(factors), -1.0)]
        self._power_factor = unit / relaxation.most_power
        terms, limits = (part[relaxation.kinds] for part in relaxation.terms)
        tangents, tangent_limits = relaxation.tangents(np.exp(_TANGENTS_NEPERS))
        free = np.zeros((len(turns) - len(factors) + 1, terms.shape[1]))
        self._scalars = np.concatenate([terms, free, tangents, -np.eye(1, terms.shape[1])])
        self.limits = np.r_[limits, free[1:, 0], 1, tangent_limits, -1.0 * relaxation.is_ripple]
        self._count = 2 * len(self._lags) - 1
        self.size = self._count + terms.shape[1]
        self.cost = np.eye(1, self.size, self._count)[0]

    def forward(self, x: np.ndarray) -> np.ndarray:
        table, half = np.zeros(self._shape, complex), len(self._lags)
        table.flat[self._lags] = x[:half] - 1j * np.r_[0, x[half : self._count]]
        values = self._scalars @ x[self._count :]
        values[: self.power_row] += self._factors * self._waves.series(table)
        values[self.power_row] += self._power_factor * x[0]
        return values

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        sums = self._waves.summed(self._factors * values[: self.power_row], self._shape).take(self._lags)
        sums[0] += self._power_factor * values[self.power_row]
        return np.r_[sums.real, sums.imag[1:], values @ self._scalars]

    def normal(self, ratios: np.ndarray) -> np.ndarray:
        """A^T diag(ratios) A, of which only the lower triangle is right."""
        sums = self._waves.summed(self._factors**2 * ratios[: self.power_row] / 2).ravel()
        keys, half, count = self._keys, len(self._lags), self._count
        apart, together = (sums.take(keys[:, None] + sign * keys + sums.size // 2) for sign in (-1, 1))
        normal = np.zeros((self.size, self.size))
        normal[:half, :half] = apart.real + together.real
        normal[half:count, :half] = apart.imag[1:] + together.imag[1:]
        normal[half:count, half:count] = apart.real[1:, 1:] - together.real[1:, 1:]
        normal[0, 0] += self._power_factor**2 * ratios[self.power_row]
        normal[count:] = [self.adjoint(ratios * column) for column in self._scalars.T]
        return normal

    @property
    def _keys(self) -> np.ndarray:
        """Each lag's place in the flattened table of sums, from its middle."""
        x, y = np.unravel_index(self._lags, self._shape)
        return (x - self._shape[0] // 2) * (2 * self._shape[1] - 1) + y - self._shape[1] // 2
