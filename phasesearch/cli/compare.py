"""`phasesearch compare`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from phasesearch import api
from phasesearch.cli import options
from phasesearch.cli.compare_results import show_comparison
from phasesearch.cli.output import json_option
from phasesearch.search.specs import split_strategies
from phasesearch.storage.folders import output_folder


@click.command("compare")
@click.argument("problems", metavar="[PROBLEM]...", nargs=-1)
@click.option("--suite", metavar="NAME", help="small, hard or large: fixed problems, targets and budget.")
@click.option(
    "--strategies",
    metavar="A,B",
    help='As for solve --strategy (all). random is always added. "tabu:tenure=[2,6]" is a sweep.',
)
@click.option("--seeds", type=int, metavar="N", help="Runs of each strategy on each problem (10).")
@click.option("--budget", type=int, metavar="N", help="Candidates for each run (200).")
@click.option("--time-limit", "time_limit_s", type=float, metavar="S", help="Seconds for each run, not --budget.")
@options.target_option
@click.option("--study", type=click.Path(path_type=Path), metavar="FILE", help="A TOML file of these settings.")
@options.formulation_option
@options.inner_option
@options.no_refine_option
@click.option("--solutions", type=int, metavar="N", help="Different sets for each run to refine and keep.")
@options.batch_size_option
@options.dimension_option
@options.moves_option
@options.workers_option
@options.scheduler_option
@options.out_option
@options.overwrite_option
@options.quiet_option
@json_option
def command(
    strategies: str | None,
    targets_db: dict[str, list[float]],
    study: Path | None,
    out: Path | None,
    quiet: bool,
    as_json: bool,
    **flags: Any,
) -> int:
    """Compare strategies over problems and seeds, at equal evaluations or equal seconds.

    Writes tables, figures and comparison.html. After Ctrl-C or a crash, `phasesearch resume` goes on.
    """
    from phasesearch.comparison.study_file import read_study

    source = click.get_current_context().get_parameter_source
    given = {name: value for name, value in flags.items() if source(name) is ParameterSource.COMMANDLINE}
    plan = read_study(study) if study else {}
    if "budget" in given or "time_limit_s" in given:
        plan |= {"budget": None, "time_limit_s": None}
    plan |= given | {"problems": flags["problems"] or plan.get("problems", [])}
    plan["targets_db"] = plan.get("targets_db", {}) | targets_db
    if strategies is not None:
        plan["strategies"] = split_strategies(strategies)
    with output_folder(out, "comparison") as folder, redirect_stdout(sys.stderr):
        comparison = api.compare(out=folder, progress=not quiet, **plan)
    return show_comparison(comparison, as_json)
