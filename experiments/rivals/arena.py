"""What every entrant gets: the problem, a seed, a clock and the product's own verifier."""

import time

import numpy as np

from phasesearch.problem.definition import Problem
from phasesearch.verify.figures import Figures
from phasesearch.verify.verifier import Verifier


class NotApplicableError(Exception):
    """The method cannot take this problem. The message says why."""


class Arena:
    """Keeps the best design offered: the least ripple among those that hold, or else the nearest miss."""

    def __init__(self, problem: Problem, seconds: float, seed: int, stop_at_db: float = 0.0) -> None:
        self.stop_at_db = stop_at_db
        self.problem, self.seconds, self.seed = problem, seconds, seed
        self.rng = np.random.default_rng(seed)
        self.best: Figures | None = None
        self.best_weights: np.ndarray | None = None
        self.verifying_s = 0.0
        self._began = time.perf_counter()
        self._verifier = Verifier(problem)

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._began

    @property
    def is_open(self) -> bool:
        """Whether there is time left and a ripple still to reach. A design in hand may be offered after that."""
        return self.elapsed_s < self.seconds and self.best_ripple_db > self.stop_at_db

    @property
    def can_spare_a_check(self) -> bool:
        """Whether verifying has so far taken under a tenth of the time."""
        return self.verifying_s < 0.1 * self.elapsed_s

    @property
    def best_ripple_db(self) -> float:
        """The ripple to beat: infinite until a design holds."""
        return self.best.ripple_db if self.best and self.best.holds else np.inf

    def offer(self, weights: np.ndarray) -> tuple[Figures, np.ndarray]:
        """Verifies a design. Returns its figures, and the points where its pattern presses on the mask."""
        began, weights = self.elapsed_s, self.problem.feed.as_written(weights * self.problem.array.enabled)
        found = self._verifier.read(weights)
        figures = self._verifier.figures(weights, found, directivity=False)
        if self.best is None or _rank(figures) < _rank(self.best):
            self.best, self.best_weights = figures, weights
        near_db = figures.ripple_db / 10
        pressing = found[0].pressing(lambda limit: -near_db * limit.scale)
        self.verifying_s += self.elapsed_s - began
        return figures, pressing


def excess_db(figures: Figures) -> float:
    """How far the worst limit is broken."""
    return max((violation.excess_db for violation in figures.violations), default=0.0)


def _rank(figures: Figures) -> tuple[bool, float]:
    return not figures.holds, figures.ripple_db + 10 * excess_db(figures)
