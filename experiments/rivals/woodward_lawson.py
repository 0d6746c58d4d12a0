"""Woodward-Lawson: uniformly excited beams, one for each sample of the target."""

import numpy as np

from rivals.arena import Arena
from rivals.beams import superpose


def run(arena: Arena) -> None:
    superpose(arena, lambda count, _: np.ones(count), [])
