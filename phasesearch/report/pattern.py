"""Lays out pattern.png."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from phasesearch.hardware.outcome import HardwareOutcome
from phasesearch.report.charts import CEILING, FAILURE, TARGET
from phasesearch.report.design_charts import DesignCharts
from phasesearch.report.drawing import draw, draw_surface, picture
from phasesearch.report.wording import headline_figures, one_line, verdict
from phasesearch.search.result import SearchResult

_LINE_IN = 0.22


def write_pattern(result: SearchResult, charts: DesignCharts, hardware: HardwareOutcome | None, path: Path) -> None:
    """The best design's charts, under a heading that gives the verdict and each failure."""
    is_well, headline = verdict(result, hardware)
    lines = [(headline_figures(result.figures), CEILING)]
    lines += [(violation.message, FAILURE) for violation in result.figures.violations]
    top = 0.85 + _LINE_IN * len(lines)
    width, height, lay_out = {"cut": (12, 6.9, _cut), "sky": (12.6, 9.6, _sky), "near": (12, 7.0, _near)}[
        result.problem.mask.kind
    ]
    with picture(path, width, top + height) as figure:

        def write(down_in: float, text: str, colour: str, size: int) -> None:
            figure.text(0.75, top + height - down_in, text, color=colour, size=size, transform=figure.dpi_scale_trans)

        write(0.38, f"{one_line(result.problem.name, 50)}: {headline.lower()}", TARGET if is_well else FAILURE, 14)
        for row, (text, colour) in enumerate(lines):
            write(0.65 + _LINE_IN * row, text, colour, 10)
        lay_out(figure, charts, top)


def _cut(figure: Figure, charts: DesignCharts, top: float) -> None:
    draw(figure, (0.75, top, 11, 3.5), charts.cuts[0])
    for column, chart in enumerate([*charts.close_ups, *charts.excitations]):
        draw(figure, (0.75 + 3.85 * column, top + 4.3, 3.3, 2.05), chart)


def _sky(figure: Figure, charts: DesignCharts, top: float) -> None:
    for column, chart in enumerate(charts.close_ups):
        draw(figure, (0.75 + 4.3 * column, top, 3.0, 3.0), chart)
    draw_surface(figure, (8.75, top - 0.2, 3.25, 3.25), charts.close_ups[0])
    for column, chart in enumerate(charts.cuts):
        shown = replace(chart, y_label="") if column else chart
        draw(figure, (0.75 + 4.05 * column, top + 3.8, 3.5, 2.0), shown, legend=column == 0)
    for column, chart in enumerate(charts.excitations):
        draw(figure, (2.2 + 4.9 * column, top + 6.6, 3.8, 2.45), chart)


def _near(figure: Figure, charts: DesignCharts, top: float) -> None:
    ripple, field = charts.close_ups
    draw(figure, (0.75, top, 6.6, 3.2), charts.cuts[0])
    draw(figure, (8.1, top, 3.2, 3.2), field)
    for column, chart in enumerate([ripple, *charts.excitations]):
        draw(figure, (0.75 + 3.85 * column, top + 4.0, 3.2, 2.4), chart)
