"""A limit's extremes from samples of many patterns at once."""

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import UPPER, Extremes, FieldLimit


def sampled_extremes(limit: FieldLimit, side: int, ratios: np.ndarray, scales: np.ndarray) -> Extremes:
    """From the field over the limit's shape (B, M). Only the worst is kept, unless the scale changes."""
    if not limit.is_tapered and ratios.shape[1]:
        ratios, scales = (
            ratios.max(axis=1, keepdims=True) if side == UPPER else ratios.min(axis=1, keepdims=True),
            scales[:1],
        )
    return Extremes(side * field_to_db(ratios.astype(float)), scales)
