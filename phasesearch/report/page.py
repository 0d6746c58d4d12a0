"""Fills report.html: one file, with its style, script and data inside it."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from phasesearch.hardware.outcome import HardwareOutcome, Robustness, rounding_table, yield_table
from phasesearch.hardware.tables import band_table, figures_table
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.report.beam_charts import SetCharts
from phasesearch.report.beam_tables import beam_tables
from phasesearch.report.charts import Chart
from phasesearch.report.convergence import convergence_chart
from phasesearch.report.design_charts import DesignCharts, charts_of, design_charts
from phasesearch.report.encoding import ChartData
from phasesearch.report.port_charts import network_charts
from phasesearch.report.tables import about_binding, band_and_beam_table, beam_table, region_table
from phasesearch.report.trace_charts import TraceCharts
from phasesearch.report.wording import (
    STOP_REASONS,
    about_bound,
    headline_figures,
    how_to_read,
    key_figures,
    outlook,
    standing,
    verdict,
)
from phasesearch.search.result import Design, SearchResult
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.beams.views import each_design
from phasesearch.verify.review import review
from phasesearch.verify.traces import worst_state

_MOST_DESIGNS = 8
_MOST_WHOLE_BEAMS, _MOST_BEAMS = 8, 64  # Past the first, each beam has only a few charts, and past the second none.


def shown_designs(result: SearchResult, hardware: HardwareOutcome | None) -> dict[int | None, Design]:
    """The designs that the page draws, by their number from 1; None is the rounded one."""
    designs: dict[int | None, Design] = dict(enumerate(result.designs[:_MOST_DESIGNS], 1))
    states = hardware and hardware.quantised and hardware.quantised.hardware.states
    if hardware and hardware.quantised and not (states and states.varies_over_band):
        designs[None] = Design(weights=hardware.quantised.weights, figures=hardware.quantised.figures)
    return designs


def write_page(
    result: SearchResult, hardware: HardwareOutcome | None, command: str, path: Path
) -> DesignCharts | SetCharts:
    """Gives the best design's charts."""
    data, designs = ChartData(), shown_designs(result, hardware)
    charts, views, review_parts = (_of_beams if result.problem.beam_names else _of_designs)(
        result, designs, hardware, data
    )
    columns = {str(number): design.figures for number, design in enumerate(result.designs, 1)}
    progress, quantised = convergence_chart(result), hardware.quantised if hardware else None
    is_well, headline = verdict(result, hardware)
    source = files("phasesearch.report")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string((source / "page.html").read_text("utf-8")).render(
        result=result,
        is_well=is_well,
        headline=headline,
        goal=key_figures(result.problem, result.figures),
        **review_parts,
        beam_tables=beam_tables(result.figures),
        outlook=outlook(result),
        bound=about_bound(result),
        curves=how_to_read(result.problem),
        warnings=dict.fromkeys([*result.problem.warnings, *result.warnings]),
        views=views,
        solutions=list(zip(*figures_table(columns), strict=True)),
        quantised=quantised,
        rounding=quantised and rounding_table(quantised),
        yields=hardware and hardware.ranking and yield_table(hardware.ranking),
        convergence=progress and data.add(progress),
        stop_reason=STOP_REASONS.get(result.stop_reason, result.stop_reason),
        command=command,
        data=data.as_dict(),
        style=(source / "page.css").read_text("utf-8"),
        script=(source / "page.js").read_text("utf-8"),
    )
    path.write_text(page, "utf-8", errors="replace")
    return charts


Designs = dict[int | None, Design]
Parts = tuple[DesignCharts | SetCharts, list[dict[str, Any]], dict[str, Any]]  # the best's charts, the views, the rest


