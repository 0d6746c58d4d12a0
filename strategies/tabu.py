"""Tabu search over basins: hop from the best basins that are not tabu, and keep away from those already seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.space import PhaseSpace

_BASIN_RAD = 0.1
_MOST_BASINS = 400
_TRIES = 3


@dataclass
class _Basin:
    phases_rad: np.ndarray
    score: float
    step_rad: float
    hops: int = 0


@dataclass(kw_only=True)
class Tabu(Strategy):
    """Many starts end in one basin, so basins are made tabu, not points.

    Attributes:
        step_rad: The first size of a hop. It grows when hops fall back into their own basin.
        tenure: Hops from a basin before it counts as one place worse for each further `tenure` hops.
        explore: The share of candidates that are fresh phases.
    """

    step_rad: float = 0.5
    tenure: int = 6
    explore: float = 0.3

    def __post_init__(self) -> None:
        if not (self.step_rad > 0 and self.tenure >= 1 and 0 <= self.explore <= 1):
            raise ValueError("step_rad must be positive, tenure at least 1, and explore between 0 and 1")

    def start(self, space: PhaseSpace, rng: np.random.Generator) -> None:
        super().start(space, rng)
        self._basins: list[_Basin] = []
        self._origins: list[_Basin | None] = []

    def ask(self, count: int) -> np.ndarray:
        space, rng, basins = self.space, self.rng, self._basins
        if not basins:
            self._origins = [None] * count
            return space.sample(rng, count)
        seen = np.array([basin.phases_rad for basin in basins])
        self._origins, batch = [], []
        for _ in range(count):
            origin = None
            if rng.random() < self.explore:
                tries = space.sample(rng, _TRIES)
            else:
                origin = basins[int(np.argmin([place + b.hops // self.tenure * 3 for place, b in enumerate(basins)]))]
                origin.hops += 1
                tries = np.array([space.nudge(rng, origin.phases_rad, origin.step_rad) for _ in range(_TRIES)])
            clear = (phases for phases in tries if space.distance_rad(phases, seen).min() > 1.5 * _BASIN_RAD)
            batch.append(next(clear, tries[-1]))
            self._origins.append(origin)
        return np.array(batch)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        basins = self._basins
        for evaluation, origin in zip(evaluations, self._origins, strict=True):
            if evaluation.outcome == "failed":
                continue
            end = evaluation.final_phases_rad
            gaps = self.space.distance_rad(end, np.reshape([b.phases_rad for b in basins], (-1, len(end))))
            if not basins or gaps.min() > _BASIN_RAD:
                basins.append(_Basin(end, evaluation.score, self.step_rad))
                continue
            home = basins[gaps.argmin()]
            if evaluation.score < home.score - 0.003 * abs(home.score):  # aspiration: a real gain lifts the tabu
                home.phases_rad, home.score, home.hops = end, evaluation.score, 0
            elif home is origin:
                home.step_rad = min(1.2 * home.step_rad, 1.5)
        basins.sort(key=lambda basin: basin.score)
        del basins[_MOST_BASINS:]


STRATEGY = Tabu
