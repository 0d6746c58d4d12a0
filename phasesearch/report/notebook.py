"""A result on a user's own Matplotlib axes, and in a notebook."""

import io
from base64 import b64encode
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.hardware.outcome import HardwareOutcome
from phasesearch.problem.definition import Problem
from phasesearch.report.beam_tables import beam_tables
from phasesearch.report.charts import Chart, Dots, Line
from phasesearch.report.design_charts import charts_of
from phasesearch.report.drawing import draw_layers, draw_on
from phasesearch.report.drawn import Drawn
from phasesearch.report.pattern import write_pattern
from phasesearch.report.tables import about_binding, region_table
from phasesearch.report.wording import about_bound, key_figures, verdict
from phasesearch.search.result import SearchResult
from phasesearch.verify.review import review


def plot(result: SearchResult, hardware: HardwareOutcome | None, axes: Any = None) -> Any:
    charts = charts_of(result.problem, Drawn.of(result.problem, result.designs[0], hardware))
    chart = charts.main
    if axes is not None and axes.name == "polar":
        return _on_polar_axes(result.problem, charts.cuts[0], axes)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(
            figsize=(7, 6) if chart.keeps_shape and chart.aspect == 1 else (9, 4.5), layout="constrained"
        )[1]
    draw_on(axes, chart)
    if chart.keeps_shape:
        axes.set_box_aspect(1 / chart.aspect)
    if chart.scale and chart.scale.has_bar:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        axes.figure.colorbar(ScalarMappable(Normalize(*chart.scale.limits), chart.scale.colour_map), ax=axes)
    return axes


def _on_polar_axes(problem: Problem, cut: Chart, axes: Any) -> Any:
    if problem.domain.axes != 1:
        raise InputError("only a cut can be drawn on polar axes; pass ordinary ones for a map")

    def angles_rad(x: np.ndarray) -> np.ndarray:
        return np.radians(x) if "degrees" in cut.x_label else np.arcsin(np.clip(x, -1, 1))

    low_db = cut.y_range[0]
    layers = [
        replace(each, x=angles_rad(each.x), y=np.maximum(each.y, low_db))
        for each in cut.layers
        if isinstance(each, Line | Dots)
    ]
    draw_layers(axes, layers)
    axes.set(xlim=angles_rad(np.array(cut.x_range)), ylim=cut.y_range, title=cut.y_label)
    return axes


def as_html(result: SearchResult, hardware: HardwareOutcome | None) -> str:
    """It has no script, as notebooks run none from a stored output."""
    problem, figures, png = result.problem, result.figures, io.BytesIO()
    design, judged = Drawn.of(problem, result.designs[0], hardware), verdict(result, hardware)
    write_pattern(problem, design, charts_of(problem, design), judged, png)
    encoded, table, binding = b64encode(png.getvalue()).decode(), next(iter(beam_tables(figures).values()), []), ""
    if not table:
        reviewed = review(problem, result.weights, figures)
        table, binding = region_table(problem, reviewed), about_binding(reviewed)
    lines = [each.message for each in figures.violations] + [
        about_bound(result, figures),
        binding * result.holds,
        *(f"Warning: {text}." for text in dict.fromkeys([*problem.warnings, *result.warnings])),
    ]
    rows = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for place, row in enumerate(table)
        for tag in ["td" if place else "th"]
    )
    return (
        f"<div><p><strong>{escape(problem.name)}: {judged.headline.lower()}</strong>; "
        + f"{key_figures(problem, figures)}.</p>"
        + "".join(f"<p>{escape(line)}</p>" for line in lines if line)
        + f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
        + f'<img alt="The pattern" style="max-width: 100%" src="data:image/png;base64,{encoded}">'
        + "</div>"
    )
