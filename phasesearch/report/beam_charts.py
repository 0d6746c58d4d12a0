"""Charts of all the beams of a design at once: overlaid under their masks, and which of them serves where."""

from dataclasses import dataclass, replace

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.constraints.base import UPPER
from phasesearch.problem.goals import PEAK
from phasesearch.problem.mask import Reference, Shaped
from phasesearch.problem.state import MAIN
from phasesearch.report.charts import (
    BLACK,
    CEILING,
    FAILURE,
    PATTERN,
    ROUNDED,
    TARGET,
    Chart,
    Dots,
    Labels,
    Layer,
    Line,
    Scale,
    columns,
    curve,
    extreme_indices,
    rule,
    span,
    unit_in,
)
from phasesearch.report.drawn import Drawn
from phasesearch.report.map_charts import SkyMaps
from phasesearch.report.port_charts import excitation_charts
from phasesearch.report.sphere_maps import SphereMaps
from phasesearch.report.trace_charts import TraceCharts, floor_db, upper_db
from phasesearch.report.wording import one_line
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.beams.views import OneBeam, each_design
from phasesearch.verify.figures import at_frequency
from phasesearch.verify.traces import Trace, each_state, heart, nearest_footprint, principal_cuts, traces

_COLOURS = "#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf"
_SERVED = Scale("tab10", (-0.5, len(_COLOURS) - 0.5), "", has_bar=False)
_MOST_NAMED, _MOST_SAMPLES = 10, 1200
_LABEL_SHARES = 0.04, 0.03  # of a map's width and height, within which a second label is left out
_BOOK_DEPTH_DB, _OWN_EDGE_DB = 25.0, 3.0


@dataclass(frozen=True, eq=False)
class SetCharts:
    """`main` says most: the first of the `maps` if there are any, and else of the `cuts`.

    Those `as_built` show the worst beam with its rounded pattern and its spread under errors, if it has either.
    """

    cuts: list[Chart]
    maps: list[Chart]
    others: list[Chart]
    as_built: list[Chart]

    @property
    def main(self) -> Chart:
        return (self.maps or self.cuts)[0]


def set_charts(problem: BeamSet, design: Drawn) -> SetCharts:
    """Over a band they are of the frequency at which the worst beam is worst."""
    figures = design.figures
    assert isinstance(figures, SetFigures)
    overlay = _Overlay(problem, design)
    maps, along = overlay.maps() if problem.domain.axes == 2 else ([], [])
    others = [overlay.shares()] if figures.percentiles else []
    if problem.is_book and problem.domain.axes < 2:
        others.insert(0, overlay.servers_along())
    worst = overlay.beams[figures.worst_index]
    of = "all beams" if problem.shares_amplitudes else one_line(worst.label, 30)
    amplitude, phase = excitation_charts(worst.problem, design.weights[figures.worst_index])
    others += [
        replace(amplitude, title=f"Amplitude, {of}"),
        replace(phase, title=f"Phase, {one_line(worst.label, 30)}"),
    ]
    rounded = _Overlay(problem, design.rounded) if design.rounded and problem.is_book else None
    cuts = [overlay.cut(trace, rounded) for trace in along] or [overlay.cut(None, rounded)]
    return SetCharts(cuts, maps, others, _as_built(problem, design))


def _as_built(problem: BeamSet, design: Drawn) -> list[Chart]:
    if not (design.envelopes or (design.rounded and not problem.is_book)):  # A book's cuts have its rounded pattern.
        return []
    own, beam = design.each_beam(problem)[design.worst_beam]
    (state, _, figures), label = beam.at_worst(own), one_line(problem.beams[design.worst_beam].label, 30)
    charts = [TraceCharts(own, beam, trace).under_mask() for trace in traces(state, figures)[:2]]
    return [replace(chart, title=f"{chart.title}: {label}, as built") for chart in charts]


