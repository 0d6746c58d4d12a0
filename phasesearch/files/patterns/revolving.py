"""An element's pattern in every direction, from a table in one angle."""

from dataclasses import replace

import numpy as np

from phasesearch.antenna.tabulated.grid import SAME_ANGLE_DEG
from phasesearch.files.patterns.pattern import Pattern

_PHI_STEP_DEG = 15.0


def is_one_sided(pattern: Pattern) -> bool:
    return bool(_signed_deg(pattern).min() > -SAME_ANGLE_DEG)


def revolved(pattern: Pattern, cut_phi_deg: float) -> Pattern:
    """A scalar cut turned about the normal. Its two halves stay in their plane, and blend into each other between."""
    theta, values = _signed_deg(pattern), pattern.values[:, 0]
    if is_one_sided(pattern):
        theta, values = np.r_[-theta, theta], np.r_[values, values]
    theta, first = np.unique(theta, return_index=True)
    is_round = theta[0] + 360 - theta[-1] <= 1.5 * np.diff(theta).max(initial=0)
    rings = np.unique(np.round(np.abs(theta), 6))
    rings = rings if is_round else rings[rings <= min(-theta[0], theta[-1]) + SAME_ANGLE_DEG]
    near, far = (np.interp(side * rings, theta, values[first], period=360) for side in (1, -1))
    turns_deg = np.arange(0, 360, _PHI_STEP_DEG)
    share = (1 + np.cos(np.radians(turns_deg))) / 2
    return replace(
        pattern,
        theta_deg=np.repeat(rings, len(turns_deg)),
        phi_deg=np.tile(cut_phi_deg + turns_deg, len(rings)),
        values=(np.outer(near, share) + np.outer(far, 1 - share)).reshape(-1, 1),
    )


def _signed_deg(pattern: Pattern) -> np.ndarray:
    return 180 - (180 - pattern.theta_deg) % 360
