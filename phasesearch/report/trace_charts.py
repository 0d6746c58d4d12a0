"""Charts of a pattern along one trace: under the mask, close up on the ripple, and with errors."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from phasesearch.antenna.arrays import Polarization
from phasesearch.antenna.units import field_to_db
from phasesearch.hardware.envelopes import PERCENTILES, Envelope
from phasesearch.problem.constraints.base import UPPER, FieldLimit
from phasesearch.problem.constraints.ripple import RIPPLE_TOLERANCE_DB
from phasesearch.problem.coordinates import of_sky
from phasesearch.problem.definition import Problem
from phasesearch.problem.state import MAIN, State
from phasesearch.report.charts import (
    ACCENT,
    CEILING,
    FAILURE,
    FAINT,
    PATTERN,
    TARGET,
    Band,
    Chart,
    Dots,
    Layer,
    Line,
    Range,
    extreme_indices,
    span,
)
from phasesearch.report.wording import RELATIVE, gain_unit, shown_levels
from phasesearch.verify.figures import Figures, at_frequency, hertz
from phasesearch.verify.traces import Trace

_MOST_SAMPLES = 3000
_DEPTH_DB = 15.0
_OTHERS = ("#8e7cc3", "#76a5af", "#c9a227", "#d5a6bd", "#b7b7b7")


def floor_db(problem: Problem, figures: Figures, *levels_db: np.ndarray) -> float:
    """A round level, about the beam's, well under everything that the mask asks for."""
    lowest_db = [limit.lowest_db - figures.level_in(limit.reference) for limit in problem.form.fields]
    levels = np.concatenate([[-20.0], lowest_db, *levels_db])
    return 5 * float(np.floor((levels[np.isfinite(levels)].min() - _DEPTH_DB) / 5))


def upper_db(limit: FieldLimit, points: np.ndarray, figures: Figures) -> np.ndarray:
    """How high (M,) a limit lets the pattern go, or how low, about the level; NaN where it does not apply."""
    shape_db = limit.shape_db(points) - figures.level_in(limit.reference)
    return np.where(np.isfinite(shape_db), shape_db, np.nan) + limit.allowance_db(figures.half_band_db)


def ripple_scales(problem: Problem, points: np.ndarray) -> np.ndarray:
    """The scale (M,) of the narrowest ripple band at each point, NaN outside them all."""
    return np.fmin.reduce(
        [
            np.full(len(points), np.nan),
            *(0 * band.shape_db(points) + band.scales(points) for band in problem.form.bands),
        ]
    )


