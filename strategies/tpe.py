"""Optuna's tree-structured Parzen estimator, on the view's angles.

Optuna has no periodic distribution. In the view the seam at pi falls on the worst candidates, whose
neighbouring control points cancel, so little is lost to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna

from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.space import PhaseSpace

_BASIN_RAD = 0.1


@dataclass(kw_only=True)
class Tpe(Strategy):
    """The model learns from where candidates ended, each basin counted once.

    Attributes:
        startup: Fresh candidates before the model is used.
        explore: The share of later candidates that are fresh phases.
        memory: The most basins in the model, which bounds its cost; the oldest of the worse half go first.
    """

    startup: int = 16
    explore: float = 0.25
    memory: int = 200

    def __post_init__(self) -> None:
        if not (self.startup >= 1 and 0 <= self.explore <= 1 and self.memory >= 2):
            raise ValueError("startup must be at least 1, explore between 0 and 1, and memory at least 2")

    def start(self, space: PhaseSpace, rng: np.random.Generator) -> None:
        super().start(space, rng)
        angle = optuna.distributions.FloatDistribution(-np.pi, np.pi)
        self._angles: dict[str, Any] = {f"angle_{index:03d}": angle for index in range(space.dimension)}
        self._basins: list[Evaluation] = []
        self._told = 0

    def ask(self, count: int) -> np.ndarray:
        space = self.space
        if self._told < self.startup or not (space.dimension and self._basins):
            return space.sample(self.rng, count)
        study = self._study()
        trials = [study.ask(self._angles) for _ in range(count - int(self.explore * count))]
        angles = np.reshape([[trial.params[name] for name in self._angles] for trial in trials], (-1, space.dimension))
        return np.concatenate([space.decode(angles), space.sample(self.rng, count - len(trials))])

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        basins = self._basins
        self._told += len(evaluations)
        for new in evaluations:
            ends = np.reshape([old.final_phases_rad for old in basins], (-1, self.space.size))
            gaps = self.space.distance_rad(new.final_phases_rad, ends)
            if not basins or gaps.min() > _BASIN_RAD:
                basins += [new] if new.outcome != "failed" else []
            elif new.score < basins[gaps.argmin()].score:
                basins[gaps.argmin()] = new
        while len(basins) > self.memory:
            middle = np.median([basin.score for basin in basins])
            basins.remove(next(basin for basin in basins if basin.score >= middle))

    def _study(self) -> optuna.Study:
        sampler = optuna.samplers.TPESampler(
            seed=int(self.rng.integers(2**31)), n_startup_trials=0, multivariate=True, constant_liar=True
        )
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        study = optuna.create_study(sampler=sampler, study_name="phases")
        optuna.logging.set_verbosity(verbosity)
        for basin in self._basins:
            angles = dict(zip(self._angles, self.space.encode(basin.final_phases_rad).tolist(), strict=True))
            study.add_trial(optuna.trial.create_trial(params=angles, distributions=self._angles, value=basin.score))
        return study


STRATEGY = Tpe
