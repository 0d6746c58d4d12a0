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
from phasesearch.errors import InputError
from phasesearch.storage.folders import output_folder


@click.command("compare")
@click.argument("problems", metavar="[PROBLEM]...", nargs=-1)
@click.option("--strategies", metavar="A,B", help="As for solve --strategy (all). random is always added.")
@click.option("--seeds", type=int, metavar="N", help="Runs of each strategy on each problem (10).")
@click.option("--budget", type=int, metavar="N", help="Candidates for each run (200).")
@click.option("--time-limit", "time_limit_s", type=float, metavar="S", help="Seconds for each run, not --budget.")
@click.option("--target", "targets", multiple=True, metavar="NAME=DB,DB", help="A problem's target ripples.")
@click.option("--study", type=click.Path(path_type=Path), metavar="FILE", help="A TOML file of these settings.")
@options.formulation_option
@options.inner_option
@options.no_refine_option
@click.option("--solutions", type=int, metavar="N", help="Different sets for each run to refine and keep.")
@options.batch_size_option
@options.workers_option
@options.scheduler_option
@options.out_option
@options.overwrite_option
@options.quiet_option
@json_option
def command(
    strategies: str | None,
    targets: tuple[str, ...],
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
    plan["targets_db"] = plan.get("targets_db", {}) | dict(map(_parse_target, targets))
    if strategies is not None:
        plan["strategies"] = split_strategies(strategies)
    with output_folder(out, "comparison") as folder, redirect_stdout(sys.stderr):
        comparison = api.compare(out=folder, progress=not quiet, **plan)
    return show_comparison(comparison, as_json)


def split_strategies(text: str) -> list[str]:
    """Commas part strategies, and parameters too: a piece that is only NAME=VALUE belongs to the one before it."""
    found: list[str] = []
    for piece in filter(None, map(str.strip, text.split(","))):
        name, equals, _ = piece.partition("=")
        if found and equals and ":" not in name:
            found[-1] += f",{piece}"
        else:
            found.append(piece)
    return found


def _parse_target(text: str) -> tuple[str, list[float]]:
    name, _, values = text.rpartition("=")
    try:
        if name:
            return name, [float(value) for value in values.split(",")]
    except ValueError:
        pass
    raise InputError(f"--target takes a problem's name and ripples in dB, as in flat-20=0.1,0.07, not {text!r}")
