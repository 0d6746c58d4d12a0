"""`phasesearch solve`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from phasesearch import api
from phasesearch.cli import options
from phasesearch.cli.output import json_option
from phasesearch.cli.results import show_result
from phasesearch.storage.folders import output_folder


@click.command("solve")
@click.argument("problem")
@click.option(
    "--strategy",
    metavar="NAME",
    help="grid, tabu, genetic, tpe, random, or a plug-in such as ./mine.py:Mine. "
    "Parameters follow a colon, as in tabu:tenure=8.",
)
@options.budget_option
@options.time_limit_option
@click.option("--stop-at", "stop_at_db", type=float, metavar="DB", help="End once the goal's figure is this good.")
@click.option("--start", metavar="FILE", help="Your own excitations, to improve on. The result is never worse.")
@options.seed_option
@click.option("--solutions", type=int, metavar="N", help="The most different excitation sets to keep.")
@options.formulation_option
@options.inner_option
@options.no_refine_option
@click.option("--no-bound", "use_bound", flag_value=False, default=True, help="Neither compute nor stop at a bound.")
@options.batch_size_option
@options.dimension_option
@options.moves_option
@options.workers_option
@options.scheduler_option
@options.out_option
@options.overwrite_option
@options.quiet_option
@json_option
def command(problem: str, out: Path | None, quiet: bool, as_json: bool, **settings: Any) -> int:
    """Find the excitations that meet a mask with the least ripple, or the most gain.

    PROBLEM is a TOML file, or a name from `phasesearch problems`. The best attempt is written even if the mask
    is not met, and after Ctrl-C.
    """
    # A plug-in strategy may print, and standard output is kept for the result.
    with output_folder(out, Path(problem).stem) as folder, redirect_stdout(sys.stderr):
        result = api.solve(problem, out=folder, progress=not quiet, **settings)
    return show_result(result, as_json)