def _of_designs(result: SearchResult, designs: Designs, hardware: HardwareOutcome | None, data: ChartData) -> Parts:
    """A view of each design."""
    problem, charts = result.problem, design_charts(result.problem, list(designs.values()))
    views = [
        _view(problem, design, own, hardware.robustness(number) if hardware else None, data)
        | _heading(problem, number, design)
        for (number, design), own in zip(designs.items(), charts, strict=True)
    ]
    reviewed = review(problem, result.weights, result.figures)
    rest = {
        "regions": region_table(problem, reviewed),
        "beam": beam_table(problem, result.figures, reviewed),
        "binding": about_binding(reviewed),
        "band": band_and_beam_table(problem, result.figures, reviewed),
        "undrawn": max(0, len(result.designs) - _MOST_DESIGNS),
    }
    return charts[0], views, rest


def _of_beams(result: SearchResult, designs: Designs, hardware: HardwareOutcome | None, data: ChartData) -> Parts:
    """A view of all the beams of the best design, and of any rounded one; and then one of each beam of the best."""
    problem, figures, views = result.problem, result.figures, []
    assert isinstance(problem, BeamSet) and isinstance(figures, SetFigures)
    overlays = {n: charts_of(problem, design) for n, design in designs.items() if n in (1, None)}
    for number, charts in overlays.items():
        assert isinstance(charts, SetCharts)
        groups = {
            "Maps": charts.maps,
            "Pattern": [charts.cut],
            "Coverage and excitations" if problem.is_book else "Excitations": charts.others,
        }
        name = "All beams" if number else "All beams, rounded"
        views.append(
            _heading(problem, number, designs[number]) | {"name": name, "groups": _added(groups, data), "regions": []}
        )
    beams, is_brief = each_design(problem, result.weights, figures), len(problem.beams) > _MOST_WHOLE_BEAMS
    drawn = sorted({*range(len(beams))[:_MOST_BEAMS], figures.worst_index})
    for index in drawn:
        own, design = beams[index].problem, Design(weights=beams[index].weights, figures=beams[index].figures)
        robustness = hardware.robustness(1) if hardware and index == figures.worst_index else None
        view = _view(own, design, design_charts(own, [design])[0], robustness, data, is_brief)
        if not (problem.is_book or is_brief):
            view["regions"] = region_table(own, review(own, design.weights, design.figures))
        name, summary = problem.beams[index].name, headline_figures(own, figures.by_beam[index])
        views.append(view | {"name": f"Beam {name}" if name.isdigit() else name, "summary": summary, "standing": ""})
    return overlays[1], views, {"regions": [], "band": band_table(figures), "undrawn": len(result.designs) - 1}


def _heading(problem: Problem, number: int | None, design: Design) -> dict[str, Any]:
    return {
        "name": "Rounded" if number is None else f"Solution {number}",
        "summary": headline_figures(problem, design.figures),
        "standing": standing(problem, design) if number and design.figures.holds else "",
    }


def _added(groups: dict[str, list[Chart]], data: ChartData) -> dict[str, list[dict[str, Any]]]:
    return {title: [data.add(chart) for chart in group] for title, group in groups.items() if group}


def _view(
    problem: Problem,
    design: Design,
    charts: DesignCharts,
    robustness: Robustness | None,
    data: ChartData,
    is_brief: bool = False,
) -> dict[str, Any]:
    state, figures = worst_state(problem, design.figures)
    patterns = charts.close_ups + charts.cuts if problem.domain.axes == 2 else charts.cuts + charts.close_ups
    groups = {
        "Pattern": list(
            dict.fromkeys([charts.main, *(charts.cuts[1:2] if is_brief else [*charts.off_axis, *patterns])])
        ),
        "Excitations": charts.excitations,
    }
    if ports := network_charts(problem, design.weights):
        groups["Ports"] = ports
    if robustness:
        groups["Under channel errors"] = [
            TraceCharts(problem, state, design.weights, figures, envelope.trace).with_errors(envelope)
            for envelope in robustness.envelopes
        ]
    return {"groups": _added(groups, data), "regions": []}
