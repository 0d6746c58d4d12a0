"""Turns any multipliers into a proved bound. Nothing here trusts the solver that they came from.

Weigh each constraint by its multiplier and add them up. The left side is w^H M w. If M has no negative
eigenvalue, every design obeys 0 <= (high + cap) g + ceiling - low / g, and that bounds g from below.
"""

from dataclasses import dataclass

import numpy as np

from phasesearch.convex.bounds.relaxation import CAP, LOW, Relaxation

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, kw_only=True, eq=False)
class Multipliers:
    """Weights for the rows `chosen`, for the power limit, and for each element's DRR limits (2, K): most, least."""

    chosen: np.ndarray
    rows: np.ndarray
    power: float
    amplitudes: np.ndarray | None = None


@dataclass(frozen=True)
class Certificate:
    """The sums of checked multipliers. `cap` also pays for the residual, and `ceiling` has the power limit's."""

    high: float = 1.0
    low: float = 0.0
    cap: float = 0.0
    ceiling: float = 0.0

    def ripple_db(self, slack_db: float = 0.0) -> float:
        """The least ripple of any design that breaks the ceilings, the cap and the gain limit by `slack_db` at most."""
        slack = 10 ** (slack_db / 10)
        square, linear = self.high + slack * self.cap, slack * self.ceiling
        if self.low <= square + linear:
            return 0.0
        return float(10 * np.log10(2 * self.low / (linear + np.sqrt(linear**2 + 4 * square * self.low))))


def check(relaxation: Relaxation, multipliers: Multipliers) -> Certificate:
    """The certificate that the multipliers support. Poor ones give a weak bound, never a wrong one."""
    basis = relaxation.basis
    kinds, weights = relaxation.kinds[multipliers.chosen], np.maximum(multipliers.rows, 0)
    power = max(multipliers.power, 0.0)
    diagonal = np.full(len(basis), power / relaxation.most_power)
    if multipliers.amplitudes is not None and relaxation.drr is not None:
        # With s = min |w|^2, sum(most |w|^2) <= drr^2 s sum(most), and sum(least |w|^2) >= s sum(least).
        most, least = np.maximum(multipliers.amplitudes, 1e-300)
        diagonal += most - least / least.sum() * most.sum() * relaxation.drr**2
    rows = np.concatenate([relaxation.rows[multipliers.chosen], np.eye(len(basis))])
    signed = np.concatenate([np.where(kinds == LOW, -weights, weights), diagonal])
    if not np.isfinite(signed).all():
        return Certificate()
    # M + residual B^H B has no negative eigenvalue, and |B w|^2 <= 2 g.
    scale = _least_eigenvalue(relaxation.envelope, np.ones(len(relaxation.envelope)), basis)
    if scale <= 0:
        return Certificate()
    residual = max(0.0, -_least_eigenvalue(rows, signed, basis)) / scale
    sums = np.bincount(kinds, weights, 4) + 2 * residual * (np.arange(4) == CAP)
    high, low, cap, ceiling = (float(value) for value in sums)
    return Certificate(high, low, cap, ceiling + power)


def _least_eigenvalue(rows: np.ndarray, weights: np.ndarray, basis: np.ndarray) -> float:
    """A number under every eigenvalue of W^H rows^H diag(weights) rows W, allowing for rounding."""
    scaled = rows @ basis
    sizes = np.linalg.norm(scaled, axis=1)
    errors = (len(basis) + 16) * _EPSILON * np.linalg.norm(np.abs(rows) @ np.abs(basis), axis=1)
    rounding = np.abs(weights) @ (errors * (2 * sizes + errors) + 4 * len(rows) * _EPSILON * sizes**2)
    return float(np.linalg.eigvalsh((scaled.conj().T * weights) @ scaled)[0] - rounding)
