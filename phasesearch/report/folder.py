"""Writes a run folder's picture and page."""

from pathlib import Path

from phasesearch.hardware.outcome import HardwareOutcome
from phasesearch.search.result import SearchResult


def write_pictures(result: SearchResult, folder: Path, *, command: str, hardware: HardwareOutcome | None) -> None:
    """Writes pattern.png and report.html. `command` is the command line that reproduces the run."""
    from phasesearch.report.design_charts import design_charts
    from phasesearch.report.page import shown_designs, write_page
    from phasesearch.report.pattern import write_pattern

    charts = design_charts(result.problem, list(shown_designs(result, hardware).values()), result.control_points)
    write_page(result, charts, hardware, command, Path(folder) / "report.html")
    write_pattern(result, charts[0], hardware, Path(folder) / "pattern.png")
