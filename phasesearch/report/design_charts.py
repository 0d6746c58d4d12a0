"""Chooses the charts that show each design, by the domain's picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.report.beam_charts import SetCharts, set_charts
from phasesearch.report.charts import Chart
from phasesearch.report.map_charts import SkyMaps, near_map
from phasesearch.report.off_axis import off_axis_charts
from phasesearch.report.polar import polar
from phasesearch.report.port_charts import excitation_charts
from phasesearch.report.sphere_maps import SphereMaps
from phasesearch.report.trace_charts import TraceCharts
from phasesearch.search.result import Design
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.traces import each_state, traces, worst_state


@dataclass(frozen=True, eq=False)
class DesignCharts:
    """`main` is the one that says most. `cuts` show the pattern under the mask, and the first may be `main`.

    Those `off_axis` show it against the angle from the axes of its ceilings.
    """

    main: Chart
    cuts: list[Chart]
    close_ups: list[Chart]
    excitations: list[Chart]
    off_axis: list[Chart]


def design_charts(problem: Problem, designs: Sequence[Design]) -> list[DesignCharts]:
    """Over a band they are of each design's worst frequency, and the cuts show the others too."""
    picture, charts = problem.domain.picture, []
    kind = SphereMaps if picture == "globe" else SkyMaps
    maps = cache(lambda state: kind(problem, state, np.array([each.weights for each in designs])))
    for index, design in enumerate(designs):
        weights, (state, figures) = design.weights, worst_state(problem, design.figures)
        band = zip(problem.states, design.figures.by_frequency, strict=False)
        others = [pair for pair in band if pair[0] is not state]
        along = [TraceCharts(problem, state, weights, figures, trace, others) for trace in traces(state, figures)]
        cuts = [each.under_mask() for each in along]
        if picture == "map":
            main = maps(state).contours(index, figures, is_band=bool(others))
            close_ups = [maps(state).pattern(index, figures), maps(state).ripple(index, figures)]
        elif picture == "globe":
            main = maps(state).pattern(index, figures)
            close_ups = [maps(state).contours(index, figures, is_band=bool(others)), maps(state).ripple(index, figures)]
        elif picture == "points":
            main, close_ups = near_map(problem, state, weights, figures), [along[0].ripple()]
        else:
            main, close_ups = polar(cuts[0]) if picture == "polar" else cuts[0], [along[0].ripple()]
        off_axis = off_axis_charts(each_state(problem, design.figures), weights)
        charts.append(DesignCharts(main, cuts, close_ups, excitation_charts(problem, weights), off_axis))
    return charts


def charts_of(problem: Problem, design: Design) -> DesignCharts | SetCharts:
    """Those of one design, of one beam or of several."""
    if isinstance(problem, BeamSet) and isinstance(design.figures, SetFigures):
        return set_charts(problem, design.weights, design.figures)
    return design_charts(problem, [design])[0]
