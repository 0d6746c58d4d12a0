"""Finds a pattern's extremes against the mask: dense samples, borders, then a local climb from each peak."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.sampling import Chart, border_points, cut_points, listed_points, sky_grid
from phasesearch.antenna.units import field_to_db

_CUT_PER_LOBE = 64
_GRID_PER_LOBE = 12
_BORDER_PER_LOBE = 64
_CLIMBS = 4
_MOST_CLIMBED = 4000

Offset = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Peaks:
    """Local maxima of some excess over the mask, worst first."""

    points: np.ndarray
    values_db: np.ndarray

    @property
    def worst_db(self) -> float:
        return float(self.values_db[0]) if len(self.values_db) else -np.inf

    def above(self, level_db: float) -> np.ndarray:
        return self.points[self.values_db > level_db]


@dataclass(frozen=True, eq=False)
class Extremes:
    """With P = 20 log10|F|: the peaks of P - target, target - P, P - ceiling, P and the cross-polar P."""

    high: Peaks
    low: Peaks
    sidelobe: Peaks
    anywhere: Peaks
    cross: Peaks | None

    @property
    def ripple_db(self) -> float:
        return (self.high.worst_db + self.low.worst_db) / 2

    @property
    def level_db(self) -> float:
        return (self.high.worst_db - self.low.worst_db) / 2


class PeakFinder:
    """Holds one problem's dense samples. It shares no sample and no matrix with the solvers."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._chart = problem, Chart.of(problem)
        mask = problem.mask
        self._axis = self._chart.axis(_CUT_PER_LOBE if mask.kind == "cut" else _GRID_PER_LOBE)
        listed = listed_points(mask)
        grid = chain = listed[:0]
        if mask.kind == "cut":
            chain = cut_points(problem, _CUT_PER_LOBE)
        elif mask.kind == "sky":
            grid, chain = sky_grid(self._chart, _GRID_PER_LOBE), border_points(problem, _BORDER_PER_LOBE)
        self._grid_end, self._chain_end = len(grid), len(grid) + len(chain)
        self._points = np.concatenate([grid, chain, listed])
        self._visible = mask.visible(self._points)
        # A chain runs on from one path to the next; a jump between two neighbours marks the break.
        self._joined = np.abs(np.diff(chain, axis=0)).max(axis=1) < 1.01 * (self._axis[1] - self._axis[0])
        self._target_db, self._ceiling_db = mask.target_db(self._points), mask.ceiling_db(self._points)

    def find(self, weights: np.ndarray) -> Extremes:
        problem, mask = self._problem, self._problem.mask
        field = partial(problem.field, weights=weights)
        pattern_db = field_to_db(self._dense_field(weights))
        error_db = (pattern_db - self._target_db)[self._visible]
        band_db = min(1.0, (np.nanmax(error_db) - np.nanmin(error_db)) / 3 + 1e-4)
        cross = None
        if problem.limits.max_cross_polar_db is not None:
            cross_field = partial(problem.cross_field, weights=weights)
            cross_db = field_to_db(self._where_visible(cross_field))
            cross = self._peaks(cross_db, cross_field, _nothing, 1, 1.0)
        return Extremes(
            high=self._peaks(pattern_db - self._target_db, field, mask.target_db, 1, band_db),
            low=self._peaks(self._target_db - pattern_db, field, mask.target_db, -1, band_db),
            sidelobe=self._peaks(pattern_db - self._ceiling_db, field, mask.ceiling_db, 1, 3.0),
            anywhere=self._peaks(pattern_db, field, _nothing, 1, band_db),
            cross=cross,
        )

    def _where_visible(self, field: Offset) -> np.ndarray:
        values = np.zeros(len(self._points), complex)
        values[self._visible] = field(self._points[self._visible])
        return values

    def _dense_field(self, weights: np.ndarray) -> np.ndarray:
        problem, array, end = self._problem, self._problem.array, self._grid_end
        if not (end and isinstance(array, ModelArray) and array.is_flat):
            return self._where_visible(partial(problem.field, weights=weights))
        grid, seen = array.field_on_grid(self._axis, self._axis, weights).ravel(), self._visible[:end]
        grid[seen] *= array.common_field(problem.directions(self._points[:end][seen]))
        return np.concatenate([grid, problem.field(self._points[end:], weights)])

    def _peaks(self, excess_db: np.ndarray, field: Offset, offset: Offset, sign: int, band_db: float) -> Peaks:
        """The peaks of sign * (P - offset) within `band_db` of the worst; `excess_db` is that on the samples."""
        mask = self._problem.mask

        def excess_at(points: np.ndarray) -> np.ndarray:
            offset_db = offset(points)
            valid = mask.visible(points) & np.isfinite(offset_db)
            values_db = np.full(len(points), -np.inf)
            values_db[valid] = sign * (field_to_db(field(points[valid])) - offset_db[valid])
            return values_db

        points, values_db = self._points, np.where(self._visible & np.isfinite(excess_db), excess_db, -np.inf)
        if self._grid_end:
            points = self._onto_crests(values_db, excess_at, band_db / 4)
        seeds = np.flatnonzero(self._is_peak(values_db) & (values_db > values_db.max() - band_db))
        seeds = seeds[np.argsort(-values_db[seeds], kind="stable")]
        points, values_db = points[seeds], values_db[seeds]
        if mask.kind != "near" and len(seeds):
            self._climb(points[:_MOST_CLIMBED], values_db[:_MOST_CLIMBED], excess_at)
        order = np.argsort(-values_db, kind="stable")
        return Peaks(points[order], values_db[order])

    def _onto_crests(self, values_db: np.ndarray, excess_at: Offset, band_db: float) -> np.ndarray:
        """The samples, with the grid's high ones moved across their ridge to its crest; `values_db` follows.

        Along a nearly level ridge, the highest sample is the one nearest the crest, not the one where it is highest.
        """
        size, step = len(self._axis), self._axis[1] - self._axis[0]
        points, grid = self._points.copy(), np.pad(values_db[: self._grid_end].reshape(size, size), 1, "edge")
        high = np.flatnonzero(values_db[: self._grid_end] > values_db.max() - band_db)
        row, column = high // size + 1, high % size + 1
        for du, dv in ((1, 0), (0, 1)):
            before, here, after = (grid[row + side * du, column + side * dv] for side in (-1, 0, 1))
            on = (here > before) & (here > after) & np.isfinite(before + after)
            before, here, after = before[on], here[on], after[on]
            shift = (after - before) / (2 * (2 * here - before - after))
            spots = self._chart.from_uv(self._points[high[on]]) + np.outer(shift * step, (du, dv))
            crests = self._chart.to_uv(spots)
            crest_db = excess_at(crests)
            better = crest_db > values_db[high[on]]
            points[high[on][better]], values_db[high[on][better]] = crests[better], crest_db[better]
        return points

    def _is_peak(self, values: np.ndarray) -> np.ndarray:
        """Peaks of the grid and of each chain; a listed point always counts."""
        peak = np.ones(len(values), bool)
        if self._grid_end:
            grid = values[: self._grid_end].reshape(len(self._axis), -1)
            padded = np.pad(grid, 1, constant_values=-np.inf)
            rows = np.maximum(np.maximum(padded[:-2], padded[1:-1]), padded[2:])
            around = np.maximum(np.maximum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
            peak[: self._grid_end] = (grid >= around).ravel()
        chain, flags = values[self._grid_end : self._chain_end], peak[self._grid_end : self._chain_end]
        flags[1:] &= ~self._joined | (chain[1:] >= chain[:-1])
        flags[:-1] &= ~self._joined | (chain[:-1] >= chain[1:])
        return peak

    def _climb(self, points: np.ndarray, best_db: np.ndarray, excess_at: Offset) -> None:
        """Moves each point, in place, to the best of its neighbours on a stencil that halves each round."""
        chart, rows = self._chart, np.arange(len(points))
        across = (0,) if self._problem.mask.kind == "cut" else (-1, 0, 1)
        stencil = np.array([(du, dv) for du in (-1, 0, 1) for dv in across if du or dv], float)
        stencil *= self._axis[1] - self._axis[0]
        for _ in range(_CLIMBS):
            stencil /= 2
            trial = chart.to_uv((chart.from_uv(points)[:, None] + stencil).reshape(-1, 2))
            trial_db = excess_at(trial)
            pick = rows * len(stencil) + trial_db.reshape(len(rows), -1).argmax(axis=1)
            better = trial_db[pick] > best_db
            points[better], best_db[better] = trial[pick[better]], trial_db[pick[better]]


def _nothing(points: np.ndarray) -> np.ndarray:
    return np.zeros(len(points))
