"""The paper's search: every combination of M phases at each control point but the first."""

import math
from dataclasses import dataclass

import numpy as np

from phasesearch.search.interface import Strategy
from phasesearch.search.space import PhaseSpace

_DEFAULT_STEPS = 20


@dataclass(kw_only=True)
class Grid(Strategy):
    """Walks the grid by a golden-ratio stride, so that however early it is stopped its picks are spread out.

    The digits of a grid index are the angles of the steps from one control point to the next. Where the grid
    is too large to finish, most of it is rough fronts that no array follows; so with more than `smooth_over`
    candidates in all, the picks are smooth fronts rounded to the grid.
    """

    smooth_over: int = 1_000_000

    def start(self, space: PhaseSpace, rng: np.random.Generator) -> None:
        super().start(space, rng)
        self._steps = space.steps or _DEFAULT_STEPS
        self._total: int = self._steps ** (space.size - 1)
        self._stride = (math.isqrt(5 * self._total**2) - self._total) // 2
        while math.gcd(self._stride, self._total) != 1:
            self._stride += 1
        self._taken = 0

    def planned(self) -> int | None:
        return None if self._total > self.smooth_over else self._total

    def search_caveat(self) -> str | None:
        if self.planned() is not None:
            return None
        return (
            f"the grid has more than {self.smooth_over:,} candidates, so it was not walked: "
            "these are random draws, rounded to the grid"
        )

    def ask(self, count: int) -> np.ndarray:
        unit_rad = 2 * np.pi / self._steps
        if self._total > self.smooth_over:
            return np.rint(self.space.sample(self.rng, count) / unit_rad) * unit_rad
        places = range(self._taken, min(self._taken + count, self._total))
        self._taken += len(places)
        digits = [
            [place * self._stride // self._steps**power % self._steps for power in range(self.space.size - 1)]
            for place in places
        ]
        return np.array([[0, *np.cumsum(row)] for row in digits]) * unit_rad


STRATEGY = Grid
