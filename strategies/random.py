"""The control: fresh smooth phases with the same moves as the others give theirs, and no learning."""

from dataclasses import dataclass

import numpy as np

from phasesearch.search.interface import Strategy


@dataclass(kw_only=True)
class Random(Strategy):
    makes_own_moves = True

    def ask(self, count: int) -> np.ndarray:
        return self.space.reflect(self.rng, self.space.sample(self.rng, count))


STRATEGY = Random
