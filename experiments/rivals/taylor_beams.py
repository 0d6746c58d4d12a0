"""Superposed Taylor beams. Their sidelobe level and their number of equal sidelobes are tuned too."""

import numpy as np
from scipy.signal.windows import taylor

from rivals.arena import Arena
from rivals.beams import superpose


def run(arena: Arena) -> None:
    superpose(arena, _taper, [(13, 50), (1, 8)])


def _taper(count: int, settings: np.ndarray) -> np.ndarray:
    sidelobe_db, equal_sidelobes = settings
    return taylor(count, nbar=round(equal_sidelobes), sll=sidelobe_db)
