"""Turns any multipliers into a proved bound. Nothing here trusts the solver that they came from.

Weigh each constraint by its multiplier and add them up. The left side is w^H M w. If M has no negative
eigenvalue, every design obeys 0 <= sum(side multiplier g^e). That sum rises with g, so it bounds g from below.
"""

import math
from dataclasses import dataclass

import numpy as np

from phasesearch.bounds.relaxation import Relaxation

_EPSILON = float(np.finfo(float).eps)
_HIGHEST_DB, _HALVINGS = 400.0, 50


@dataclass(frozen=True, kw_only=True, eq=False)
class Multipliers:
    """Weights for the rows `chosen`, for the power limit, and for each element's DRR limits (2, K): most, least."""

    chosen: np.ndarray
    rows: np.ndarray
    power: float
    amplitudes: np.ndarray | None = None


@dataclass(frozen=True)
class Certificate:
    """The sums of checked multipliers, each as (signed sum, exponent, whether its limit has a tolerance)."""

    terms: tuple[tuple[float, float, bool], ...] = ()

    def ripple_db(self, slack_db: float = 0.0) -> float:
        """The least ripple of any design that breaks the limits that have a tolerance by `slack_db` at most."""

        def is_ruled_out(ripple_db: float) -> bool:
            return (
                sum(
                    total * 10 ** ((exponent * ripple_db + math.copysign(slack_db, total) * has_tolerance) / 10)
                    for total, exponent, has_tolerance in self.terms
                )
                < 0
            )

        # Bisection keeps to the side that is proved, as a root finder need not.
        low_db, high_db = 0.0, _HIGHEST_DB / max((abs(exponent) for _, exponent, _ in self.terms), default=1)
        for _ in range(_HALVINGS):
            middle_db = (low_db + high_db) / 2
            low_db, high_db = (middle_db, high_db) if is_ruled_out(middle_db) else (low_db, middle_db)
        return low_db


def check(relaxation: Relaxation, multipliers: Multipliers) -> Certificate:
    """The certificate that the multipliers support. Poor ones give a weak bound, never a wrong one."""
    basis = relaxation.basis
    weights = np.maximum(multipliers.rows, 0) * relaxation.signs[multipliers.chosen]
    power = max(multipliers.power, 0.0)
    diagonal = np.full(len(basis), power / relaxation.most_power)
    if multipliers.amplitudes is not None and relaxation.spread is not None:
        # With s = min |w|^2, sum(most |w|^2) <= spread^2 s sum(most), and sum(least |w|^2) >= s sum(least).
        most, least = np.maximum(multipliers.amplitudes, 1e-300)
        diagonal += most - least / least.sum() * most.sum() * relaxation.spread**2
    rows = np.concatenate([relaxation.rows[multipliers.chosen], np.eye(len(basis))])
    signed = np.concatenate([weights, diagonal])
    if not np.isfinite(signed).all():
        return Certificate()
    # M + residual B^H B has no negative eigenvalue, and |B w|^2 <= 2 G.
    scale = _least_eigenvalue(relaxation.envelope, np.ones(len(relaxation.envelope)), basis)
    if scale <= 0:
        return Certificate()
    residual = max(0.0, -_least_eigenvalue(rows, signed, basis)) / scale
    sums = np.bincount(relaxation.kinds[multipliers.chosen], weights, len(relaxation.sides))
    terms = zip(sums.tolist(), relaxation.exponents.tolist(), relaxation.has_tolerance.tolist(), strict=True)
    return Certificate((*terms, (2 * residual, float(relaxation.exponents.max()), True), (float(power), 0.0, True)))


def _least_eigenvalue(rows: np.ndarray, weights: np.ndarray, basis: np.ndarray) -> float:
    """A number under every eigenvalue of W^H rows^H diag(weights) rows W, allowing for rounding."""
    scaled = rows @ basis
    sizes = np.linalg.norm(scaled, axis=1)
    errors = (len(basis) + 16) * _EPSILON * np.linalg.norm(np.abs(rows) @ np.abs(basis), axis=1)
    rounding = np.abs(weights) @ (errors * (2 * sizes + errors) + 4 * len(rows) * _EPSILON * sizes**2)
    return float(np.linalg.eigvalsh((scaled.conj().T * weights) @ scaled)[0] - rounding)
