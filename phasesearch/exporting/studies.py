"""A comparison for a paper: its tables as LaTeX, or each of its figures alone."""

import io
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from phasesearch.comparison.reading import Study
from phasesearch.comparison.samples import MEASURES
from phasesearch.comparison.tables import tables_of
from phasesearch.errors import InputError
from phasesearch.exporting.excitations import write_export
from phasesearch.problem.goals import GOALS
from phasesearch.report.latex import latex_files


def export_study(folder: Path, to: str, out: Path, overwrite: bool) -> tuple[list[str], list[str]]:
    """Writes into the folder `out`. Gives the names of the files, and the comparison's warnings."""
    study = Study.at(folder)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; a comparison is exported into a folder")
    if to == "latex":
        files = {name: text.encode() for name, text in latex_files(tables_of(study.comparison), study.facts).items()}
    else:
        files = {f"{name}.{to}": _drawn(draw, to) for name, draw in _figures(study)}
    if not overwrite and (taken := [name for name in files if os.path.lexists(out / name)]):
        raise InputError(f"{out / taken[0]} already exists; name another folder with --out, or pass --overwrite")
    out.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        write_export(out / name, content)
    return list(files), list(study.comparison.warnings)


def _figures(study: Study) -> Iterator[tuple[str, Callable[[BinaryIO, str], None]]]:
    from phasesearch.report.compare_figures import ecdf_panels, plot_alone, problem_panels, strategy_styles
    from phasesearch.report.rank_diagram import plot_ranks

    tables, facts = tables_of(study.comparison), study.facts
    styles = strategy_styles(list(tables["summary"].strategy.unique()))
    for measure in MEASURES:
        yield f"ranks-{measure}", partial(plot_ranks, tables, measure, facts["critical_difference"])
    panels = ecdf_panels(tables["ecdf"], styles)
    for problem, slug in facts["slugs"].items():
        own = problem_panels(tables, problem, GOALS[facts["goals"][problem]].label, styles)
        panels |= {f"{name}-{slug}": panel for name, panel in own.items()}
    yield from ((name, partial(plot_alone, panel, styles)) for name, panel in panels.items())


def _drawn(draw: Callable[[BinaryIO, str], None], kind: str) -> bytes:
    draw(content := io.BytesIO(), kind)
    return content.getvalue()
