"""Chooses the charts that show each design, by the domain's picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.report.beam_charts import SetCharts, set_charts
from phasesearch.report.charts import Chart
from phasesearch.report.drawn import Drawn
from phasesearch.report.map_charts import SkyMaps, near_map
from phasesearch.report.off_axis import off_axis_charts
from phasesearch.report.polar import polar
from phasesearch.report.port_charts import excitation_charts
from phasesearch.report.sphere_maps import SphereMaps
from phasesearch.report.trace_charts import TraceCharts
from phasesearch.verify.traces import traces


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


def design_charts(problem: Problem, designs: Sequence[Drawn]) -> list[DesignCharts]:
    """Over a band they are of each design's worst frequency, and the cuts show the others too."""
    picture, charts, is_band = problem.domain.picture, [], len(problem.states) > 1
    kind = SphereMaps if picture == "globe" else SkyMaps
    worst = [design.at_worst(problem) for design in designs]
    maps = cache(lambda state: kind(problem, state, np.array([each.weights for each in worst])))
    for index, (design, (state, weights, figures)) in enumerate(zip(designs, worst, strict=True)):
        along = [TraceCharts(problem, design, trace) for trace in traces(state, figures)]
        cuts = [each.under_mask() for each in along]
        if picture in ("map", "globe"):
            pair = maps(state).contours(index, figures, is_band), maps(state).pattern(index, figures)
            main, other = pair if picture == "map" else pair[::-1]
            close_ups = [other, *maps(state).ripple(index, figures)]
        elif picture == "points":
            main, close_ups = near_map(problem, state, weights, figures), [along[0].ripple()]
        else:
            main = polar(cuts[0]) if picture == "polar" else cuts[0]
            close_ups = [along[0].ripple()] * bool(np.ptp(np.concatenate(problem.mask.outlines)[:, 0]))
        off_axis = off_axis_charts(problem, design)
        charts.append(DesignCharts(main, cuts, close_ups, excitation_charts(problem, design.weights), off_axis))
    return charts


def charts_of(problem: Problem, design: Drawn) -> DesignCharts | SetCharts:
    """Those of one design, of one beam or of several."""
    return set_charts(problem, design) if isinstance(problem, BeamSet) else design_charts(problem, [design])[0]
