"""Chooses the charts that show each design, by the kind of mask."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasesearch.problem.definition import Problem
from phasesearch.report.charts import Chart
from phasesearch.report.map_charts import SkyMaps, near_map
from phasesearch.report.port_charts import excitation_charts
from phasesearch.report.trace_charts import TraceCharts
from phasesearch.search.result import Design
from phasesearch.verify.traces import traces


@dataclass(frozen=True, eq=False)
class DesignCharts:
    """`cuts` show the pattern under the mask. `close_ups` are the maps and the ripple."""

    cuts: list[Chart]
    close_ups: list[Chart]
    excitations: list[Chart]


def design_charts(problem: Problem, designs: Sequence[Design], control_points: np.ndarray) -> list[DesignCharts]:
    kind, charts = problem.mask.kind, []
    maps = SkyMaps(problem, np.array([d.weights for d in designs]), control_points) if kind == "sky" else None
    for index, design in enumerate(designs):
        weights, figures = design.weights, design.figures
        along = [TraceCharts(problem, weights, figures, trace) for trace in traces(problem, figures)]
        if maps:
            close_ups = [maps.pattern(index, figures), maps.ripple(index, figures)]
        else:
            close_ups = [along[0].ripple(control_points)]
        if kind == "near":
            close_ups.append(near_map(problem, weights, figures, control_points))
        cuts = [trace.under_mask(control_points) for trace in along]
        charts.append(DesignCharts(cuts, close_ups, excitation_charts(problem, weights)))
    return charts
