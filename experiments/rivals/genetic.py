"""pymoo's genetic algorithm on the excitations, with fine mutations of a few genes at a time."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.mutation.pm import PM

from rivals.arena import Arena
from rivals.population import evolve


def run(arena: Arena) -> None:
    def make(first: np.ndarray) -> GA:
        return GA(pop_size=len(first), sampling=first, mutation=PM(eta=100), eliminate_duplicates=False)

    evolve(arena, 60, make)
