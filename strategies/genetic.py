"""pymoo's genetic algorithm, with operators that wrap round the circle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.space import PhaseSpace

_BASIN_RAD = 0.1
_CROWDED = 1e4  # added to the score of a second member of one basin


class _Splice(Crossover):
    """Swaps a run of the view's angles. It averages nothing, so the seam at pi is harmless."""

    def __init__(self, space: PhaseSpace) -> None:
        super().__init__(2, 2, prob=0.6)
        self.space = space

    def _do(self, problem: Any, parents: np.ndarray, *_: Any, random_state: Any = None, **__: Any) -> np.ndarray:
        space, angles = self.space, self.space.encode(parents)
        ends = np.sort(random_state.integers(space.dimension + 1, size=(2, parents.shape[1], 1)), axis=0)
        swapped = (np.arange(space.dimension) >= ends[0]) & (np.arange(space.dimension) < ends[1])
        return space.canonical(parents + space.decode(np.where(swapped, angles[::-1] - angles, 0)))


class _Nudge(Mutation):
    def __init__(self, space: PhaseSpace, step_rad: float) -> None:
        super().__init__()
        self.space, self.step_rad = space, step_rad

    def _do(self, problem: Any, members: np.ndarray, *_: Any, random_state: Any = None, **__: Any) -> np.ndarray:
        return np.array([self.space.nudge(random_state, phases, self.step_rad) for phases in members])


@dataclass(kw_only=True)
class Genetic(Strategy):
    """Members are the phases where candidates ended, and each basin keeps one.

    Attributes:
        population: The members that survive each generation.
        step_rad: The size of a mutation.
        explore: The share of each generation that is fresh phases.
    """

    population: int = 16
    step_rad: float = 0.5
    explore: float = 0.2

    def __post_init__(self) -> None:
        if not (self.population >= 2 and self.step_rad > 0 and 0 <= self.explore < 1):
            raise ValueError("population must be at least 2, step_rad positive, and explore from 0 to under 1")

    def start(self, space: PhaseSpace, rng: np.random.Generator) -> None:
        super().start(space, rng)
        Config.warnings["not_compiled"] = False
        self._algorithm = GA(
            pop_size=self.population,
            crossover=_Splice(space),
            mutation=_Nudge(space, self.step_rad),
            eliminate_duplicates=False,
        )
        problem = Problem(n_var=space.size, n_obj=1, xl=-np.pi, xu=np.pi)
        self._algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(2**31)))

    def ask(self, count: int) -> np.ndarray:
        algorithm = self._algorithm
        if not algorithm.is_initialized:
            algorithm.ask()  # starts pymoo's clock; its own first members would be rough
            return self.space.sample(self.rng, count)
        algorithm.n_offsprings = count - int(self.explore * count)
        bred = algorithm.ask().get("X")
        return np.concatenate([bred, self.space.sample(self.rng, count - len(bred))])

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        algorithm = self._algorithm
        ends = np.array([evaluation.final_phases_rad for evaluation in evaluations])
        scores = np.minimum([[evaluation.score] for evaluation in evaluations], _CROWDED)
        newcomers = Population.new(X=ends, F=scores)
        members = [*(algorithm.pop if algorithm.is_initialized else ()), *newcomers]
        members.sort(key=lambda member: member.F[0])
        phases = np.array([member.X for member in members])
        for place, member in enumerate(members[1:], 1):
            if self.space.distance_rad(member.X, phases[:place]).min() < _BASIN_RAD:
                member.F = np.minimum(member.F + _CROWDED, 3 * _CROWDED)
        algorithm.tell(infills=newcomers)


STRATEGY = Genetic
