"""Lays out pattern.png and map.png."""

from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from matplotlib.figure import Figure

from phasesearch.problem.definition import Problem
from phasesearch.report.beam_charts import SetCharts
from phasesearch.report.charts import CEILING, FAILURE, TARGET
from phasesearch.report.design_charts import DesignCharts
from phasesearch.report.drawing import draw, picture
from phasesearch.report.wording import headline_figures, key_figures, one_line
from phasesearch.verify.figures import Figures

_LINE_IN, _OFF_AXIS_IN, _MAPS_IN = 0.22, 3.5, 5.9
Verdict = tuple[bool, str]  # whether all is well, and a headline


def write_pattern(
    problem: Problem,
    figures: Figures,
    charts: DesignCharts | SetCharts,
    verdict: Verdict,
    out: Path | BinaryIO,
    kind: str = "png",
) -> None:
    """One design's charts, under a heading that gives the verdict and each failure."""
    if isinstance(charts, SetCharts):
        return _write_beams(problem, figures, charts, verdict, out, kind)
    layouts = {"cut": (12, 6.9, _cut), "polar": (12, 7.6, _ring), "map": (14.1, 9.3, _sky), "points": (12, 7, _near)}
    layouts["globe"] = 14.1, 12.0, _globe
    width, height, lay_out = layouts[problem.domain.picture]
    top, off_axis = _heading_in(figures), charts.off_axis
    with picture(out, width, top + height + _OFF_AXIS_IN * bool(off_axis), kind) as figure:
        _head(figure, problem, figures, verdict, headline_figures(problem, figures))
        for column, chart in enumerate(off_axis):
            each_in = (width - 0.25) / len(off_axis)
            draw(figure, (0.75 + each_in * column, top, each_in - 0.85, _OFF_AXIS_IN - 0.85), chart)
        lay_out(figure, charts, top + _OFF_AXIS_IN * bool(off_axis))


def _write_beams(
    problem: Problem, figures: Figures, charts: SetCharts, verdict: Verdict, out: Path | BinaryIO, kind: str = "png"
) -> None:
    top, maps_in = _heading_in(figures), _MAPS_IN * bool(charts.maps)
    with picture(out, 13, top + maps_in + 7.7, kind) as figure:
        _head(figure, problem, figures, verdict, headline_figures(problem, figures))
        for column, chart in enumerate(charts.maps):
            draw(figure, (0.75 + 6.1 * column, top, 5.0, 5.0), chart)
        draw(figure, (0.75, top + maps_in, 12, 3.9), charts.cut)
        each_in = 12.5 / len(charts.others)
        for column, chart in enumerate(charts.others):
            draw(figure, (0.75 + each_in * column, top + maps_in + 4.75, each_in - 0.75, 2.3), chart)


def write_map(
    problem: Problem,
    figures: Figures,
    charts: DesignCharts | SetCharts,
    verdict: Verdict,
    out: Path | BinaryIO,
    kind: str = "png",
) -> None:
    """The gain contours alone, the whole sphere, or which beam serves where."""
    top = _heading_in(figures)
    with picture(out, 1.6 + 6.0 * charts.main.aspect, top + 6.6, kind) as figure:
        _head(figure, problem, figures, verdict, key_figures(problem, figures))
        draw(figure, (0.75, top, 6.0, 6.0), charts.main)


def _heading_in(figures: Figures) -> float:
    return 0.85 + _LINE_IN * (1 + len(figures.violations))


def _head(figure: Figure, problem: Problem, figures: Figures, verdict: Verdict, summary: str) -> None:
    def write(down_in: float, text: str, colour: str, size: int) -> None:
        figure.text(
            0.75, figure.get_figheight() - down_in, text, color=colour, size=size, transform=figure.dpi_scale_trans
        )

    write(0.38, f"{one_line(problem.name, 50)}: {verdict[1].lower()}", TARGET if verdict[0] else FAILURE, 14)
    write(0.65, summary, CEILING, 10)
    for row, violation in enumerate(figures.violations, 1):
        write(0.65 + _LINE_IN * row, violation.message, FAILURE, 10)


def _cut(figure: Figure, charts: DesignCharts, top: float) -> None:
    draw(figure, (0.75, top, 11, 3.5), charts.cuts[0])
    for column, chart in enumerate([*charts.close_ups, *charts.excitations]):
        draw(figure, (0.75 + 3.85 * column, top + 4.3, 3.3, 2.05), chart)


def _ring(figure: Figure, charts: DesignCharts, top: float) -> None:
    draw(figure, (0.3, top, 4.4, 4.4), charts.main, legend=False)
    draw(figure, (5.5, top, 6.25, 4.0), charts.cuts[0])
    for column, chart in enumerate([*charts.close_ups, *charts.excitations]):
        draw(figure, (0.75 + 3.85 * column, top + 5.0, 3.3, 2.05), chart)


def _sky(figure: Figure, charts: DesignCharts, top: float) -> None:
    draw(figure, (0.75, top, 5.4, 5.4), charts.main)
    for place, chart in enumerate([*charts.close_ups, *charts.excitations]):
        draw(figure, (7.5 + 3.6 * (place % 2), top + 3.15 * (place // 2), 2.25, 2.25), chart)
    _three_cuts(figure, charts, top + 6.35)


def _globe(figure: Figure, charts: DesignCharts, top: float) -> None:
    draw(figure, (2.0, top, 10.0, 5.0), charts.main)
    for column, chart in enumerate([*charts.close_ups, *charts.excitations]):
        draw(figure, (0.75 + 3.4 * column, top + 5.9, 2.2, 2.2), chart, legend=False)
    _three_cuts(figure, charts, top + 9.05)


def _three_cuts(figure: Figure, charts: DesignCharts, top: float) -> None:
    for column, chart in enumerate(charts.cuts):
        shown = replace(chart, y_label="") if column else chart
        draw(figure, (0.75 + 4.45 * column, top, 3.95, 2.4), shown, legend=column == 0)


def _near(figure: Figure, charts: DesignCharts, top: float) -> None:
    draw(figure, (0.75, top, 6.6, 3.2), charts.cuts[0])
    draw(figure, (8.1, top, 3.2, 3.2), charts.main)
    for column, chart in enumerate([*charts.close_ups, *charts.excitations]):
        draw(figure, (0.75 + 3.85 * column, top + 4.0, 3.2, 2.4), chart)
