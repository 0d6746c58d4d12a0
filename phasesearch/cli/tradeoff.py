"""`phasesearch tradeoff`."""

import csv
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from phasesearch.cli import options
from phasesearch.cli.output import json_option, print_json, print_table, warn
from phasesearch.cli.results import FIGURE_HEADINGS, figure_cells
from phasesearch.errors import InputError
from phasesearch.search.executor import one_blas_thread, open_executor
from phasesearch.search.settings import Settings

if TYPE_CHECKING:
    from phasesearch.search.result import Result

_FIGURES = ("holds", "ripple_db", "drr", "gain_db", "directivity_db", "sidelobe_margin_db")


@click.command("tradeoff")
@click.argument("problem_name", metavar="PROBLEM")
@click.option("--drr", metavar="A,B,...", help="The limits to try, as ratios (a range up to the free design's DRR).")
@options.budget_option
@options.time_limit_option
@options.seed_option
@options.workers_option
@options.scheduler_option
@options.out_option
@options.overwrite_option
@options.quiet_option
@json_option
def command(
    problem_name: str,
    drr: str | None,
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    overwrite: bool,
    quiet: bool,
    as_json: bool,
    **values: Any,
) -> int:
    """Trace the least ripple against the dynamic range ratio.

    Solves PROBLEM once for each limit on the DRR, in place of its own max_drr, max_ripple_db and goal; --budget and
    --time-limit apply to each. Writes tradeoff.csv, tradeoff.png and each point's excitations. Exits 1 if no point
    holds.
    """
    limits, settings = None if drr is None else _limits(drr), Settings(**values)
    options.refuse_taken(out, overwrite)
    with open_executor(workers, scheduler) as executor:
        from phasesearch.files.problem import load_problem
        from phasesearch.search.tradeoff import ripple_against_drr
        from phasesearch.study.progress import shown

        problem = load_problem(problem_name)
        with options.output_folder(out, f"{problem.name}-tradeoff") as folder:
            folder.mkdir(parents=True, exist_ok=True)
            with shown(not quiet) as progress, one_blas_thread():
                points = ripple_against_drr(problem, limits, settings, executor, progress)
            rows = _write(points, folder)
    warnings = [*problem.warnings, *options.leftovers(folder, "point-*.csv", [row["file"] for row in rows])]
    for text in warnings:
        warn(text)
    if as_json:
        print_json({"problem": problem.name, "folder": str(folder), "warnings": warnings, "points": rows})
    else:
        cells = [[f"{limit:.4g}", "yes" if r.holds else "no", *figure_cells(r.figures)] for limit, r in points]
        print_table(["max_drr", "holds", *FIGURE_HEADINGS], cells)
        click.echo(f"\nWrote {folder}: tradeoff.csv, tradeoff.png and each point's excitations.")
    if any(result.stop_reason == "interrupted" for _, result in points):
        return 130
    return 0 if any(result.holds for _, result in points) else 1


def _limits(text: str) -> list[float]:
    try:
        limits = sorted({float(word) for word in text.split(",")})
    except ValueError:
        limits = []
    if not limits or not all(1 <= limit < math.inf for limit in limits):
        raise InputError(f"--drr must be ratios of at least 1 with commas between, such as 1.5,2,4, not {text!r}")
    return limits


def _write(points: list[tuple[float, "Result"]], folder: Path) -> list[dict[str, Any]]:
    """Writes the files, and returns the rows of tradeoff.csv."""
    from phasesearch.files.excitations import excitations_csv
    from phasesearch.report.tradeoff import plot_tradeoff

    rows = []
    for number, (limit, result) in enumerate(points, 1):
        name, figures = f"point-{number:02d}.csv", result.figures.as_dict()
        (folder / name).write_text(excitations_csv(result.weights), encoding="utf-8")
        rows.append({"max_drr": limit, **{key: figures[key] for key in _FIGURES}, "file": name})
    with (folder / "tradeoff.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, ["max_drr", *_FIGURES, "file"], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    plot_tradeoff(points, folder / "tradeoff.png")
    return rows
