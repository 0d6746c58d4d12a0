"""The mask as rows of a matrix, on which many sets of rounded excitations are compared at once."""

import numpy as np

from phasesearch.antenna.figures import RIPPLE_TOLERANCE_DB, TOLERANCE_DB
from phasesearch.antenna.peaks import Extremes
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.sampling import sample_points
from phasesearch.antenna.units import db_to_field, field_to_db

_MOST_ENTRIES = 24_000_000


class Rows:
    """Sampled points, in three slices: `shaped`, `ceiling` (cross-polar rows too) and `cap`.

    `fields` (n, M) has a row for each enabled element. `levels` (M,) is each point's target, ceiling or
    overshoot cap, as a field.
    """

    def __init__(self, problem: Problem, weights: np.ndarray, found: Extremes) -> None:
        """Samples the mask, and the peaks `found` of a design; a large array keeps the samples nearest to failing."""
        self.problem = problem
        self._most = max(_MOST_ENTRIES // problem.array.count, 1000)
        self._parts = [(np.empty((problem.array.enabled.sum(), 0), np.complex64), np.empty(0))] * 3
        points = sample_points(problem, 8 if problem.mask.kind == "cut" else 3)
        if len(points) > self._most // 2:
            limit_db = np.fmin(problem.mask.target_db(points), problem.mask.ceiling_db(points))
            nearness_db = field_to_db(problem.field(points, weights)) - np.minimum(limit_db, problem.mask.top_db)
            points = points[np.argsort(-nearness_db, kind="stable")[: self._most // 2]]
        peaks = [peaks.points[: self._most // 16] for peaks in vars(found).values() if peaks]
        self.add(np.concatenate([points, *peaks]))

    def add(self, points: np.ndarray) -> None:
        problem, mask, limits = self.problem, self.problem.mask, self.problem.limits
        target_db, ceiling_db = mask.target_db(points), mask.ceiling_db(points)
        fields, cap_db = problem.fields(points), np.full(len(points), mask.top_db + limits.overshoot_db)
        shaped, under = np.isfinite(target_db), np.isfinite(ceiling_db)
        capped = ~shaped & (ceiling_db > cap_db - 3)
        self._extend(0, fields[shaped], target_db[shaped])
        self._extend(1, fields[under], ceiling_db[under])
        self._extend(2, fields[capped], cap_db[capped])
        if limits.max_cross_polar_db is not None:
            self._extend(1, problem.cross_fields(points), np.full(len(points), limits.max_cross_polar_db))
        self.fields, self.levels = (np.concatenate(part, axis=-1) for part in zip(*self._parts, strict=True))
        first, second, _ = np.cumsum([len(levels) for _, levels in self._parts])
        self.shaped, self.ceiling, self.cap = slice(0, first), slice(first, second), slice(second, None)

    def _extend(self, part: int, fields: np.ndarray, levels_db: np.ndarray) -> None:
        """The oldest rows make room when there are too many."""
        old_fields, old_levels = self._parts[part]
        self._parts[part] = (
            np.hstack([old_fields, fields[:, self.problem.array.enabled].T], dtype=np.complex64)[:, -self._most :],
            np.r_[old_levels, db_to_field(levels_db)].astype(np.float32)[-self._most :],
        )

    def band(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For field sizes (B, M): the level (B,), and the top of the ripple band."""
        ratio = sizes[:, self.shaped] / self.levels[self.shaped]
        top = np.maximum(ratio.max(axis=1), 1e-12)
        return np.sqrt(top * np.maximum(ratio.min(axis=1), 1e-6 * top)), top

    def port_ratios(self, weights: np.ndarray, level: np.ndarray) -> np.ndarray:
        """For excitations (B, n), the limits that belong to no point, as field ratios (B, K) that may not pass 1."""
        limits, network, enabled = self.problem.limits, self.problem.network, self.problem.array.enabled
        ratios = [np.empty((len(weights), 0))]
        if limits.min_gain_db is not None:
            ratios.append((np.linalg.norm(weights, axis=1) / level * db_to_field(limits.min_gain_db))[:, None])
        if limits.max_active_reflection_db is not None and network is not None:
            returned = weights @ network.scattering[enabled][:, enabled].T
            ratios.append(np.abs(returned / weights) / db_to_field(limits.max_active_reflection_db))
        return np.hstack(ratios)

    def merits(self, sizes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The most dB by which each design breaks a limit (0 if it holds on these rows), and its ripple."""
        level, top = self.band(sizes)
        ratio, ripple_db = sizes / self.levels, field_to_db(top / level)
        parts = ratio[:, self.ceiling] / level[:, None], ratio[:, self.cap] / top[:, None]
        excess_db = field_to_db(np.hstack([*parts, self.port_ratios(weights, level)]).max(axis=1, initial=0))
        excess_db[excess_db <= TOLERANCE_DB] = 0
        if (most_db := self.problem.limits.max_ripple_db) is not None:
            over_db = ripple_db - most_db
            excess_db = np.maximum(excess_db, np.where(over_db > RIPPLE_TOLERANCE_DB, over_db, 0))
        return excess_db, ripple_db
