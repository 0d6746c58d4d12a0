"""Writes a run folder's pictures and page."""

from pathlib import Path

from phasesearch.hardware.outcome import HardwareOutcome
from phasesearch.search.result import SearchResult


def write_pictures(result: SearchResult, folder: Path, *, command: str, hardware: HardwareOutcome | None) -> None:
    """Writes pattern.png, report.html and, for a satellite, map.png. `command` is the one that reproduces the run."""
    from phasesearch.report.page import write_page
    from phasesearch.report.pattern import write_map, write_pattern
    from phasesearch.report.wording import verdict

    design, charts = write_page(result, hardware, command, Path(folder) / "report.html")
    best = result.problem, design, charts, verdict(result, hardware)
    write_pattern(*best, Path(folder) / "pattern.png")
    if result.problem.mask.is_from_orbit:
        write_map(*best, Path(folder) / "map.png")
