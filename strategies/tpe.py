"""Optuna's tree-structured Parzen estimator, on the view's angles.

Optuna has no periodic distribution. In the view the seam at pi falls on the worst candidates, whose
neighbouring control points cancel, so little is lost to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna

from phasesearch.process_state import quiet_logger
from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.space import PhaseSpace

_PAD_RAD = 0.2


@dataclass(kw_only=True)
class Tpe(Strategy):
    """The model learns from where candidates ended, each basin counted once.

    Attributes:
        startup: Fresh candidates before the model is used.
        explore: The share of later candidates that are fresh phases.
        memory: The most basins in the model, which bounds its cost; the oldest of the worse half go first.
    """

    makes_own_moves = True
    startup: int = 16
    explore: float = 0.25
    memory: int = 200

    def __post_init__(self) -> None:
        if not (self.startup >= 1 and 0 <= self.explore <= 1 and self.memory >= 2):
            raise ValueError("startup must be at least 1, explore between 0 and 1, and memory at least 2")

    def start(self, space: PhaseSpace, rng: np.random.Generator) -> None:
        super().start(space, rng)
        self._basins: list[Evaluation] = []
        self._told = 0

    def ask(self, count: int) -> np.ndarray:
        space = self.space
        if self._told < self.startup or not (space.dimension and self._basins):
            return space.reflect(self.rng, space.sample(self.rng, count))
        known = space.encode(np.array([basin.final_phases_rad for basin in self._basins]))
        scores = np.array([basin.score for basin in self._basins])
        angles = _suggest(known, scores, self._ranges(known, scores), count - int(self.explore * count), self.rng)
        return space.reflect(
            self.rng, np.concatenate([space.decode(angles), space.sample(self.rng, count - len(angles))])
        )

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        basins = self._basins
        self._told += len(evaluations)
        for new in evaluations:
            place = self.space.find_basin(new.final_phases_rad, [old.final_phases_rad for old in basins])
            if place is None:
                basins += [new] if new.outcome != "failed" else []
            elif new.score < basins[place].score:
                basins[place] = new
        while len(basins) > self.memory:
            middle = np.median([basin.score for basin in basins])
            basins.remove(next(basin for basin in basins if basin.score >= middle))

    def _ranges(self, known_rad: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Each angle's least and greatest value (dimension, 2).

        Optuna's kernels are no narrower than a share of the range, and a whole turn is too wide for the weight
        of a smooth mode. So modes get the range of the better half of the basins.
        """
        if self.space.dimension == self.space.size - 1:
            return np.tile([-np.pi, np.pi], (self.space.dimension, 1))
        better = known_rad[scores <= np.median(scores)]
        return np.column_stack([better.min(axis=0) - _PAD_RAD, better.max(axis=0) + _PAD_RAD])


def _suggest(
    known_rad: np.ndarray, scores: np.ndarray, ranges_rad: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Angles (count, dimension) from a new study of the known ones."""
    ranges: dict[str, Any] = {
        f"angle_{index:03d}": optuna.distributions.FloatDistribution(low, high)
        for index, (low, high) in enumerate(ranges_rad.tolist())
    }
    sampler = optuna.samplers.TPESampler(
        seed=int(rng.integers(2**31)), n_startup_trials=0, multivariate=True, constant_liar=True
    )
    with quiet_logger("optuna"):
        study = optuna.create_study(sampler=sampler, study_name="phases")
    for angles, score in zip(known_rad.clip(*ranges_rad.T).tolist(), scores.tolist(), strict=True):
        params = dict(zip(ranges, angles, strict=True))
        study.add_trial(optuna.trial.create_trial(params=params, distributions=ranges, value=score))
    trials = [study.ask(ranges) for _ in range(count)]
    return np.reshape([[trial.params[name] for name in ranges] for trial in trials], (count, len(ranges)))


STRATEGY = Tpe
