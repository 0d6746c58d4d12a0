"""Writes a run folder's picture and page. Importing this module is cheap; `preload` does the rest."""

from importlib import import_module
from pathlib import Path

from phasesearch.hardware.outcome import HardwareOutcome
from phasesearch.search.result import Result


def preload() -> None:
    """Imports all that `write_pictures` needs, so that a caller can do it while it waits for something else."""
    for name in ("phasesearch.report.pattern", "phasesearch.report.page", "PIL.PngImagePlugin"):
        import_module(name)


def write_pictures(result: Result, folder: Path, *, command: str, hardware: HardwareOutcome | None) -> None:
    """Writes pattern.png and report.html. `command` is the command line that reproduces the run."""
    from phasesearch.report.design_charts import design_charts
    from phasesearch.report.page import shown_designs, write_page
    from phasesearch.report.pattern import write_pattern

    charts = design_charts(result.problem, list(shown_designs(result, hardware).values()), result.control_points)
    write_page(result, charts, hardware, command, Path(folder) / "report.html")
    write_pattern(result, charts[0], hardware, Path(folder) / "pattern.png")
