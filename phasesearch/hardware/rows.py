"""The mask as rows of a matrix, on which many sets of rounded excitations are compared at once."""

from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.constraints.base import UPPER, Extremes, FieldLimit, Measures
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS
from phasesearch.problem.sampling import sample_points
from phasesearch.verify.figures import Figures
from phasesearch.verify.verifier import Reading

_MOST_ENTRIES = 24_000_000
_DEEPEST_DIP = 1e-6


class MaskRows:
    """Sampled points, with one of `parts` for each field limit. The rows that set the level, `in_beam`, come first.

    `fields` (n, M) has a row for each channel. `levels` (M,) is each point's limit at no ripple, as a field, and
    `scales` (M,) is how many times the ripple that limit moves. Over a band, each frequency's fields are scaled so
    that the first design has one level in all; only the verifier gives each frequency a level of its own.
    """

    def __init__(self, problem: Problem, weights: np.ndarray, readings: list[Reading]) -> None:
        """Samples the mask, and a design's peaks; a large array keeps the samples that are nearest to failing."""
        self.problem, self.form = problem, problem.form
        self._most = max(_MOST_ENTRIES // problem.array.count, 1000)
        self._kept: dict[FieldLimit, tuple[np.ndarray, np.ndarray]] = dict.fromkeys(
            self.form.fields, (np.empty((problem.feed.count, 0), np.complex64), np.empty((2, 0)))
        )
        levels = db_to_field(np.array([reading.measures.level_db for reading in readings]))
        self._states = [
            (each.state, levels.min() / level) for each, level in zip(problem.at_each_frequency, levels, strict=True)
        ]
        points, most = sample_points(problem, 8 if problem.mask.kind == "cut" else 3), self._most // len(readings)
        if len(points) > most // 2:
            limit_db = np.fmin.reduce([limit.rows_db(points) for limit in self.form.fields if not limit.is_cross])
            nearness_db = np.nan_to_num(field_to_db(problem.field(points, weights)) - limit_db, nan=-np.inf)
            points = points[np.argsort(-nearness_db, kind="stable")[: most // 2]]
        self.add(
            np.concatenate(
                [points, *(each.pressing(lambda _: -np.inf, most // 16 // len(readings)) for each in readings)]
            )
        )

    def add(self, points: np.ndarray) -> None:
        """The oldest rows make room when there are too many."""
        for limit, (old_fields, old_values) in self._kept.items():
            levels_db = limit.rows_db(points)
            own, levels = points[np.isfinite(levels_db)], db_to_field(levels_db[np.isfinite(levels_db)])
            fields = [
                self.problem.feed.reduce(state.fields(own, limit.is_cross)).T * share for state, share in self._states
            ]
            self._kept[limit] = (
                np.hstack([old_fields, *fields], dtype=np.complex64)[:, -self._most :],
                np.hstack([old_values, np.tile([levels, limit.scales(own)], len(fields))], dtype=np.float32)[
                    :, -self._most :
                ],
            )
        self.fields, (self.levels, self.scales) = (np.hstack(part) for part in zip(*self._kept.values(), strict=True))
        counts = [fields.shape[1] for fields, _ in self._kept.values()]
        self.parts = {
            limit: slice(end - count, end)
            for limit, end, count in zip(self._kept, np.cumsum(counts), counts, strict=True)
        }
        self.in_beam = slice(0, sum(counts[: len(self.form.bands) or 1]))
        self.in_band = self.in_beam if self.form.bands else slice(0, 0)
        self.signs = np.repeat([limit.sides[0] for limit in self._kept], counts).astype(np.float32)

    def measures(self, sizes: np.ndarray, channels: np.ndarray) -> Measures:
        """Of B designs, from their field sizes (B, M) and channels (B, n)."""
        ratios = np.maximum(sizes / self.levels, _DEEPEST_DIP * sizes.max(axis=1, keepdims=True))
        found = {
            (limit, side): sampled_extremes(
                limit, side, ratios[:, part] * np.float32(db_to_field(limit.offset_db)), self.scales[part]
            )
            for limit, part in self.parts.items()
            for side in limit.sides
        }
        return Measures(found, self.problem.feed.weights(channels), self.problem.feed)

    def excess_db(self, designs: Measures) -> np.ndarray:
        """The most (B,) by which each design breaks a limit, or 0 if it holds on these rows."""
        judged = ((each.excess_db(designs), each) for each in self.problem.constraints)
        broken = (np.where(excess_db > each.tolerance_db, excess_db, 0) for excess_db, each in judged)
        return np.max([np.zeros(len(designs.weights)), *broken], axis=0)


def sampled_extremes(limit: FieldLimit, side: int, ratios: np.ndarray, scales: np.ndarray) -> Extremes:
    """From the field over the limit's shape (B, M). Only the worst is kept, unless the scale changes."""
    if not limit.is_tapered and ratios.shape[1]:
        ratios, scales = (
            ratios.max(axis=1, keepdims=True) if side == UPPER else ratios.min(axis=1, keepdims=True),
            scales[:1],
        )
    return Extremes(side * field_to_db(ratios.astype(float)), scales)


def shortfall_db(problem: Problem, design: Measures | Figures) -> Any:
    """What a search for codes lowers once they hold: the ripple, or else the negated edge gain or EIRP."""
    if problem.mask.shaped:
        return design.ripple_db
    return -getattr(design, problem.aim.figure if problem.aim.is_at_edge else GOALS["coverage"].figure)
