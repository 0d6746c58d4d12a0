"""Charts of a pattern along one trace: under the mask, and close up on the ripple."""

from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from phasesearch.antenna.arrays import Polarization
from phasesearch.antenna.units import field_to_db
from phasesearch.hardware.envelopes import PERCENTILES
from phasesearch.problem.constraints.base import UPPER, FieldLimit
from phasesearch.problem.constraints.ripple import RIPPLE_TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import SIDELOBES
from phasesearch.problem.state import MAIN
from phasesearch.report.charts import (
    ACCENT,
    CEILING,
    FAILURE,
    FAINT,
    PATTERN,
    ROUNDED,
    TARGET,
    Band,
    Chart,
    Dots,
    Layer,
    Line,
    Range,
    curve,
    extreme_indices,
    span,
)
from phasesearch.report.drawn import Drawn
from phasesearch.report.wording import RELATIVE, at_own_frequency, gain_unit, shown_levels
from phasesearch.verify.figures import Figures, at_frequency, hertz
from phasesearch.verify.traces import ON_TRACE_LOBES, Trace

_MOST_SAMPLES = 3000
_DEPTH_DB, _MOST_WON_DB = 15.0, 60.0
_OTHERS = ("#8e7cc3", "#76a5af", "#c9a227", "#d5a6bd", "#b7b7b7")


def floor_db(problem: Problem, figures: Figures, *levels_db: np.ndarray) -> float:
    """A round level, about the beam's, well under everything that the mask asks for, or that the goal has won."""
    lowest_db = [limit.lowest_db - figures.level_in(limit.reference) for limit in problem.form.fields]
    levels = np.concatenate([[-20.0], lowest_db, *levels_db])
    won_db = np.clip(figures.sidelobe_margin_db or 0, 0, _MOST_WON_DB) if problem.aim.moves == SIDELOBES else 0
    return 5 * float(np.floor((levels[np.isfinite(levels)].min() - won_db - _DEPTH_DB) / 5))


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


class _Curve(NamedTuple):
    """A pattern in dB about its own level. A legend gives its `label`, and a readout its `name`."""

    levels_db: np.ndarray
    figures: Figures
    colour: str
    name: str
    label: str


