"""pymoo's genetic algorithm, with operators that wrap round the circle."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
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

_CROWDED = 1e4  # added to the score of a second member of one basin


class _Mix(Crossover):
    """One child of two parents. Without crossover, pymoo copies a parent."""

    def __init__(self, space: PhaseSpace, share: float) -> None:
        super().__init__(2, 1, prob=share)
        self.space = space

    def _do(self, problem: Any, parents: np.ndarray, *_: Any, random_state: Any = None, **__: Any) -> np.ndarray:
        return np.array([[self.space.mix(random_state, *pair) for pair in zip(*parents, strict=True)]])


class _Nudge(Mutation):
    """Moves the children that are still in a member's basin, and would only end there again."""

    def __init__(self, space: PhaseSpace, step_rad: float) -> None:
        super().__init__()
        self.space, self.step_rad = space, step_rad

    def _do(self, problem: Any, children: np.ndarray, *_: Any, **context: Any) -> np.ndarray:
        space, rng, members = self.space, context["random_state"], context["algorithm"].pop.get("X")
        moved, crowded = children.copy(), ~space.are_clear(children, members)
        moved[crowded] = space.nudge(rng, children[crowded], self.step_rad)
        return moved


@dataclass(kw_only=True)
class Genetic(Strategy):
    """Members are the phases where candidates ended, and each basin keeps one.

    Attributes:
        population: The members that survive each generation.
        step_rad: The size of a mutation.
        explore: The share of each generation that is fresh phases.
        crossover: The share of children that have two parents.
    """

    makes_own_moves = True
    population: int = 12
    step_rad: float = 0.4
    explore: float = 0.15
    crossover: float = 0.4

    def __post_init__(self) -> None:
        if not (self.population >= 2 and self.step_rad > 0 and 0 <= self.explore < 1):
            raise ValueError("population must be at least 2, step_rad positive, and explore from 0 to under 1")
        if not 0 <= self.crossover <= 1:
            raise ValueError("crossover must be between 0 and 1")

    def start(self, space: PhaseSpace, rng: np.random.Generator) -> None:
        super().start(space, rng)
        Config.warnings["not_compiled"] = False
        self._algorithm = GA(
            pop_size=self.population,
            crossover=_Mix(space, self.crossover),
            mutation=_Nudge(space, self.step_rad),
            eliminate_duplicates=False,
        )
        problem = Problem(n_var=space.size, n_obj=1, xl=-np.pi, xu=np.pi)
        self._algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(2**31)))

    def ask(self, count: int) -> np.ndarray:
        algorithm = self._algorithm
        if not algorithm.is_initialized:
            algorithm.ask()  # starts pymoo's clock; its own first members would be rough
            return self.space.reflect(self.rng, self.space.sample(self.rng, count))
        algorithm.n_offsprings = count - int(self.explore * count)
        bred = algorithm.ask().get("X")
        return np.concatenate([bred, self.space.reflect(self.rng, self.space.sample(self.rng, count - len(bred)))])

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        algorithm = self._algorithm
        ends = np.array([evaluation.final_phases_rad for evaluation in evaluations])
        scores = np.minimum([[evaluation.score] for evaluation in evaluations], _CROWDED)
        newcomers = Population.new(X=ends, F=scores)
        members = [*(algorithm.pop if algorithm.is_initialized else ()), *newcomers]
        members.sort(key=lambda member: member.F[0])
        phases = np.array([member.X for member in members])
        has_better = np.tril(np.isfinite(self.space.gaps_rad(phases, phases)), -1).any(axis=1)
        for member in compress(members, has_better):
            member.F = np.minimum(member.F + _CROWDED, 3 * _CROWDED)
        algorithm.tell(infills=newcomers)


STRATEGY = Genetic
