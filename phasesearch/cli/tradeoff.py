"""`phasesearch tradeoff`."""

import math
from pathlib import Path
from typing import Any

import click

from phasesearch.cli import options
from phasesearch.cli.output import json_option, print_json, print_lines, print_table, warn, wrote
from phasesearch.cli.results import figure_cells, figure_headings
from phasesearch.errors import InputError
from phasesearch.files.problem.load import load_problem
from phasesearch.jobs.trading import tradeoff
from phasesearch.storage.folders import output_folder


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
def command(problem_name: str, drr: str | None, out: Path | None, quiet: bool, as_json: bool, **settings: Any) -> int:
    """Trace the least ripple against the dynamic range ratio.

    Solves PROBLEM once for each limit on the DRR, in place of its own max_drr, max_ripple_db and goal; --budget and
    --time-limit apply to each. Writes tradeoff.csv, tradeoff.png and each point's excitations. Exits 1 if no point
    holds.
    """
    limits, problem = None if drr is None else _limits(drr), load_problem(problem_name)
    with output_folder(out, f"{problem.name}-tradeoff") as folder:
        found = tradeoff(problem, limits, out=folder, progress=not quiet, **settings)
    points = found.points
    for text in found.warnings:
        warn(text)
    if as_json:
        print_json({"problem": problem.name, "folder": str(folder), "warnings": found.warnings, "points": found.rows})
    else:
        cells = [[f"{limit:.4g}", "yes" if r.holds else "no", *figure_cells(r.figures)] for limit, r in points]
        print_table(["max_drr", "holds", *figure_headings(problem)], cells)
        print_lines(["", wrote(folder, ["tradeoff.csv", "tradeoff.png", *(row["file"] for row in found.rows)])])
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
