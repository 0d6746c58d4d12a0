"""Turns multipliers into a proved bound on the gain or the EIRP. Nothing here trusts where they came from.

Weigh each row by its multiplier, the upper ones negatively, and add them up. That gives z^H M z on one side, and on
the other each group's level times its sum of weights. Where no such sum is negative but the last two,

    (the frequencies' sums) x (the figure's numerator) <= z^H M z + (the peak's multipliers) x (the peak)
                                                                  + (the power's multipliers) x (the power).

A number over every eigenvalue of M then bounds z^H M z by the excitations' power.
"""

import math

import numpy as np

from phasesearch.bounds.certificate import Certificate
from phasesearch.bounds.gain.eigenvalue import MOST_GRAM_ROWS, from_beam_rows, from_extension, passes_cholesky
from phasesearch.bounds.gain.rows import PEAK_GROUP, POWER_GROUP, GainRows
from phasesearch.bounds.inequality import FARTHEST_DB
from phasesearch.problem.constraints.amplifier import MOST_AMPLITUDE
from phasesearch.problem.constraints.base import LOWER
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import PEAK

_SUM_ROUNDING = 1e-9  # a share of a sum of multipliers that is far more than its rounding error


def proved_db(problem: Problem, certificate: Certificate) -> float:
    """The bound that a certificate proves for this problem, whatever it claims. Infinite if it proves none."""
    if not certificate.suits(problem):
        return math.inf
    rows = GainRows.of(problem, certificate.aim, certificate.points)
    if len(certificate.port_multipliers) != rows.ports.shape[0]:
        return math.inf
    multipliers = balanced(rows, np.r_[certificate.multipliers[rows.entries], certificate.port_multipliers])
    bound_db = figure_db(rows, multipliers, certificate.eigenvalue)
    return bound_db if bound_db < math.inf and _is_over(rows, -rows.sides * multipliers, certificate) else math.inf


def _is_over(rows: GainRows, weights: np.ndarray, certificate: Certificate) -> bool:
    """Whether the certificate's eigenvalue is over all of M's, by the quickest test that applies."""
    eigenvalue, extension = certificate.eigenvalue, certificate.extension
    if not certificate.port_multipliers.any():
        if extension.size:
            fits = rows.lags is not None and (np.array(extension.shape) >= 2 * rows.lags.sites - 1).all()
            # The feed's excitations are some of all that the elements can have.
            return bool(fits and from_extension(rows, weights, extension) <= eigenvalue)
        if weights.min() >= 0 and np.count_nonzero(weights) <= MOST_GRAM_ROWS:
            return from_beam_rows(rows, weights) <= eigenvalue
    return passes_cholesky(rows, weights, eigenvalue)


def balanced(rows: GainRows, multipliers: np.ndarray) -> np.ndarray:
    """The multipliers with none negative, and each group's upper ones lowered until they weigh less than its lower."""
    multipliers, is_lower = np.maximum(multipliers, 0), rows.sides == LOWER
    for group in set(np.unique(rows.groups)) - {PEAK_GROUP, POWER_GROUP}:
        lower, upper = (multipliers[(rows.groups == group) & side].sum() for side in (is_lower, ~is_lower))
        if upper > (most := lower * (1 - 2 * _SUM_ROUNDING)):
            multipliers[(rows.groups == group) & ~is_lower] *= most / upper
    return multipliers


def figure_db(rows: GainRows, multipliers: np.ndarray, eigenvalue: float) -> float:
    """The bound that `balanced` multipliers give, if no eigenvalue of their matrix is over this one.

    It is -FARTHEST_DB if no design holds at all.
    """
    own = multipliers[rows.groups >= 0]
    total = float(-rows.sides[rows.groups >= 0] @ own - _SUM_ROUNDING * own.sum())
    most, feed = eigenvalue + multipliers[rows.groups == POWER_GROUP].sum() * (1 + _SUM_ROUNDING), rows.problem.feed
    if rows.goal.moves == PEAK:  # With a peak of 1, the power lies between 1 and the number of elements.
        powers = (0, feed.driven.sum() * MOST_AMPLITUDE**2) if feed.keeps_scale else (1, feed.driven.sum())
        most = max(most * power for power in powers)
        most += multipliers[rows.groups == PEAK_GROUP].sum() * (1 + _SUM_ROUNDING)
        most *= 10 ** (feed.amplifier_dbw / 10)
    if not (total > 0 and math.isfinite(most)):
        return math.inf
    return 10 * math.log10(most / total) if most > 0 else -FARTHEST_DB