class TraceCharts:
    """One design along one trace."""

    def __init__(
        self,
        problem: Problem,
        state: State,
        weights: np.ndarray,
        figures: Figures,
        trace: Trace,
        others: Sequence[tuple[State, Figures]] = (),
    ) -> None:
        """`others` are the other frequencies of a band."""
        self.problem, self.figures, self.at = problem, figures, at_frequency(figures.frequency_hz)
        patterns_db = {
            polarization: field_to_db(state.sizes(trace.points, weights, polarization)) - figures.level_db
            for polarization in problem.form.polarizations
        }
        uppers_db = {limit: upper_db(limit, trace.points, figures) for limit in problem.form.fields}
        overs_db = [patterns_db[limit.polarization] - level_db for limit, level_db in uppers_db.items()]
        self.kept = kept = extreme_indices(_MOST_SAMPLES, patterns_db[MAIN], *overs_db)
        self.trace = replace(trace, x=trace.x[kept], points=trace.points[kept])
        self.patterns_db = {polarization: levels_db[kept] for polarization, levels_db in patterns_db.items()}
        self.uppers_db = {limit: levels_db[kept] for limit, levels_db in uppers_db.items() if not limit.is_band}
        self.pattern_db, self.target_db = self.patterns_db[MAIN], problem.mask.target_db(self.trace.points)
        self.scales = ripple_scales(problem, self.trace.points)
        self.others = [
            (own, field_to_db(other.sizes(self.trace.points, weights)) - own.level_db, colour)
            for (other, own), colour in zip(others, cycle(_OTHERS))
        ]

    def under_mask(self) -> Chart:
        """Over a band each frequency is drawn about its own level, as the mask is measured from that."""
        layers = [
            line for own, level_db, colour in self.others for line in self._curve(level_db, colour, self._name(own))
        ]
        layers += [*self._curve(self.pattern_db, PATTERN, self._name(self.figures)), *self._mask()]
        if (cross_db := self.patterns_db.get(Polarization.CROSS)) is not None:
            layers += self._curve(cross_db, FAINT, f"cross-polar{self.at}") + self._failing(
                cross_db, Polarization.CROSS
            )
        layers += self._failing(self.pattern_db)
        return self._chart(self.trace.title, layers + self._worst(self.pattern_db))

    def ripple(self) -> Chart:
        """A close-up of the beams: their ripple, or their gain if nothing is shaped."""
        if not self.problem.mask.shaped:
            return self._edge_gain()
        error_db, ripple_db = self.pattern_db - self.target_db, self.figures.half_band_db
        limit_db = self.problem.form.most_ripple_db
        layers = [
            line for _, level_db, colour in self.others for line in self._curve(level_db - self.target_db, colour)
        ]
        layers += self._curve(error_db, PATTERN)
        for side, label in ((1, "ripple limit"), (-1, "")):
            layers += self._curve(side * ripple_db * self.scales, TARGET, marker="_")
            layers += self._curve(side * (limit_db or np.nan) * self.scales, CEILING, label, "_")
        layers += self._failing(error_db) + self._worst(error_db, "")
        widest_db = max(ripple_db, limit_db or 0, 1e-3, *(own.half_band_db for own, _, _ in self.others))
        reach_db = 1.4 * widest_db * self.problem.form.bands[-1].scale
        title = f"Ripple: \N{PLUS-MINUS SIGN}{ripple_db:.3f} dB{self.at}"
        return Chart(title, self.trace.axis, "dB about the target", self._over(error_db), (-reach_db, reach_db), layers)

    def _edge_gain(self) -> Chart:
        floors_db, gain_db, unit = (
            self.problem.mask.floor_db(self.trace.points),
            self.figures.gain_db,
            gain_unit(self.problem),
        )
        curves = [*self.others, (self.figures, self.pattern_db, PATTERN)]
        gains_db = [(level_db + own.gain_db + 0 * floors_db, colour) for own, level_db, colour in curves]
        gains_db.append((floors_db + gain_db, TARGET))
        layers = [line for each in gains_db for line in self._curve(*each)] + self._worst(self.pattern_db + gain_db, "")
        y_range = span(np.concatenate([each for each, _ in gains_db]), 0.1, 0.5)
        title = f"Edge gain: {self.figures.edge_gain_db:.2f} {unit}{self.at}"
        return Chart(title, self.trace.axis, f"gain, {unit}", self._over(floors_db), y_range, layers)

    def _over(self, values: np.ndarray) -> Range:
        """The part of the trace that has values."""
        return span(self.trace.x[np.isfinite(values)], 0.03, 1.0 if self.trace.is_list else 0.01 * np.ptp(self.trace.x))

    def _name(self, figures: Figures) -> str:
        if not self.others:
            return "pattern"
        level = f", 0 dB = {figures.gain_db:.2f} dBi" * self.problem.is_in_dbi
        return hertz(figures.frequency_hz) + level + " (worst)" * (figures is self.figures)

    def with_errors(self, envelope: Envelope) -> Chart:
        low_db, median_db, high_db = envelope.percentiles_db[:, self.kept]
        label = f"{PERCENTILES[0]}% to {PERCENTILES[-1]}% of trials"
        spread: list[Layer] = [Band(self.trace.x, low_db, high_db, PATTERN, label)]
        if self.trace.is_list:
            spread = [Dots(np.tile(self.trace.x, 2), np.r_[low_db, high_db], PATTERN, label, "_", 8)]
        layers = [*spread, *self._curve(self.pattern_db, FAINT, "no errors")]
        layers += [*self._curve(median_db, PATTERN, "median"), *self._mask()]
        return self._chart(f"{self.trace.title.removesuffix(self.at)}{self.at}, with errors", layers)

    def _chart(self, title: str, layers: list[Layer]) -> Chart:
        """The layers are in dB about the level."""
        mask = self.problem.mask
        lift_db, y_label = (0.0, RELATIVE) if self.others else shown_levels(self.problem, self.figures)
        top_db = np.nanmax([self.pattern_db, *self.uppers_db.values(), *(level_db for _, level_db, _ in self.others)])
        y_range = floor_db(self.problem, self.figures, self.target_db) + lift_db, float(top_db) + 4 + lift_db
        reach = of_sky(mask.coordinates).reach(mask.view_radius)
        x_range = span(self.trace.x, 0.03, 1.0) if self.trace.is_list else (-reach, reach)
        return Chart(title, self.trace.axis, y_label, x_range, y_range, [_lifted(each, lift_db) for each in layers])

    def _mask(self) -> list[Layer]:
        layers, broken = [], {violation.limit for violation in self.figures.violations}
        for limit, levels_db in self.uppers_db.items():
            if limit.is_always_drawn or limit.name in broken:
                layers += self._curve(
                    levels_db,
                    FAINT if limit.polarization is not MAIN else CEILING if UPPER in limit.sides else TARGET,
                    limit.label,
                    "_",
                )
        if any(band.is_tapered for band in self.problem.form.bands):
            layers += [line for side in (1, -1) for line in self._curve(self.target_db + side * self.scales, CEILING)]
        return layers + self._curve(self.target_db, TARGET, "target", "_")

    def _curve(self, values: np.ndarray, colour: str, label: str = "", marker: str = "o") -> list[Layer]:
        """A line, with a marker for each value that has no neighbour to join."""
        x, known = self.trace.x, np.isfinite(values)
        alone = known if self.trace.is_list else known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]
        layers: list[Layer] = [Line(x, values, colour, label)] if (known & ~alone).any() else []
        if alone.any():
            size = 10 if marker == "_" else 4
            layers.append(Dots(x[alone], values[alone], colour, "" if layers else label, marker, size))
        return layers

    def _failing(self, values: np.ndarray, polarization: Polarization = MAIN) -> list[Layer]:
        """The values, where the pattern of that polarisation breaks a limit."""
        fails, most_db = np.zeros(len(values), bool), self.problem.form.most_ripple_db
        for limit, levels_db in self.uppers_db.items():
            fails |= (limit.polarization is polarization) & (
                limit.sides[0] * (self.patterns_db[polarization] - levels_db) > limit.tolerance_db
            )
        if most_db is not None and polarization is MAIN:
            fails |= np.abs(self.pattern_db - self.target_db) > (most_db + RIPPLE_TOLERANCE_DB) * self.scales
        return self._curve(np.where(fails, values, np.nan), FAILURE)

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, the nearest sample of the trace and the distance to it."""
        gaps = sum((mine - theirs[:, None]) ** 2 for mine, theirs in zip(self.trace.points.T, points.T, strict=True))
        return np.argmin(gaps, axis=1), np.sqrt(np.min(gaps, axis=1))

    def _worst(self, values: np.ndarray, label: str = "weakest point") -> list[Layer]:
        """A cross on each violation's worst point, or else on the beam's weakest, if it lies on the trace."""
        crossed = {limit.name for limit in self.uppers_db if limit.polarization is not MAIN}
        failed = [each.point for each in self.figures.violations if each.point and each.limit not in crossed]
        index, gap = self._nearest(np.array(failed or [self.figures.lowest_point]))
        index = index[((gap < 1e-6) | (self.problem.domain.axes == 1)) & np.isfinite(values[index])]
        colour, label = (FAILURE, "worst failure") if failed else (ACCENT, label)
        label = label and label + self.at
        return [Dots(self.trace.x[index], values[index], colour, label, "x", 9)] if len(index) else []


def _lifted(layer: Layer, by_db: float) -> Layer:
    if isinstance(layer, Band):
        return replace(layer, low=layer.low + by_db, high=layer.high + by_db)
    return replace(layer, y=layer.y + by_db)