class _Overlay:
    """A book's patterns are drawn as gain or EIRP, and other beams' each about its own level."""

    def __init__(self, problem: BeamSet, design: Drawn) -> None:
        weights, figures = design.at_worst(problem).weights, design.figures
        assert isinstance(figures, SetFigures)
        self._problem, self._figures, self._at = problem, figures, at_frequency(figures.frequency_hz)
        self._state = [each.frequency_hz for each in problem.states].index(figures.frequency_hz)
        self.beams = [
            each._replace(figures=each_state(each.problem, each.figures)[self._state][1])
            for each in each_design(problem, weights, figures)
        ]
        self._is_eirp = problem.aim.moves == PEAK
        own, reference = (
            each_state(problem, figures)[self._state][1],
            Reference.EIRP if self._is_eirp else Reference.GAIN,
        )
        self._edge_db = (own.edge_eirp_db if self._is_eirp else own.edge_gain_db) if problem.is_book else 0.0
        quantity = f"{'EIRP' if self._is_eirp else 'gain'}, {figures.unit(reference)}"
        self._words = quantity if problem.is_book else "dB about each beam's level"

    def _levels_db(self, beam: OneBeam, points: np.ndarray) -> np.ndarray:
        sizes = beam.problem.states[self._state].sizes(points, beam.weights)
        return field_to_db(sizes) - beam.figures.level_db + self._edge_db

    def _all_db(self, trace: Trace) -> np.ndarray:
        """Every beam's levels (K, M) along one trace."""
        return np.array([self._levels_db(beam, trace.points) for beam in self.beams])

    def _trace_of(self, beam: OneBeam) -> Trace:
        """On a cut, all beams are drawn in the first's coordinates."""
        own = traces(beam.problem.states[self._state], beam.figures)[0]
        coordinates = self._problem.mask.coordinates
        return own if own.is_list else replace(own, axis=coordinates.labels[0], x=coordinates.spots(own.points)[:, 0])

    def cut(self, shared: Trace | None, rounded: "_Overlay | None") -> Chart:
        """Each beam with its ceilings and its target or floor, in its own colour. A book has one mask."""
        problem, layers = self._problem, list[Layer]()
        shared = shared or (self._trace_of(self.beams[0]) if problem.is_book else None)
        patterns_db, lows_db, start, readings = [], [], 0.0, list[Layer]()
        for index, beam in enumerate(self.beams):
            trace, colour = shared or self._trace_of(beam), _COLOURS[index % len(_COLOURS)]
            if trace.is_list and not shared:  # Each beam has its own points, which follow one another.
                trace, start = replace(trace, x=trace.x + start), start + len(trace.x)
            patterns_db.append(pattern_db := self._levels_db(beam, trace.points))
            name = one_line(beam.label, 30) * (len(self.beams) <= _MOST_NAMED)
            layers += _curve(trace, pattern_db, colour, name)
            readings += [Line(trace.x, pattern_db, colour, name + self._at)] * bool(name)
            if not (problem.is_book and index):
                for words, levels_db in self._mask(beam, trace).items():
                    layers += _curve(trace, levels_db, CEILING if problem.is_book else colour, dashed=True)
                    readings += [Line(trace.x, levels_db, CEILING, words)] * bool(name or problem.is_book)
                lows_db.append(floor_db(beam.problem, beam.figures, beam.problem.mask.footprint_db(trace.points)))
        if problem.is_book and shared:
            inside = 0 * problem.mask.floor_db(shared.points)
            best = [Line(shared.x, np.max(patterns_db, axis=0), BLACK, f"best beam{self._at}")]
            layers += _curve(shared, best[0].y + inside, BLACK, "best beam", width=2.0)
            if rounded:
                rounded_db = rounded._all_db(shared).max(axis=0)
                layers += _curve(shared, rounded_db + inside, ROUNDED, "best beam, rounded", width=2.0)
                best.append(Line(shared.x, rounded_db, ROUNDED, f"best beam, rounded{rounded._at}"))
            readings = [*best, *readings]
        elif not readings:  # There are too many beams to read each by its name.
            best_db = np.max(patterns_db if shared else self._all_db(trace), axis=0)
            readings = [Line(trace.x, best_db, BLACK, f"best beam{self._at}")]
        x = np.concatenate([each.x for each in layers])
        low_db = min(lows_db) if problem.mask.ceilings or not problem.is_book else -_BOOK_DEPTH_DB
        y_range = low_db + self._edge_db, max(float(each.max()) for each in patterns_db) + 3
        title = f"{trace.title if shared and problem.domain.axes == 2 else 'All beams'}, with masks dashed{self._at}"
        return Chart(title, trace.axis, self._words, span(x, 0.03 * trace.is_list), y_range, layers, readings=readings)

    def _mask(self, beam: OneBeam, trace: Trace) -> dict[str, np.ndarray]:
        limits = [each for each in beam.problem.form.limits_on(MAIN) if each.sides == (UPPER,) and each.is_always_drawn]
        ceilings_db = [upper_db(each, trace.points, beam.figures) for each in limits]
        whose, mask = "" if self._problem.is_book else "its ", beam.problem.mask
        levels_db = {"ceiling": np.fmin.reduce(ceilings_db)} if limits else {}
        levels_db["target" if mask.shaped else "floor"] = mask.footprint_db(trace.points)
        return {whose + words: each + self._edge_db for words, each in levels_db.items()}

    def servers_along(self) -> Chart:
        """For a book on a cut or at listed points."""
        trace = self._trace_of(self.beams[0])
        best = self._all_db(trace).argmax(axis=0)
        best = best + 1 + 0 * self._problem.mask.floor_db(trace.points)
        layers = [
            layer
            for index in range(len(self.beams))
            for layer in _curve(
                trace, np.where(best == index + 1, best, np.nan), _COLOURS[index % len(_COLOURS)], width=4
            )
        ]
        x_range, y_range = span(trace.x[np.isfinite(best)], 0.03), (0.4, len(self.beams) + 0.6)
        title, readings = f"Which beam serves where{self._at}", list[Layer]([Dots(trace.x, best, BLACK, "beam")])
        return Chart(title, trace.axis, "beam", x_range, y_range, layers, readings=readings)

    def shares(self) -> Chart:
        """The share of a book's coverage that is over each gain or EIRP."""
        figures = self._figures
        edge_db = figures.edge_eirp_db if self._is_eirp else figures.edge_gain_db
        x = np.array([each.eirp_db if self._is_eirp else each.gain_db for each in figures.percentiles])
        y = 100.0 - np.array([each.percent for each in figures.percentiles])
        x, y = (np.r_[edge_db, x], np.r_[100, y]) if edge_db <= x[0] and not self._has_uneven_floor else (x, y)
        layers: list[Layer] = [rule(span(x), 50, CEILING), Line(x, y, PATTERN), Dots(x, y, PATTERN)]
        title, readings = "Share of the coverage over each level", list[Layer]([Dots(x, y, PATTERN, "share")])
        return Chart(title, self._words, "per cent", span(x), (0, 103), layers, readings=readings)

    @property
    def _has_uneven_floor(self) -> bool:
        return any(zone.level_db(zone.points).any() for zone in self._problem.mask.footprint_zones)

    def maps(self) -> tuple[list[Chart], list[Trace]]:
        """The strongest beam's level and its number, and two cuts through the footprints."""
        from contourpy import contour_generator

        problem, beams = self._problem, self.beams
        regions = dict.fromkeys(each.region for beam in beams for each in beam.problem.mask.footprints)
        mask = replace(problem.mask, shaped=(), ceilings=(), coverage=tuple(map(Shaped, regions)))
        whole = beams[0].problem.changed(mask=mask, limits=type(problem.limits)())
        kind = SphereMaps if problem.domain.fills_sphere else SkyMaps
        sky = kind(whole, whole.states[self._state], np.array([each.weights for each in beams]))
        grid = sky.close
        levels_db = grid.patterns_db - np.array([[each.figures.level_db - self._edge_db] for each in beams])
        best_db, best = levels_db.max(axis=0), np.nan_to_num(levels_db, nan=-np.inf).argmax(axis=0)
        is_served = (
            np.isfinite(grid.spread(mask.floor_db(grid.points[grid.is_seen])))
            if problem.is_book
            else best_db > -_OWN_EDGE_DB
        )
        spots, outlines = (
            np.column_stack([np.repeat(grid.x, len(grid.y)), np.tile(grid.y, len(grid.x))]),
            sky.outlines(grid, BLACK),
        )
        contours: list[Layer] = []
        for index, own_db in enumerate(levels_db):
            image = np.ma.masked_invalid(grid.image(own_db).values.T)
            lines = contour_generator(grid.x, grid.y, image, line_type="Separate").lines(
                self._edge_db - _OWN_EDGE_DB * (not problem.is_book)
            )
            joined = np.concatenate([np.empty((0, 2)), *(np.r_[each, np.full((1, 2), np.nan)] for each in lines)])
            contours.append(Line(*columns(joined), _COLOURS[index % len(_COLOURS)], width=1.0))
        labels = self._labels(spots, np.where(is_served, best, -1), best_db)
        failed = [each.point for each in self._figures.violations if each.point]
        marks = Dots(
            *columns(grid.coordinates.spots(np.array(failed or [self._figures.lowest_point]))),
            FAILURE if failed else BLACK,
            "",
            "x",
            9,
        )
        edge = "at the edge level" if problem.is_book else f"{_OWN_EDGE_DB:g} dB under its level"
        scale = Scale("Greys_r", (self._edge_db - 15, float(np.nanmax(best_db))), unit_in(self._words))
        axes = *grid.coordinates.labels, *grid.ranges
        served = grid.image(np.where(is_served, best % len(_COLOURS), np.nan))
        maps = [
            Chart(
                f"Which beam serves where{self._at}",
                *grid.coordinates.labels,
                *grid.cropped(served),
                [served, *outlines, labels, marks],
                _SERVED,
                readings=[replace(grid.image(np.where(is_served, best + 1, np.nan)), label="beam")],
            ),
            Chart(
                f"Best beam, {self._words.split(' about')[0]}; each outlined {edge}",
                *axes,
                [grid.image(best_db), *contours, *sky.outlines(grid, TARGET)],
                scale,
                readings=[replace(grid.image(best_db), label=f"best beam{self._at}")],
            ),
        ]
        middle = mask.domain.middle(mask.footprints[0].region, np.concatenate(mask.outlines))
        central = replace(mask, coverage=(nearest_footprint(mask, middle),))
        return maps, principal_cuts(whole.states[self._state], heart(central))

    def _labels(self, spots: np.ndarray, servers: np.ndarray, levels_db: np.ndarray) -> Labels:
        """Each beam's name or number, at the strongest point that it serves."""
        shown, places, width = list[int](), list[int](), np.ptp(spots, axis=0) * _LABEL_SHARES
        for each in np.unique(servers[servers >= 0]):
            place = int(np.where(servers == each, levels_db, -np.inf).argmax())
            if not (np.abs(spots[places] - spots[place]) < width).all(axis=1).any():
                shown, places = [*shown, each], [*places, place]
        is_named = len(self.beams) <= _MOST_NAMED
        texts = tuple(one_line(self._problem.beams[each].name, 14) if is_named else str(each + 1) for each in shown)
        return Labels(*columns(spots[np.array(places, int)]), texts, BLACK)


def _curve(
    trace: Trace, values: np.ndarray, colour: str, label: str = "", dashed: bool = False, width: float = 1.2
) -> list[Layer]:
    kept = np.arange(len(values)) if dashed else extreme_indices(_MOST_SAMPLES, values)
    marker = "_" if dashed else "o"
    return curve(trace.x[kept], values[kept], colour, label, marker, trace.is_list, dashed=dashed, width=width)
