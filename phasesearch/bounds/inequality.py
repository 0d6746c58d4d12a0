"""Turns any multipliers into a proved bound. Nothing here trusts the solver that they came from.

Weigh each constraint by its multiplier and add them up. The left side is w^H M w. If M has no negative
eigenvalue, every design obeys 0 <= sum(side multiplier g^e). That sum rises with g, so it bounds g from below.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from phasesearch.bounds.relaxation import Relaxation

_EPSILON = float(np.finfo(float).eps)
FARTHEST_DB = 400.0  # as far from 0 dB as a bound goes
_HALVINGS = 50


@dataclass(frozen=True, kw_only=True, eq=False)
class Multipliers:
    """Weights for the rows `chosen`, for the power limit, and for the `most_rows` and then the `least_rows`."""

    chosen: np.ndarray
    rows: np.ndarray
    power: float
    amplitudes: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Inequality:
    """The sums of checked multipliers, each as (signed sum, exponent, whether its limit has a tolerance)."""

    terms: tuple[tuple[float, float, bool], ...] = ()
    is_ripple: bool = True

    def least_db(self, slack_db: float = 0.0) -> float:
        """The least g in dB of any design that breaks the limits that have a tolerance by `slack_db` at most."""

        def is_ruled_out(ripple_db: float) -> bool:
            return (
                sum(
                    total * 10 ** ((exponent * ripple_db + math.copysign(slack_db, total) * has_tolerance) / 10)
                    for total, exponent, has_tolerance in self.terms
                )
                < 0
            )

        # Bisection keeps to the side that is proved, as a root finder need not.
        low_db = 0.0 if self.is_ripple else -FARTHEST_DB
        high_db = FARTHEST_DB / max((abs(exponent) for _, exponent, _ in self.terms), default=1)
        for _ in range(_HALVINGS):
            middle_db = (low_db + high_db) / 2
            low_db, high_db = (middle_db, high_db) if is_ruled_out(middle_db) else (low_db, middle_db)
        return low_db


def check(relaxation: Relaxation, multipliers: Multipliers) -> Inequality:
    """What the multipliers prove. Poor ones give a weak bound, never a wrong one."""
    basis, nothing = relaxation.basis, Inequality(is_ripple=relaxation.is_ripple)
    weights = np.maximum(multipliers.rows, 0) * relaxation.signs[multipliers.chosen]
    power = max(multipliers.power, 0.0)
    rows = [relaxation.rows[multipliers.chosen], np.eye(len(basis))]
    signed = np.r_[weights, np.full(len(basis), power / relaxation.most_power)]
    if len(multipliers.amplitudes) == len(relaxation.most_rows) + len(relaxation.least_rows) > 0:
        # A weighted mean of the first rows' powers is at most any weighted mean of the second's.
        most, least = np.split(np.maximum(multipliers.amplitudes, 1e-300), [len(relaxation.most_rows)])
        signed = np.r_[signed, most, -least / least.sum() * most.sum()]
        rows += [relaxation.most_rows, relaxation.least_rows]
    if not np.isfinite(signed).all():
        return nothing
    # M + residual B^H B has no negative eigenvalue, and that is a weight on each of the limits in B.
    scale = _least_eigenvalue(relaxation.envelope, np.ones(len(relaxation.envelope)), basis)
    if scale <= 0:
        return nothing
    residual = max(0.0, -_least_eigenvalue(np.concatenate(rows), signed, basis)) / scale
    sums = np.bincount(relaxation.kinds[multipliers.chosen], weights, len(relaxation.sides))
    enveloping = relaxation.kinds[relaxation.enveloping]
    sums = sums + residual * np.bincount(enveloping, minlength=len(sums)) / max(len(enveloping), 1)
    terms = zip(sums.tolist(), relaxation.exponents.tolist(), relaxation.has_tolerance.tolist(), strict=True)
    return Inequality((*terms, (float(power + residual), 0.0, True)), relaxation.is_ripple)


def _least_eigenvalue(rows: np.ndarray, weights: np.ndarray, basis: np.ndarray) -> float:
    """A number under every eigenvalue of W^H rows^H diag(weights) rows W, allowing for rounding."""
    scaled = rows @ basis
    sizes = np.linalg.norm(scaled, axis=1)
    errors = (len(basis) + 16) * _EPSILON * np.linalg.norm(np.abs(rows) @ np.abs(basis), axis=1)
    rounding = np.abs(weights) @ (errors * (2 * sizes + errors) + 4 * len(rows) * _EPSILON * sizes**2)
    return float(np.linalg.eigvalsh((scaled.conj().T * weights) @ scaled)[0] - rounding)