class TraceCharts:
    """One design along one trace: at its worst frequency, with the others and any rounded design beside it."""

    def __init__(self, problem: Problem, design: Drawn, trace: Trace) -> None:
        state, weights, figures = design.at_worst(problem)
        self.problem, self.figures, self.at = problem, figures, at_frequency(figures.frequency_hz)
        patterns_db = {
            polarization: field_to_db(state.sizes(trace.points, weights, polarization)) - figures.level_db
            for polarization in problem.form.polarizations
        }
        uppers_db = {limit: upper_db(limit, trace.points, figures) for limit in problem.form.fields}
        overs_db = [patterns_db[limit.polarization] - level_db for limit, level_db in uppers_db.items()]
        if design.rounded:  # Its peaks must be kept too.
            other, driven, _ = design.rounded.at_worst(problem)
            overs_db.append(other.sizes(trace.points, driven))
        kept = extreme_indices(_MOST_SAMPLES, patterns_db[MAIN], *overs_db)
        self.trace = replace(trace, x=trace.x[kept], points=trace.points[kept])
        self.patterns_db = {polarization: levels_db[kept] for polarization, levels_db in patterns_db.items()}
        self.uppers_db = {limit: levels_db[kept] for limit, levels_db in uppers_db.items() if not limit.is_band}
        self.pattern_db, self.target_db = self.patterns_db[MAIN], problem.mask.target_db(self.trace.points)
        self.scales = ripple_scales(problem, self.trace.points)
        self._envelope = next((each for each in design.envelopes if trace.is_same(each.trace)), None)
        self._rounded = TraceCharts(problem, design.rounded, self.trace) if design.rounded else None

        others = [each for each in design.over_band(problem) if each.state is not state]
        # Ceilings that count from each curve's own level can be drawn once only if those levels are made to coincide.
        self._is_aligned = bool(others or self._rounded) and not any(r.is_absolute for r in problem.mask.references)
        self._curves = [
            self._named(field_to_db(other.sizes(self.trace.points, driven)) - own.level_db, own, colour)
            for (other, driven, own), colour in zip(others, cycle(_OTHERS))
        ]
        self._curves.append(self._named(self.pattern_db, figures, PATTERN))
        if self._rounded:
            self._curves.append(self._named(self._rounded.pattern_db, self._rounded.figures, ROUNDED, is_rounded=True))

    def under_mask(self) -> Chart:
        layers, readings = self._spread(), list[Layer]()
        shown_db = [each.levels_db + self._shift_db(each.figures) for each in self._curves]
        for each, levels_db in zip(self._curves, shown_db, strict=True):
            layers += self._curve(levels_db, each.colour, each.label)
            readings.append(Line(self.trace.x, levels_db, each.colour, each.name))
        layers += self._mask()
        if (cross_db := self.patterns_db.get(Polarization.CROSS)) is not None:
            layers += self._curve(cross_db, FAINT, f"cross-polar{self.at}")
            layers += self._failing(cross_db, Polarization.CROSS)
            readings.append(Line(self.trace.x, cross_db, FAINT, f"cross-polar{self.at}"))
        layers += self._failing(self.pattern_db)
        if rounded := self._rounded:
            layers += rounded._failing(rounded.pattern_db + self._shift_db(rounded.figures))
        layers += self._worst(self.pattern_db)
        readings += [*self._limits(), *(each for each in layers if isinstance(each, Band))]

        lift_db, y_label = (0.0, RELATIVE) if self._is_aligned else shown_levels(self.problem, self.figures)
        top_db = np.nanmax([*self.uppers_db.values(), *shown_db])
        y_range = floor_db(self.problem, self.figures, self.target_db) + lift_db, float(top_db) + 4 + lift_db
        x_range = span(self.trace.x, 0.03, 1.0) if self.trace.is_list else span(self.trace.x, 0)
        layers, readings = ([_lifted(each, lift_db) for each in group] for group in (layers, readings))
        return Chart(self.trace.title, self.trace.axis, y_label, x_range, y_range, layers, readings=readings)

    def ripple(self) -> Chart:
        """A close-up of the beams: their ripple, or their gain if nothing is shaped."""
        if not self.problem.mask.shaped:
            return self._edge_gain()
        error_db, ripple_db = self.pattern_db - self.target_db, self.figures.half_band_db
        limit_db, is_scaled = self.problem.form.most_ripple_db, bool(np.nanmax(abs(self.scales - 1), initial=0))
        readings: list[Layer] = [
            Line(self.trace.x, c.levels_db - self.target_db, c.colour, c.name) for c in self._curves
        ]
        layers = [line for each in self._curves for line in self._curve(each.levels_db - self.target_db, each.colour)]
        band = "ripple times ripple_scale" if is_scaled else "ripple"
        for side in (1, -1):
            layers += self._curve(side * ripple_db * self.scales, TARGET, band * (is_scaled and side > 0), "_")
            layers += self._curve(side * (limit_db or np.nan) * self.scales, CEILING, "ripple limit" * (side > 0), "_")
        readings.append(Line(self.trace.x, ripple_db * self.scales, TARGET, band))
        readings.append(Line(self.trace.x, (limit_db or np.nan) * self.scales, CEILING, "ripple limit"))
        layers += self._failing(error_db) + self._worst(error_db, "")
        widest_db = max(limit_db or 0, 0.02, *(each.figures.half_band_db for each in self._curves))
        reach_db = 1.4 * widest_db * self.problem.form.bands[-1].scale
        title = f"Ripple: \N{PLUS-MINUS SIGN}{ripple_db:.3f} dB{self.at}" + ", times ripple_scale" * is_scaled
        ranges = self._over(error_db), (-reach_db, reach_db)
        return Chart(title, self.trace.axis, "dB about the target", *ranges, layers, readings=readings)

    def _edge_gain(self) -> Chart:
        floors_db, gain_db = self.problem.mask.floor_db(self.trace.points), self.figures.gain_db
        unit, x = gain_unit(self.problem), self.trace.x
        lines = [Line(x, c.levels_db + c.figures.gain_db + 0 * floors_db, c.colour, c.name) for c in self._curves]
        lines.append(Line(x, floors_db + gain_db, TARGET, "floor"))
        layers = [part for line in lines for part in self._curve(line.y, line.colour)]
        layers += self._worst(self.pattern_db + gain_db, "")
        ranges = self._over(floors_db), span(np.concatenate([line.y for line in lines]), 0.1, 0.5)
        title = f"Edge gain: {self.figures.edge_gain_db:.2f} {unit}{self.at}"
        return Chart(title, self.trace.axis, f"gain, {unit}", *ranges, layers, readings=[*lines])

    def _over(self, values: np.ndarray) -> Range:
        """The part of the trace that has values."""
        return span(self.trace.x[np.isfinite(values)], 0.03, 1.0 if self.trace.is_list else 0.01 * np.ptp(self.trace.x))

    def _named(self, levels_db: np.ndarray, figures: Figures, colour: str, is_rounded: bool = False) -> _Curve:
        what, at = "rounded" if is_rounded else "pattern", at_frequency(figures.frequency_hz)
        label = hertz(figures.frequency_hz) if at and not is_rounded else what + at
        label += f", 0 dB = {figures.gain_db:.2f} dBi" * (self._is_aligned and self.problem.is_in_dbi)
        label += " (worst)" * bool(at and figures is self.figures)
        return _Curve(levels_db, figures, colour, what + at_own_frequency(self.problem, figures), label)

    def _shift_db(self, figures: Figures) -> float:
        """What takes dB about the level of those figures to the chart's dB about its own."""
        lifts_db = [shown_levels(self.problem, each)[0] for each in (figures, self.figures)]
        return 0.0 if self._is_aligned else lifts_db[0] - lifts_db[1]

    def _spread(self) -> list[Layer]:
        """Where the patterns of most built arrays lie."""
        if not self._envelope:
            return []
        built, envelope = self._rounded or self, self._envelope
        low_db, _, high_db = envelope.percentiles_db + self._shift_db(built.figures)
        kept = extreme_indices(_MOST_SAMPLES, low_db, high_db)
        x, low_db, high_db = envelope.trace.x[kept], low_db[kept], high_db[kept]
        colour, label = (
            ROUNDED if self._rounded else PATTERN,
            f"{PERCENTILES[0]}% to {PERCENTILES[-1]}% of built arrays",
        )
        if self.trace.is_list:
            return curve(np.tile(x, 2), np.r_[low_db, high_db], colour, label, "_", is_list=True)
        return [Band(x, low_db, high_db, colour, label)]

    def _limits(self) -> list[Layer]:
        """Each limit, for a readout. One that is not always drawn is read only where no other applies."""
        levels_db = {"target": self.target_db} | {e.label: v for e, v in self.uppers_db.items() if e.is_always_drawn}
        is_free = np.isnan([*levels_db.values()]).all(axis=0)
        levels_db |= {e.label: np.where(is_free, v, np.nan) for e, v in self.uppers_db.items() if not e.is_always_drawn}
        return [Line(self.trace.x, values, CEILING, label) for label, values in levels_db.items()]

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
        return curve(self.trace.x, values, colour, label, marker, self.trace.is_list)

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
        near = ON_TRACE_LOBES * self.problem.domain.lobe_width(self.problem.array) * (not self.trace.is_list) + 1e-6
        index = index[((gap < near) | (self.problem.domain.axes == 1)) & np.isfinite(values[index])]
        colour, label = (FAILURE, "worst failure") if failed else (ACCENT, label)
        label = label and label + self.at
        return [Dots(self.trace.x[index], values[index], colour, label, "x", 9)] if len(index) else []


def _lifted(layer: Layer, by_db: float) -> Layer:
    if isinstance(layer, Band):
        return replace(layer, low=layer.low + by_db, high=layer.high + by_db)
    return replace(layer, y=layer.y + by_db)
