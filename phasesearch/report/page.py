"""Fills report.html: one file, with its style, script and data inside it."""

from pathlib import Path

from phasesearch.hardware.outcome import HardwareOutcome, rounding_table, yield_table
from phasesearch.hardware.tables import figures_table
from phasesearch.report.beam_charts import SetCharts
from phasesearch.report.convergence import convergence_chart
from phasesearch.report.design_charts import DesignCharts
from phasesearch.report.drawn import Drawn
from phasesearch.report.encoding import ChartData
from phasesearch.report.templating import render
from phasesearch.report.views import views_of
from phasesearch.report.wording import about_scoring, how_to_read, outlook, why_stopped
from phasesearch.search.result import SearchResult


def write_page(
    result: SearchResult, hardware: HardwareOutcome | None, command: str, path: Path
) -> tuple[Drawn, DesignCharts | SetCharts]:
    """Gives the best design and its charts."""
    data, (views, best, charts) = ChartData(), views_of(result, hardware)
    columns = {f"Set {number}": design.figures for number, design in enumerate(result.designs, 1)}
    progress, quantised = convergence_chart(result), hardware.quantised if hardware else None
    drawn = [{title: list(map(data.add, group)) for title, group in view.charts.items() if group} for view in views]
    page = render(
        "page.html",
        result=result,
        views=views,
        drawn=drawn,
        outlook=outlook(result),
        how_to_read=how_to_read(result.problem),
        warnings=dict.fromkeys([*result.problem.warnings, *result.warnings]),
        sets=figures_table(columns) if len(columns) > 1 else None,
        rounding=quantised and rounding_table(quantised),
        yields=hardware and hardware.ranking and yield_table(hardware.ranking),
        convergence=progress and data.add(progress),
        scoring=about_scoring(result.settings.inner, result.settings.formulation),
        stop_reason=why_stopped(result),
        command=command,
        data=data.as_dict(),
    )
    path.write_text(page, "utf-8", errors="replace")
    return best, charts
