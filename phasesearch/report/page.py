"""Fills report.html: one file, with its style, script and data inside it."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from phasesearch.hardware.outcome import HardwareOutcome, rounding_table, yield_table
from phasesearch.hardware.tables import figures_table
from phasesearch.problem.definition import Problem
from phasesearch.report.convergence import convergence_chart
from phasesearch.report.design_charts import DesignCharts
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
from phasesearch.verify.review import review
from phasesearch.verify.traces import worst_state

_MOST_DESIGNS = 8


def shown_designs(result: SearchResult, hardware: HardwareOutcome | None) -> dict[int | None, Design]:
    """The designs that the page draws, by their number from 1; None is the rounded one."""
    designs: dict[int | None, Design] = dict(enumerate(result.designs[:_MOST_DESIGNS], 1))
    if hardware and hardware.quantised:
        designs[None] = Design(weights=hardware.quantised.weights, figures=hardware.quantised.figures)
    return designs


def write_page(
    result: SearchResult, charts: Sequence[DesignCharts], hardware: HardwareOutcome | None, command: str, path: Path
) -> None:
    """`charts` are those of `shown_designs`, in order."""
    data, designs = ChartData(), shown_designs(result, hardware)
    views = [
        _view(result.problem, number, design, own, hardware, data)
        for (number, design), own in zip(designs.items(), charts, strict=True)
    ]
    columns = {str(number): design.figures for number, design in enumerate(result.designs, 1)}
    progress, quantised = convergence_chart(result), hardware.quantised if hardware else None
    is_well, headline = verdict(result, hardware)
    reviewed = review(result.problem, result.weights, result.figures)
    source = files("phasesearch.report")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string((source / "page.html").read_text("utf-8")).render(
        result=result,
        is_well=is_well,
        headline=headline,
        goal=key_figures(result.problem, result.figures),
        regions=region_table(result.problem, reviewed),
        beam=beam_table(result.problem, result.figures, reviewed),
        binding=about_binding(reviewed),
        outlook=outlook(result),
        bound=about_bound(result),
        curves=how_to_read(result.problem),
        band=band_and_beam_table(result.problem, result.figures, reviewed),
        warnings=dict.fromkeys([*result.problem.warnings, *result.warnings]),
        views=views,
        undrawn=max(0, len(result.designs) - _MOST_DESIGNS),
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


def _view(
    problem: Problem,
    number: int | None,
    design: Design,
    charts: DesignCharts,
    hardware: HardwareOutcome | None,
    data: ChartData,
) -> dict[str, Any]:
    state, figures = worst_state(problem, design.figures)
    patterns = charts.close_ups + charts.cuts if problem.domain.axes == 2 else charts.cuts + charts.close_ups
    groups = {
        "Pattern": list(dict.fromkeys([charts.main, *charts.off_axis, *patterns])),
        "Excitations": charts.excitations,
    }
    if ports := network_charts(problem, design.weights):
        groups["Ports"] = ports
    if robustness := hardware and hardware.robustness(number):
        groups["Under channel errors"] = [
            TraceCharts(problem, state, design.weights, figures, envelope.trace).with_errors(envelope)
            for envelope in robustness.envelopes
        ]
    return {
        "name": "Rounded" if number is None else f"Solution {number}",
        "summary": headline_figures(problem, design.figures),
        "standing": standing(problem, design) if number and design.figures.holds else "",
        "groups": {title: [data.add(chart) for chart in group] for title, group in groups.items()},
    }
