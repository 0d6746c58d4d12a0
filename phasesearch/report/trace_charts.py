"""Charts of a pattern along one trace: under the mask, close up on the ripple, and with errors."""

from dataclasses import replace

import numpy as np

from phasesearch.antenna.figures import TOLERANCE_DB, Figures
from phasesearch.antenna.problem import Problem
from phasesearch.antenna.traces import Trace
from phasesearch.antenna.units import field_to_db
from phasesearch.hardware.envelopes import PERCENTILES, Envelope
from phasesearch.report.charts import (
    CEILING,
    CONTROL,
    FAILURE,
    FAINT,
    PATTERN,
    TARGET,
    Band,
    Chart,
    Dots,
    Layer,
    Line,
    extreme_indices,
    rule,
    span,
)

_MOST_SAMPLES = 3000
_DEPTH_DB = 15.0
_LEVEL = "dB about the level"


def floor_db(problem: Problem, *levels_db: np.ndarray) -> float:
    """A round level well under everything that the mask asks for."""
    levels = np.concatenate([[-20.0], [ceiling.max_db for ceiling in problem.mask.ceilings], *levels_db])
    return 5 * float(np.floor((levels[np.isfinite(levels)].min() - _DEPTH_DB) / 5))


class TraceCharts:
    """One design along one trace."""

    def __init__(self, problem: Problem, weights: np.ndarray, figures: Figures, trace: Trace) -> None:
        self.problem, self.figures = problem, figures
        pattern_db = field_to_db(problem.field(trace.points, weights)) - figures.level_db
        target_db, ceiling_db = problem.mask.target_db(trace.points), problem.mask.ceiling_db(trace.points)
        ceiling_db[np.isinf(ceiling_db)] = np.nan
        self.kept = kept = extreme_indices(_MOST_SAMPLES, pattern_db, pattern_db - target_db, pattern_db - ceiling_db)
        self.trace = replace(trace, x=trace.x[kept], points=trace.points[kept])
        self.pattern_db, self.target_db, self.ceiling_db = pattern_db[kept], target_db[kept], ceiling_db[kept]
        self.cap_db = problem.mask.top_db + figures.ripple_db + problem.limits.overshoot_db
        self.cross_db = None
        if problem.limits.max_cross_polar_db is not None:
            self.cross_db = field_to_db(problem.cross_field(self.trace.points, weights)) - figures.level_db

    def under_mask(self, control_points: np.ndarray) -> Chart:
        limit_db = self.problem.limits.max_cross_polar_db
        layers = [*self._curve(self.pattern_db, PATTERN, "pattern"), *self._mask()]
        if self.cross_db is not None and limit_db is not None:
            layers += [*self._curve(self.cross_db, FAINT, "cross-polar"), rule(span(self.trace.x), limit_db, FAINT)]
            layers += self._failing(self.cross_db, self.cross_db > limit_db + TOLERANCE_DB)
        layers += self._controls(control_points, self.problem.mask.target_db(control_points))
        layers += self._failing(self.pattern_db, self._fails())
        return self._chart(self.trace.title, layers + self._worst(self.pattern_db))

    def ripple(self, control_points: np.ndarray) -> Chart:
        error_db, ripple_db = self.pattern_db - self.target_db, self.figures.ripple_db
        limit_db = self.problem.limits.max_ripple_db
        x_range = span(self.trace.x[np.isfinite(error_db)], 0.03, 1.0 if self.trace.is_list else 0.02)
        layers = [*self._curve(error_db, PATTERN), *(rule(x_range, sign * ripple_db, TARGET) for sign in (1, -1))]
        if limit_db is not None:
            layers += [rule(x_range, limit_db, CEILING, "max_ripple_db"), rule(x_range, -limit_db, CEILING)]
        layers += self._controls(control_points, np.zeros(len(control_points)), label="")
        layers += self._failing(error_db, self._fails()) + self._worst(error_db)
        reach_db = 1.4 * max(ripple_db, limit_db or 0, 1e-3)
        title = f"Ripple: \N{PLUS-MINUS SIGN}{ripple_db:.3f} dB"
        return Chart(title, self.trace.axis, "dB about the target", x_range, (-reach_db, reach_db), layers)

    def with_errors(self, envelope: Envelope) -> Chart:
        low_db, median_db, high_db = envelope.percentiles_db[:, self.kept]
        label = f"{PERCENTILES[0]}% to {PERCENTILES[-1]}% of trials"
        spread: list[Layer] = [Band(self.trace.x, low_db, high_db, PATTERN, label)]
        if self.trace.is_list:
            spread = [Dots(np.tile(self.trace.x, 2), np.r_[low_db, high_db], PATTERN, label, "_", 8)]
        layers = [*spread, *self._curve(self.pattern_db, FAINT, "no errors")]
        layers += [*self._curve(median_db, PATTERN, "median"), *self._mask()]
        return self._chart(f"{self.trace.title}, with errors", layers)

    def _chart(self, title: str, layers: list[Layer]) -> Chart:
        top_db = max(self.pattern_db.max(), self.cap_db, np.nanmax(self.ceiling_db, initial=-np.inf))
        y_range = floor_db(self.problem, self.target_db, self.ceiling_db), float(top_db) + 4
        x_range = span(self.trace.x, 0.03, 1.0) if self.trace.is_list else (-1.0, 1.0)
        return Chart(title, self.trace.axis, _LEVEL, x_range, y_range, layers)

    def _mask(self) -> list[Layer]:
        layers = self._curve(self.ceiling_db, CEILING, "ceiling", marker="_")
        layers += self._curve(self.target_db, TARGET, "target", marker="_")
        if any(violation.limit == "overshoot_db" for violation in self.figures.violations):
            layers.append(rule(span(self.trace.x), self.cap_db, CEILING, "overshoot cap"))
        return layers

    def _curve(self, values: np.ndarray, colour: str, label: str = "", marker: str = "o") -> list[Layer]:
        """A line, with a marker for each value that has no neighbour to join."""
        x, known = self.trace.x, np.isfinite(values)
        alone = known if self.trace.is_list else known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]
        layers: list[Layer] = [Line(x, values, colour, label)] if (known & ~alone).any() else []
        if alone.any():
            size = 10 if marker == "_" else 4
            layers.append(Dots(x[alone], values[alone], colour, "" if layers else label, marker, size))
        return layers

    def _fails(self) -> np.ndarray:
        fails = self.pattern_db > np.fmin(self.ceiling_db, self.cap_db) + TOLERANCE_DB
        if any(violation.limit == "max_ripple_db" for violation in self.figures.violations):
            fails |= np.abs(self.pattern_db - self.target_db) > self.problem.limits.max_ripple_db
        return fails

    def _failing(self, values: np.ndarray, fails: np.ndarray) -> list[Layer]:
        return self._curve(np.where(fails, values, np.nan), FAILURE)

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, the nearest sample of the trace and the distance to it."""
        gaps = sum((mine - theirs[:, None]) ** 2 for mine, theirs in zip(self.trace.points.T, points.T, strict=True))
        return np.argmin(gaps, axis=1), np.sqrt(np.min(gaps, axis=1))

    def _worst(self, values: np.ndarray) -> list[Layer]:
        """A cross on each violation's worst point that lies on the trace."""
        placed = [v.point for v in self.figures.violations if v.point and v.limit != "max_cross_polar_db"]
        if not placed:
            return []
        index, gap = self._nearest(np.array(placed))
        index = index[((gap < 1e-6) | (self.problem.mask.kind == "cut")) & np.isfinite(values[index])]
        return [Dots(self.trace.x[index], values[index], FAILURE, "worst failure", "x", 9)] if len(index) else []

    def _controls(self, points: np.ndarray, levels_db: np.ndarray, label: str = "control points") -> list[Layer]:
        if self.problem.mask.kind != "cut" or not len(points):
            return []
        return [Dots(points[:, 0], levels_db, CONTROL, label)]
