"""The control: fresh smooth phases, and no learning."""

from dataclasses import dataclass

import numpy as np

from phasesearch.search.interface import Strategy


@dataclass(kw_only=True)
class Random(Strategy):
    def ask(self, count: int) -> np.ndarray:
        return self.space.sample(self.rng, count)


STRATEGY = Random
