"""The mask as rows of a matrix, on which many sets of rounded excitations are compared at once."""

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.constraints.base import UPPER, Measures
from phasesearch.problem.definition import Problem
from phasesearch.problem.sampling import sample_points
from phasesearch.verify.verifier import Reading

_MOST_ENTRIES = 24_000_000
_DEEPEST_DIP_DB = 120.0


class MaskRows:
    """Sampled points, with one of `parts` for each field limit. The ripple bands' rows, `in_band`, come first.

    `fields` (n, M) has a row for each channel. `levels` (M,) is each point's limit at no ripple, as a field, and
    `scales` (M,) is how many times the ripple that limit moves.
    """

    def __init__(self, problem: Problem, weights: np.ndarray, reading: Reading) -> None:
        """Samples the mask, and a design's peaks; a large array keeps the samples that are nearest to failing."""
        self.problem, self.form = problem, problem.form
        self._most = max(_MOST_ENTRIES // problem.array.count, 1000)
        self._kept = dict.fromkeys(self.form.fields, (np.empty((problem.feed.count, 0), np.complex64), np.empty(0)))
        points = sample_points(problem, 8 if problem.mask.kind == "cut" else 3)
        if len(points) > self._most // 2:
            limit_db = np.fmin.reduce([limit.rows_db(points) for limit in self.form.fields if not limit.is_cross])
            nearness_db = field_to_db(problem.field(points, weights)) - limit_db
            points = points[np.argsort(-nearness_db, kind="stable")[: self._most // 2]]
        self.add(np.concatenate([points, reading.pressing(lambda _: -np.inf, self._most // 16)]))

    def add(self, points: np.ndarray) -> None:
        """The oldest rows make room when there are too many."""
        for limit, (old_fields, old_levels) in self._kept.items():
            levels_db = limit.rows_db(points)
            own = np.isfinite(levels_db)
            fields = self.problem.feed.reduce(self.problem.state.fields(points[own], limit.is_cross))
            self._kept[limit] = (
                np.hstack([old_fields, fields.T], dtype=np.complex64)[:, -self._most :],
                np.r_[old_levels, db_to_field(levels_db[own])].astype(np.float32)[-self._most :],
            )
        self.fields, self.levels = (np.concatenate(part, axis=-1) for part in zip(*self._kept.values(), strict=True))
        counts = [len(levels) for _, levels in self._kept.values()]
        self.parts = {
            limit: slice(end - count, end)
            for limit, end, count in zip(self._kept, np.cumsum(counts), counts, strict=True)
        }
        self.scales = np.repeat([limit.scale for limit in self._kept], counts).astype(np.float32)
        self.in_band = slice(0, sum(counts[: len(self.form.bands)]))

    def measures(self, sizes: np.ndarray, channels: np.ndarray) -> Measures:
        """Of B designs, from their field sizes (B, M) and channels (B, n)."""
        ratios, worst_db = sizes / self.levels, {}
        for limit, part in self.parts.items():
            worst_db[limit, UPPER] = top_db = field_to_db(ratios[:, part].max(axis=1, initial=0)) + limit.offset_db
            for side in limit.sides[1:]:
                worst_db[limit, side] = -np.maximum(field_to_db(ratios[:, part].min(axis=1)), top_db - _DEEPEST_DIP_DB)
        return Measures(worst_db, self.problem.feed.weights(channels), self.problem.feed.driven)

    def excess_db(self, designs: Measures) -> np.ndarray:
        """The most (B,) by which each design breaks a limit, or 0 if it holds on these rows."""
        judged = ((each.excess_db(designs), each) for each in self.problem.constraints if not each.is_on_settings)
        return np.max([np.where(excess_db > each.tolerance_db, excess_db, 0) for excess_db, each in judged], axis=0)
