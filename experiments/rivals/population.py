"""Runs a pymoo algorithm on the amplitudes and phases of the excitations."""

from collections.abc import Callable

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem as SearchProblem
from pymoo.core.termination import NoTermination

from rivals.arena import Arena
from rivals.sampled import Sampled


class _Excitations(SearchProblem):
    """The amplitudes' range keeps the DRR limit. Phases have two turns of room, so that no optimum is at a wall."""

    def __init__(self, sampled: Sampled) -> None:
        self.sampled, count = sampled, sampled.problem.array.count
        self.floor = 0.9999 / (sampled.problem.limits.max_drr or np.inf)
        super().__init__(2 * count, xl=np.repeat([self.floor, -2 * np.pi], count), xu=np.repeat([1, 2 * np.pi], count))

    def encode(self, weights: np.ndarray) -> np.ndarray:
        return np.r_[np.maximum(np.abs(weights) / np.abs(weights).max(), self.floor), np.angle(weights)]

    def decode(self, genes: np.ndarray) -> np.ndarray:
        amplitudes, phases = np.split(genes, 2, axis=-1)
        return amplitudes * np.exp(1j * phases)

    def _evaluate(self, genes: np.ndarray, out: dict, *_: object, **__: object) -> None:
        out["F"] = self.sampled.costs(self.decode(genes))


def evolve(arena: Arena, size: int, make: Callable[[np.ndarray], Algorithm]) -> None:
    """`make` gets the first population (size, 2 N): smooth starts, which do far better than random excitations."""
    task = _Excitations(Sampled(arena.problem, 16, 5))
    algorithm = make(np.array([task.encode(task.sampled.smooth_start(arena.rng)) for _ in range(size)]))
    algorithm.setup(task, termination=NoTermination(), seed=arena.seed)
    offered, is_last = np.inf, False
    while not is_last:
        algorithm.next()
        best, is_last = algorithm.opt[0], not arena.is_open
        if best.F[0] < offered and (is_last or arena.can_spare_a_check):
            arena.offer(task.decode(best.X))
            offered = best.F[0]
