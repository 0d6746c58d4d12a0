"""Runs tabu walks from the roundings of several designs, and keeps the best design that the verifier has seen."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle, takewhile

import numpy as np

from phasesearch.antenna.excitations import as_written
from phasesearch.antenna.figures import TOLERANCE_DB, Figures, Verifier
from phasesearch.antenna.peaks import Extremes
from phasesearch.antenna.sampling import Chart
from phasesearch.antenna.units import field_to_db
from phasesearch.hardware.rows import Rows
from phasesearch.hardware.shaping import roundings
from phasesearch.hardware.steps import Steps
from phasesearch.hardware.tabu import Merit, Walk

_STEPS = 2500  # fewer for arrays of over 400 elements or square wavelengths
_STEPS_PER_CHECK = 25
_MOST_ADDED = 100
_SOFTNESS_SHARES = (0.12, 0.12, 0.3)  # softer walks do better on coarse hardware


@dataclass(frozen=True, eq=False)
class Rounded:
    """`codes` (n, 2) of the enabled elements, the `weights` (N,) that they give, and where they came from."""

    codes: np.ndarray
    weights: np.ndarray
    figures: Figures
    origin: str

    @property
    def merit(self) -> Merit:
        """Lower is better: the worst violation in dB, then the ripple."""
        return max((v.excess_db for v in self.figures.violations), default=0.0), self.figures.ripple_db


class CodeSearch:
    """Its effort is counted in steps, not seconds, so that a seed fixes its answer unless a deadline cuts it short."""

    def __init__(self, verifier: Verifier, steps: Steps, weights: np.ndarray, origin: str, seed: int) -> None:
        """`best` begins as the plain rounding of `weights` (N,)."""
        self.verifier, self.steps, self.rng = verifier, steps, np.random.default_rng(seed)
        self.problem = verifier.problem
        self.best, _ = self._verified(steps.nearest(self._enabled(weights)), origin)

    def improve(self, designs: Mapping[str, np.ndarray], effort: float, deadline: float = np.inf) -> None:
        """Searches from the named designs. Every round has the same steps, shared by the better half of the walks."""
        count = self.problem.array.count
        size = max(count, Chart.of(self.problem).lobes_per_unit ** 2 if self.problem.mask.kind == "sky" else 0)
        total_steps = effort * _STEPS * min(1, 400 / size)
        most_walks = int(np.clip(320 // count, 1, 16))
        named = list(designs.items())[: max(2, 2000 // count)]
        walks, shares = [], cycle(_SOFTNESS_SHARES)
        for origin, weights in named:
            if time.time() > deadline:
                break
            rows = Rows(self.problem, weights, self.verifier.extremes(weights))
            starts = roundings(rows, self.steps, self._enabled(weights), self.rng, max(1, most_walks // len(named)))
            self._offer(rows, starts[0], origin)
            walks += [(Walk(rows, self.steps, codes, next(shares), self.rng), origin) for codes in starts]
        rounds = len(walks).bit_length()
        for rounds_left in range(rounds, 0, -1):
            checks = max(1, round(total_steps / rounds / len(walks) / _STEPS_PER_CHECK))
            each_s = (deadline - time.time()) / rounds_left / len(walks)
            merits = [self._walk(walk, origin, checks, min(deadline, time.time() + each_s)) for walk, origin in walks]
            walks = [walks[index] for index in sorted(range(len(walks)), key=merits.__getitem__)]
            del walks[len(walks) // 2 :]

    def _walk(self, walk: Walk, origin: str, checks: int, deadline: float) -> Merit:
        in_time = takewhile(lambda _: time.time() < deadline, range(checks))
        return min((self._advance(walk, origin) for _ in in_time), default=(np.inf, np.inf))

    def _advance(self, walk: Walk, origin: str) -> Merit:
        """Takes a few steps, and has the best design met on the way verified if it may be the best of all."""
        merit, codes = min(walk.run(_STEPS_PER_CHECK), key=lambda found: found[0], default=((np.inf, 0), walk.codes))
        return self._offer(walk.rows, codes, origin) if merit < self.best.merit else merit

    def _offer(self, rows: Rows, codes: np.ndarray, origin: str) -> Merit:
        """Verifies the codes, and adds to `rows` the peaks that they missed."""
        rounded, found = self._verified(codes, origin)
        self.best = min(self.best, rounded, key=lambda design: design.merit)
        level, top = rows.band(np.abs(rounded.weights[self.problem.array.enabled] @ rows.fields)[None])
        top_db, bottom_db = field_to_db([top[0], level[0] ** 2 / top[0]])
        limits = self.problem.limits
        missed = [
            found.high.above(top_db + 1e-4),
            found.low.above(1e-4 - bottom_db),
            found.sidelobe.above(found.level_db + TOLERANCE_DB),
            found.anywhere.above(top_db + self.problem.mask.top_db + limits.overshoot_db + TOLERANCE_DB),
        ]
        if found.cross is not None and limits.max_cross_polar_db is not None:
            missed.append(found.cross.above(found.level_db + limits.max_cross_polar_db + TOLERANCE_DB))
        if len(points := np.concatenate([part[:_MOST_ADDED] for part in missed])):
            rows.add(points)
        return rounded.merit

    def _verified(self, codes: np.ndarray, origin: str) -> tuple[Rounded, Extremes]:
        codes = codes - [codes[:, 0].min(), 0]
        weights = np.zeros(self.problem.array.count, complex)
        weights[self.problem.array.enabled] = self.steps.weights(codes)
        weights = as_written(weights)
        found = self.verifier.extremes(weights)
        return Rounded(codes, weights, self.verifier.figures(weights, found, directivity=False), origin), found

    def _enabled(self, weights: np.ndarray) -> np.ndarray:
        return weights[self.problem.array.enabled] / np.abs(weights).max()
