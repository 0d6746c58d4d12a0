"""pymoo's particle swarm on the excitations, with the usual constriction coefficients."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.pso import PSO

from rivals.arena import Arena
from rivals.population import evolve


def run(arena: Arena) -> None:
    def make(first: np.ndarray) -> PSO:
        return PSO(len(first), first, w=0.73, c1=1.5, c2=1.5, adaptive=False, initial_velocity="zero")

    evolve(arena, 60, make)
