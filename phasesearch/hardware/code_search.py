"""Runs tabu walks from the roundings of several designs, and keeps the best design that the verifier has seen."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from phasesearch.antenna.excitations import as_written
from phasesearch.convex.exchange import exchange
from phasesearch.hardware.rows import MaskRows, shortfall_db
from phasesearch.hardware.shaping import roundings
from phasesearch.hardware.steps import Steps
from phasesearch.hardware.tabu import Merit, Walk
from phasesearch.problem.constraints.base import LOWER, FieldLimit
from phasesearch.problem.sampling import Projection
from phasesearch.verify.figures import Figures
from phasesearch.verify.verifier import Reading, Verifier

_STEPS = 2500  # fewer for arrays of over 400 elements or square wavelengths
_STEPS_PER_CHECK = 25
_MOST_ADDED = 100
_MISSED_DB = 1e-4  # by which a peak in the beam must pass the samples, to join them
_SOFTNESS_SHARES = (0.12, 0.12, 0.3)  # softer walks do better on coarse hardware


@dataclass(frozen=True, eq=False)
class Rounded:
    """`codes` (n, 2) of the channels, the `weights` (N,) that they give, and where they came from."""

    codes: np.ndarray
    weights: np.ndarray
    figures: Figures
    origin: str
    merit: Merit


class CodeSearch:
    """Its effort is counted in steps, not seconds, so that a seed fixes its answer unless a deadline cuts it short."""

    def __init__(self, verifier: Verifier, steps: Steps, weights: np.ndarray, origin: str, seed: int) -> None:
        """`best` begins as the plain rounding of `weights` (N,)."""
        self.verifier, self.steps, self.rng = verifier, steps, np.random.default_rng(seed)
        self.problem = verifier.problem
        self.best, _ = self._verified(steps.nearest(self._channels(weights)), origin)

    def improve(self, designs: Mapping[str, np.ndarray], effort: float, deadline: float = np.inf) -> None:
        """Searches from the named designs. Every round has the same steps, shared by the better half of the walks."""
        count = self.problem.array.count
        size = max(count, Projection.of(self.problem).lobes_per_unit ** 2 if self.problem.mask.kind == "sky" else 0)
        total_steps = effort * _STEPS * min(1, 400 / size)
        most_walks = int(np.clip(320 // count, 1, 16))
        named = list(designs.items())[: max(2, 2000 // count)]
        walks, shares = [], cycle(_SOFTNESS_SHARES)
        for origin, weights in named:
            if time.time() > deadline:
                break
            rows = MaskRows(self.problem, weights, self.verifier.read(weights))
            starts = roundings(rows, self.steps, self._channels(weights), self.rng, max(1, most_walks // len(named)))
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
        """Takes a few steps at a time, and has the best design among them verified if it may be the best of all."""
        merits: list[Merit] = [(np.inf, np.inf)]

        def advance(_: int) -> tuple[Merit, np.ndarray] | None:
            if time.time() > deadline:
                return None
            return min(walk.run(_STEPS_PER_CHECK), key=lambda found: found[0], default=(merits[0], walk.codes))

        def add_violated(found: tuple[Merit, np.ndarray]) -> bool:
            merits.append(self._offer(walk.rows, found[1], origin) if found[0] < self.best.merit else found[0])
            return True

        exchange(advance, add_violated, checks)
        return min(merits)

    def _offer(self, rows: MaskRows, codes: np.ndarray, origin: str) -> Merit:
        """Verifies the codes, and adds to `rows` the peaks that they missed."""
        rounded, readings = self._verified(codes, origin)
        self.best = min(self.best, rounded, key=lambda design: design.merit)
        channels = self._channels(rounded.weights)[None]
        sampled = rows.measures(np.abs(channels @ rows.fields), channels)
        missed_db = max(0.0, float(rounded.merit[1] - shortfall_db(self.problem, sampled)[0]))

        def least_db(limit: FieldLimit) -> float:
            if limit.is_band or (limit.sides == (LOWER,) and not self.problem.mask.shaped):
                return _MISSED_DB - (2 * limit.scale or 1) * missed_db
            return limit.tolerance_db

        if len(points := np.concatenate([reading.pressing(least_db, _MOST_ADDED) for reading in readings])):
            rows.add(points)
        return rounded.merit

    def _verified(self, codes: np.ndarray, origin: str) -> tuple[Rounded, list[Reading]]:
        fixed = self.problem.feed.fixed
        codes = self.steps.in_range(codes - [codes[:, 0].min(), 0 if fixed is None else codes[fixed, 1]])
        weights = as_written(self.problem.feed.weights(self.steps.weights(codes)))
        readings = self.verifier.read(weights)
        figures = self.verifier.figures(weights, readings, directivity=False)
        merit = max((each.excess_db for each in figures.violations), default=0.0), shortfall_db(self.problem, figures)
        return Rounded(codes, weights, figures, origin, merit), readings

    def _channels(self, weights: np.ndarray) -> np.ndarray:
        channels = self.problem.feed.channels(weights)
        return channels / np.abs(channels).max()
