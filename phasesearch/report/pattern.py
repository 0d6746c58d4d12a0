"""Lays out pattern.png and map.png."""

from dataclasses import replace
from pathlib import Path
from textwrap import wrap
from typing import BinaryIO, NamedTuple

from phasesearch.problem.definition import Problem
from phasesearch.report.beam_charts import SetCharts
from phasesearch.report.charts import CAUTION, CEILING, FAILURE, ROUNDED, TARGET, Chart
from phasesearch.report.design_charts import DesignCharts
from phasesearch.report.drawing import Box, draw, draw_legend, legend_height_in, picture
from phasesearch.report.drawn import Drawn
from phasesearch.report.wording import Verdict, about_rounded, key_figures, one_line, other_figures, rounded_failures

_LEFT_IN, _RIGHT_IN = 0.75, 0.3
_UNDER_IN, _OVER_IN = 0.5, 0.35  # a chart's room for its x label, and for its title
_BAR_IN = 0.55  # beside a map
_TITLE_PT, _TEXT_PT = 14, 10
_LETTER_EMS = 0.56

Row = list[tuple[Box, Chart]]  # The boxes count down from the row's top. One legend stands under them all.


class _Text(NamedTuple):
    text: str
    colour: str
    size_pt: int = _TEXT_PT


def write_pattern(
    problem: Problem,
    design: Drawn,
    charts: DesignCharts | SetCharts,
    verdict: Verdict,
    out: Path | BinaryIO,
    kind: str = "png",
) -> None:
    """One design's charts, under a heading that gives the verdict, the figure that was optimised, and each failure."""
    width_in = 14.1 if problem.domain.axes == 2 else 12.0
    rows = _of_beams(charts, width_in) if isinstance(charts, SetCharts) else _of_one(problem, charts, width_in)
    others = _Text(other_figures(problem, design.figures), CEILING)
    _write([_title(problem, design, verdict), others, *_remarks(problem, design)], rows, width_in, out, kind)


def write_map(
    problem: Problem,
    design: Drawn,
    charts: DesignCharts | SetCharts,
    verdict: Verdict,
    out: Path | BinaryIO,
    kind: str = "png",
) -> None:
    """The gain contours alone, the whole sphere, or which beam serves where."""
    heading = [_title(problem, design, verdict), *_remarks(problem, design)]
    _write(heading, [[((_LEFT_IN, 0, 6.0, 6.0), charts.main)]], 1.6 + 6.0 * charts.main.aspect, out, kind)


def _title(problem: Problem, design: Drawn, verdict: Verdict) -> _Text:
    colour = CAUTION if verdict.is_fragile else TARGET if verdict.holds else FAILURE
    title = f"{one_line(problem.name, 50)}: {key_figures(problem, design.figures)}. {verdict.headline}."
    return _Text(title, colour, _TITLE_PT)


def _remarks(problem: Problem, design: Drawn) -> list[_Text]:
    """Each failure, and what rounding makes of the design."""
    lines = [_Text(each.message, FAILURE) for each in design.figures.violations]
    if rounded := design.rounded:
        lines += [
            _Text(f"{about_rounded(problem, rounded.figures)}. Only the magenta curves show that design.", ROUNDED)
        ]
        lines += [_Text(each, FAILURE) for each in rounded_failures(rounded.figures)]
    return lines


def _write(heading: list[_Text], rows: list[Row], width_in: float, out: Path | BinaryIO, kind: str) -> None:
    room_in, rows = width_in - _LEFT_IN - _RIGHT_IN, list(filter(None, rows))
    lines = [
        line._replace(text=part)
        for line in heading
        for part in wrap(line.text, int(72 * room_in / line.size_pt / _LETTER_EMS))
    ]
    line_heights_in = [1.6 * line.size_pt / 72 for line in lines]
    chart_heights_in = [max(box[1] + box[3] for box, _ in row) + _UNDER_IN for row in rows]
    labels = [list(dict.fromkeys(label for _, chart in row for label in chart.keys)) for row in rows]
    legends_in = [legend_height_in(each, room_in) for each in labels]
    height_in = 0.25 + sum(line_heights_in + chart_heights_in + legends_in) + (_OVER_IN + 0.05) * len(rows)
    with picture(out, width_in, height_in, kind) as figure:
        down_in = 0.1
        for line, line_in in zip(lines, line_heights_in, strict=True):
            down_in += line_in
            style = {"color": line.colour, "size": line.size_pt, "transform": figure.dpi_scale_trans}
            figure.text(_LEFT_IN, height_in - down_in, line.text, **style)  # type: ignore[arg-type]
        for row, charts_in, legend_in in zip(rows, chart_heights_in, legends_in, strict=True):
            down_in += _OVER_IN + 0.05
            drawn = [draw(figure, (x, down_in + y, *size), chart, legend=False) for (x, y, *size), chart in row]  # type: ignore[arg-type]
            draw_legend(figure, drawn, _LEFT_IN, down_in + charts_in, room_in)
            down_in += charts_in + legend_in


def _side_by_side(charts: list[Chart], width_in: float, height_in: float) -> Row:
    """Maps keep their shape, and the other charts share what is left."""
    widths_in = [height_in * each.aspect + _BAR_IN + _LEFT_IN if each.keeps_shape else 0 for each in charts]
    spare_in = width_in - _RIGHT_IN - sum(widths_in)
    takers = [place for place, each in enumerate(widths_in) if not each] or range(len(charts))
    row, left_in = [], _LEFT_IN
    for place, chart in enumerate(charts):
        own_in = widths_in[place] + spare_in / len(takers) * (place in takers)
        row.append(((left_in, 0.0, own_in - _LEFT_IN, height_in), chart))
        left_in += own_in
    return row


def _of_one(problem: Problem, charts: DesignCharts, width_in: float) -> list[Row]:
    def row(members: list[Chart], height_in: float) -> Row:
        return _side_by_side(members, width_in, height_in)

    off_axis, small = row(charts.off_axis, 2.65), [*charts.close_ups, *charts.excitations]
    cuts = [replace(each, y_label=each.y_label * (not place)) for place, each in enumerate(charts.cuts[:3])]
    if problem.domain.picture == "map":
        beside: Row = [
            ((7.5 + 3.6 * (place % 2), 3.15 * (place // 2), 2.25, 2.25), chart)
            for place, chart in enumerate(
                [*charts.close_ups, *[None] * (2 - len(charts.close_ups)), *charts.excitations]
            )
            if chart
        ]
        return [off_axis, [((_LEFT_IN, 0, 5.4, 5.4), charts.main), *beside], row(cuts, 2.4)]
    if problem.domain.picture == "globe":
        return [off_axis, [((2.0, 0, 10.0, 5.0), charts.main)], row(small, 2.1), row(cuts, 2.4)]
    return [off_axis, row(list(dict.fromkeys([charts.main, charts.cuts[0]])), 3.6), row(small, 2.1)]


def _of_beams(charts: SetCharts, width_in: float) -> list[Row]:
    groups = (charts.maps, 5.0), (charts.cuts, 3.6), (charts.as_built, 2.8), (charts.others, 2.3)
    return [_side_by_side(members, width_in, height_in) for members, height_in in groups]
