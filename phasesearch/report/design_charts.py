"""Chooses the charts that show each design, by the kind of mask."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.definition import Problem
from phasesearch.report.charts import Chart
from phasesearch.report.map_charts import SkyMaps, near_map
from phasesearch.report.port_charts import excitation_charts
from phasesearch.report.trace_charts import TraceCharts
from phasesearch.search.result import Design
from phasesearch.verify.figures import hertz
from phasesearch.verify.traces import traces, worst_state


@dataclass(frozen=True, eq=False)
class DesignCharts:
    """`cuts` show the pattern under the mask. `close_ups` are the maps and the ripple."""

    cuts: list[Chart]
    close_ups: list[Chart]
    excitations: list[Chart]


def design_charts(problem: Problem, designs: Sequence[Design], control_points: np.ndarray) -> list[DesignCharts]:
    """Over a band they are of each design's worst frequency, and the cuts show the others too."""
    kind, charts = problem.mask.kind, []
    maps = cache(lambda state: SkyMaps(state, np.array([each.weights for each in designs]), control_points))
    for index, design in enumerate(designs):
        weights, (state, figures), cuts = design.weights, worst_state(problem, design.figures), []
        for trace in traces(state, figures):
            others = [
                (hertz(own.frequency_hz), field_to_db(other.field(trace.points, weights)) - own.level_db)
                for other, own in zip(problem.at_each_frequency, design.figures.by_frequency, strict=False)
                if other is not state
            ]
            cuts.append((along := TraceCharts(state, weights, figures, trace)).under_mask(control_points, others))
        if kind == "sky":
            close_ups = [maps(state).pattern(index, figures), maps(state).ripple(index, figures)]
        else:
            close_ups = [along.ripple(control_points)]
        if kind == "near":
            close_ups.append(near_map(state, weights, figures, control_points))
        charts.append(DesignCharts(cuts, close_ups, excitation_charts(state, weights)))
    return charts
